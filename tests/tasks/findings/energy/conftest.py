import pytest

from tasks.power.models import selection


@pytest.fixture(autouse=True)
def no_contest(monkeypatch):
    """The ledger rests on each asset's own curve, so the slow contest of models is left out."""
    monkeypatch.setattr(selection, "can_train", lambda rows: False)
