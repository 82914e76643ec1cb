import json
import math
import threading

import numpy as np
import pytest

import edaemon
from edaemon.files.load_reader import read_load
from edaemon.plan import effort
from tests.support import fleets, scip
from tests.support.fleets import a_and_b, bundled_data, unit


def plan(data, demands, **options):
    fleet = edaemon.parse_fleet(data)
    schedule = edaemon.schedule(fleet, demands, **options)
    assert edaemon.check(fleet, schedule) == []
    json.dumps(schedule.to_dict(), allow_nan=False)
    return schedule


def bundled(name, **options):
    return plan(bundled_data(name), [point.mw for point in read_load(name)], **options)


def path(schedule, name="A"):
    return [round(period.dispatch.units[name].mw, 6) for period in schedule.periods]


def limits(schedule, name="A"):
    return [period.dispatch.units[name].limit for period in schedule.periods]


def test_ramp_10_is_solved_exactly():
    schedule = bundled("ramp-10")
    assert (schedule.total_cost, schedule.lower_bound) == pytest.approx((2_196_534.93,) * 2, abs=0.01)


def test_ramp_valve_10_beats_the_published_record_with_a_close_bound():
    schedule = bundled("ramp-valve-10")
    assert schedule.total_cost < 1_016_276
    assert schedule.total_cost * (1 - 0.0025) <= schedule.lower_bound < schedule.total_cost


def test_ramp_losses_5_beats_the_published_record():
    schedule = bundled("ramp-losses-5")
    assert (schedule.status, schedule.total_cost <= 43_020) == ("ok", True)


def test_a_seed_gives_the_same_schedule_on_any_number_of_cores(monkeypatch):
    data, demands, found = bundled_data("ramp-valve-10"), [1100, 1400, 1700], []
    for cores in (1, 3):
        monkeypatch.setattr(effort.os, "sched_getaffinity", lambda _, cores=cores: range(cores), raising=False)
        found.append(plan(data, demands, seed=7))
    assert found[0] == found[1]


def test_stopping_early_gives_the_best_so_far():
    stop, seen = threading.Event(), []
    schedule = bundled(
        "ramp-valve-10", time_limit_s=1e6, stop=stop, progress=lambda _, best: (seen.append(best), stop.set())
    )
    assert (schedule.status, schedule.objective) == ("ok", pytest.approx(seen[-1]))


def test_no_ramp_means_unlimited():
    schedule = plan(a_and_b({"ramp_up": 10}), [0, 50])
    assert (path(schedule), path(schedule, "B"), limits(schedule)) == ([0, 10], [0, 40], ["min", "ramp_up"])


@pytest.mark.parametrize(
    ("minutes", "expected"), [(120, [20, 40, 50]), (5, [0.833333, 1.666667, 2.5]), ([30, 120, 6], [5, 25, 26])]
)
def test_ramps_scale_with_each_periods_length(minutes, expected):
    schedule = plan(a_and_b({"ramp_up": 10, "p_initial": 0}), [50] * 3, minutes=minutes)
    assert path(schedule) == expected
    assert schedule.total_cost == pytest.approx(np.sum((2500 - 40 * np.array(expected)) * minutes / 60))


@pytest.mark.parametrize("name", ["ramp-10", "ramp-valve-10", "two-area-4", "losses-15"])
def test_a_curve_of_one_row_is_one_dispatch(name):
    demand = sum(edaemon.load_fleet(name).range_mw()) / 2
    single = edaemon.dispatch(edaemon.load_fleet(name), demand)
    assert plan(bundled_data(name), [demand]).total_cost == pytest.approx(single.cost_per_hour, rel=1e-6)


def test_the_price_counts_what_a_mw_does_to_other_periods():
    # One more MW in hour 1 lets A replace a MW of B in hour 2: 10 - (50 - 10).
    schedule = plan(a_and_b({"ramp_up": 10}), [20, 50])
    assert [period.dispatch.marginal_price for period in schedule.periods] == pytest.approx([-30, 50])


RIPPLE = {"cost": {"c1": 10, "valve_amplitude": 20, "valve_frequency": 0.1}}


@pytest.mark.parametrize("a", [{}, RIPPLE])
@pytest.mark.parametrize(
    ("demands", "reason"),
    [
        ([150, 250], "period 2: 50 MW short: the units can produce no more than 200 MW"),
        ([20, 150], "period 2: 20 MW short: the units can produce no more than 130 MW within their ramp limits"),
    ],
)
def test_a_curve_that_cannot_be_met_gets_the_closest_plan_and_names_the_period(a, demands, reason):
    start = 90 if demands[0] > 100 else 10
    schedule = plan(a_and_b(a | {"ramp_up": 10, "p_initial": start}), demands)
    assert (schedule.status, schedule.periods[0].dispatch.status) == ("shortfall", "ok")
    assert schedule.reason.startswith(reason)


@pytest.mark.parametrize("a", [{}, RIPPLE])
def test_a_planned_outage_unloads_in_time_and_returns_in_transit(a):
    data = a_and_b(a | {"p_min": 40, "ramp_up": 25, "ramp_down": 25})
    schedule = plan(data, [90] * 6, limits={"A": {"p_max": [None, None, 0, 0, None, None]}})
    assert path(schedule) == [50, 25, 0, 0, 25, 50]
    assert limits(schedule)[1:5] == ["transit", "unavailable", "unavailable", "transit"]


