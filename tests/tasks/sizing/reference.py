"""Sizing as linear programmes for HiGHS, and the Ouessant cases with their known results."""

import numpy as np
import polars as pl
from scipy import optimize, sparse

from schemas.site.sizing import SizingSettings
from tasks.power.models.curves import WindCurve, wind_kw_per_kw
from tasks.sizing.connection import local_clock
from tasks.sizing.dispatch import Years
from tasks.sizing.problem import Problem

OUESSANT_OPTIMA = {0.99: 2_557_828, 0.95: 1_382_697}
OUESSANT_GRID_OPTIMUM = 1_207_993.18
TARIFF = {
    "price_per_kwh": 0.2,
    "periods": [
        {"from_hour": 17, "to_hour": 22, "price_per_kwh": 0.3},
        {"from_hour": 22, "to_hour": 6, "price_per_kwh": 0.12},
    ],
    "demand_charge_per_kw_month": 12,
    "export_price_per_kwh": 0.05,
    "max_export_kw": 1000,
}


def one_year(load, sun, wind, timezone=None, first="2016-01-01T00"):
    load, sun, wind = np.array([[load], [sun], [wind]], dtype=float)
    times = np.datetime64(first) + np.arange(load.size)[None]
    return Years(
        load, {"pv": sun, "wind": wind}, np.ones(1), timezone and local_clock(times, timezone)
    )


def unfading(**settings):
    pv, battery = settings.pop("pv", {}), settings.pop("battery", {})
    return SizingSettings(
        pv={"fade_per_year": 0, **pv}, battery={"fade_over_life": 0, **battery}, **settings
    )


def linear_problem(years, service_rate, prices, unit=1.0, shortage_price=0.0, **battery):
    """Yearly prices per kW and kWh, and no wear by cycles."""
    plant = [{"unit_kw": unit, "capital_per_kw": 0, "upkeep_per_kw_year": p} for p in prices[:2]]
    store = {"unit_kwh": unit, "capital_per_kwh": 0, "upkeep_per_kwh_year": prices[2], **battery}
    settings = unfading(
        service_rate=service_rate,
        service_measure="energy",
        shortage_price_per_kwh=shortage_price,
        pv=plant[0],
        wind=plant[1],
        battery=store,
    )
    return Problem(years, settings)


def ouessant_table(real_data):
    return pl.read_csv(real_data / "ouessant" / "Ouessant_data_2016.csv", skip_rows=1)


def ouessant_with_generator(real_data, generator=None, battery=None, **settings):
    """With the turbine and the battery of Microgrids.py's own example."""
    table = ouessant_table(real_data)
    speed = 1.059 * table["Wind"].to_numpy()
    power = 0.5 * 0.521 * 1.225 * speed**3 * np.pi * 26**2 / 900_000
    wind = np.maximum(0, -np.log(np.exp(-3.1) + np.exp(-3.1 * power)) / 3.1) * (speed <= 25)
    battery = {
        "discharge_efficiency": 1 / 1.05,
        "depth_of_discharge": 1,
        "power_kw_per_kwh": 1,
        "self_discharge_per_month": 0,
        **(battery or {}),
    }
    settings = unfading(generator=generator, battery=battery, **settings)
    return Problem(one_year(table["Load"], table["Ppv1k"] / 1000, wind), settings, 0.05, 100.0)


def ouessant_on_grid(real_data):
    table = ouessant_table(real_data)
    years = one_year(table["Load"], table["Ppv1k"] / 1000, np.zeros(len(table)), "UTC")
    settings = unfading(
        project_years=25,
        pv={"unit_kw": 0.01},
        battery={
            "unit_kwh": 0.01,
            "capital_per_kwh": 300,
            "self_discharge_per_month": 0,
            "life_cycles": 1e9,
        },
        grid=TARIFF,
    )
    return Problem(years, settings, 0.05)


def ouessant(real_data, service_rate):
    table = ouessant_table(real_data)
    wind = wind_kw_per_kw(table["Wind"], WindCurve(2.5, 10, 20))
    return linear_problem(
        one_year(table["Load"], table["Ppv1k"] / 1000, wind),
        service_rate,
        (105, 350, 44),
        depth_of_discharge=1,
        power_kw_per_kwh=1,
        self_discharge_per_month=0,
    )


