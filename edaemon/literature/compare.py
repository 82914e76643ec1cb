"""Every method for one demand, on any fleet, beside the exact one."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import partial
from statistics import fmean
from typing import Any

from edaemon.literature.features import RefusalError
from edaemon.literature.methods import METHODS, dispatch_by
from edaemon.literature.trials import Progress, Trials, is_hit, part_of, run_trials
from edaemon.model.demand import Demand
from edaemon.model.dispatch import Dispatch, Goal
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.solve import Dispatcher


@dataclass(frozen=True, slots=True)
class Entry:
    """One method's showing. If it refused the fleet, there is only the refusal."""

    method: str
    refusal: str | None = None
    dispatch: Dispatch | None = None  # the best of its trials
    above_exact: float | None = None  # in objective; None unless both serve as much of the demand
    mean_objective: float | None = None
    trials: int = 0
    hits: int = 0
    cpu_s: float | None = None
    faults: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        return plain | {"dispatch": self.dispatch and self.dispatch.to_dict()}


def dispatch_once(method: str, demand: Demand, minutes: float, dispatcher: Dispatcher, seed: int) -> Dispatch:
    if method == "exact":
        return dispatcher.solve(demand, dispatcher.initial_windows(minutes), minutes)
    return dispatch_by(method, dispatcher, demand, minutes, seed)


def compare(
    fleet: Fleet,
    demand: Demand,
    goal: Goal,
    emission_price: float | None,
    minutes: float,
    seeds: Sequence[int],
    progress: Progress,
) -> list[Entry]:
    """The exact method comes first. Only a random method is run for more than the first seed."""

    def run(number: int, method: str, seeds: Sequence[int]) -> Trials[Dispatch]:
        solve = partial(dispatch_once, method, demand, minutes)
        show = part_of(progress, number, len(METHODS) + 1, method)
        return run_trials(fleet, solve, seeds, goal=goal, emission_price=emission_price, progress=show)

    exact = run(0, "exact", seeds[:1])
    entries = [_entry("exact", exact, exact.results[0])]
    for number, (name, method) in enumerate(METHODS.items(), 1):
        try:
            entries.append(_entry(name, run(number, name, seeds if method.random else seeds[:1]), exact.results[0]))
        except RefusalError as error:
            entries.append(Entry(name, error.obstacle))
    progress(1.0, "")
    return entries


def _entry(method: str, trials: Trials[Dispatch], exact: Dispatch) -> Entry:
    best = min(trials.results, key=lambda each: (round(abs(each.imbalance_mw), 6), each.objective))
    return Entry(
        method,
        dispatch=best,
        above_exact=best.objective - exact.objective if _serve_alike(best, exact) else None,
        mean_objective=fmean(each.objective for each in trials.results),
        trials=len(trials.results),
        hits=sum(_serve_alike(each, exact) and is_hit(each, exact) for each in trials.results),
        cpu_s=trials.cpu_s,
        faults=tuple(trials.faults),
    )


def _serve_alike(one: Dispatch, other: Dispatch) -> bool:
    """Whether their costs can be compared: serving less is cheaper, and no better."""
    return one.status == other.status and abs(one.imbalance_mw - other.imbalance_mw) <= BALANCE_TOLERANCE_MW
