"""PVGIS, EPW, TMY3 and SAM's CSV (NSRDB, Explorador Solar), read by pvlib.

Its readers expect a file as it was downloaded and stop at the first bad cell. So each is given
a clean copy, and the cells that are not numbers are put back afterwards to be quarantined.
"""

import io
import re
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from schemas.site import SiteConfig
from tasks.ingest.meaning.vocabulary import header_key
from tasks.ingest.weather.document import Document, Grid
from tasks.ingest.weather.reading import NOMINAL_YEAR, Column, Reading, number_after, usual_step_s

PVGIS_HEADER = r"time(\(UTC\))?,.*(T2m|G[bd]?\([hin]\))"
SAM_PLACE = r"(?=(.*,)?lat(itude)?(,|$))(.*,)?(time zone|tz)\b"
TMY3_PLACE = r"\d+,.*,-?[\d.]+,-?[\d.]+,-?[\d.]+$"
SAM_HEADER = r"year,month,day,hour,"
TMY3_HEADER = r"Date \(MM/DD/YYYY\),Time \(HH:MM\)"
EPW_HEADER = r"DATA PERIODS,"

_DATE_AND_HOUR = r"\d{4},(0?[1-9]|1[0-2]),(0?[1-9]|[12]\d|3[01]),([01]?\d|2[0-4]),"
_PVGIS = {
    "air_temperature_c": Column("T2m", "degC"),
    "humidity_pct": Column("RH", "%"),
    "ghi_w_m2": Column("G(h)", "W/m2"),
    "dni_w_m2": Column("Gb(n)", "W/m2"),
    "dhi_w_m2": Column("Gd(h)", "W/m2"),
    "wind_speed_m_s": Column("WS10m", "m/s"),
    "wind_direction_deg": Column("WD10m", "deg"),
    "pressure_hpa": Column("SP", "Pa"),
    "pv_yield_kw_per_kw": Column("yield", "W/kW"),
}
_EPW = {
    "air_temperature_c": Column("temp_air", "degC", 99.9),
    "humidity_pct": Column("relative_humidity", "%", 999),
    "pressure_hpa": Column("atmospheric_pressure", "Pa", 999_999),
    "ghi_w_m2": Column("ghi", "W/m2", 9_999),
    "dni_w_m2": Column("dni", "W/m2", 9_999),
    "dhi_w_m2": Column("dhi", "W/m2", 9_999),
    "wind_direction_deg": Column("wind_direction", "deg", 999),
    "wind_speed_m_s": Column("wind_speed", "m/s", 999),
    "precipitation_mm": Column("liquid_precipitation_depth", "mm", 999),
}
_EPW_FIELDS = 35
_TMY3 = {
    "air_temperature_c": Column("Dry-bulb (C)", "degC"),
    "humidity_pct": Column("RHum (%)", "%"),
    "pressure_hpa": Column("Pressure (mbar)", "hPa"),
    "ghi_w_m2": Column("GHI (W/m^2)", "W/m2"),
    "dni_w_m2": Column("DNI (W/m^2)", "W/m2"),
    "dhi_w_m2": Column("DHI (W/m^2)", "W/m2"),
    "wind_direction_deg": Column("Wdir (degrees)", "deg"),
    "wind_speed_m_s": Column("Wspd (m/s)", "m/s"),
}
_SAM = {
    "air_temperature_c": ("temperature|tdry|dry bulb|temp", "degC"),
    "humidity_pct": ("relative humidity|rh|rhum", "%"),
    "pressure_hpa": ("pressure|pres", "hPa"),
    "ghi_w_m2": ("ghi|gh|global", "W/m2"),
    "dni_w_m2": ("dni|dn|beam", "W/m2"),
    "dhi_w_m2": ("dhi|df|diffuse", "W/m2"),
    "irradiance_w_m2": ("poa", "W/m2"),
    "wind_direction_deg": ("wind direction|wdir", "deg"),
    "wind_speed_m_s": ("wind speed|wspd", "m/s"),
}


def read_pvgis_csv(document: Document, config: SiteConfig) -> Reading:
    from pvlib import iotools

    header = document.find(PVGIS_HEADER) or 0
    names = document.rows[header][1]
    spelt = {name.lower(): name for name in _pvgis_names()}
    names = [spelt.get(name.lower(), name) for name in names]
    grid = document.grid(header, r"\d{8}:\d{4},", names)
    above = document.above(header)
    body = _clean_lines(grid, keep=names[:1], whole=["Int"])
    top = ["latitude: 0", "longitude: 0", "elevation: 0"]
    is_typical = names[0] != "time"
    if is_typical:
        # pvlib reads exactly one year of rows.
        year = [*body, *body[-1:] * (8_760 - len(body))]
        lines = [*top, "month,year", *["1,0"] * 12, ",".join(names), *year]
        data, _ = iotools.read_pvgis_tmy(io.BytesIO(_text(lines).encode()), "csv", False)
    else:
        flag = [] if "Int" in names else ["Int"]
        lines = [*top, "database: -", ",".join(names + flag)]
        lines += [line + ",0" * len(flag) for line in body]
        data, _ = iotools.read_pvgis_hourly(io.StringIO(_text(lines)), "csv", False)
    return _pvgis_reading(
        _cells(data.iloc[: len(body)], grid),
        is_typical,
        {label: number_after(label, above) for label in ("latitude", "longitude", "slope")}
        | {"peak_power": number_after(r"nominal power.*\(kWp\)", above)},
        grid.broken,
    )