def lp_optimum(problem):
    """Free dispatch and fractional sizes. Columns: sizes, then charge, in, out and shortage."""
    battery, settings = problem.battery, problem.settings
    load, (sun, wind) = problem.years.load_kw[0], (y[0] for y in problem.years.yields.values())
    hours = len(load)
    eye, zero, ones = sparse.eye_array(hours), sparse.csr_array((hours, hours)), np.ones(hours)
    before = sparse.eye_array(hours, k=-1) + sparse.eye_array(hours, k=hours - 1)

    def rows(sizes, *blocks):
        return sparse.hstack([np.transpose([size * ones for size in sizes]), *blocks])

    only_shortage = np.append(np.zeros(3 + 3 * hours), ones)
    limits = [
        rows((-sun, -wind, 0), zero, eye, -eye, -eye),
        rows((0, 0, -battery.depth_of_discharge), eye, zero, zero, zero),
        rows((0, 0, -battery.power_kw_per_kwh), zero, eye, zero, zero),
        rows((0, 0, -battery.power_kw_per_kwh), zero, zero, eye, zero),
        only_shortage[None],
    ]
    flows = -battery.charge_efficiency * eye, eye / battery.discharge_efficiency
    cost = settings.shortage_price * only_shortage
    cost[:3] = (
        settings.pv.upkeep_per_kw_year,
        settings.wind.upkeep_per_kw_year,
        settings.battery.upkeep_per_kwh_year,
    )
    result = optimize.linprog(
        cost,
        sparse.vstack(limits),
        [*-load, *np.zeros(3 * hours), (1 - settings.service_rate) * load.sum()],
        rows((0, 0, 0), eye - battery.kept_per_hour * before, *flows, zero),
        np.zeros(hours),
    )
    assert result.success, result.message
    return result.fun


def grid_lp_optimum(problem, size=None):
    """PV and battery on a grid, or the least cost of running a given `size`.

    Columns: the two sizes and twelve peaks, then charge, in, out, import, export and shortage.
    """
    battery, (grid,) = problem.battery, problem.grid
    load, sun = problem.years.load_kw[0], problem.years.yields["pv"][0]
    hours = len(load)
    eye, ones = sparse.eye_array(hours), np.ones((hours, 1))
    before = sparse.eye_array(hours, k=-1) + sparse.eye_array(hours, k=hours - 1)
    months = sparse.csr_array(np.eye(12)[grid.month])
    flows = -battery.charge_efficiency * eye, eye / battery.discharge_efficiency
    rows = sparse.block_array(
        [
            [-sun[:, None], None, None, None, eye, -eye, -eye, eye, -eye],
            [None, -battery.depth_of_discharge * ones, None, eye, *[None] * 5],
            [None, -battery.power_kw_per_kwh * ones, None, None, eye, *[None] * 4],
            [None, -battery.power_kw_per_kwh * ones, None, None, None, eye, *[None] * 3],
            [None, None, -months, None, None, None, eye, None, None],
            [None, None, None, eye - battery.kept_per_hour * before, *flows, *[None] * 3],
        ],
        format="csr",
    )
    offers = [problem.offers[name] for name in ("pv", "battery")]
    rate = problem.discount_rate
    yearly = [
        o.price * rate / (1 - (1 + rate) ** -o.life_years) + o.upkeep_per_year for o in offers
    ]
    shortage_price = np.full(hours, problem.settings.shortage_price)
    prices = [np.zeros(3 * hours), grid.import_price, -grid.export_price, shortage_price]
    limits = [grid.up * grid.max_import_kw, grid.up * grid.max_export_kw, load]
    most = np.concatenate([np.full(14 + 3 * hours, np.inf), *limits])
    bounds = np.column_stack([np.zeros_like(most), np.where(most > 1e12, np.inf, most)])
    if size:
        bounds[:2] = [[size["pv"]], [size["battery"]]]
    result = optimize.linprog(
        np.concatenate([yearly, np.full(12, grid.demand_charge), *prices]),
        rows[: 5 * hours],
        np.append(-load, np.zeros(4 * hours)),
        rows[5 * hours :],
        np.zeros(hours),
        bounds,
    )
    assert result.success, result.message
    return result.fun
