import itertools
from dataclasses import replace
from datetime import date, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.errors import ConfigError
from schemas.plan.life_cycle import LifeCyclePolicy, LifeCycleResult, PolicyOutcome
from tasks.digests import code_hash, settings_digest
from tasks.maintenance.policies.monthly.ledger import MONTH_DAYS
from tests.tasks.sizing.sites import AS_OF, context, demand, maintain, model

WEARING = [model(), model("pitch", 2, 900, 300, failure_restoration=1.0), model("yaw", 1, 9000)]
BORN = [date(2021, 5, 1), date(2022, 2, 1)]
PLAIN = {"discount_rate_per_year": 0, "energy_price_per_mwh": 0, "crew_cost_per_hour": 0}
COARSE = {"battery": {"unit_kwh": 40}, "service_rate": 0.9}


def planned(folder, models=WEARING, life_cycle=None, born=BORN, **site):
    return maintain(context(folder, models, born=born, **site), life_cycle)


def test_periodic_matches_the_closed_form(tmp_path):
    new = date(2024, 3, 1)
    site = {"economics": {**PLAIN, "life_years": 20}, "maintenance": {"production_wear": False}}
    result = planned(tmp_path, [model(scale_days=600)], born=[new], as_of=new, **site)
    (gearbox,) = result.policy.periodic.components
    cost = [(1000 * n + 4000 * (n + 1) * (7305 / (n + 1) / 600) ** 3) / 20 for n in range(60)]
    assert gearbox.renewals == np.argmin(cost) == 23
    assert gearbox.cost_per_year == pytest.approx(min(cost), abs=0.01)
    assert gearbox.curve[-1].count > 23 and gearbox.curve[-1].cost_per_year > min(cost)
    assert [job.due for job in result.due] == [new + timedelta(304)]


@pytest.mark.parametrize("floor", [0.01, 0.6, 0.72])
def test_selective_matches_enumeration_from_the_present_ages(tmp_path, floor):
    """The site ends with the horizon, so the cost is that of four months alone."""
    today, born = date(2024, 1, 1), date(2023, 1, 1)
    laws = [model(scale_days=420, price=1500), model("pitch", 2, 500, 300)]
    result = planned(
        tmp_path,
        laws,
        born=[born],
        as_of=today,
        economics={**PLAIN, "life_years": 16 / 12, "visit_cost": 40},
        maintenance={
            "min_reliability": floor,
            "production_wear": False,
            "corrective_cost_factor": 0.2,
        },
    )
    costs = []
    for visits in ((), (0,), (0, 3), (0, 2), (0, 1, 2, 3)):
        edges = sorted({0, *visits, 4})
        for choice in itertools.product([0, 1], repeat=2 * len(visits)):
            hazard, cost = np.zeros(len(edges) - 1), 40 * len(visits)
            for law, renewed in zip(laws, np.reshape(choice, (2, -1)), strict=True):
                age, price = 365, law.preventive.parts_cost
                for k, months in enumerate(np.diff(edges)):
                    if visits and renewed[k]:
                        age, cost = 0, cost + price
                    span = np.array([age, age := age + months * MONTH_DAYS]) / law.scale_days
                    hazard[k] += (failures := np.diff(span**law.shape)[0])
                    cost += failures * (0.8 * price + 40)
            if np.exp(-hazard.max()) >= floor:
                costs.append(cost)
    selective = result.policy.selective
    assert selective.feasible and selective.reliability >= floor
    assert selective.cost_per_year == pytest.approx(3 * min(costs), abs=0.01)


@settings(max_examples=4)
@given(st.integers(0, 999))
def test_cost_never_falls_as_the_reliability_floor_rises(tmp_path_factory, seed):
    random, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("site")
    laws = [model(f"part{n}", *random.uniform([1.5, 1500, 300], [4, 3000, 9000])) for n in range(3)]
    policies = [
        planned(
            folder, laws, maintenance={"min_reliability": floor, "max_visits": 8}
        ).policy.selective
        for floor in (0, *sorted(random.uniform(0.6, 0.97, 3)))
    ]
    assert all(p.feasible and p.reliability >= p.required_reliability for p in policies)
    costs = [policy.cost_per_year for policy in policies]
    assert costs == sorted(costs)


