"""A site's files seen together, the verdict, and what settles a doubt. The plants are simulated."""

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

from schemas.errors import ConfigError
from schemas.workspace import Workspace
from tests.tasks.ingest.meaning.plants import Added, Plant
from wattkeep.cli import app
from wattkeep.sites import add_site

P = Plant()
A, B = 15 * P.pv * P.noise(), 12 * P.pv * P.noise()
BOTH_KWH = pytest.approx(P.kwh(A + B), rel=1e-3)


def stacked(**assets):
    return pl.concat(P.table({"Inverter": name, "Power (kW)": kw}) for name, kw in assets.items())


TOTALS = {
    "file": {
        "details.csv": stacked(a=A, b=B),
        "logger.csv": P.table({"Power (kW)": 0.98 * (A + B)}),
    },
    "daily file": {
        "details.csv": stacked(a=A, b=B),
        "portal.csv": P.table({"Yield (kWh)": (A + B) * P.step_h})
        .group_by_dynamic("Timestamp", every="12h")
        .agg(pl.col("Yield (kWh)").sum()),
    },
    "rows": stacked(a=A, b=B, meter=A + B),
    "column": P.table({"a1 power": A, "b1 power": B, "x9 power": A + B}),
}


@pytest.mark.parametrize("form", TOTALS)
def test_a_total_is_no_asset(tmp_path, form):
    site = Added(tmp_path, TOTALS[form], "pv", 15)
    assert (len(site.assets), site.kwh()) == (2, BOTH_KWH)
    assert "left out as a total" in site.doubts


def test_a_large_inverter_beside_two_small_ones_is_no_total(tmp_path):
    site = Added(tmp_path, stacked(INV1=A / 2, INV2=B / 2, INV3=13.5 * P.pv), "pv", 15)
    assert (site.assets, site.draft.doubts) == (["INV1", "INV2", "INV3"], [])


CHECKED = np.where(np.arange(P.rows) == 50, 0, A)
COPIES = {
    "columns": P.table({"east raw power": A, "east clean power": CHECKED, "west raw power": B}),
    "rows": stacked(east=CHECKED, old=A, west=B),
    "file": {"details.csv": stacked(east=A, west=B), "logger.csv": P.table({"Power (kW)": A})},
}


@pytest.mark.parametrize("form", COPIES)
def test_a_copy_of_an_asset_counts_once(tmp_path, form):
    site = Added(tmp_path, COPIES[form], "pv", 15)
    assert (len(site.assets), site.kwh()) == (2, pytest.approx(P.kwh(A + B), rel=0.01))
    assert "left out as a copy" in site.doubts


@pytest.mark.parametrize(
    "twins", [(A, 1.002 * A), (4 * (A / 4).round(),) * 2], ids=["close", "coarse"]
)
def test_twins_are_no_copies(tmp_path, twins):
    site = Added(tmp_path, stacked(east=twins[0], west=twins[1]), "pv", 15)
    assert site.assets == ["east", "west"]


def test_failures_of_no_asset_are_a_doubt_that_a_rule_settles(tmp_path):
    messages = ["Rotorbearing damaged", "Gearbox damaged"]
    log = pl.DataFrame({"Date": ["2023-03-14", "2023-09-20"], "Description": messages})
    site = Added(tmp_path, {"logbook.csv": log}, "wind", 2000)
    assert "name no asset are left out of the models (2)" in site.doubts
    assert "failure: gearbox 1, main_bearing 1" in site.draft.text
    site.read(site.draft.text.replace('kind = "events"', 'kind = "events"\nasset = "T1"'))
    assert [span.spelling for span in site.parts[0].spans] == ["T1"]


def test_a_totals_weather_is_kept(tmp_path):
    logger = P.table({"Power (kW)": A + B, "POA (W/m2)": P.sun})
    site = Added(tmp_path, {"details.csv": stacked(a=A, b=B), "logger.csv": logger}, "pv", 15)
    assert site.kwh() == BOTH_KWH
    assert site.rows.filter(table="weather")["irradiance_w_m2"].count() == P.rows


@pytest.mark.parametrize(("name", "table"), [("a", "scada"), ("roof sensor", "weather")])
@pytest.mark.parametrize("header", ["Device", "Station"])
def test_weather_is_an_assets_only_if_it_names_one(tmp_path, header, name, table):
    files = {"1.csv": stacked(a=A, b=B), "2.csv": P.table({header: name, "POA (W/m2)": P.sun})}
    site = Added(tmp_path, files, "pv", 15)
    assert site.assets == ["a", "b"]
    assert set(site.rows.drop_nulls("irradiance_w_m2")["table"]) == {table}


