import json
from pathlib import Path

import numpy as np
import pytest

import edaemon
from tests.support.fleets import a_and_b, bundled_data, multiplied, unit

KNOWN = json.loads((Path(__file__).parent / "known_optima.json").read_text())


def solve(data, demand, **options):
    fleet = edaemon.parse_fleet(data)
    dispatch = edaemon.dispatch(fleet, demand, **options)
    assert edaemon.check(fleet, dispatch) == []
    json.dumps(dispatch.to_dict(), allow_nan=False)
    return dispatch


def held(dispatch):
    return [(pytest.approx(each.mw), each.limit) for each in dispatch.units.values()]


def gap(dispatch):
    return (dispatch.objective - dispatch.lower_bound) / abs(dispatch.objective)


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: f"{known['fleet']} {known['demand_mw']}")
def test_the_known_optima_are_met_and_proven(known):
    dispatch = solve(bundled_data(known["fleet"]), known["demand_mw"], goal=known.get("goal", "cost"))
    assert dispatch.status == "ok"
    assert 0 <= gap(dispatch) <= 1e-6
    for key in known.keys() & {"cost_per_hour", "emission_per_hour", "loss_mw"}:
        assert getattr(dispatch, key) == pytest.approx(known[key], abs=0.01)


@pytest.mark.parametrize(
    ("limit", "costs"),
    [(90, (7812.20, 9874.66, 10700.79)), (120, (7791.48, 9846.42, 10669.61)), (200, (7754.84, 9789.73, 10605.07))],
)
def test_two_areas_at_each_tie_limit(limit, costs):
    data = bundled_data("two-area-4")
    data["ties"][0]["limit"] = limit
    assert [solve(data, mw).cost_per_hour for mw in (800, 1030, 1120)] == pytest.approx(costs, abs=0.01)


def test_fuels_and_ripples_together_are_proven_across_the_whole_range():
    data = bundled_data("multifuel-valve-10")
    for demand in np.linspace(1353, 3695, 25):
        dispatch = solve(data, demand)
        assert gap(dispatch) <= 1e-6
        assert dispatch.lower_bound >= solve(bundled_data("multifuel-10"), demand).cost_per_hour - 1e-3


def test_sixteen_copies_of_multifuel_valve_10_beat_the_published_cost():
    dispatch = solve(multiplied(bundled_data("multifuel-valve-10"), 16), 43_200)
    assert dispatch.cost_per_hour <= 9981.24
    assert gap(dispatch) <= 1e-6


def test_five_thousand_valve_units_are_proven():
    assert gap(solve(multiplied(bundled_data("valve-40"), 125, 0.05), 125 * 10_500)) <= 1e-6


def test_the_gap_is_relative_to_the_answer_however_dear_the_first_guess():
    segments = [{"fuel": "dear", "c1": 1e6}, {"fuel": "cheap", "p_min": 50, "p_max": 50, "c1": 10}]
    ripple = {"c1": 10, "valve_amplitude": 50, "valve_frequency": 0.1}
    data = {"units": [unit("A", 0, cost=None, segments=segments), unit("B", 0, cost=ripple), unit("C", 0, p_max=3)]}
    assert max(gap(solve(data, demand)) for demand in np.linspace(95, 150, 12)) <= 1e-6


def test_a_spent_budget_gives_a_feasible_answer_and_an_honest_gap():
    dispatch = solve(bundled_data("valve-40"), 8000, effort=1e-6)
    assert dispatch.status == "ok"
    assert dispatch.lower_bound < 92_701.06 < 92_701.07 < dispatch.cost_per_hour


def test_a_hopeless_subset_sum_ends_and_does_not_claim_a_gap():
    sizes = np.random.default_rng(0).uniform(1e3, 1e5, 60).tolist()
    units = [unit(f"U{k}", 10, size, prohibited_zones=[[0, size]]) for k, size in enumerate(sizes)]
    dispatch = solve({"units": units}, sum(sizes) / 2 + 0.1234, effort=0.05)
    assert "within the work budget" in dispatch.reason
    assert abs(dispatch.imbalance_mw) < 100


@pytest.mark.parametrize("name", ["valve-13", "losses-15", "four-area-16"])
def test_the_same_input_twice_gives_the_same_output(name):
    assert solve(bundled_data(name), 1700) == solve(bundled_data(name), 1700)


@pytest.mark.parametrize(("demand", "price"), [(0, 10), (80, 10), (100, 50), (101, 50), (200, 50), (250, 50)])
def test_the_price_is_that_of_the_next_mw_or_else_of_the_last(demand, price):
    assert solve(a_and_b(), demand).marginal_price == price