@pytest.mark.parametrize("policy", ["periodic", "selective", "integrated"])
def test_due_dates_do_not_recede(tmp_path, policy):
    site = {"maintenance": {"policy": policy}, "sizing": COARSE}
    site["load"] = demand() if policy == "integrated" else None
    first, *later = (
        planned(tmp_path, as_of=AS_OF + timedelta(days), **site) for days in (0, 1, 15, 25)
    )
    assert first.policy.governing == policy

    def dates(result):
        """Leaving out what is already due on the last night, or enters at the year's end."""
        return {
            (job.asset, job.component, job.due)
            for job in result.due
            if AS_OF + timedelta(25) < job.due < AS_OF + timedelta(365)
        }

    assert dates(first) and all(dates(night) == dates(first) for night in later[:2])
    assert len(later[2].due) >= len(first.due)
    assert all(job.avoided_cost > job.parts_cost + 100 * job.crew_hours for job in first.due)


def test_what_does_not_wear_out_is_never_renewed(tmp_path):
    laws = [model(wears_out=False), model("yaw", 1), model("other", 2, 10, mode="trip")]
    result = planned(tmp_path, laws, maintenance={"policy": "selective", "min_reliability": 0.9})
    assert result.policy.selective.feasible
    assert {job.action for job in result.due} == {"inspect"}
    assert all("buys nothing" in part.note for part in result.policy.periodic.components)
    assert "buys nothing: gearbox and yaw" in result.assumptions[-1].text


def test_an_unreachable_floor_says_what_binds(tmp_path):
    result = planned(tmp_path, maintenance={"policy": "selective", "min_reliability": 0.999})
    assert not result.policy.selective.feasible
    assert (
        "out of reach for A1 and A2" in result.warnings[0].text
        and "its yaw" in result.warnings[0].text
    )
    assert (
        "only work that pays" in result.warnings[0].text and "does not buy" in result.policy.summary
    )
    assert result.due == planned(tmp_path, maintenance={"policy": "selective"}).due


def test_objectives_conditions_and_factors_act(tmp_path):
    def selective(**settings):
        return planned(tmp_path, maintenance=settings).policy.selective

    policy = planned(tmp_path).policy
    base, available = policy.selective, selective(objective="availability")
    assert available.availability_pct > base.availability_pct
    assert available.cost_per_year > base.cost_per_year
    worn = {"component": "gearbox", "weight": 0.921}
    one, both = (selective(conditions=[{**worn, "assets": names}]) for names in (["A1"], []))
    assert base.cost_per_year < one.cost_per_year < both.cost_per_year
    assert selective(preventive_cost_factor=2).cost_per_year > base.cost_per_year
    for row in policy.sensitivities[3::2]:
        again = selective(**{row.setting.removeprefix("maintenance."): row.value})
        assert again.cost_per_year == pytest.approx(row.cost_per_year, abs=0.02)
    with pytest.raises(ConfigError, match=r"no 'gearbx'\. Use one of: gearbox"):
        selective(conditions=[{"component": "gearbx", "weight": 1}])


def test_parallel_strings_are_more_reliable_than_all_being_needed(tmp_path):
    panels = [
        model("panels", 1, 9000, technology="pv", units_per_asset=6, output_share_per_unit=0.5)
    ]
    string = np.exp(-3 * 730.5 / 9000)
    for share, expected in ((0, 1 - (1 - string) ** 2), (1, string**2)):
        result = planned(tmp_path, panels, kind="pv", maintenance={"strings_needed_share": share})
        assert result.policy.selective.reliability == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("floor", "born"), [(0, BORN), (0.9, BORN), (0.8, [])])
def test_integrated_never_costs_more_than_sizing_first(tmp_path, floor, born):
    site = {"load": demand(), "sizing": COARSE, "maintenance": {"min_reliability": floor}}
    result = planned(tmp_path, born=born, **site)
    joint = result.policy.integrated
    assert result.policy.governing == "integrated" and joint.feasible
    assert joint.service_rate >= 0.9 and joint.reliability >= floor
    assert sum(joint.cost_parts.values()) == pytest.approx(joint.cost_per_year)
    saving = joint.sequential_cost_per_year - joint.cost_per_year
    assert joint.saving_per_year == pytest.approx(saving) and saving >= 0
    assert {job.asset for job in result.due} == {f"A{n + 1}" for n in range(len(born))}


