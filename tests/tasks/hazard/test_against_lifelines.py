import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, CoxTimeVaryingFitter, WeibullFitter

from tasks.hazard.cox import RiskSets, fit_cox, members_at_risk, partial_log_likelihood
from tasks.hazard.incidents import Event
from tasks.hazard.lives import PartRecord, Rules, follow, spells_of
from tasks.hazard.posterior import LifeData, Prior, maximum_likelihood, update
from tasks.plant.weibull import Weibull

DIGITS = 1e-4


def evidence_of(entry, exit_, failed):
    entry, exit_ = np.asarray(entry, float), np.asarray(exit_, float)
    return LifeData(entry, exit_, np.ones(len(exit_)), exit_[np.asarray(failed, bool)])


def assert_weibull_agrees(evidence, entry, exit_, failed):
    ours, theirs = maximum_likelihood(evidence), WeibullFitter().fit(exit_, failed, entry=entry)
    assert ours.shape == pytest.approx(theirs.rho_, rel=DIGITS)
    assert ours.scale_days == pytest.approx(theirs.lambda_, rel=DIGITS)
    assert evidence.log_likelihood(ours) == pytest.approx(theirs.log_likelihood_, rel=DIGITS)


def cox(rows, signals):
    entry, exit_ = rows["entry"].to_numpy(float), rows["exit"].to_numpy(float)
    failed = rows["failed"].to_numpy(bool)
    members, log_weight = members_at_risk(entry, exit_, np.ones(len(rows)), failed)
    sets = RiskSets(rows[signals].to_numpy(float)[members], log_weight)
    coefficients = fit_cox(sets)
    return coefficients, partial_log_likelihood(sets, coefficients)


@pytest.fixture(scope="module")
def changing_rows():
    """Simulated units that enter late, and whose two covariates change every 40 days."""
    random, rows = np.random.default_rng(1), []
    for unit in range(250):
        age, remaining = random.uniform(0, 300), random.exponential()
        for _ in range(10):
            load, heat = random.normal(size=2)
            rate = np.exp(0.6 * load - 0.3 * heat) / 500**2
            fails_at = np.sqrt(age**2 + remaining / rate)
            rows.append((unit, age, min(fails_at, age + 40), fails_at < age + 40, load, heat))
            if fails_at < age + 40:
                break
            remaining -= rate * ((age + 40) ** 2 - age**2)
            age += 40
    return pd.DataFrame(rows, columns=["unit", "entry", "exit", "failed", "load", "heat"])


def test_genfan_gives_the_reference_values(real_data):
    fans = pd.read_csv(real_data / "lifetimes" / "genfan.csv")
    evidence = evidence_of(np.zeros(len(fans)), fans["hours"], fans["status"])
    law = update(Prior(Weibull(3, 500)), evidence, fitted_from=10).law
    assert law.shape == pytest.approx(1.05845, abs=1e-5)
    assert law.scale_days == pytest.approx(26_296.8, abs=0.1)
    assert evidence.log_likelihood(law) == pytest.approx(-135.153, abs=1e-3)
    assert_weibull_agrees(evidence, None, fans["hours"], fans["status"])


def test_capacitors_with_ties(real_data):
    rows = pd.read_csv(real_data / "lifetimes" / "capacitor.csv").drop(columns="fail")
    evidence = evidence_of(np.zeros(len(rows)), rows["time"], rows["status"])
    assert_weibull_agrees(evidence, None, rows["time"], rows["status"])
    theirs = CoxPHFitter().fit(rows, "time", "status", fit_options={"precision": 1e-10})
    ours, likelihood = cox(
        rows.assign(entry=0, exit=rows["time"], failed=rows["status"]), ["temperature", "voltage"]
    )
    assert ours == pytest.approx(theirs.params_.to_numpy(), rel=DIGITS)
    assert likelihood == pytest.approx(theirs.log_likelihood_, rel=DIGITS)


def test_valve_seats_under_minimal_repair(real_data):
    rows = pd.read_csv(real_data / "lifetimes" / "valveSeat.csv")
    lives = []
    for _, engine in rows.groupby("id"):
        end = engine["time"].max()
        events = [Event(day, day, "failure", "major") for day in engine.query("status == 1").time]
        lives.append(follow(PartRecord(events, [(0, end)], 0), "major", end, Rules()))
    # lifelines needs the two repairs of one day set apart.
    rows["time"] += 1e-6 * rows.groupby(["id", "time"]).cumcount()
    entry = rows.groupby("id")["time"].shift(fill_value=0)
    assert_weibull_agrees(spells_of(lives).evidence, entry, rows["time"], rows["status"])


def test_weibull_with_late_entry(changing_rows):
    columns = [changing_rows[name] for name in ("entry", "exit", "failed")]
    assert_weibull_agrees(evidence_of(*columns), *columns)


def test_cox_with_late_entry_and_changing_covariates(changing_rows):
    theirs = CoxTimeVaryingFitter().fit(changing_rows, "failed", "entry", "exit", id_col="unit")
    ours, likelihood = cox(changing_rows, ["load", "heat"])
    assert ours == pytest.approx(theirs.params_.to_numpy(), rel=DIGITS)
    assert likelihood == pytest.approx(theirs.log_likelihood_, rel=DIGITS)


def test_sampled_risk_sets_come_close_to_whole_ones(changing_rows):
    entry, exit_, failed = (changing_rows[name].to_numpy() for name in ("entry", "exit", "failed"))
    members, log_weight = members_at_risk(entry, exit_, np.ones(len(entry)), failed, most=32)
    sampled = fit_cox(RiskSets(changing_rows[["load", "heat"]].to_numpy()[members], log_weight))
    assert members.shape[1] == 32
    assert sampled == pytest.approx(cox(changing_rows, ["load", "heat"])[0], abs=0.05)