@pytest.mark.parametrize("name", ["emission-6", "losses-15", "four-area-16", "valve-40"])
def test_the_price_is_the_slope_of_the_optimal_cost(name):
    data = bundled_data(name)
    demand = {"emission-6": 700, "losses-15": 2630, "four-area-16": 1250, "valve-40": 10_500}[name]
    here, above = solve(data, demand), solve(data, demand + 0.01)
    assert (above.cost_per_hour - here.cost_per_hour) / 0.01 == pytest.approx(here.marginal_price, rel=2e-3)


@pytest.mark.parametrize(
    ("a", "demand", "expected"),
    [
        ({}, 50, [(50, None), (0, "min")]),
        ({}, 150, [(100, "max"), (50, None)]),
        ({"prohibited_zones": [[40, 60]]}, 50, [(40, "zone"), (10, None)]),
        ({"prohibited_zones": [[90, 200]]}, 150, [(90, "zone"), (60, None)]),
        ({"p_min": 100}, 150, [(100, "fixed"), (50, None)]),
        ({"available": False, "p_min": 10, "cost": {"c0": 99}}, 50, [(0, "unavailable"), (50, None)]),
        ({"p_initial": 0, "ramp_up": 10}, 50, [(10, "ramp_up"), (40, None)]),
        ({"p_initial": 80, "ramp_down": 10, "cost": {"c1": 99}}, 90, [(70, "ramp_down"), (20, None)]),
        ({"p_initial": 0, "p_min": 40, "ramp_up": 10}, 50, [(10, "transit"), (40, None)]),
        ({"p_initial": 130, "ramp_down": 10}, 150, [(120, "transit"), (30, None)]),
        (
            {"p_initial": 55, "prohibited_zones": [[20, 70]], "ramp_up": 5, "ramp_down": 5},
            70,
            [(60, "transit"), (10, None)],
        ),
        ({"p_min": -50, "cost": {"c1": 60}}, 20, [(-50, "min"), (70, None)]),
    ],
)
def test_each_unit_says_what_holds_it(a, demand, expected):
    assert held(solve(a_and_b(a), demand)) == expected


def test_ramps_scale_with_the_minutes_allowed():
    data = a_and_b({"p_initial": 0, "ramp_up": 10})
    assert [solve(data, 50, minutes=minutes).units["A"].mw for minutes in (5, 120)] == pytest.approx([10 / 12, 20])


ZONED = a_and_b({"prohibited_zones": [[10, 90]]}, {"p_max": 5})
TIED = a_and_b(
    {"area": "n"}, {"area": "s"}, areas=[{"id": "n"}, {"id": "s"}], ties=[{"from": "n", "to": "s", "limit": 20}]
)


@pytest.mark.parametrize(
    ("data", "demand", "imbalance", "reason"),
    [
        (a_and_b(), 250, -50, "50 MW short: the units can produce no more than 200 MW"),
        (a_and_b({"p_min": 30}), 10, 20, "20 MW too much: the units can produce no less than 30 MW"),
        (a_and_b({"p_initial": 0, "ramp_up": 10}), 150, -40, "110 MW within their ramp limits in 60 minutes"),
        (ZONED, 30, -15, "15 MW short: the demand falls in a gap"),
        (ZONED, 80, 10, "10 MW too much: the demand falls in a gap"),
        (ZONED | {"losses": {"B0": [0.1, 0]}}, 80, 1, "1 MW too much: the demand falls in a gap"),
        (a_and_b(losses={"B0": [0.1, 0]}), 200, -10, "and 10 MW is lost"),
        (
            TIED,
            {"n": 10, "s": 150},
            -30,
            "30 MW short in s: the units there can produce no more than 100 MW, and the tie n-s (20 MW) is full",
        ),
        (TIED | {"ties": []}, {"n": 10, "s": 150}, -50, "no tie leads to the other areas"),
    ],
)
def test_a_demand_that_cannot_be_met_gets_the_closest_dispatch_and_a_reason(data, demand, imbalance, reason):
    dispatch = solve(data, demand)
    assert dispatch.status == ("shortfall" if imbalance < 0 else "surplus")
    assert dispatch.imbalance_mw == pytest.approx(imbalance)
    assert reason in dispatch.reason
    assert gap(dispatch) <= 1e-6


def test_a_shortfall_behind_a_tie_does_not_make_other_areas_chase_lower_losses():
    data = TIED | {
        "units": [*TIED["units"], unit("dear", 10_000, area="n")],
        "losses": {"B": np.diag([1e-4] * 3).tolist()},
    }
    dispatch = solve(data, {"n": 50, "s": 150})
    assert (dispatch.status, dispatch.units["dear"].mw) == ("shortfall", 0)
    assert gap(dispatch) <= 1e-6


@pytest.mark.parametrize(("demand", "b"), [(99, (0, "min")), (250, (100, "max"))])
def test_with_losses_a_unit_at_its_limit_is_exactly_there(demand, b):
    dispatch = solve(a_and_b(losses={"B": [[1e-4, 0], [0, 1e-4]]}), demand)
    assert [(each.mw, each.limit) for each in dispatch.units.values()] == [(100, "max"), b]
    assert dispatch.marginal_price >= 50


