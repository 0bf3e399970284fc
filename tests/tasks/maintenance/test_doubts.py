from schemas.plan.hazard import FailureRecord
from schemas.plan.life_cycle import LifeCyclePolicy, PolicyOutcome
from tasks.maintenance.doubts import record_warnings
from tests.tasks.planning.farm import GEARBOX, Farm, risk, work


def test_nothing_is_ordered_on_a_law_that_the_record_denies():
    denied = GEARBOX.model_copy(update={"contradicts_record": True})
    due = [work(component="gearbox")]
    assert Farm(due=due, models=[GEARBOX], risks=[risk()]).plan().work_orders
    plan = Farm(due=due, models=[denied], risks=[risk()]).plan()
    assert not plan.work_orders and plan.unscheduled[0].cause == "doubtful_hazard"


def test_a_policy_that_fails_far_more_often_than_the_site_is_doubted():
    record = FailureRecord(failures=25, site_years=2, per_year=12.5, expected=25)
    plant = Farm(models=[GEARBOX.model_copy(update={"record": record})]).context().plant

    def doubts(*rates):
        outcomes = [PolicyOutcome.model_construct(failures_per_year=rate) for rate in rates]
        policy = LifeCyclePolicy.model_construct(kind="opportunistic", outcomes=outcomes)
        return list(record_warnings(plant, [policy]))

    assert "expects 48 failures a year, where 12.5 are logged" in doubts(48, 50)[0].text
    assert not doubts(14, 15) and not doubts(1, 50)