def test_integrated_stops_the_plant_when_the_load_can_spare_it(tmp_path):
    """Wind is weakest in summer, but only in winter is there more of it than the load can use."""
    stop = {"parts_cost": 100, "crew_hours": 1, "downtime_hours": 200}
    laws = [model(scale_days=1500, price=500, preventive=stop)]
    sizing = {"service_rate": 0, "wind": {"max_units": 0}, "battery": {"max_units": 0}}
    sizing["load_changed_on"] = False  # The idle winter is a season, and no new connection.
    load = demand().with_columns(load_kw=10.0 * (np.arange(8760) > 2160))
    site = {"load": load, "sizing": sizing, "economics": {"energy_price_per_mwh": 500}}
    policy = planned(tmp_path, laws, born=[date(2023, 1, 1)], **site).policy
    assert {visit.date.month for visit in policy.integrated.visits} <= {1, 2, 3}
    assert {visit.date.month for visit in policy.selective.visits} <= {5, 6, 7, 8, 9}
    assert policy.integrated.saving_per_year > 0


def test_the_governing_policy_falls_back_with_a_warning(tmp_path):
    simulated = LifeCyclePolicy.model_construct(
        summary="Simulated.",
        kind="opportunistic",
        outcomes=[PolicyOutcome.model_construct(failures_per_year=1)],
    )
    policy = planned(tmp_path, life_cycle=LifeCycleResult(policies=[simulated])).policy
    assert (policy.governing, policy.summary) == ("life_cycle", "Simulated.")
    result = planned(tmp_path, maintenance={"policy": "integrated", "min_reliability": 0.5})
    assert result.policy.governing == "periodic" and len(result.warnings) == 2
    assert planned(tmp_path, born=[]).policy.periodic is None


@pytest.mark.parametrize("born", [date(1980, 1, 1), date(1999, 3, 20), date(2025, 1, 1)])
def test_sites_at_the_ends_of_their_life_get_a_plan(tmp_path, born):
    laws = [model(shape=8.4, scale_days=600), *WEARING[1:]]
    result = planned(tmp_path, laws, born=[born], maintenance={"min_reliability": 0.8})
    assert result.policy.selective.feasible and result.policy.periodic.cost_per_year > 0
    assert all(AS_OF <= job.due < AS_OF + timedelta(365) for job in result.due)


def test_a_dear_floor_shows_its_price(tmp_path):
    settings = {"policy": "selective", "min_reliability": 0.995}
    result = planned(tmp_path, WEARING[:2], maintenance=settings)
    assert result.policy.selective.feasible
    assert "at 0.995 raises the yearly cost from" in result.warnings[0].text


def test_sensitivities_are_carried_only_while_they_hold(tmp_path):
    site = context(tmp_path, WEARING, born=BORN)
    policy = maintain(site).policy
    marked = [row.model_copy(update={"outcome": "carried"}) for row in policy.sensitivities]
    previous = SimpleNamespace(
        as_of=AS_OF,
        policy=policy.model_copy(update={"sensitivities": marked}),
        provenance=SimpleNamespace(config_hash=settings_digest(site.config), code_hash=code_hash()),
    )

    def carried(models=WEARING, **changes):
        night = replace(context(tmp_path, models, born=BORN, **changes), previous=previous)
        return maintain(night).policy.sensitivities == marked

    assert carried(as_of=AS_OF + timedelta(1))
    assert not carried(as_of=AS_OF + timedelta(31))
    assert not carried(maintenance={"max_visits": 23})
    assert not carried([*WEARING[:2], model("yaw", 1, 3000)])


def test_periodic_renews_a_very_old_part_now_although_even_turns_do_not_pay(tmp_path):
    jobs = {
        name: {"parts_cost": cost, "crew_hours": 0, "downtime_hours": 0}
        for name, cost in (("corrective", 3000), ("preventive", 2000))
    }
    laws = [model(shape=2.4, scale_days=1700, failure_restoration=1.0, **jobs)]
    born = [AS_OF - timedelta(days) for days in (3500, 300)]
    result = planned(tmp_path, laws, born=born, economics={**PLAIN, "life_years": 18})
    assert [(job.asset, job.due) for job in result.due] == [("A1", AS_OF)]