def read_pvgis_json(document: Document, config: SiteConfig) -> Reading:
    from pvlib import iotools

    is_typical = "tmy_hourly" in document.json["outputs"]
    read = iotools.read_pvgis_tmy if is_typical else iotools.read_pvgis_hourly
    data, _ = read(io.StringIO(document.text), pvgis_format="json", map_variables=False)
    inputs = document.json["inputs"]
    fixed = inputs.get("mounting_system", {}).get("fixed", {})
    facts = inputs["location"] | inputs.get("pv_module", {})
    facts["slope"] = fixed.get("slope", {}).get("value")
    return _pvgis_reading(_cells(data, None), is_typical, facts, [])


def _pvgis_names() -> list[str]:
    on_plane = ["G(i)", "Gb(i)", "Gd(i)", "Gr(i)", "P", "Int"]
    return ["time", "time(UTC)", *on_plane, *(column.header for column in _PVGIS.values())]


def _pvgis_reading(
    cells: pl.DataFrame, is_typical: bool, facts: Mapping[str, Any], broken: list[int]
) -> Reading:
    def number(header: str) -> pl.Expr:
        return pl.col(header).cast(pl.Float64, strict=False)

    if "Gb(i)" in cells and "G(i)" not in cells:
        parts = ("Gb(i)", "Gd(i)", "Gr(i)")
        total = pl.sum_horizontal(map(number, parts), ignore_nulls=False)
        # A part that is no number stands for the sum, so that it reaches the quarantine.
        odd = (pl.when(number(part).is_null()).then(pl.col(part).cast(pl.String)) for part in parts)
        cells = cells.with_columns(pl.coalesce(total.cast(pl.String), *odd).alias("G(i)"))
    if "P" in cells and facts.get("peak_power"):
        cells = cells.with_columns((number("P") / facts["peak_power"]).alias("yield"))
    columns, notes = _present(_PVGIS, cells), []
    if "G(i)" in cells and facts["slope"] == 0:
        columns |= _present({"dhi_w_m2": Column("Gd(i)", "W/m2")}, cells)
        columns["ghi_w_m2"] = Column("G(i)", "W/m2")
    elif "G(i)" in cells:
        columns["irradiance_w_m2"] = Column("G(i)", "W/m2")
        notes.append("Its irradiance is on the plane chosen in PVGIS, taken to be the panels'.")
    return Reading(
        # The minutes are those of the satellite's image within the hour.
        cells=cells.with_columns(pl.col("time").dt.truncate("1h")),
        columns=columns,
        series="typical" if is_typical else "observed",
        interval_s=3_600,
        latitude=facts["latitude"],
        longitude=facts["longitude"],
        broken=broken,
        notes=notes,
    )


def read_epw(document: Document, config: SiteConfig) -> Reading:
    from pvlib import iotools

    header = document.find(EPW_HEADER) or 0
    names = [f"field {position}" for position in range(_EPW_FIELDS)]
    grid = document.grid(header, _DATE_AND_HOUR, names)
    place = document.rows[document.find("LOCATION,") or 0][1]
    top = [",".join(["LOCATION", *"-----", *place[-4:]]), *["-"] * 7]
    text = _text([*top, *_clean_lines(grid, keep=names[:4])])
    data, meta = iotools.read_epw(io.StringIO(text))
    named = Grid(grid.cells.rename(dict(zip(names, data.columns, strict=True))), grid.broken)
    cells = _cells(data, named)
    is_pvgis = bool(re.search("Irradiance Time Offset|unknown ECMWF/ERA", document.above(header)))
    return Reading(
        cells=cells,
        columns=_EPW,
        series="typical",
        utc_offset_h=0.0 if is_pvgis else meta["TZ"],
        interval_s=3_600,
        latitude=meta["latitude"],
        longitude=meta["longitude"],
        broken=grid.broken,
        notes=["PVGIS writes its hours in UTC, whatever zone the header names."] * is_pvgis,
    )


