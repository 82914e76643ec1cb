"""The cost of the future as the mean over several possible days, for a daemon to decide by.

The days go backward together. A plan for one known day would empty the battery just before each gust, and so put
too high a worth on what it holds. So after each period, the weather has a chance of changing to any other day.

Least times and ramps are left out, so the state is only how many of each group run. The costs are kept at a few
energies, and are straight between them. Where some day cannot be served, what is missed gets a high price instead.
"""

import math

import numpy as np

from edaemon.curves.piece import PIECE, Floats, Ragged, Records, steepest
from edaemon.model.future_costs import FutureCosts
from edaemon.plan.site.problem import Site
from edaemon.plan.site.through_time.method import likely_cost
from edaemon.plan.site.through_time.recursion import final_values
from edaemon.plan.site.through_time.steps import through_period
from edaemon.plan.site.through_time.supply import Roles, Supply, TooLargeError

_MOST_SETS = 256
_ENERGIES = 17
_KEPT_DAY = 0.7  # the chance that the weather stays with one day for another hour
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
            if (costs := _Passes(site, roles, energies, miss_price).run(days, len(hours))) is not None:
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

    def run(self, days: int, kept: int) -> Floats | None:
        """The costs at the beginning of each of the first `kept` periods, of which the end counts as one.

        None if some state leads to no plan.
        """
        periods, count, energies = len(self._site.hours) // days, len(self._sets), self._energies
        values = np.tile(_sampled(self._final, energies), (days, 1, 1))
        costs = [values[0]]
        for t in range(periods - 1, -1, -1):
            pieces, size = _joined(values, energies)
            starts = size * np.arange(count + 1)
            during = [self._through(day * periods + t, Ragged(pieces[day], starts)) for day in range(days)]
            values = self._least_over_moves(_sampled(Ragged.chained(during), energies).reshape(values.shape))
            if not np.isfinite(values).all():
                return None
            costs.append(values.mean(axis=0))
            values = costs[-1] + _KEPT_DAY ** self._site.hours[t] * (values - costs[-1])
        return np.array(costs[::-1][:kept])

    def _through(self, t: int, future: Ragged) -> Ragged:
        tolerance = self._tolerance_per_hour * self._site.hours[t]
        return Ragged(*through_period(self._supply.sources(t), self._sets, *future, self._legs, tolerance))

    def _least_over_moves(self, values: Floats) -> Floats:
        """From values by the set that runs in a period, to values by the set that ran before it."""
        shape, outer = values.shape, len(values)
        for costs in self._moves:
            values = (values.reshape(outer, 1, len(costs), -1) + costs[:, :, None]).min(axis=2)
            outer *= len(costs)
        return values.reshape(shape)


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


def _joined(values: Floats, energies: Floats) -> tuple[Records, int]:
    """For each day, straight pieces between the values of each set in turn; and how many each set has."""
    days, size = len(values), max(len(energies) - 1, 1)
    pieces = np.zeros((*values.shape[:2], size), PIECE)
    pieces["lo"], pieces["hi"], pieces["value"] = energies[:size], energies[-size:], values[..., :size]
    if len(energies) > 1:
        pieces["slope"] = np.diff(values) / np.diff(energies)
    return pieces.reshape(days, -1), size
