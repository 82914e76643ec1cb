"""Runs a solver as often as a comparison needs, times it, and puts every result through the checker."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from edaemon.model.checker import check
from edaemon.model.dispatch import Dispatch, Goal
from edaemon.model.fleet import Fleet
from edaemon.model.schedule import Schedule
from edaemon.solve import Dispatcher

Result = TypeVar("Result", Dispatch, Schedule)
Progress = Callable[[float, str], None]  # given the fraction done and what is running

# A trial hits when it is this near the optimum, as a share of it: the papers print seven or eight figures.
_HIT_GAP = 1e-7


@dataclass(frozen=True)
class Trials(Generic[Result]):
    results: list[Result]
    cpu_s: float  # of one trial, on average
    faults: list[str]


def is_hit(result: Dispatch | Schedule, optimum: Dispatch | Schedule) -> bool:
    return result.objective <= optimum.objective + _HIT_GAP * abs(optimum.objective)


def run_trials(
    fleet: Fleet,
    solve: Callable[[Dispatcher, int], Result],
    seeds: Sequence[int] = (0,),
    *,
    goal: Goal = "cost",
    emission_price: float | None = None,
    progress: Callable[[float], None] = lambda done: None,
) -> Trials[Result]:
    """The trials share one new dispatcher, so their time includes preparing the fleet once."""
    started_s = time.process_time()
    dispatcher, results = Dispatcher(fleet, goal, emission_price), []
    for done, seed in enumerate(seeds):
        progress(done / len(seeds))
        results.append(solve(dispatcher, seed))
    cpu_s = (time.process_time() - started_s) / len(seeds)
    return Trials(results, cpu_s, [fault for result in results for fault in check(fleet, result)])


def part_of(progress: Progress, number: int, count: int, label: str) -> Callable[[float], None]:
    """Progress within one of several equal parts."""
    return lambda done: progress((number + done) / count, label)
