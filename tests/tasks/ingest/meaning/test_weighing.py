"""Header, unit and values decide together. The plants are simulated."""

import numpy as np
import polars as pl
import pytest

from tasks.ingest.meaning import vendors
from tests.tasks.ingest.meaning.plants import Added, Plant

P = Plant()
PV, LOAD, WTG, HOURS = 5 * P.pv, 2 * P.load, 2000 * P.wtg, P.step_h
SOLD, BOUGHT = (PV - LOAD).clip(0), (LOAD - PV).clip(0)
NONE = 0 * PV
EVERY_FOURTH = np.where(np.arange(P.rows) % 4 == 0, 1, np.nan)

SOLAR = {
    "production beats export": ({"Feed-in Power (kW)": SOLD, "Yield (kWh)": PV * HOURS}, PV, NONE),
    "power beats a counter": ({"E-Total": P.counter(PV, 900), "Pac": 1000 * PV}, PV, NONE),
    "AC beats DC": ({"DC_POWER": 10.2 * PV, "AC_POWER": PV}, PV, NONE),
    "phases": ({f"Phase {x} power (W)": 1000 * PV / 3 for x in "ABC"}, PV, NONE),
    "numbered phases": ({f"Pac{n}": 1000 * PV / 3 for n in (1, 2, 3)}, PV, NONE),
    "the whole beats its phases": ({"Power L1": PV / 2, "Power L2": PV / 3, "Power": PV}, PV, NONE),
    "strings": ({"PV1 Power (W)": 600 * PV, "PV2 Power (W)": 400 * PV}, PV, NONE),
    "a contradicted unit": ({"Power (kW)": 1000 * PV}, PV, NONE),
    "a negative meter": ({"PV power (kW)": -PV}, PV, NONE),
    "energy without a unit": ({"Generation": PV * HOURS}, PV, NONE),
    "a counter called power": ({"Solar power (kW)": P.counter(PV, 5000)}, PV, NONE),
    "what never rests is a load": ({"Global_active_power": LOAD}, NONE, LOAD),
    "a load keeps the logger's unit": ({"PV": 1000 * PV, "Load": 1000 * LOAD}, PV, LOAD),
    "a surplus is no output": (
        {"Import (kWh)": BOUGHT * HOURS, "Export (kWh)": SOLD * HOURS},
        NONE,
        BOUGHT,
    ),
    "registers": (
        {
            "Import T1 (kWh)": P.counter(LOAD * (PV > 0), 800),
            "Import T2 (kWh)": P.counter(LOAD * (PV == 0), 90),
        },
        NONE,
        LOAD,
    ),
    "an interval of its own": (
        {"PV (kW)": PV, "Usage (kWh)": LOAD.reshape(-1, 4).mean(1).repeat(4) * EVERY_FOURTH},
        PV,
        LOAD,
    ),
    "Chinese": (
        {"预测功率(MW)": PV / 900, "实际发电功率(MW)": PV / 1000, "用电负荷(kW)": LOAD},
        PV,
        LOAD,
    ),
    "a load beside panels": ({"Site power (kW)": LOAD, "Solar power (kW)": PV}, PV, LOAD),
    "energy by the sun's measure": ({"Power": PV * HOURS, "POA (W/m2)": P.sun}, PV, NONE),
    "names that sound like other things": (
        {"State Street PV (kW)": PV, "Town Hall PV (kW)": PV, "West House PV (kW)": PV},
        3 * PV,
        NONE,
    ),
    "channels' numbers": ({"inv1_ac_power__752": PV, "inv2_ac_power__753": PV}, 2 * PV, NONE),
    "compounds": ({"Stromerzeugung [kW]": PV, "Hausverbrauch [kW]": LOAD}, PV, LOAD),
}


@pytest.mark.parametrize("case", SOLAR)
def test_the_energy_comes_out_right(tmp_path, case):
    columns, power, load = SOLAR[case]
    site = Added(tmp_path, P.table(columns), "pv", 5)
    assert (site.kwh(), site.kwh("load_kw")) == pytest.approx((P.kwh(power), P.kwh(load)), rel=0.01)


