"""What the energy left in a battery is worth, when the site goes on after the plan has ended.

The periods are taken to come again. The last energy to be used would go to the dearest of them, and the first
to the cheapest. So the bottom of a battery is worth most, and the end of a plan is no reason to empty it.
"""

from typing import NamedTuple

import numpy as np

from edaemon.curves.piece import Floats
from edaemon.curves.span import true_values
from edaemon.plan.site.problem.batteries import Batteries
from edaemon.plan.site.problem.cells import Cells
from edaemon.plan.site.problem.unit_rules import UnitRules

_SLICES = 4
_KEEP_NUDGE = 1e-3  # of the price: where using energy and keeping it are equal, it is kept


class Leftover(NamedTuple):
    """Both are by battery and slice, from empty to its most. The first slice is what lies under its least."""

    edges: Floats
    prices: Floats  # of each MWh that is lacking; they never rise

    @classmethod
    def of(cls, batteries: Batteries, rules: UnitRules, cells: Cells, demands: Floats) -> "Leftover":
        prices = _merit_prices(rules, cells, demands)
        order = np.argsort(-prices)
        ends = np.cumsum(rules.hours[order])
        ranked = prices[order[np.searchsorted(ends, np.r_[0.0, np.linspace(0, ends[-1], _SLICES)])]]
        wear = cells.money_weight * cells.exchanges[0, : len(batteries), 3, None]
        worth = batteries.discharge_efficiency[:, None] * (ranked + _KEEP_NUDGE * np.abs(ranked) - wear)
        worth = np.maximum(worth, np.minimum(ranked, 0.0))  # nothing forces it to be used at a loss
        edges = np.linspace(batteries.least, batteries.most, _SLICES + 1, axis=1)
        return cls(np.column_stack([np.zeros(len(batteries)), edges]), worth)

    def cost(self, energies: Floats) -> float:
        """Of ending with these energies, and not full."""
        lacking = np.clip(self.edges[:, 1:] - energies[:, None], 0.0, np.diff(self.edges))
        return float((self.prices * lacking).sum())


def _merit_prices(rules: UnitRules, cells: Cells, demands: Floats) -> Floats:
    """For each period, the cost per MWh of the last source needed, with each at full output and no battery."""
    sizes = np.maximum(rules.his, 0.0)
    values = true_values(*cells.of_units(~rules.out), rules.his.ravel()).reshape(sizes.shape)
    prices = np.divide(values, sizes, out=np.zeros_like(sizes), where=sizes > 0)
    if cells.has_grid:  # what is not exported is a source, at the price of exports
        grid = cells.exchanges[:, -1]
        sizes, prices = np.hstack([sizes, np.abs(grid[:, :2])]), np.hstack([prices, cells.money_weight * grid[:, 2:]])
        demands = demands - grid[:, 0]
    order = np.argsort(np.where(sizes > 0, prices, -np.inf), axis=1)
    totals = np.cumsum(np.take_along_axis(sizes, order, axis=1), axis=1)
    last = (totals < np.maximum(demands, 1e-9)[:, None]).sum(axis=1, keepdims=True).clip(max=sizes.shape[1] - 1)
    return np.take_along_axis(np.take_along_axis(prices, order, axis=1), last, axis=1).ravel()
