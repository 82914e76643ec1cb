"""What a replay is scored against: the best that hindsight finds, and dispatch that never looks ahead."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from edaemon.model.demand import resolve_demand
from edaemon.model.fleet import Fleet
from edaemon.model.load import LoadPoint
from edaemon.model.outlook import Need, most_periods
from edaemon.model.wire import Json
from edaemon.plan import Effort, plan
from edaemon.solve import Dispatcher
from edaemon_sim.replay import Replay
from edaemon_sim.score import totals


class Judged(NamedTuple):
    """A replay's result, and the periods of each yardstick that it has."""

    result: Json
    hindsight: list[Json] | None = None
    cheapest_now: list[Json] | None = None


def judged(job: Replay, run: Json, say: Callable[[str], None]) -> Judged:
    result = run | {"scenarios": [each.to_dict() for each in job.scenarios], "hindsight": None, "cheapest_now": None}
    if job.scenarios:  # the yardsticks would be for a plant to which nothing happened
        return Judged(result)
    say("scoring it against hindsight and against cheapest-now dispatch")
    best, greedy = (
        hindsight(job.fleet, job.load, job.start, run["periods"]),
        cheapest_now(job.fleet, job.load, job.start),
    )
    result["cheapest_now"] = totals(greedy)
    if best:
        result["hindsight"] = totals(best["periods"]) | {"lower_bound": best["lower_bound"]}
    return Judged(result, best["periods"] if best else None, greedy)


def cheapest_now(fleet: Fleet, load: Sequence[LoadPoint], start: Sequence[float | None]) -> list[Json]:
    """Each period's own optimum, within ramping distance of the one before."""
    dispatcher, periods = Dispatcher(fleet), []
    for point in load:
        windows = dispatcher.ramps.windows(start, point.minutes)
        dispatch = dispatcher.solve(resolve_demand(fleet, point.mw), windows, point.minutes)
        start = [unit.mw for unit in dispatch.units.values()]
        periods.append(dispatch.to_dict())
    return periods


def hindsight(
    fleet: Fleet, load: Sequence[LoadPoint], start: Sequence[float | None], served: list[Json]
) -> Json | None:
    """A schedule for the true load, searched from the replay's own outputs too. None if it is too long for one."""
    if len(load) > most_periods(fleet):
        return None
    needs = [Need(point.minutes, resolve_demand(fleet, point.mw), {}) for point in load]
    outputs = np.array([[period["units"][unit.id]["mw"] for unit in fleet.units] for period in served])
    return plan(Dispatcher(fleet), needs, np.array(start, float), Effort(), outputs).to_dict()
