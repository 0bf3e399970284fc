from schemas.plan.power import PowerModel
from tasks.publish.changes import result_changes
from tests.tasks.planning.farm import GEARBOX, Farm, finding, work


def test_changes_name_findings_and_models_and_sum_up_many_orders():
    def champion(name):
        return [PowerModel(name=name, technology="wind", nmae_pct=2, nrmse_pct=3, champion=True)]

    assumed = GEARBOX.model_copy(update={"basis": "assumed"})
    farm = Farm(turbines=9, models=[assumed], power_models=champion("physical"))
    farm.findings = [finding("T1", remedy=None)]
    first = farm.plan()
    assert first.changes[0].kind == "first"
    farm.models, farm.power_models = [GEARBOX], champion("ann")
    farm.findings = [finding("T2", remedy=None)]
    farm.due = [work(f"T{number}") for number in range(1, 10)]
    second = farm.plan(1)
    found, closed, hazard, power = result_changes(first, second)
    assert (found.text, closed.text) == (
        "Newly found: T2 (9% weak).",
        "No longer found: T1 (9% weak).",
    )
    assert "from assumed to fitted" in hazard.text and "now ann, not physical" in power.text
    (added,) = second.changes
    assert added.text.startswith("9 orders are new") and len(added.order_ids) == 9
