import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.maintenance.policies.monthly.selection import along, cheapest_origins, select


def tables(seed, components, visits):
    """Worn parts, with the first visit at once."""
    random = np.random.default_rng(seed)
    shape, scale, age, price = random.uniform([1.2, 2, 0, 0.3], [4, 5, 2, 6], (components, 4)).T
    edges = np.append(0, np.linspace(0, 2, visits + 1))
    fitted = np.column_stack([-age, np.tile(edges[1:-1], (components, 1))])
    ages = np.maximum(edges - fitted[:, :, None], 0) / scale[:, None, None]
    hazard = np.diff(ages ** shape[:, None, None], axis=2)
    cost, turns = 5 * hazard, np.arange(1, visits + 1)
    cost[:, turns, turns] += price[:, None]
    return cost, hazard


def room_at(share, cost, hazard):
    """From what renewing everything reaches (0) to what the cheapest plan needs (1)."""
    tightest = np.diagonal(hazard, axis1=1, axis2=2).sum(axis=0).max()
    loosest = along(hazard, cheapest_origins(cost)).sum(axis=0).max()
    return np.full(cost.shape[2], tightest + share * (loosest - tightest))


@given(
    st.integers(0, 9999), st.sampled_from([(4, 4), (3, 5), (2, 8), (8, 2)]), st.floats(-0.1, 1.1)
)
def test_the_selection_is_that_of_enumeration(seed, size, share):
    cost, hazard = tables(seed, *size)
    room = room_at(share, cost, hazard)
    renewed = np.array(list(itertools.product([0, 1], repeat=size[1])))
    paths = np.maximum.accumulate(np.insert(renewed, 0, 0, axis=1) * np.arange(size[1] + 1), axis=1)
    totals, hazards = np.zeros(1), np.zeros((1, len(room)))
    for own_cost, own_hazard in zip(cost, hazard, strict=True):
        met = paths, np.arange(len(room))
        totals = (totals[:, None] + own_cost[met].sum(axis=1)).ravel()
        hazards = (hazards[:, None] + own_hazard[met]).reshape(-1, len(room))
    allowed = (hazards <= room + 1e-9).all(axis=1)
    found = select(cost, hazard, room)
    if allowed.any():
        assert found.cost == found.bound == pytest.approx(totals[allowed].min())
        assert select(cost, hazard, room, cutoff=0.999 * found.cost) is None
    else:
        assert found is None


@pytest.mark.parametrize("seed", range(4))
def test_a_narrow_search_stays_feasible_and_its_bound_holds(seed):
    cost, hazard = tables(seed, 7, 8)
    room = room_at(0.3, cost, hazard)
    exact, narrow = select(cost, hazard, room), select(cost, hazard, room, most_states=3)
    assert exact.bound == exact.cost
    assert narrow.bound - 1e-9 <= exact.cost <= narrow.cost + 1e-9
    assert (along(hazard, narrow.origins).sum(axis=0) <= room + 1e-9).all()


def test_twelve_components_and_twenty_four_visits():
    cost, hazard = tables(0, 12, 24)
    found = [select(cost, hazard, room_at(share, cost, hazard)) for share in (1, 0.8, 0.2)]
    assert found[0].cost < found[1].cost < found[2].cost
    assert found[1].bound == found[1].cost
    assert found[2].bound > 0.9 * found[2].cost
