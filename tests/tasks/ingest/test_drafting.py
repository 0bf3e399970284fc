"""`site add` drafts settings that run unedited, on today's files and tomorrow's."""

import tomllib
from datetime import date, datetime
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

from schemas.errors import ConfigError
from schemas.site import SiteConfig
from schemas.toml import load_settings, parse_settings
from schemas.workspace import Workspace
from tasks.ingest.assets.names import asset_key
from tasks.ingest.inbox import listing as inbox
from tasks.ingest.meaning.vocabulary import meaning_of
from tasks.validate import stage
from tests.tasks.ingest.sites import BASE, Site, read, turbine
from wattkeep.cli import app
from wattkeep.sites import add_site

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(inbox, "QUIET_S", 0)


def export(day, seed=0):
    rows = turbine(datetime(2024, 3, day), 144, seed=seed)
    return rows.select(
        Datum=pl.col("time").dt.strftime("%d/%m/%Y %H:%M"), P=pl.col("power_kw") * 1000
    )


def added(root, files=(), **settings):
    site = Site(root)
    draft = add_site(Workspace(root), "farm", files, **(BASE | settings))
    site.settings = tomllib.loads(draft.text)
    return site, draft


@pytest.mark.parametrize(
    ("header", "signal"),
    [
        ("Grd_Prod_Pwr_Avg", "power_kw"),
        ("P_AC", "power_kw"),
        ("Potência ativa (kW)", "power_kw"),
        ("LV ActivePower (kW)", "power_kw"),
        ("Amb_WindSpeed_Avg", "wind_speed_m_s"),
        ("Velocidad del viento", "wind_speed_m_s"),
        ("Außentemperatur", "air_temperature_c"),
        ("MODULE_TEMPERATURE", "module_temperature_c"),
        ("Consommation (MW)", "load_kw"),
        ("Power, Maximum (kW)", None),
        ("Reactive power", None),
        ("Theoretical_Power_Curve (KWh)", None),
        ("Gear oil temperature (°C)", "gearbox_temperature_oil_c"),
        ("Nacelle temperature (°C)", "nacelle_temperature_c"),
        ("Generator speed", None),
    ],
)
def test_vocabulary(header, signal):
    meaning = meaning_of(header)
    assert (meaning and meaning.signal) == signal


def test_asset_keys():
    assert asset_key("Kelmarsh 2") == asset_key("kelmarsh_02") != asset_key("Kelmarsh 20")
    assert asset_key("INV 1.11") != asset_key("INV 11.1")


@pytest.mark.parametrize(
    ("first", "later", "assets"),
    [
        (["export_001.csv"], "export_002.csv", ["plant"]),
        (["hill_07.csv"], "hill_07_2024-04-02.csv", ["hill_07"]),
        (["hill_07.csv"], "new day.csv", ["hill_07"]),
        (["WTG01_20240313.csv", "WTG02_20240313.csv"], "WTG02_20240402.csv", ["WTG01", "WTG02"]),
        (["north.csv", "south.csv"], "south_2.csv", ["north", "south"]),
    ],
)
def test_tomorrows_file_loads_to_the_same_asset(tmp_path, first, later, assets):
    for seed, name in enumerate(first):
        Site(tmp_path).put(name, export(13, seed))
    site, draft = added(tmp_path)
    assert "# CHECK: 'P' states no unit and is read as W" in draft.text
    # Alone, this file shows neither its date order nor its unit.
    rows, part, _ = read(tmp_path, "Datum,P\n02/04/2024 00:00,1500\n", later, **site.settings)
    assert part.problem is None
    assert rows["asset", "time", "power_kw"].rows() == [(assets[-1], datetime(2024, 4, 2), 1.5)]
    assert [finding.part.spans[0].spelling for finding in draft.findings] == assets


@pytest.mark.parametrize("names", [["T01", "T02"], ["Hill 1", "Hill 2"]])
def test_columns_headed_only_by_assets_are_drafted_as_their_power(tmp_path, names):
    Site(tmp_path).put("wide.csv", turbine().select("time", **dict.fromkeys(names, "power_kw")))
    _, draft = added(tmp_path)
    (finding,) = draft.findings
    assert [span.spelling for span in finding.part.spans] == names
    assert finding.energy_mwh == pytest.approx(2 * turbine()["power_kw"].sum() / 6000)
    assert any("taken as power_kw" in doubt for doubt in draft.doubts)