@pytest.mark.parametrize("pattern", ["{}/{}.csv", "{}_{}.csv"])
def test_a_folder_or_a_word_tells_assets_apart(tmp_path, pattern):
    tables = {"north": P.table({"Power (kW)": A}), "south": P.table({"Power (kW)": B})}
    halves = {"early": 0, "late": P.rows // 2}
    files = {
        pattern.format(asset, half): table.slice(start, P.rows // 2)
        for asset, table in tables.items()
        for half, start in halves.items()
    }
    site = Added(tmp_path, files, "pv", 15)
    assert (site.assets, site.kwh()) == (["north", "south"], BOTH_KWH)


@pytest.mark.parametrize("headers", [("Power [kW]", "Power [W]"), ("Power", "Power")])
def test_a_unit_may_change_between_files(tmp_path, headers):
    first, second = P.table({headers[0]: A}), P.table({headers[1]: 1000 * A})
    site = Added(tmp_path, {"week_1.csv": first[:192], "week_2.csv": second[192:]}, "pv", 15)
    assert site.kwh() == pytest.approx(P.kwh(A), rel=1e-3)


def test_serial_numbers_become_aliases(tmp_path):
    serial = pl.format("SN77{}", pl.col("Inverter")).alias("Serial number")
    site = Added(tmp_path, stacked(a=A, b=B).with_columns(serial), "pv", 15)
    assert site.site.load_config().assets["b"].aliases == ["SN77b"]


def test_the_verdict(tmp_path):
    (verdict,) = Added(tmp_path, stacked(a=A, b=B), "pv", 15).draft.verdicts
    assert (verdict.assets, verdict.energy_kwh) == (["a", "b"], BOTH_KWH)
    assert verdict.capacity_factor == pytest.approx((A + B).mean() / 30, rel=1e-3)
    assert "2 assets (a and b), 2023-06-13 to 2023-06-16" in str(verdict)


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"POA (W/m2)": P.sun}, "No file gives any power"),
        ({"Power (kW)": A / 14}, "capacity factor"),
    ],
)
def test_no_power_or_too_little_is_a_doubt(tmp_path, columns, doubt):
    assert doubt in Added(tmp_path, P.table(columns), "pv", 15).doubts


RIVALS = P.table({"Power": A, "Leistung": 1000 * B, "POA (W/m2)": P.sun})


@pytest.mark.parametrize(
    ("options", "typed"),
    [(["--map", "power_kw=leistung:W"], ""), (["--ask"], "7\n2\n\n")],
    ids=["map", "ask"],
)
def test_a_doubt_is_settled_by_map_or_by_an_answer(tmp_path, options, typed):
    RIVALS.write_csv(source := tmp_path / "export.csv")
    facts = ["--kind", "pv", "--rated-kw", "15", "--timezone", "UTC", "--workspace", str(tmp_path)]
    result = CliRunner().invoke(
        app, ["site", "add", "s", *facts, *options, str(source)], input=typed
    )
    verdict = result.output.partition("Verdict")[2]
    assert f"{P.kwh(B):.1f} kWh produced" in verdict
    assert "CHECK" not in verdict
    assert "columns.irradiance_w_m2" in Workspace(tmp_path).site("s").config_file.read_text()


@pytest.mark.parametrize(
    ("columns", "message"),
    [({"power_kw": "Watts"}, "no file has a column 'Watts'"), ({"power": "Power"}, "power_kw")],
)
def test_a_wrong_map_is_refused(tmp_path, columns, message):
    with pytest.raises(ConfigError, match=message):
        Added(tmp_path, RIVALS, "pv", 15, columns=columns)
    assert not Workspace(tmp_path).site("s").config_file.exists()


def drafted(root, files, kind, rated_kw, timezone):
    draft = add_site(Workspace(root), "s", files, kind=kind, rated_kw=rated_kw, timezone=timezone)
    return draft, Workspace(root).site("s").load_config()


def test_danfoss(tmp_path, real_data):
    draft, config = drafted(tmp_path, [real_data / "danfoss"], "pv", 15, "Europe/Rome")
    (verdict,) = (verdict for verdict in draft.verdicts if verdict.energy_kwh)
    assert (len(verdict.assets), round(verdict.energy_kwh, 1)) == (13, 1665.8)
    assert config.assets["1"].aliases == ["029501N182"]


def test_edp(tmp_path, real_data):
    draft, config = drafted(
        tmp_path, list(real_data.glob("edp_scada/T0*_test*")), "wind", 2000, "UTC"
    )
    columns = config.files[0].columns
    assert (draft.doubts, columns["power_kw"].column) == ([], "Grd_Prod_Pwr_Avg")
    assert sum("temperature" in signal for signal in columns) == 25


def test_a_resampled_clock_keeps_its_daylight_saving(tmp_path, real_data):
    files = list(real_data.glob("pvdaq_years/*1300*"))
    (rule,) = drafted(tmp_path, files, "pv", 2.7, "America/New_York")[1].files
    assert (rule.timezone, rule.columns["air_temperature_c"].unit) == (None, "degF")
