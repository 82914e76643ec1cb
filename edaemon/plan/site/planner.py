"""Picks the method for a site, and finds the closest plan when the needs cannot all be met.

The merge through time goes first. If it does not apply, or cannot prove its plan, HiGHS goes on from there.
"""

from collections.abc import Sequence
from dataclasses import replace

from edaemon.model.demand import Demand
from edaemon.model.dispatch import Dispatch, Goal
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon.model.outlook import Need
from edaemon.model.schedule import Schedule
from edaemon.plan.effort import Effort
from edaemon.plan.site.problem import Found, Review, Site, Watch
from edaemon.plan.site.readout import as_schedule
from edaemon.plan.site.through_time import merge_through_time

_USUAL_GAP = 1e-4
_EXACT_GAP = 1e-7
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
        closest = _search(site.allowing_misses(), _EXACT_GAP, watch, None).best
        assert closest is not None
        eased = site.with_waivers(closest.unmet)
        found = _search(eased, gap, watch, Review(eased, closest.course))
    assert found.best is not None
    return found.best, found.bound


def _search(site: Site, gap: float | None, watch: Watch, known: Review | None) -> Found:
    wanted = _USUAL_GAP if gap is None else gap
    found = merge_through_time(site, wanted, watch)
    if known:
        found = Found(found.best or known, found.bound if found.best else -float("inf"))
    if found.is_within(max(wanted, _EXACT_GAP)) or (found.best and found.best is not known and watch.is_over()):
        return found
    from edaemon.plan.site.mixed_integer import solve_with_highs

    return solve_with_highs(site, gap, watch, found)
