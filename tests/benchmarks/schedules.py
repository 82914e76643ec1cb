"""Schedules, and replays that follow them."""

import asyncio
import json
import logging
import multiprocessing
import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path

import edaemon
from edaemon.files.load.reading import Extras
from edaemon.files.load_reader import read_load
from edaemon_sim.curves import resampled
from edaemon_sim.direct import DirectLink
from edaemon_sim.replay import Replay
from edaemon_sim.score import totals
from edaemon_sim.series import needs_of
from edaemon_sim.yardsticks import cheapest_now
from tests.benchmarks import highs
from tests.benchmarks.report import duration, faster, line, median_seconds, peak_megabytes
from tests.support import fleets
from tests.support.random_days import random_day


def loads(name, times=1):
    return [point.mw * times for point in read_load(name)]


def checked(fleet, demands, **options):
    """The schedule and the seconds it took, with the kernels already loaded."""
    edaemon.schedule(edaemon.load_fleet("ramp-valve-10"), [1100, 1400], time_limit_s=0.01)
    started = time.perf_counter()
    schedule = edaemon.schedule(fleet, demands, **options)
    seconds = time.perf_counter() - started
    assert (schedule.status, edaemon.check(fleet, schedule)) == ("ok", [])
    return schedule, seconds


def gap(schedule):
    return 1 - schedule.lower_bound / schedule.objective


def _pypsa_cost(data, demands):
    import pypsa

    network, units = pypsa.Network(), data["units"]
    network.set_snapshots(range(len(demands)))
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=demands)
    network.add(
        "Generator",
        [unit["id"] for unit in units],
        bus="bus",
        p_nom=[unit["p_max"] for unit in units],
        marginal_cost=[unit["cost"]["c1"] for unit in units],
        marginal_cost_quadratic=[unit["cost"]["c2"] for unit in units],
        **{
            theirs: [unit[ours] / unit["p_max"] for unit in units]
            for theirs, ours in (("p_min_pu", "p_min"), ("ramp_limit_up", "ramp_up"), ("ramp_limit_down", "ramp_down"))
        },
    )
    network.optimize(solver_name="highs", io_api="direct", log_to_console=False)
    return network.objective + len(demands) * sum(unit["cost"]["c0"] for unit in units)


def convex():
    """ramp-10, each side building its model from the same dictionary and solving it"""
    data, demands = fleets.bundled_data("ramp-10"), loads("ramp-10")
    cost = checked(edaemon.parse_fleet(data), demands)[0].total_cost
    ours = median_seconds(lambda: edaemon.schedule(edaemon.parse_fleet(data), demands), repeats=21)
    logging.disable(logging.WARNING)
    with warnings.catch_warnings(action="ignore"):
        their_cost, theirs = _pypsa_cost(data, demands), median_seconds(lambda: _pypsa_cost(data, demands), repeats=5)
    line("cost", f"{cost:,.2f}; PyPSA {their_cost:,.2f}", "2,196,534.93", round(cost, 2) == 2_196_534.93)
    faster("time", ours, "PyPSA", theirs, 50)


def search():
    """nonconvex days, within a time limit"""
    fleet, demands = edaemon.load_fleet("ramp-valve-10"), loads("ramp-valve-10")
    for limit, most in ((1, 1_016_600), (10, 1_016_200)):
        found = [checked(fleet, demands, time_limit_s=limit, seed=seed)[0] for seed in range(5)]
        costs, worst_gap = [each.total_cost for each in found], max(map(gap, found))
        text = f"{min(costs):,.0f} to {max(costs):,.0f}, worst gap {worst_gap:.3%}"
        met = max(costs) <= most and (limit == 1 or worst_gap <= 0.0025)
        line(f"ramp-valve-10, {limit} s, five seeds", text, f"at most {most:,}{', gap 0.25%' * (limit == 10)}", met)
    schedule, seconds = checked(fleet, demands)
    line("ramp-valve-10, fixed work", f"{schedule.total_cost:,.0f} in {duration(seconds)}")
    cost = min(highs.solve(fleets.bundled_data("ramp-valve-10"), demands, 60, form)[0] for form in highs.FORMS)
    line("HiGHS, 60 s, the better of two formulations", f"{cost:,.0f}")
    cost = checked(edaemon.load_fleet("ramp-losses-5"), loads("ramp-losses-5"), time_limit_s=10)[0].total_cost
    line("ramp-losses-5, 10 s", f"{cost:,.2f}", "at most 43,020", cost <= 43_020)


