"""Sizing as a linear programme for HiGHS, and the Ouessant case with its known optimum."""

import numpy as np
import polars as pl
from scipy import optimize, sparse

from schemas.site.sizing import SizingSettings
from tasks.power.models.curves import WindCurve, wind_kw_per_kw
from tasks.sizing.dispatch import Years
from tasks.sizing.problem import Problem

OUESSANT_OPTIMA = {0.99: 2_557_828, 0.95: 1_382_697}


def one_year(load, sun, wind):
    return Years(np.array([load], dtype=float), np.array([[sun], [wind]], dtype=float), np.ones(1))


def linear_problem(years, service_rate, prices, unit=1.0, shortage_price=0.0, **battery):
    """Yearly prices per kW and kWh, and no wear by cycles."""
    plant = [{"unit_kw": unit, "capital_per_kw": 0, "upkeep_per_kw_year": p} for p in prices[:2]]
    store = {"unit_kwh": unit, "capital_per_kwh": 0, "upkeep_per_kwh_year": prices[2], **battery}
    settings = SizingSettings(
        service_rate=service_rate,
        service_measure="energy",
        shortage_price_per_kwh=shortage_price,
        pv=plant[0],
        wind=plant[1],
        battery=store,
    )
    return Problem(years, settings)


def ouessant(real_data, service_rate):
    table = pl.read_csv(real_data / "ouessant" / "Ouessant_data_2016.csv", skip_rows=1)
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
    load, (sun, wind) = problem.years.load_kw[0], problem.years.yields[:, 0]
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
