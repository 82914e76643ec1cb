"""Equal costs are settled one way, by the search, the table and the schedule."""

import numpy as np
import pytest

import edaemon
from tests.support import fleets

POINTS = [[0.1875, 61.7], [0.375, 103.7], [0.5625, 148.8], [0.75, 202.1]]
CONCAVE = {"c1": 100, "c2": -20}


def like(cost, count=3, **keys):
    return [{"id": f"G{k}", "p_min": 0.2, "p_max": 0.75, "cost": cost, **keys} for k in range(count)]


def mws(dispatch):
    return [unit.mw for unit in dispatch.units.values()]


def by_each_method(units, demand, **keys):
    fleet = edaemon.parse_fleet({"units": units, **keys})
    table = edaemon.merged_table(fleet)
    return [
        mws(edaemon.dispatch(fleet, demand)),
        mws(table.dispatch(demand)),
        table.batch([demand]).mw[0].tolist(),
        *(mws(period.dispatch) for period in edaemon.schedule(fleet, [demand] * 2).periods),
    ]


@pytest.mark.parametrize("ramps", [{}, {"ramp_up": 0.1, "ramp_down": 0.1}])
@pytest.mark.parametrize("cost", [{"c1": 250}, {"points": POINTS}, {"c1": 0}])
@pytest.mark.parametrize("demand", [0.7, 1.125, 1.5, 2.2])
def test_like_convex_units_share_equally(cost, demand, ramps):
    for outputs in by_each_method(like(cost, **ramps), demand):
        assert outputs == pytest.approx([demand / 3] * 3, abs=1e-7)


def test_unlike_units_at_one_price_share_by_rating_within_their_limits():
    sizes = [(0, 1), (0, 2), (2.5, 3)]
    units = [{"id": f"G{k}", "p_min": lo, "p_max": hi, "cost": {"c1": 7}} for k, (lo, hi) in enumerate(sizes)]
    for demand, expected in ((4, [0.5, 1, 2.5]), (5.4, [0.9, 1.8, 2.7])):
        for outputs in by_each_method(units, demand):
            assert outputs == pytest.approx(expected)


@pytest.mark.parametrize(("starts", "expected"), [((), [0.75, 0.5, 0.2]), ((0.2, 0.7, 0.3), [0.2, 0.75, 0.5])])
def test_like_units_that_must_differ_keep_their_order(starts, expected):
    units = like(CONCAVE)
    for unit, mw in zip(units, starts, strict=False):
        unit["p_initial"] = mw
    for outputs in by_each_method(units, 1.45):
        assert outputs == pytest.approx(expected)


def test_a_schedule_brings_like_units_together_as_fast_as_their_ramps_allow():
    units = like({"points": POINTS}, 2, ramp_up=0.03, ramp_down=0.03)
    units[0]["p_initial"], units[1]["p_initial"] = 0.38, 0.56
    plan = edaemon.schedule(fleet := edaemon.parse_fleet({"units": units}), [0.94] * 4)
    assert [mws(period.dispatch)[0] for period in plan.periods] == pytest.approx([0.41, 0.44, 0.47, 0.47])
    assert edaemon.check(fleet, plan) == []


def test_like_valve_point_units_do_not_change_places_during_a_schedule():
    cost = {"c1": 10, "c2": 0.002, "valve_amplitude": 100, "valve_frequency": 0.08}
    units = like(cost, p_min=40, p_max=200, ramp_up=60, ramp_down=60)
    plan = edaemon.schedule(edaemon.parse_fleet({"units": units}), [200, 330, 470, 520, 380, 250])
    assert all(np.diff(mws(period.dispatch)).max() <= 1e-7 for period in plan.periods)


@pytest.mark.parametrize("limit", [1, 0.1])
def test_like_units_share_across_a_tie_only_while_it_has_room(limit):
    units = [unit | {"area": "ab"[k // 2]} for k, unit in enumerate(like({"c1": 5}, 4))]
    data = {"units": units, "areas": [{"id": "a"}, {"id": "b"}], "ties": [{"from": "a", "to": "b", "limit": limit}]}
    found = edaemon.dispatch(fleet := edaemon.parse_fleet(data), {"a": 1.2, "b": 0.4})
    outputs = mws(found)
    assert (outputs[0], outputs[2], edaemon.check(fleet, found)) == (
        pytest.approx(outputs[1]),
        pytest.approx(outputs[3]),
        [],
    )
    assert (outputs == pytest.approx([0.4] * 4)) == (limit == 1)


def test_clean_units_are_still_chosen_by_cost_under_least_emission():
    units = [fleets.unit("dear", 9), fleets.unit("cheap", 1), fleets.unit("coal", 5) | {"emission": {"c1": 1}}]
    assert mws(edaemon.dispatch(edaemon.parse_fleet({"units": units}), 120, goal="emission")) == pytest.approx(
        [20, 100, 0]
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_table_and_the_search_agree_on_random_fleets_with_like_units(seed):
    rng = np.random.default_rng(seed)
    units = []
    for kind in range(3):
        ends = np.cumsum(rng.integers(1, 30, 4)).tolist()
        slopes = rng.choice([5, 7, 9, 12], 3)
        costs = np.cumsum([10, *(np.diff(ends) * np.sort(slopes))]).tolist()
        unit = {"p_min": ends[0], "p_max": ends[-1], "cost": {"points": list(zip(ends, costs, strict=True))}}
        units += [unit | {"id": f"{kind}-{k}"} for k in range(rng.integers(1, 4))]
    fleet = edaemon.parse_fleet({"units": units})
    table = edaemon.merged_table(fleet)
    for demand in rng.uniform(*fleet.range_mw(), 20):
        found = edaemon.dispatch(fleet, demand)
        assert mws(found) == pytest.approx(mws(table.dispatch(demand)), abs=1e-6)
        assert (edaemon.check(fleet, found), found.cost_per_hour) == ([], pytest.approx(found.lower_bound))
