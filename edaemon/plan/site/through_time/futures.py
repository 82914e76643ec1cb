"""The cost of the future as the mean over several possible days, for a daemon to decide by.

Each day gets one backward pass. Least times and ramps are left out, so the state is only how many of each group
run. Where some day cannot be served, what is missed gets a high price instead.
"""

import math

import numpy as np

from edaemon.curves.piece import Floats, Ragged, steepest
from edaemon.model.future_costs import FutureCosts
from edaemon.plan.site.problem import Site
from edaemon.plan.site.through_time.method import likely_cost
from edaemon.plan.site.through_time.recursion import final_values
from edaemon.plan.site.through_time.steps import least_over_moves, through_period
from edaemon.plan.site.through_time.supply import Roles, Supply, TooLargeError

_MOST_SETS = 256
_ENERGIES = 41
_TOLERANCE = 1e-3  # of the cost per hour
_MISS_PRICE = 5.0  # of missed reserve, times the steepest cost


def future_costs(site: Site, days: int, kept_h: float) -> FutureCosts | None:
    """The site's periods are those of `days` days, end to end. None if it is not one for the merge through time."""
    roles = Roles.of(site)
    if roles is None or math.prod(len(members) + 1 for members in roles.groups) > _MOST_SETS:
        return None
    periods = len(site.hours) // days
    hours = np.r_[0.0, np.cumsum(site.hours[:periods])]
    hours = hours[: np.searchsorted(hours, kept_h) + 1]
    least, most = float(site.batteries.least.sum()), float(site.batteries.most.sum())
    energies = np.linspace(least, most, _ENERGIES if most > least else 1)
    dearest = max(
        steepest(site.dispatcher.ranges.costs.rough.items), np.abs(site.cells.exchanges[..., 2:]).max(initial=0)
    )
    sizes = [len(members) + 1 for members in roles.groups]
    steps = {unit: math.prod(sizes[g + 1 :]) for g, members in enumerate(roles.groups) for unit in members}
    try:
        for miss_price in (None, _MISS_PRICE * dearest):
            passes = _Passes(site, roles, energies, miss_price)
            costs = np.mean([passes.run(day * periods, periods, len(hours)) for day in range(days)], axis=0)
            if np.isfinite(costs).all():
                return FutureCosts(hours, energies, costs - costs.min(axis=(1, 2), keepdims=True), steps)
    except TooLargeError:
        pass
    return None


class _Passes:
    def __init__(self, site: Site, roles: Roles, energies: Floats, miss_price: float | None) -> None:
        self._site, self._energies = site, energies
        self._tolerance_per_hour = _TOLERANCE * likely_cost(site) / site.hours.sum()
        self._supply = Supply(site, roles, self._tolerance_per_hour / 4, miss_price)
        self._moves = [_move_costs(site, members) for members in roles.groups]
        self._sets = np.arange(math.prod(map(len, self._moves)))
        self._final = final_values(site).take(np.zeros_like(self._sets))
        self._legs = np.array([(-math.inf, math.inf, energies[0], energies[-1])])

    def run(self, first: int, periods: int, kept: int) -> Floats:
        """The costs from the beginning of each of the day's first `kept` periods. Its end counts as one more."""
        future, costs = self._final, []
        for t in range(periods, -1, -1):
            if t < periods:
                future = self._step_back(first + t, future)
            if t < kept:
                costs.append(_sampled(future, self._energies))
        return np.array(costs[::-1])

    def _step_back(self, t: int, future: Ragged) -> Ragged:
        tolerance = self._tolerance_per_hour * self._site.hours[t]
        future = Ragged(*through_period(self._supply.sources(t), self._sets, *future, self._legs, tolerance))
        inner = len(self._sets)
        for costs in self._moves:
            inner //= len(costs)
            future = Ragged(*least_over_moves(*future, costs, inner))
        return future


def _move_costs(site: Site, members: list[int]) -> Floats:
    """From each count of running units to each other. Every start is taken to be a warm one."""
    rules, counts = site.units.commitments[members[0]], np.arange(len(members) + 1)
    started = counts - counts[:, None]
    return site.cells.money_weight * np.where(
        started > 0, started * rules.start_costs[0][1], -started * rules.stop_cost
    )


def _sampled(curves: Ragged, energies: Floats) -> Floats:
    """By curve and energy; infinite where a curve has no value."""
    pieces, count = curves.items, len(curves.starts) - 1
    if not len(pieces):
        return np.full((count, len(energies)), math.inf)
    # With each curve moved beyond the one before, one search serves them all.
    slack, width = 1e-7 * (1 + energies[-1]), energies[-1] + 10.0
    wanted = np.arange(count)[:, None] * width + energies
    shifts = curves.owners() * width
    found = np.searchsorted(pieces["hi"] + shifts, wanted - slack).clip(max=len(pieces) - 1)
    piece, along = pieces[found], wanted - shifts[found] - pieces["lo"][found]
    is_there = (along >= -slack) & (along <= piece["hi"] - piece["lo"] + slack)
    return np.where(is_there, piece["value"] + along * (piece["slope"] + along * piece["curvature"]), math.inf)
