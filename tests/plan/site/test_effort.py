"""Known optima, long and large schedules, and how a search is watched, stopped and refused."""

import math
import subprocess
import sys
import threading

import pytest

import edaemon
from edaemon.plan.site.mixed_integer import highs, search
from edaemon.plan.site.through_time import recursion
from tests.support.fleets import bundled_data, multiplied, unit
from tests.support.site_results import outputs, site


def island(hours, **rules):
    data, forecast = bundled_data("island"), edaemon.read_forecast("island", edaemon.load_fleet("island"))
    for each in data["units"][:4]:
        each["commitment"] |= rules
    sun = forecast["limits"]["PV"]["p_max"][:hours]
    return {"data": data, "demands_mw": forecast["demands_mw"][:hours], "limits": {"PV": {"p_max": sun}}}


def commit_10(times=1):
    demands = [point.mw * times for point in edaemon.read_load("commit-10")]
    return {"data": bundled_data("commit-10") | multiplied(bundled_data("commit-10"), times), "demands_mw": demands}


def test_commit_10_costs_its_published_optimum(planned):
    plan = planned(**commit_10())
    assert (round(plan.total_cost, 2), plan.starts) == (563_937.69, 11)
    assert plan.lower_bound == pytest.approx(plan.total_cost, rel=1e-6)


def test_the_merge_keeps_least_times_that_bind(planned):
    free, bound = planned(**island(30), method="merge"), island(30, min_up=7, min_down=3)
    merged, general = planned(**bound, method="merge", gap=1e-7), planned(**bound, method="highs")
    assert merged.total_cost == pytest.approx(general.total_cost, rel=1e-6)
    assert merged.lower_bound > free.total_cost + 1


def test_curves_that_were_dropped_to_save_memory_are_found_again(planned, monkeypatch):
    whole = planned(**island(60), method="merge")
    monkeypatch.setattr(recursion, "_MOST_KEPT_PIECES", 500)
    monkeypatch.setattr(recursion, "_KEPT_EVERY", 7)
    assert planned(**island(60), method="merge") == whole


@pytest.mark.parametrize("gap", [1e-2, 1e-4])
def test_a_coarse_merge_still_proves_its_gap(planned, gap):
    exact, coarse = planned(**island(168), gap=1e-9), planned(**island(168), method="merge", gap=gap)
    assert coarse.total_cost * (1 - gap) <= coarse.lower_bound <= exact.total_cost <= coarse.total_cost * (1 + 1e-9)


def test_a_large_program_is_rounded_and_improved_in_parts(planned, monkeypatch):
    monkeypatch.setattr(search, "_MOST_DIRECT", 0)
    monkeypatch.setattr(search, "_FIRST_PART", 40)
    plan = planned(**commit_10(), method="highs", gap=1e-3)
    assert plan.total_cost * (1 - 1e-3) <= plan.lower_bound <= 563_937.69 <= round(plan.total_cost, 2)


@pytest.mark.parametrize(("case", "method"), [(island(48), "merge"), (island(24), "highs"), (commit_10(3), None)])
def test_a_stop_before_the_first_plan_still_gives_a_fair_one(planned, case, method):
    stop = threading.Event()
    stop.set()
    plan = planned(**case, method=method, stop=stop)
    assert (plan.reason, plan.lower_bound >= 0.89 * plan.total_cost) == (None, True)


def test_a_stop_returns_the_best_so_far(planned):
    stop, seen = threading.Event(), []

    def progress(done, best):
        seen.append((done, best))
        if not math.isnan(best):
            stop.set()

    plan = planned(**commit_10(10), stop=stop, progress=progress)
    assert (plan.reason, seen[-1]) == (None, (1, plan.objective))
    assert plan.lower_bound <= 5_597_770.35 <= plan.total_cost + 0.01
    assert all(0 <= done <= 1 for done, _ in seen)


def test_highs_is_given_the_time_that_is_left_once_there_is_a_fair_plan(planned, monkeypatch):
    run, limited = highs.run, []

    def noting(arrays, is_over, seconds=math.inf, **options):
        if seconds < math.inf:
            limited.append((arrays, seconds))
        return run(arrays, is_over, seconds=seconds, **options)

    monkeypatch.setattr(highs, "run", noting)
    monkeypatch.setattr(search, "_MOST_DIRECT", 0)
    planned(**commit_10(), method="highs", time_limit_s=500, gap=1e-4)
    arrays, seconds = limited[0]
    assert 0 < seconds < 500
    assert not run(arrays, lambda *_: False, seconds=0).is_finished


def test_a_gap_ends_the_search_of_a_fleet_with_no_site_keys():
    fleet, demands, seen = edaemon.load_fleet("ramp-valve-10"), [1036, 1110, 1258, 1406], []
    plan = edaemon.schedule(fleet, demands, gap=0.05, progress=lambda done, best: seen.append(done))
    assert (seen, plan.starts) == ([], None)
    assert plan.lower_bound >= 0.95 * plan.objective


@pytest.mark.parametrize("gap", [-0.1, 1, math.nan, "1%"])
def test_a_gap_must_be_a_share(gap):
    with pytest.raises(edaemon.InputError, match="gap must be a share"):
        edaemon.schedule(edaemon.load_fleet("island"), [1], gap=gap)


def test_too_many_choices_are_refused():
    fleet = edaemon.parse_fleet({"units": [unit(f"G{k}", 10 + k, commitment={}) for k in range(50)]})
    with pytest.raises(edaemon.InputError, match="are 100,050, and the limit is 100,000"):
        edaemon.schedule(fleet, [100] * 2001)


def test_too_many_coefficients_are_refused():
    fleet = edaemon.parse_fleet({"units": [unit(f"G{k}", 10 + k, commitment={"min_up": 999}) for k in range(20)]})
    with pytest.raises(edaemon.InputError, match="over 10,000,000 coefficients"):
        edaemon.schedule(fleet, [100] * 5000, minutes=5)


def test_a_site_of_watts_is_planned_like_one_of_megawatts(either):
    data = site({"p_min": 20e-6, "p_max": 100e-6}, {"p_max": 100e-6}, rules={"running": False, "start_cost": 1.5e-3})
    assert outputs(either(data, [30e-6, 30e-6, 10e-6]), "A", "running") == [True, True, False]


def test_the_site_planner_and_highs_are_loaded_only_when_they_are_needed(planned):
    planned(**island(2))  # so that the other process finds the compiled code
    program = """
import sys, edaemon
edaemon.schedule(edaemon.load_fleet("ramp-10"), [5560, 5620])
print("edaemon.plan.site" in sys.modules)
edaemon.dispatch(edaemon.load_fleet("island"), 1)
print("highspy" in sys.modules)
"""
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert printed.split() == ["False", "False"]


def test_many_alike_units_that_each_stopped_at_another_time_are_planned(planned):
    rules = {"start_cost": [[0, 1], [10, 2], [50, 3]], "running": False}
    sets = [unit(f"G{k}", 10, p_min=60, commitment=rules | {"since": 40 - k}) for k in range(40)]
    plan = planned({"units": sets}, [300])
    assert (plan.starts, plan.total_cost) == (3, pytest.approx(3003))
