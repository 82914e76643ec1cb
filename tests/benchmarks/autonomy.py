"""A site that runs by itself: its cost with no forecast, its safety on the real plant, and its latency."""

import asyncio
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from edaemon_sim.direct import DirectLink
from edaemon_sim.replay import Replay
from edaemon_sim.yardsticks import judged
from tests.benchmarks.report import duration, line
from tests.benchmarks.service import compare_with_echo
from tests.support import invented_sites
from tests.support.brokers import MOSQUITTO, mosquitto, wait_for
from tests.support.island import Meters, island_replay, island_series
from tests.support.plant import Plant, daemon_process
from tests.support.referees import SHARED
from tests.support.sites import score_of

_YEAR, _MOST_COST, _MOST_SECONDS = SHARED / "real/sites/ouessant-2016.csv", 1_629_500, 600
_DAYS, _SEEDS, _LARGEST_UNIT_SEEDS, _INTERVAL_S = 120, 20, 10, 60


def _replayed(name):
    fleet, load, extras = island_series(_YEAR) if name == "island" else getattr(invented_sites, name)(_DAYS)
    job, started = Replay(fleet, load, has_forecast=False, extras=extras), time.perf_counter()
    result = judged(job, asyncio.run(job.drive(DirectLink(fleet, job.policy))), lambda _: None).result
    return result | {"seconds": time.perf_counter() - started, "periods": len(load)}


def unforecast():
    """hourly replays with no forecast: island through a year, and 120 days each of a windy and a grid-tied site"""
    names = ["island"] * _YEAR.exists() + ["windy", "grid_tied"]
    with ProcessPoolExecutor() as pool:
        results = dict(zip(names, pool.map(_replayed, names), strict=True))
    for name, result in results.items():
        cost, is_year = result["total_cost"], name == "island"
        text = f"{cost:,.0f}, {result['starts']:,} starts"
        line(f"{name}: edaemon", text, f"at most {_MOST_COST:,}" if is_year else None, cost <= _MOST_COST)
        for key in ("rule", "cheapest_now", "hindsight"):
            other = result[key]["total_cost"]
            line(
                f"{name}: {key}", f"{other:,.0f}, {result[key]['starts']:,} starts; edaemon is {cost / other - 1:+.2%}"
            )
        misses = result["violations"], result["unserved_mwh"]
        line(f"{name}: violations, unserved MWh", "{}, {:g}".format(*misses), "none", not any(misses))
        target = f"under {_MOST_SECONDS} s" if is_year else None
        line(
            f"{name}: time, with the yardsticks", duration(result["seconds"]), target, result["seconds"] < _MOST_SECONDS
        )


def _day(seed):
    """The largest set on load trips, and the next to be asked does not start. Odd seeds have it worse."""
    hour, is_odd = np.random.default_rng(seed).choice([1, 5, 17, 19, 21]) + seed / 40, seed % 2
    scenarios = [f"{'silent-' * is_odd}trip:from={hour},to={hour + 2}", f"failed-start:from={hour},to={hour + 4}"]
    scenarios = scenarios[: 1 + (seed < _SEEDS)]  # largest_unit answers for one set, and not for two at once
    scenarios += ["battery-size", "battery-efficiency"] * is_odd
    return score_of(island_replay(seed, 24 * (seed % 7), 24, scenarios, largest_unit=seed >= _SEEDS))


def autonomy():
    """island on the real plant: 20 days with clouds, a trip and a failed start; 10 with largest_unit and a trip"""
    with ProcessPoolExecutor() as pool:
        scores = list(pool.map(_day, range(_SEEDS + _LARGEST_UNIT_SEEDS)))
    for label, days in (("as filed", scores[:_SEEDS]), ("largest_unit", scores[_SEEDS:])):
        each = {key: [score[key] for score in days] for key in days[0]}
        trips = sum(change["change"] == "trip" for changes in each["changes"] for change in changes)
        failed = sum(one["kind"] == "failed-start" and "unit" in one for day in each["scenarios"] for one in day)
        line(f"{label}: starts, trips, failed starts", f"{sum(each['starts'])}, {trips}, {failed}")
        violations, slowest_s, unserved = (
            sum(each["violations"]),
            max(each["longest_unanswered_s"]),
            sum(each["unserved_mwh"]),
        )
        line(f"{label}: violations", str(violations), "none", not violations)
        line(f"{label}: longest unanswered lack", f"{slowest_s:g} s", "one interval", slowest_s <= _INTERVAL_S)
        line(
            f"{label}: unserved",
            f"{1000 * unserved:.3g} kWh",
            "none" if label == "largest_unit" else None,
            not unserved,
        )
        line(f"{label}: surplus", f"{1000 * sum(each['surplus_mwh']):.3g} kWh")
        line(f"{label}: flags on healthy units", str(sum(each["false_flags"])), "none", not any(each["false_flags"]))
        for fault in (fault for faults in each["faults"] for fault in faults):
            line("", fault)


def site_latency():
    """demand to setpoints on island, with its meters every second and a plan, 4,000 round trips each"""
    if not MOSQUITTO:
        line("skipped", "Mosquitto is not installed")
        return
    with (
        tempfile.TemporaryDirectory() as state,
        mosquitto() as broker,
        daemon_process(broker, state, "island", forked=False, mqtt__unit_topics=False) as daemon,
        Plant(broker, watch="status") as plant,
        Meters(plant, {"DG1": 0.5, "PV": 0.3}, period_s=1),
    ):
        plant.send("demand", 0.9)
        wait_for(lambda: daemon.logged("planned"), "a plan")
        compare_with_echo(broker, most=(3, None), demands=(0.6, 1.4))