def test_a_full_tie_separates_the_prices():
    dispatch = solve(TIED, {"n": 10, "s": 50})
    assert [area.marginal_price for area in dispatch.areas.values()] == [10, 50]
    assert dispatch.to_dict()["flows"] == [{"from": "n", "to": "s", "mw": 20}]
    assert [area.marginal_price for area in solve(TIED, {"n": 10, "s": 10}).areas.values()] == [10, 10]


def test_only_the_symmetric_part_of_b_matters():
    lopsided, even = ({"B": [[1e-4, b], [4e-5 - b, 2e-4]]} for b in (9e-5, 2e-5))
    assert solve(a_and_b(losses=lopsided), 150).loss_mw == pytest.approx(solve(a_and_b(losses=even), 150).loss_mw)


@pytest.mark.parametrize(
    "cost",
    [{"c1": 10, "c2": 0, "c3": 0}, {"points": [[0, 0], [33.333, 333.3300001], [66.667, 666.6699999], [100, 1000]]}],
)
def test_a_degenerate_cubic_and_a_line_bent_by_rounding_are_accepted(cost):
    assert solve(a_and_b({"cost": cost}), 80).cost_per_hour == pytest.approx(800)


def test_fuel_prices_choose_the_fuel():
    segments = [{"fuel": "gas", "c1": 3}, {"fuel": "oil", "p_min": 30, "c1": 20}]
    for price, fuel, cost in ((5, "gas", 750), (8, "oil", 1000)):
        dispatch = solve(a_and_b({"cost": None, "segments": segments}, fuel_prices={"gas": price}), 50)
        assert (dispatch.units["A"].fuel, dispatch.cost_per_hour) == (fuel, cost)


class TestGoals:
    DIRTY_A = a_and_b({"emission": {"c1": 5}}, {"emission": {"c1": 1}})

    @pytest.mark.parametrize(("price", "a_mw", "objective"), [(9, 50, 50 * 55), (11, 0, 50 * 61)])
    def test_an_emission_price_is_added_to_the_cost(self, price, a_mw, objective):
        dispatch = solve(self.DIRTY_A, 50, goal="combined", emission_price=price)
        assert (dispatch.units["A"].mw, dispatch.objective) == (a_mw, objective)

    def test_units_that_emit_nothing_share_by_cost(self):
        data = {"units": [unit("dirty", 1, emission={"c1": 1}), unit("dear", 9), unit("cheap", 2)]}
        assert [each.mw for each in solve(data, 120, goal="emission").units.values()] == [0, 20, 100]

    def test_least_emission_picks_the_cleaner_fuel(self):
        segments = [{"fuel": "coal", "c1": 1, "emission": {"c1": 9}}, {"fuel": "gas", "c1": 2, "emission": {"c1": 4}}]
        dispatch = solve({"units": [unit("A", 0, cost=None, segments=segments)]}, 10, goal="emission")
        assert (dispatch.units["A"].fuel, dispatch.cost_per_hour, dispatch.emission_per_hour) == ("gas", 20, 40)

    def test_the_tradeoff_runs_from_cheapest_to_cleanest(self):
        fleet = edaemon.load_fleet("emission-6")
        points = edaemon.tradeoff(fleet, 700, points=6)
        costs, emissions = zip(*((p.dispatch.cost_per_hour, p.dispatch.emission_per_hour) for p in points), strict=True)
        assert (len(points), costs[0]) == (6, pytest.approx(36_912.19, abs=0.01))
        assert (np.diff(costs) > 0).all()
        assert (np.diff(emissions) < 0).all()
        assert len(edaemon.tradeoff(edaemon.parse_fleet(self.DIRTY_A), 50)) == 2


@pytest.mark.parametrize(
    ("data", "demand", "options", "problem"),
    [
        (a_and_b(), float("nan"), {}, "demand must be a finite number"),
        (a_and_b(), "50", {}, "demand must be a finite number"),
        (a_and_b(), {"n": 5}, {}, "has no areas"),
        (a_and_b(), 5, {"minutes": 0}, "minutes must be a number above 0"),
        (a_and_b(), 5, {"goal": "emission"}, "needs emission curves"),
        (a_and_b(), 5, {"goal": "cheap"}, "goal must be one of"),
        (a_and_b(), 5, {"emission_price": 1}, "needs the goal combined"),
        (TIED, 5, {}, "no demand_share"),
        (TIED, {"n": 5}, {}, "area s has no demand"),
    ],
)
def test_a_bad_request_is_named(data, demand, options, problem):
    with pytest.raises(edaemon.InputError, match=problem):
        solve(data, demand, **options)
