"""Whole days on the real plant, and the flags on plants drawn at random."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tests.benchmarks.report import line
from tests.support import sites
from tests.support.random_plants import RandomPlant

_SEEDS, _INTERVAL_S = 20, 60
_RANDOM_SEEDS = range(1000, 1400)
_FAILING = {"island": ("DG1", "DG2", "DG5"), "works": ("E1", "E2", "GT1", "GT2")}


def _day(name, seed):
    """One unit sticks through the morning's or the evening's rise, and another trips. Odd seeds have no forecast."""
    rng = np.random.default_rng(seed)
    stuck, tripped = rng.choice(_FAILING[name], 2, replace=False)
    start, trip = rng.choice([4, 16]) + rng.random(), rng.choice([1, 9, 13, 22]) + rng.random()
    scenarios = [
        f"stuck:unit={stuck},from={start},to={start + 3}",
        f"silent-trip:unit={tripped},from={trip},to={trip + 0.5}",
    ]
    job = sites.replay_of(
        getattr(sites, name), seed, scenarios=scenarios, interval_s=_INTERVAL_S, has_forecast=seed % 2 == 0
    )
    score = sites.score_of(job)
    return score | {"failures_flagged": len({flag["unit"] for flag in score["flags"] if not flag["is_false"]})}


def plant():
    """20 days each of a kW island and a MW plant, with droop, 0.5% noise, clouds, a stuck unit and a trip"""
    for name in _FAILING:
        with ProcessPoolExecutor() as pool:
            scores = list(pool.map(_day, [name] * _SEEDS, range(_SEEDS)))
        each = {key: [score[key] for score in scores] for key in scores[0]}
        false_flags, slowest_s = sum(each["false_flags"]), max(each["longest_unflagged_s"])
        spread, ratio, sun = max(each["like_spread"]), max(map(sites.travel_ratio, scores)), min(each["sun_used"])
        line(f"{name}: violations", str(sum(each["violations"])), "none", not any(each["violations"]))
        line(f"{name}: flags on healthy units", str(false_flags), "none", not false_flags)
        line(f"{name}: failed units flagged", f"{sum(each['failures_flagged'])} of {2 * _SEEDS}")
        line(
            f"{name}: longest asked to move, unflagged", f"{slowest_s:g} s", "3 intervals", slowest_s <= 3 * _INTERVAL_S
        )
        line(f"{name}: like units apart, worst", f"{spread:.2%} of their rating", "at most 2%", spread <= 0.02)
        line(f"{name}: travel, worst day", f"{ratio:.2f}x the metered net demand's", "at most 1.2x", ratio <= 1.2)
        line(f"{name}: sun used, worst day", f"{sun:.1%}", "at least 98%", sun >= 0.98)
        line(f"{name}: changes of state, worst day", str(max(each["state_changes"])))
        for seed, score in enumerate(scores):
            for miss in sites.misses(score, _INTERVAL_S):
                line(f"{name}: seed {seed}", miss)


def _verdict(seed):
    return RandomPlant(seed).judge()


def flags():
    """400 plants drawn at random: 30 healthy intervals, and 20 after one unit fails"""
    with ProcessPoolExecutor() as pool:
        verdicts = list(pool.map(_verdict, _RANDOM_SEEDS))
    well_metered = [each for each in verdicts if each.kind["demand_scale"] == 1 and not each.kind["has_unmetered"]]
    for label, group in (("all", verdicts), ("well metered", well_metered)):
        counts = {
            "a flag before the failure": sum(bool(each.flagged_when_healthy) for each in group),
            "a wrong flag after it": sum(bool(each.flagged_after) for each in group),
            "over 3 intervals to flag": sum(each.late_intervals > 3 for each in group),
            "over 8 intervals to flag": sum(each.late_intervals > 8 for each in group),
        }
        for what, count in counts.items():
            line(f"{label}: {what}", f"{count} of {len(group)}")