def test_renewables_follow_their_limits():
    data = {"units": [unit("A", 0), unit("B", 50, ramp_up=20, ramp_down=20)]}
    assert path(plan(data, [60] * 3, limits={"A": {"p_max": [60, 60, 10]}})) == [50, 30, 10]


def test_a_zone_wider_than_a_step_is_crossed_in_transit_and_a_narrow_one_is_jumped():
    a = {"prohibited_zones": [[20, 50]], "p_initial": 20, "ramp_down": 40}
    wide, narrow = (plan(a_and_b(a | {"ramp_up": ramp}), [90] * 5) for ramp in (10, 30))
    assert (path(wide), limits(wide)[:3]) == ([30, 40, 50, 60, 70], ["transit", "transit", "ramp_up"])
    assert path(narrow) == [50, 80, 90, 90, 90]


def test_a_unit_never_rests_or_turns_back_inside_a_zone():
    schedule = plan(
        a_and_b({"prohibited_zones": [[20, 50]], "p_initial": 20, "ramp_up": 10, "ramp_down": 10}), [35] * 6
    )
    assert path(schedule) == [20] * 6


def test_a_curve_that_is_met_by_standing_still_is_met():
    cheap = {"prohibited_zones": [[15, 30]], "ramp_up": 240, "ramp_down": 240, "p_initial": 15}
    schedule = plan(a_and_b(cheap, {"ramp_up": 60, "ramp_down": 60, "p_initial": 85}), [100] * 12, minutes=5)
    assert schedule.status == "ok"


def test_a_unit_that_starts_in_a_zone_leaves_on_the_side_that_the_load_needs():
    data = {"units": [unit("A", 10, prohibited_zones=[[20, 60]], p_initial=35, ramp_up=10, ramp_down=10)]}
    assert path(plan(data, [45, 55, 65, 70])) == [45, 55, 65, 70]


def test_a_crossing_keeps_pace_with_the_load():
    data = {"units": [unit("A", 10, prohibited_zones=[[20, 60]], p_initial=20, ramp_up=10, ramp_down=10)]}
    assert path(plan(data, [28, 36, 44, 52, 60, 68])) == [28, 36, 44, 52, 60, 68]


def test_goals_apply_to_schedules():
    data = a_and_b({"emission": {"c1": 5}, "ramp_down": 10, "p_initial": 50}, {"emission": {"c1": 1}})
    assert path(plan(data, [50] * 3, goal="emission")) == [40, 30, 20]


def compare(seed, kinds, couple=None):
    rng = np.random.default_rng(seed)
    data = fleets.random_fleet(rng, 4, kinds)
    data = couple(rng, data) if couple else data
    demands = fleets.random_day(rng, data, 4, *edaemon.parse_fleet(data).range_mw())
    schedule, peer = plan(data, demands), scip.solve_schedule(data, demands, time_limit_s=2)
    if schedule.status != "ok":
        assert peer.objective == math.inf
        return 0.0
    scale = abs(schedule.objective)
    assert schedule.objective <= peer.objective + (5e-4 if kinds else 2e-6) * scale
    assert schedule.lower_bound <= peer.objective + 2e-6 * scale
    return (schedule.objective - schedule.lower_bound) / scale


def couplings():
    both = lambda rng, data: fleets.add_areas(rng, fleets.add_losses(rng, data), 3, loops=1)  # noqa: E731
    cases = {
        "alone": None,
        "losses": fleets.add_losses,
        "areas": lambda rng, data: fleets.add_areas(rng, data, 2),
        "both": both,
    }
    return pytest.mark.parametrize("couple", cases.values(), ids=cases)


@couplings()
@pytest.mark.parametrize("seed", range(4))
def test_convex_schedules_equal_scip_and_are_proven(seed, couple):
    assert compare(seed, None, couple) <= 1e-6


@couplings()
@pytest.mark.parametrize("seed", range(3))
def test_schedules_with_zones_and_fuels_come_close_to_scip_and_the_bound_never_passes_it(seed, couple):
    assert compare(seed, fleets.QUADRATIC, couple) >= 0


@pytest.mark.parametrize(
    ("demands", "options", "problem"),
    [
        ([], {}, "there must be 1 to 10,000 periods"),
        (5, {}, "demands must be a list"),
        ([5, "x"], {}, "period 2: demand must be a finite number"),
        ([5], {"minutes": [1, 2]}, "1 demands but 2 lengths"),
        ([5], {"minutes": 0}, "period 1: its length"),
        ([5], {"limits": {"a": {}}}, "did you mean 'A'"),
        ([5], {"limits": {"A": {"p_min": [9], "p_max": [1]}}}, "p_min 9 MW is above p_max 1 MW in period 1"),
        ([5], {"limits": {"A": {"p_min": [150]}}}, "unit A: its limits for period 1 leave no output"),
        ([5], {"time_limit_s": -1}, "the time limit must be"),
        ([5], {"seed": -1}, "seed must be"),
    ],
)
def test_a_bad_request_is_named(demands, options, problem):
    with pytest.raises(edaemon.InputError, match=problem):
        plan(a_and_b(), demands, **options)