def test_the_commands_draft_and_explain(tmp_path):
    export(13).write_csv(source := tmp_path / "T1.csv")
    (notes := tmp_path / "notes.txt").write_text("Ring the gate bell.\n")
    options = ["--workspace", str(tmp_path / "ws")]
    facts = ["--kind", "wind", "--rated-kw", "2000", "--timezone", "UTC"]
    result = CliRunner().invoke(
        app, ["site", "add", "a", *facts, str(source), str(notes), *options]
    )
    assert result.exit_code == 0
    assert "T1.csv: scada, 144 rows" in result.output
    result = CliRunner().invoke(app, ["site", "check", "a", *options])
    assert result.exit_code == 1
    assert "'P' in W → scada.power_kw" in result.output
    assert "PROBLEM: notes.txt" in result.output
    assert not (tmp_path / "ws" / "data").exists()


def test_a_wrong_call_creates_nothing_and_a_site_is_never_overwritten(tmp_path):
    with pytest.raises(ConfigError, match="no such file"):
        added(tmp_path, [tmp_path / "absent.csv"])
    with pytest.raises(ConfigError, match="timezone"):
        added(tmp_path, timezone="Mars")
    assert not any(tmp_path.iterdir())
    added(tmp_path)
    with pytest.raises(ConfigError, match="exists already"):
        added(tmp_path)


@pytest.mark.parametrize(
    ("columns", "message"),
    [({"power": "P"}, "power_kw"), ({"power_kw": {"column": "P", "unit": "m/s"}}, "kW, W, MW")],
)
def test_a_wrong_mapping_is_refused(columns, message):
    with pytest.raises(ConfigError, match=message):
        parse_settings(BASE | {"files": [{"columns": columns}]}, SiteConfig, "site.toml")


def test_kelmarsh_runs_as_drafted(tmp_path, real_data):
    folder = real_data / "kelmarsh"
    files = [*folder.glob("kelmarsh_0*"), *folder.glob("Status*"), *folder.glob("ERA5*")]
    site, _ = added(tmp_path, files, rated_kw=2050, timezone="Europe/London")
    result = site.run(date(2021, 1, 1))
    stage.check_plannable(result, site.config)
    energies = [row.energy_mwh for row in result.data.coverage if row.table == "scada"]
    assert energies == pytest.approx([6847.4, 5719.4, 5267.4], abs=0.05)
    failures = site.sql(
        "SELECT count(*) FROM events WHERE kind = 'failure' GROUP BY asset ORDER BY asset[-1]"
    )
    assert [count for (count,) in failures] == [21, 25, 14, 30, 16, 24]


@pytest.mark.parametrize(
    ("example", "pattern", "energy_mwh"),
    [("kelmarsh", "kelmarsh/kelmarsh_02.csv", 6847.4), ("state_grid", "state_grid_pv/*", 254_023)],
)
def test_the_examples_read_their_files(tmp_path, real_data, example, pattern, energy_mwh):
    settings = load_settings(EXAMPLES / example / "site.toml", SiteConfig).model_dump(
        exclude_unset=True
    )
    (path,) = real_data.glob(pattern)
    rows, part, _ = read(tmp_path, path.read_bytes(), path.name, **settings)
    assert part.doubts == part.warnings == []
    total = (rows["power_kw"] * rows["interval_s"]).sum() / 3.6e6
    assert total == pytest.approx(energy_mwh, abs=0.1)


@pytest.mark.parametrize(
    ("pattern", "settings", "rows", "energy_mwh"),
    [
        ("pvdaq/system_50*", {"kind": "pv", "rated_kw": 3.4}, 147_840, 13.792),
        ("ouessant/*", {"kind": "hybrid", "timezone": "Europe/Paris"}, 8760, 6774.979),
        ("pvops_tickets/*cumE2*", {"kind": "pv"}, 1054, 290.993),
    ],
)
def test_other_real_files_as_drafted(tmp_path, real_data, pattern, settings, rows, energy_mwh):
    _, draft = added(tmp_path, list(real_data.glob(pattern)), **settings)
    assert sum(finding.part.rows for finding in draft.findings) == rows
    total = sum(finding.energy_mwh or 0 for finding in draft.findings)
    assert total == pytest.approx(energy_mwh, abs=1e-3)