def read_tmy3(document: Document, config: SiteConfig) -> Reading:
    from pvlib import iotools

    header = document.find(TMY3_HEADER) or 0
    given = document.rows[header][1]
    spelt = {header_key(column.header): column.header for column in _TMY3.values()}
    names = ["Date (MM/DD/YYYY)", "Time (HH:MM)", *(spelt.get(header_key(n), n) for n in given[2:])]
    grid = document.grid(header, r"\d\d?/\d\d?/\d{4},\d\d?:00(:00)?,", names)
    place = document.rows[document.find(TMY3_PLACE) or 0][1]
    top = [",".join(["0", "-", "-", *place[-4:]]), ",".join(names)]
    text = _text([*top, *_clean_lines(grid, keep=names[:2])])
    data, meta = iotools.read_tmy3(io.StringIO(text), NOMINAL_YEAR, map_variables=False)
    cells = _cells(data, grid)
    return Reading(
        cells=cells.with_columns(pl.col("time").dt.offset_by("-1h")),
        columns=_present(_TMY3, cells),
        series="typical",
        utc_offset_h=meta["TZ"],
        interval_s=3_600,
        latitude=meta["latitude"],
        longitude=meta["longitude"],
        broken=grid.broken,
    )


def read_sam(document: Document, config: SiteConfig) -> Reading:
    from pvlib import iotools

    header = document.find(SAM_HEADER) or 0
    place = document.find(SAM_PLACE) or 0
    keys, values = (document.rows[index][1] for index in (place, place + 1))
    meta = {key.lower(): value for key, value in zip(keys, values, strict=False)}
    names = [name.title() for name in document.rows[header][1]]
    grid = document.grid(header, _DATE_AND_HOUR, names)
    if "Minute" not in names:
        grid = Grid(grid.cells.with_columns(Minute=pl.lit("0")), grid.broken)
    top = ["Latitude,Longitude,Elevation,Time Zone,Local Time Zone", "0,0,0,0,0"]
    body = _clean_lines(grid, keep=names[:4], whole=["Minute", "Cloud Type", "Fill Flag"])
    text = _text([*top, ",".join(grid.cells.columns[1:]), *body])
    cells = _cells(iotools.read_nsrdb_psm4(io.StringIO(text), map_variables=False)[0], grid)
    step_s = usual_step_s(cells["time"])
    source = meta.get("source", "").lower()
    is_one_year = cells.height * step_s <= 366 * 86_400 and cells["time"].dt.month()[0] == 1
    is_mixed = is_one_year and cells["time"].dt.year().n_unique() > 1
    is_typical = is_mixed or bool(re.search("tmy|tgy|tdy", f"{source} {document.name.lower()}"))
    return Reading(
        cells=cells.with_columns(pl.col("time").dt.truncate(f"{round(step_s)}s")),
        columns={
            signal: Column(name, unit)
            for signal, (pattern, unit) in _SAM.items()
            for name in names
            if re.fullmatch(pattern, name, re.I)
        },
        series="typical" if is_typical and is_one_year else "observed",
        utc_offset_h=float(meta.get("time zone") or meta["tz"]),
        interval_s=step_s,
        wind_height_m=2.0 if source == "nsrdb" else 10.0,
        latitude=float(meta.get("latitude") or meta["lat"]),
        longitude=float(meta.get("longitude") or meta["lon"]),
        broken=grid.broken,
    )


def _text(lines: list[str]) -> str:
    return "\n".join(lines) + "\n"


def _clean_lines(grid: Grid, keep: Iterable[str], whole: Iterable[str] = ()) -> list[str]:
    """Rows in which every cell is a number, but for those to `keep` as they are."""

    def cleaned(name: str) -> pl.Expr:
        cell = pl.selectors.by_name(name)
        if name in keep:
            return cell
        number = cell.cast(pl.Float64, strict=False)
        if name in whole:
            return number.cast(pl.Int64, strict=False).fill_null(0).cast(pl.String)
        return number.cast(pl.String).fill_null("NaN")

    line = pl.concat_str(map(cleaned, grid.cells.columns[1:]), separator=",")
    return grid.cells.select(line).to_series().to_list()


def _cells(data: Any, grid: Grid | None) -> pl.DataFrame:
    """pvlib's frame on the file's own clock, with the text of each cell that it could not have."""
    numbers = pl.from_pandas(data.select_dtypes("number").reset_index(drop=True))
    time = pl.Series("time", data.index.tz_localize(None).to_numpy())
    if grid is None:
        return numbers.with_columns(time).with_row_index("row", 1).cast({"row": pl.Int64})
    return pl.DataFrame(
        [grid.cells["row"], time]
        + [c.cast(pl.String).fill_null(grid.cells[c.name]) for c in numbers if c.name in grid.cells]
    )


def _present(columns: Mapping[str, Column], cells: pl.DataFrame) -> dict[str, Column]:
    return {signal: column for signal, column in columns.items() if column.header in cells}
