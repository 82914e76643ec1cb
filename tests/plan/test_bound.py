import math
import threading

import numpy as np
import pytest

import edaemon
from edaemon.curves.piece import PIECE, Ragged
from edaemon.model.outlook import resolve_needs
from edaemon.plan import Effort, Horizon, plan
from edaemon.plan.bound import proof
from edaemon.plan.bound.grid import nodes_under
from edaemon.plan.bound.refine import Refinement
from edaemon.plan.bound.relaxation import Relaxation
from edaemon.plan.bound.split import Split
from edaemon.plan.search import crossable
from edaemon.solve import Dispatcher
from tests.support.fleets import a_and_b, bundled_data, multiplied, unit
from tests.support.random_days import Day, random_day

SCIP_ERROR = 2e-6
SCALES = (1e-3, 1, 1e3)


def problem(day):
    fleet = edaemon.parse_fleet(day.data)
    dispatcher = Dispatcher(fleet)
    return dispatcher, resolve_needs(fleet, day.demands, day.minutes, day.limits, None), dispatcher.initial


def relaxed(day, prices):
    horizon = Horizon(*problem(day))
    return Relaxation(horizon, crossable(horizon)[0], horizon.los, prices, horizon.demands)


def split_bounds(day, step_mw, prices):
    """The highest bound on each of five grids, from one that is as coarse as the ramps."""
    relaxation, split, bounds = relaxed(day, prices), None, []
    for halvings in range(5):
        split = Split(relaxation, step_mw / 2**halvings, lambda: False, split)
        bounds.append(max(split.improve(lambda: False) for _ in range(6)))
    return bounds


def test_on_any_grid_and_at_any_size_the_split_bound_stays_under_scips_optimum_and_comes_close():
    gaps = []
    for seed in range(12):
        day, scale, rng = random_day(seed), SCALES[seed % 3], np.random.default_rng(seed)
        optimum = day.by_scip().objective
        bounds = split_bounds(day.resized(scale), rng.uniform(8, 30) * scale, rng.uniform(8, 12, (4, 1)) / scale)
        assert max(bounds) <= optimum + SCIP_ERROR * abs(optimum), seed
        gaps.append((optimum - bounds[-1]) / abs(optimum))
    assert np.median(gaps) < 0.005


@pytest.mark.parametrize("seed", [1, 3])
def test_with_areas_it_holds_at_any_prices(seed):
    day = random_day(seed, areas=2)
    bounds = split_bounds(day, 13.0, np.random.default_rng(seed).uniform(9, 11, (4, 2)))
    assert max(bounds) <= day.by_scip().objective * (1 + SCIP_ERROR) < math.inf


@pytest.mark.parametrize("seed", [2, 4])
def test_the_gap_ends_a_search_that_prices_alone_cannot_prove(seed):
    day = random_day(seed, periods=6)
    schedule, bound = day.resized(SCALES[seed % 3]).planned(gap=0.002, time_limit_s=1e6)
    assert schedule.objective * (1 - 0.002) <= bound <= day.by_scip().objective * (1 + SCIP_ERROR)


@pytest.mark.parametrize("seed", range(10))
def test_lines_between_nodes_lie_under_a_curve_with_jumps_gaps_and_points(seed):
    rng, pieces = np.random.default_rng(seed), np.zeros(12, PIECE)
    widths = rng.choice([0, 0.3, 1, 2.6], 12)
    pieces["hi"] = np.cumsum(widths + rng.choice([0, 0, 0.2, 3], 12))
    pieces["lo"] = pieces["hi"] - widths
    pieces["value"], pieces["slope"], pieces["curvature"] = rng.normal(size=(3, 12))
    nodes, u = nodes_under(Ragged.of([pieces]), 0.5), np.linspace(0.001, 0.999, 50)[:, None] * widths
    places = (nodes.firsts[0] + np.arange(len(nodes.costs))) * 0.5
    lines = np.interp((pieces["lo"] + u).round(12), places, np.minimum(nodes.costs, 1e30))
    assert (lines <= pieces["value"] + u * (pieces["slope"] + u * pieces["curvature"]) + 1e-9).all()


def test_the_bound_does_not_run_away_when_ramps_tie_many_periods_together():
    day = Day(bundled_data("ramp-valve-10"), np.linspace(1100, 1800, 72).tolist(), 5, {})
    split = Split(relaxed(day, np.full((72, 1), 22.0)), 8.0, lambda: False)
    bounds = [split.improve(lambda: False) for _ in range(50)]
    assert min(bounds) >= 0.999 * bounds[0]


def test_a_single_unit_is_proven():
    day = Day({"units": [unit("A", 10, prohibited_zones=[[20, 25]], ramp_up=9, ramp_down=9)]}, [19, 27.5], [60, 60], {})
    assert split_bounds(day, 7.0, np.full((2, 1), 10.0)) == pytest.approx([465] * 5)


def test_the_bound_allows_for_crossing_a_zone_as_late_as_a_limit_permits():
    dear = {"cost": {"c1": 90}, "prohibited_zones": [[20, 60]], "p_initial": 20, "ramp_up": 10, "ramp_down": 10}
    day = Day(a_and_b(dear), [90] * 7, 60, {"A": {"p_min": [None] * 6 + [65]}})
    late = np.array([20, 20, 25, 35, 45, 55, 65])
    assert day.planned(time_limit_s=0.1)[1] <= (90 * late + 50 * (90 - late)).sum() + 1e-6


def test_stopping_during_the_split_bound_keeps_what_was_proven(monkeypatch):
    stop, improve, proven = threading.Event(), Split.improve, []

    def improve_once(split, over):
        if proven:
            stop.set()
        proven.append(improve(split, over))
        return proven[-1]

    monkeypatch.setattr(Split, "improve", improve_once)
    schedule = random_day(2, periods=6).planned(gap=0, stop=stop)[0]
    assert (schedule.status, len(proven), schedule.lower_bound >= proven[0]) == ("ok", 1, True)


def test_a_plan_that_asks_for_no_tight_bound_does_not_compile_it(monkeypatch):
    monkeypatch.setattr(proof, "compile_split_bound", lambda: pytest.fail("compiled"))
    schedule = plan(*problem(random_day(2, periods=6)), Effort(share=0.1), gap=0.002)
    assert schedule.lower_bound < schedule.objective * (1 - 0.002)


@pytest.mark.parametrize(("times", "periods", "used"), [(1, 288, True), (50, 288, False), (200, 2, False)])
def test_a_grid_too_large_to_hold_or_to_interrupt_is_not_used_in_any_time(times, periods, used):
    day = Day(multiplied(bundled_data("ramp-valve-10"), times), [1500 * times] * periods, 5, {})
    assert Refinement(Horizon(*problem(day))).is_worth(math.inf) == used