@pytest.mark.parametrize(
    "columns",
    [
        {"WTUR_W": WTG},
        {"Power (%)": WTG / 20},
        {"power_29_avg": WTG / 2000},
        {"Teljes": 1000 * WTG},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_a_turbines_power_is_what_fits_the_rating_and_follows_the_wind(tmp_path, columns):
    site = Added(tmp_path, P.table({"Wind speed": P.wind} | columns), "wind", 2000)
    assert site.kwh() == pytest.approx(P.kwh(WTG), rel=1e-3)
    assert f"{next(iter(columns))!r} is taken as power_kw" in site.doubts


def test_a_column_near_930_is_air_pressure(tmp_path):
    site = Added(tmp_path, P.table({"Spd80mN": P.wind, "P2m": P.pressure}), "wind", 2000)
    assert site.assets == []
    assert site.values("pressure_hpa") == pytest.approx(P.pressure, abs=1e-3)


@pytest.mark.parametrize(
    ("header", "values"), [("Pac", 1000 * PV), ("Yield", P.counter(PV, 90))], ids=["W", "counter"]
)
def test_a_dead_first_inverter_does_not_settle_the_unit(tmp_path, header, values):
    site = Added(tmp_path, P.table({f"INV1 {header}": NONE, f"INV2 {header}": values}), "pv", 5)
    assert site.kwh() == pytest.approx(P.kwh(PV), rel=1e-3)


def test_readings_headed_like_an_asset_name_none(tmp_path):
    site = Added(tmp_path, P.table({"Power": PV, "Array": P.module, "TArray (°C)": P.air}), "pv", 5)
    assert site.assets == ["plant"]


def test_power_that_stays_far_below_its_rating_in_full_wind_is_doubted(tmp_path):
    site = Added(tmp_path, P.table({"Power (kW)": WTG * HOURS, "Wind speed": P.wind}), "wind", 2000)
    assert "only 25% of `rated_kw`" in site.doubts
    edited = site.draft.text.replace(
        '\ncolumns.power_kw = "Power (kW)"', "\n" + site.doubts.split("`")[-2]
    )
    assert site.read(edited).kwh() == pytest.approx(P.kwh(WTG), rel=1e-3)


def test_a_plain_export_raises_no_doubt(tmp_path):
    columns = {
        "Energy Produced (Wh)": 1000 * PV * HOURS,
        "Energy Consumed (Wh)": 1000 * LOAD * HOURS,
        "Exported to Grid (Wh)": 1000 * SOLD * HOURS,
        "Imported from Grid (Wh)": 1000 * BOUGHT * HOURS,
        "Total yield (kWh)": P.counter(PV, 7000),
        "Max. power (W)": 1100 * PV,
    }
    assert Added(tmp_path, P.table(columns), "pv", 5).draft.doubts == []


def test_an_unread_source_is_named_and_the_advice_adds_it(tmp_path):
    site = Added(tmp_path, P.table({"PV production (kW)": PV / 2, "Carport (kW)": PV / 2}), "pv", 5)
    (doubt,) = site.draft.doubts
    assert "'Carport (kW)' looks like power" in doubt
    edited = site.draft.text.replace(
        '\ncolumns.power_kw = "PV production (kW)"', "\n" + doubt.split("`")[-2]
    )
    assert site.read(edited).kwh() == pytest.approx(P.kwh(PV), rel=1e-3)


def test_mapping_one_of_several_inverters_is_warned_of_and_the_advice_reads_all(tmp_path):
    site = Added(tmp_path, P.table({f"Inverter {n}, KW": PV for n in (1, 2, 3)}), "pv", 5)
    head = 'kind = "pv"\nrated_kw = 5\ntimezone = "UTC"\n[[files]]\n'
    (warning,) = site.read(head + 'columns.power_kw = "Inverter 1, KW"').parts[0].warnings
    site.read(head + "\n".join(warning.split("`")[1:4:2]))
    assert (site.kwh(), site.parts[0].warnings) == (pytest.approx(3 * P.kwh(PV), rel=1e-3), [])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_batterys_sign_is_settled_by_its_charge(tmp_path, sign):
    battery = (LOAD - PV).clip(-2, 2)
    charge = 50 - 2 * np.cumsum(battery - battery.mean()) * HOURS
    columns = {"PV (kW)": PV, "Load (kW)": LOAD, "Diesel (kW)": BOUGHT / 4, "SOC": charge}
    site = Added(tmp_path, P.table(columns | {"Battery (W)": sign * 1000 * battery}), "pv", 5)
    assert site.values("battery_kw") == pytest.approx(battery, abs=1e-3)
    assert site.values("generator_kw") == pytest.approx(BOUGHT / 4, abs=1e-3)
    assert site.values("battery_charge_pct") == pytest.approx(charge, abs=1e-3)


def test_components_temperatures_come_in_celsius_and_only_their_means(tmp_path):
    oil = 50 + 10 * P.wtg
    columns = {
        "Power (kW)": WTG,
        "Gear oil temp. (°F)": oil * 1.8 + 32,
        "Gear oil temp., max (°F)": oil * 1.8 + 40,
        "Generatorlagertemperatur 2": oil + 273.15,
        "Nacelle position": P.direction,
        "Power setpoint (MW)": 2 + NONE,
    }
    site = Added(tmp_path, P.table(columns), "wind", 2000)
    extras = ["gearbox_temperature_oil_c", "generator_temperature_bearing_2_c"]
    assert [name for name in site.rows.columns if "temperature" in name] == extras
    for name in extras:
        assert site.values(name) == pytest.approx(oil, abs=1e-3)
    assert set(site.values("setpoint_kw")) == {2000}
    assert site.values("heading_deg") == pytest.approx(P.direction, abs=1e-3)


@pytest.mark.parametrize(
    ("values", "signal"),
    [(P.air, "air_temperature_c"), ((35 + 20 * P.pv) * (PV > 0), "inverter_temperature_c")],
    ids=["air", "inverter"],
)
def test_a_bare_temperature_is_what_it_behaves_like(tmp_path, values, signal):
    site = Added(tmp_path, P.table({"Power": PV, "Temperature": values, "Ipv2 (A)": PV}), "pv", 5)
    assert [name for name in site.rows.columns if "temperature" in name] == [signal]
    assert site.values("dc_current_2_a") == pytest.approx(PV, abs=1e-3)


@pytest.mark.parametrize(("hours", "is_named"), [(0, False), (3, True)])
def test_two_time_columns_that_disagree_are_named(tmp_path, hours, is_named):
    other = (pl.col("Timestamp") + pl.duration(hours=hours)).alias("Logger time")
    site = Added(tmp_path, P.table({"Power (kW)": WTG}).with_columns(other), "wind", 2000)
    assert ("'Logger time'" in site.doubts and "'Timestamp'" in site.doubts) == is_named


def test_a_new_vendor_is_one_entry(tmp_path, monkeypatch):
    entry = {"name": "Acme", "headers": ["^ZX"], "rule": {"missing": [7777]}}
    entry["columns"] = {r"ZX1\d": "power_kw W +", r"ZX2(\d)": r"pitch_temperature_\1_c degF"}
    monkeypatch.setattr(vendors, "VENDORS", [vendors.Vendor.model_validate(entry)])
    columns = {"ZX11": 400 * WTG, "ZX12": 600 * WTG, "ZX23": 50 + 7727 * (PV > 0)}
    site = Added(tmp_path, P.table(columns), "wind", 2000)
    assert (site.kwh(), site.draft.doubts) == (pytest.approx(P.kwh(WTG), rel=1e-3), [])
    assert site.values("pitch_temperature_3_c") == pytest.approx(10)


def test_a_rule_of_the_first_release_reads_as_it_did(tmp_path):
    """Its extra signals may bear names that are now taken, and what it left unread stays so."""
    columns = {
        "P": WTG,
        "Limit": 2e6 + NONE,
        "Gen": WTG,
        "heading_deg": P.direction,
        "Oil": 120 + NONE,
    }
    site = Added(tmp_path, P.table(columns), "wind", 2000).read(
        'kind = "wind"\nrated_kw = 2000\ntimezone = "UTC"\n[[files]]\nkind = "scada"\n'
        'columns = {power_kw = "P", setpoint_kw = "Limit", generator_kw = "Gen", battery = "Oil", '
        'gearbox_temperature_c = "Oil"}'
    )
    assert (set(site.rows["table"]), "heading_deg" in site.rows) == ({"scada"}, False)
    assert (set(site.values("setpoint_kw extra")), set(site.values("setpoint_kw"))) == (
        {2e6},
        {2000},
    )
    assert site.values("generator_kw") == pytest.approx(WTG, abs=1e-3)
    assert set(site.values("gearbox_temperature_c")) == {120}