def bound(seeds=range(60)):
    """what is proven of nonconvex days"""
    fleet, demands = edaemon.load_fleet("ramp-valve-10"), loads("ramp-valve-10")
    for options, most in (
        ({"time_limit_s": 45}, 0.0012),
        ({"time_limit_s": 300}, 0.0007),
        ({"time_limit_s": 300, "gap": 0.001}, 0.001),
    ):
        schedule, seconds = checked(fleet, demands, **options)
        name = f"ramp-valve-10, {options['time_limit_s']} s" + f", until {most:.1%}" * ("gap" in options)
        text = f"{schedule.total_cost:,.0f} in {duration(seconds)}, gap {gap(schedule):.3%}"
        line(name, text, f"gap {most:.2%}", gap(schedule) <= most)
    _small_days(seeds)


def _small_days(seeds):
    """Four units for six uneven periods, with zones and fuels, in kW, MW and GW by turns."""
    gaps, passed = [], 0
    for seed in seeds:
        day = random_day(seed, periods=6)
        (schedule, proven), optimum = day.resized((1e-3, 1, 1e3)[seed % 3]).planned(), day.by_scip().objective
        passed += proven > optimum + 2e-6 * abs(optimum)
        gaps.append(abs(gap(schedule)))
    line(f"{len(gaps)} small days, bounds above SCIP", str(passed), "none", not passed)
    median = statistics.median(gaps)
    line("their gaps", f"median {median:.3%}, worst {max(gaps):.2%}", "median under 0.5%", median < 0.005)


def large():
    """ramp-valve-10 with its fleet and load multiplied"""
    for times, limit, most in ((10, 30, 10_152_000), (50, 60, 50_765_000)):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            cost, proven, seconds, megabytes = pool.apply(_plan_multiplied, (times, limit - 3))
        text = f"{cost:,.0f} in {duration(seconds)}, gap {proven:.2%}, peak memory {megabytes:.0f} MB"
        line(
            f"times {times}",
            text,
            f"at most {most:,} in {limit} s",
            cost <= most and seconds <= limit and megabytes < 2000,
        )


def _plan_multiplied(times, limit_s):
    fleet = edaemon.parse_fleet(fleets.multiplied(fleets.bundled_data("ramp-valve-10"), times))
    schedule, seconds = checked(fleet, loads("ramp-valve-10", times), time_limit_s=limit_s)
    return schedule.total_cost, gap(schedule), seconds, peak_megabytes()


def replay():
    """`edaemon-sim replay ramp-valve-10`, the whole command, on its second run"""
    command = [Path(sys.executable).parent / "edaemon-sim", "replay", "ramp-valve-10", "--json"]
    for _ in range(2):
        started = time.perf_counter()
        result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        seconds = time.perf_counter() - started
    unserved = result["cheapest_now"]["unserved_mwh"]
    text = f"{result['total_cost']:,.0f} in {duration(seconds)}; cheapest-now leaves {unserved:.1f} MWh"
    line("every hour served", text, "at most 1,016,600 in 45 s", result["total_cost"] <= 1_016_600 and seconds < 45)


def forecast(seeds=range(20)):
    """ramp-valve-10 at 5-minute steps, with a forecast that is wrong by 3%, over 20 seeds"""
    fleet, load = edaemon.load_fleet("ramp-valve-10"), resampled(read_load("ramp-valve-10"), 5)
    best = checked(fleet, [point.mw for point in load], minutes=5, time_limit_s=30)[0]
    myopic = totals(cheapest_now(fleet, needs_of(fleet, load, Extras()), [None] * len(fleet.units)))
    jobs = [Replay(fleet, load, error_percent=3, seed=seed) for seed in seeds]
    days = [asyncio.run(job.drive(DirectLink(fleet, job.policy))) for job in jobs]
    violations, unserved = (sum(day[key] for day in days) for key in ("violations", "unserved_mwh"))
    excesses = [day["total_cost"] / best.total_cost - 1 for day in days if not day["unserved_mwh"]]
    line("hindsight, 30 s", f"{best.total_cost:,.0f}, gap {gap(best):.2%}; cheapest-now {myopic['total_cost']:,.0f}")
    line("violations", str(violations), "none", violations == 0)
    theirs = myopic["unserved_mwh"] * len(days)
    line(
        "unserved energy, all days", f"{unserved:.2f} MWh; cheapest-now {theirs:.2f} MWh", "no more", unserved <= theirs
    )
    text = f"{min(excesses):.2%} to {max(excesses):.2%} on {len(excesses)} days" if excesses else "no such day"
    line("cost above hindsight, fully served days", text, "within 1%", bool(excesses) and max(excesses) <= 0.01)
