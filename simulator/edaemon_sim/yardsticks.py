"""What a replay is scored against: the best that hindsight finds, and dispatch that never looks ahead.

A site is also scored against the usual rule.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edaemon.model.fleet import Fleet
from edaemon.model.outlook import Need, most_periods
from edaemon.model.unit_history import UnitHistory
from edaemon.model.wire import Json
from edaemon.plan import Effort, plan
from edaemon.solve import Dispatcher
from edaemon_sim.replay import Replay
from edaemon_sim.rule import usual_rule
from edaemon_sim.score import add_start_costs, totals
from edaemon_sim.series import needs_of

_PERIOD_GAP = 1e-6


class Judged(NamedTuple):
    """A replay's result, and the periods of each yardstick that it has."""

    result: Json
    hindsight: list[Json] | None = None
    cheapest_now: list[Json] | None = None
    rule: list[Json] | None = None


def judged(job: Replay, run: Json, say: Callable[[str], None]) -> Judged:
    fleet, is_site = job.fleet, bool(job.fleet.site_features)
    result = run | {"scenarios": [each.to_dict() for each in job.scenarios], "hindsight": None, "cheapest_now": None}
    result |= {"rule": None} if is_site else {}
    if job.scenarios:  # the yardsticks would be for a plant to which nothing happened
        return Judged(result)
    say(f"comparing it with {'the usual rule, ' * is_site}the best in hindsight and cheapest-now")
    needs = needs_of(fleet, job.load, job.extras)
    best, greedy = hindsight(fleet, needs, job.start, run["periods"]), cheapest_now(fleet, needs, job.start)
    result["cheapest_now"] = totals(greedy, fleet)
    if best:
        result["hindsight"] = totals(best["periods"], fleet) | {"lower_bound": best["lower_bound"]}
    if rule := usual_rule(fleet, needs) if is_site else None:
        add_start_costs(fleet, rule)
        result["rule"] = totals(rule, fleet)
    return Judged(result, best["periods"] if best else None, greedy, rule)


def cheapest_now(fleet: Fleet, needs: Sequence[Need], start: Sequence[float | None]) -> list[Json]:
    """Each period's own optimum, within ramping distance of the one before. A battery's energy counts as free."""
    periods = []
    if fleet.site_features or any(need.limits or need.prices for need in needs):
        # With no look ahead, a set that takes longer than a period to start would never start.
        units = (
            replace(unit, commitment=unit.commitment and replace(unit.commitment, start_time_h=0.0))
            for unit in fleet.units
        )
        histories = [UnitHistory(unit, mw) for unit, mw in zip(units, start, strict=True)]
        socs = [battery.soc_initial for battery in fleet.storage]
        for need in needs:
            storage = (
                replace(each, soc_initial=soc, soc_final=0.0) for each, soc in zip(fleet.storage, socs, strict=True)
            )
            periods += _site_schedule(
                replace(_begun_as(fleet, histories), storage=tuple(storage)), [need], _PERIOD_GAP
            )["periods"]
            socs = [periods[-1]["units"][battery.id]["soc"] for battery in fleet.storage]
            for history in histories:
                history.advance(periods[-1]["units"][history.unit.id], need.minutes / 60)
        return periods
    dispatcher = Dispatcher(fleet)
    for need in needs:
        dispatch = dispatcher.solve(need.demand, dispatcher.ramps.windows(start, need.minutes), need.minutes)
        start = [unit.mw for unit in dispatch.units.values()]
        periods.append(dispatch.to_dict())
    return periods


def hindsight(fleet: Fleet, needs: Sequence[Need], start: Sequence[float | None], served: list[Json]) -> Json | None:
    """A schedule for the true load. None if it is too long for one.

    It leaves as much in each battery as the replay did. A plain fleet's is searched from the replay's outputs too.
    """
    if len(needs) > most_periods(fleet):
        return None
    if fleet.site_features or any(need.prices for need in needs):
        storage = (
            replace(each, soc_final=min(served[-1]["units"][each.id]["soc"], each.soc_max)) for each in fleet.storage
        )
        begun = _begun_as(fleet, [UnitHistory(unit, mw) for unit, mw in zip(fleet.units, start, strict=True)])
        return _site_schedule(replace(begun, storage=tuple(storage)), needs, None)
    outputs = np.array([[period["units"][unit.id]["mw"] for unit in fleet.units] for period in served])
    return plan(Dispatcher(fleet), needs, np.array(start, float), Effort(), outputs).to_dict()


def _begun_as(fleet: Fleet, histories: Sequence[UnitHistory]) -> Fleet:
    units = []
    for each in histories:
        rules = each.unit.commitment and replace(each.rules, running=each.running, since_h=each.since_h)
        units.append(replace(each.unit, commitment=rules, p_initial=each.mw if each.running else None))
    return replace(fleet, units=tuple(units))


def _site_schedule(fleet: Fleet, needs: Sequence[Need], gap: float | None) -> Json:
    from edaemon.plan.site import plan_site

    return plan_site(fleet, "cost", None, needs, Effort(), gap).to_dict()
