"""The objective of each output in each period. Outputs are the units, then the batteries, then the grid.

Periods and units that have the same function share one cell, so that work done on a cell is done once.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edaemon.curves.piece import Flags, Floats, Ints, Ragged
from edaemon.curves.span import cut, straight_lines
from edaemon.model.dispatch import Goal
from edaemon.model.fleet import Fleet
from edaemon.model.outlook import Need
from edaemon.plan.site.problem.unit_rules import UnitRules
from edaemon.solve import Formulas, passing_through


class Cells:
    """`functions` has the cells, and `numbers` says which one each output has in each period, while it runs."""

    def __init__(
        self, fleet: Fleet, goal: Goal, emission_price: float | None, needs: Sequence[Need], rules: UnitRules
    ) -> None:
        self.money_weight = float(goal != "emission")  # of starts, wear and the grid, in the objective
        self.has_grid = fleet.grid is not None
        fuel_prices: dict[tuple[tuple[str, float], ...], int] = {}
        fuels = {segment.fuel for unit in fleet.units for segment in unit.segments}
        own = (tuple(each for each in need.prices.items() if each[0] in fuels) for need in needs)
        self._price_sets = np.array([fuel_prices.setdefault(each, len(fuel_prices)) for each in own])
        self._formulas = [
            Formulas(replace(fleet, fuel_prices={**fleet.fuel_prices, **dict(each)}), goal, emission_price)
            for each in fuel_prices
        ]
        functions, numbers = self._of_units(fleet, rules)
        self.off = len(functions.starts) - 1  # the cell of a stopped unit
        # For each battery and the grid: its least and most power, and its price under and over zero.
        self.exchanges = _exchanges(fleet, needs)
        distinct, places = np.unique(self.exchanges.reshape(-1, 4), axis=0, return_inverse=True)
        ends = np.column_stack([distinct[:, 0], np.zeros(len(distinct)), distinct[:, 1]])
        lines = straight_lines(ends[:, :2].ravel(), ends[:, 1:].ravel(), self.money_weight * distinct[:, 2:].ravel())
        self.functions = Ragged.chained(
            [functions, Ragged.of([self._formulas[0].off]), Ragged(lines, 2 * np.arange(len(distinct) + 1))]
        )
        self.numbers = np.hstack([numbers, self.off + 1 + places.reshape(self.exchanges.shape[:2])])

    def _of_units(self, fleet: Fleet, rules: UnitRules) -> tuple[Ragged, Ints]:
        first_alike: dict[object, int] = {}
        curves = (
            (each.segments, each.p_min, each.p_max, each.prohibited_zones, each.available) for each in fleet.units
        )
        kinds = np.array([first_alike.setdefault(each, i) for i, each in enumerate(curves)])
        sources = self._price_sets[:, None] * len(kinds) + kinds
        keys = np.stack([sources, rules.los, rules.his, rules.out, rules.transit], axis=-1).reshape(-1, 5)
        distinct, numbers = np.unique(keys, axis=0, return_inverse=True)
        source, los, his, out, transit = np.ascontiguousarray(distinct.T)
        allowed = Ragged.chained([formulas.allowed for formulas in self._formulas])
        instead = dict.fromkeys(np.flatnonzero(out).tolist(), self._formulas[0].off)
        for k in np.flatnonzero(transit).tolist():
            prices, unit = divmod(int(source[k]), len(kinds))
            instead[k] = passing_through(self._formulas[prices], unit, los[k], los[k])
        functions = cut(allowed.take(source.astype(np.int64)), los, his).replacing(instead)
        return functions, numbers.reshape(sources.shape)

    def formulas(self, t: int) -> Formulas:
        """At period t's fuel prices. Every period's formulas number their parts alike."""
        return self._formulas[int(self._price_sets[t])]

    def of_units(self, running: Flags) -> Ragged:
        """Each unit's function, period by period."""
        return self.functions.take(np.where(running, self.numbers[:, : running.shape[1]], self.off).ravel())

    def exchange_costs(self, mw: Floats) -> Floats:
        """Money per hour, for these powers of the batteries and the grid."""
        return mw * np.where(mw > 0, self.exchanges[..., 3], self.exchanges[..., 2])


def _exchanges(fleet: Fleet, needs: Sequence[Need]) -> Floats:
    table = np.empty((len(needs), len(fleet.exchanges), 4))
    for k, battery in enumerate(fleet.storage):
        is_used = battery.soc_initial is not None
        table[:, k] = -battery.charge_mw * is_used, battery.discharge_mw * is_used, 0.0, battery.wear_per_mwh
    if grid := fleet.grid:
        table[:, -1, :2] = -grid.export_mw, grid.import_mw
        table[:, -1, 2] = [need.prices.get("export", grid.export_price) for need in needs]
        table[:, -1, 3] = [need.prices.get("import", grid.import_price) for need in needs]
    return table
