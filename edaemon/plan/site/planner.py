"""Picks the method for a site, and finds the closest plan when the needs cannot all be met.

The merge through time goes first. If it does not apply, or cannot prove its plan, HiGHS goes on from there.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from edaemon.model.demand import Demand
from edaemon.model.dispatch import Dispatch, Goal
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon.model.future_costs import FutureCosts
from edaemon.model.outlook import Need
from edaemon.model.schedule import Schedule
from edaemon.plan.effort import Effort
from edaemon.plan.site.problem import PRIORITIES, Found, Review, Site, Watch
from edaemon.plan.site.readout import as_schedule
from edaemon.plan.site.through_time import future_costs, merge_through_time

_USUAL_GAP = 1e-4
_EXACT_GAP = 1e-7
_AHEAD_GAP = 1e-3  # far less than any forecast's error
_MISS_GAP, _PROVEN_MISS_GAP = 1e-6, 0.02
_DISPATCH_S = 10.0


def plan_site(
    fleet: Fleet, goal: Goal, emission_price: float | None, needs: Sequence[Need], effort: Effort, gap: float | None
) -> Schedule:
    if unknown := [battery.id for battery in fleet.storage if battery.soc_initial is None]:
        raise InputError(
            *(f"storage {name}: a schedule needs its soc_initial, the charge at the start" for name in unknown)
        )
    schedule = as_schedule(*_best(Site(fleet, goal, emission_price, needs), gap, Watch(effort)))
    if effort.progress:
        effort.progress(1.0, schedule.objective)
    return schedule


def plan_ahead(
    fleet: Fleet, goal: Goal, emission_price: float | None, needs: Sequence[Need], effort: Effort, order: Sequence[int]
) -> Schedule:
    """For a site that goes on afterwards. Its bound holds among plans that leave the same in the batteries.

    Of like units, the earlier in `order` starts first.
    """
    site = Site(fleet, goal, emission_price, needs, goes_on=True)
    site.order = order
    return as_schedule(*_best(site, _AHEAD_GAP, Watch(effort)))


def value_future(
    fleet: Fleet, goal: Goal, emission_price: float | None, days: Sequence[Sequence[Need]], kept_h: float
) -> FutureCosts | None:
    """For the first `kept_h` of equally likely days, which have the same periods. None if the site is too large."""
    # The costs are for any state, so the present one must not part units that are alike.
    units = tuple(
        replace(unit, p_initial=None, commitment=unit.commitment and replace(unit.commitment, running=False))
        for unit in fleet.units
    )
    needs = [need for day in days for need in day]
    return future_costs(Site(replace(fleet, units=units), goal, emission_price, needs, goes_on=True), len(days), kept_h)


def dispatch_site(
    fleet: Fleet, goal: Goal, emission_price: float | None, demand: Demand, minutes: float, effort: float
) -> Dispatch:
    """A schedule of one period. Its objective is per hour, with the starts and stops spread over the period."""
    site = Site(fleet, goal, emission_price, [Need(minutes, demand, {})])
    schedule = as_schedule(*_best(site, _EXACT_GAP, Watch(Effort(_DISPATCH_S * effort))))
    dispatch, bound = schedule.periods[0].dispatch, schedule.lower_bound
    return replace(dispatch, lower_bound=None if bound is None else min(bound * 60 / minutes, dispatch.objective))


def _best(site: Site, gap: float | None, watch: Watch) -> tuple[Review, float]:
    found = _search(site, gap, watch, None)
    if found.best is None:
        closest = _closest(site, watch)
        found = _search(closest.site, gap, watch, closest)
    assert found.best is not None
    return found.best, found.bound


def _closest(site: Site, watch: Watch) -> Review:
    """A plan that misses least of each priority in turn, for the site with those misses waived."""
    best: Review | None = None
    are_proven = True
    for priority in PRIORITIES:
        sought = site.seeking(priority, best.unmet if best else site.waivers)
        best = best and Review(sought, best.course)
        if best is None or best.score > 0:
            found = _search(sought, _MISS_GAP, watch, best)
            best, are_proven = found.best, are_proven and found.is_within(_PROVEN_MISS_GAP)
    assert best is not None
    return Review(site.with_waivers(best.unmet, are_proven=are_proven), best.course)


def _search(site: Site, gap: float | None, watch: Watch, known: Review | None) -> Found:
    wanted = _USUAL_GAP if gap is None else gap
    watch.next_search(site)
    found = merge_through_time(site, wanted, watch)
    if known and not found.best:
        found = Found(known).with_bound(found.bound)
    if site.sought:
        found = Found(found.best, max(found.bound, 0.0) if found.bound < math.inf else 0.0)
    if found.is_within(max(wanted, _EXACT_GAP)) or (found.best and watch.may_end(found.score, found.bound)):
        return found
    from edaemon.plan.site.mixed_integer import solve_with_highs

    return solve_with_highs(site, gap, watch, found)
