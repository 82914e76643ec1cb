"""Repeats the recursion until its plan is proven: with finer curves, or remembering the changes that misled it.

Ramps, and limits on the output at a start or a stop, are left out of the recursion. So it gives a bound,
and its plan is usable only if it happens to keep them.
"""

import math

import numpy as np

from edaemon.curves.span import true_values
from edaemon.plan.site.problem import Found, Review, Site, Watch
from edaemon.plan.site.redispatch import shared_equally
from edaemon.plan.site.through_time.recursion import Recursion
from edaemon.plan.site.through_time.supply import Roles, Supply, TooLargeError
from edaemon.plan.site.through_time.timers import Group

_MOST_SETS = 512
_MOST_ROUNDS = 12
_FINEST_GAP = 1e-9
_HURRY = 100  # how much coarser the curves get when time is up and there is no plan yet


def merge_through_time(site: Site, gap: float, watch: Watch) -> Found:
    """Finds nothing if the site is not one for this method. Otherwise it may still fall short of the gap."""
    roles, found = Roles.of(site), Found()
    if roles is None or math.prod(len(members) + 1 for members in roles.groups) > _MOST_SETS:
        return found
    groups = [Group(site, members) for members in roles.groups]
    share = max(gap, _FINEST_GAP) / site.hours.sum()
    tolerance = share * (1.0 if site.sought else likely_cost(site))
    for number in range(_MOST_ROUNDS):
        try:
            recursion = Recursion(site, groups, Supply(site, roles, tolerance / 4), tolerance / 2)
            bound = _backward(recursion, found, watch, site)
            course = None if bound is None or bound == math.inf else recursion.forward()
        except TooLargeError:
            break
        found = found if bound is None else found.with_bound(bound)
        review = course and shared_equally(Review(site, course))
        found = found.with_plan(review) if review else found
        if found.is_within(gap) or (found.best and watch.is_over()) or (review and not review.is_usable):
            break
        width = 2**number
        for group, t in recursion.forgotten:
            group.watched[max(t - width, 0) : t + width + 1] = True
        needed = share * abs(review.score) if review else tolerance
        if not recursion.forgotten and needed >= tolerance:
            break
        tolerance = max(min(tolerance, needed), tolerance / 1000)
    return found


def _backward(recursion: Recursion, found: Found, watch: Watch, site: Site) -> float | None:
    periods, hurried = len(site.hours), _HURRY * recursion.tolerance_per_hour

    def goes_on(t: int) -> bool:
        if t == periods - 2:
            watch.begin()
        watch.report(site, found, (periods - 1 - t) / periods)
        if watch.is_over():
            recursion.tolerance_per_hour = hurried
            return found.best is None
        return True

    return recursion.backward(goes_on)


def likely_cost(site: Site) -> float:
    """A first guess at the size of the objective: what the renewables leave, at the generators' cost at full output."""
    rules = site.units
    values = true_values(*site.cells.of_units(~rules.out), rules.his.ravel()).reshape(rules.his.shape)
    price = np.abs(values).sum() / max(np.abs(rules.his[:, ~rules.renewable]).sum(), 1e-9)
    demands = np.abs(site.demands[:, 0])
    left = np.maximum(demands - rules.his @ rules.renewable, 0.0)
    return max(float(price * (site.hours @ left)), 1e-6)
