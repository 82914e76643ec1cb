"""The merged table: a fleet's optimum at every demand, worked out once."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edaemon.curves.piece import Floats
from edaemon.model.demand import LARGEST_DEMAND_MW, resolve_demand
from edaemon.model.dispatch import Dispatch
from edaemon.model.errors import InputError, NoTableError
from edaemon.solve.dispatcher import Dispatcher
from edaemon.solve.table.build import Rows
from edaemon.solve.table.cache import cached_rows
from edaemon.solve.table.lookup import look_up, look_up_many

_INSTEAD = "each demand is solved on its own instead, by `edaemon dispatch` and the daemon alike"


@dataclass(frozen=True, slots=True)
class TableRow:
    """From `from_mw` to `to_mw` the least cost is c0 + c1 P + c2 P^2, with each unit on its fuel."""

    from_mw: float
    to_mw: float
    cost_at_from: float
    cost_at_to: float
    price_at_from: float
    price_at_to: float
    c0: float
    c1: float
    c2: float
    fuels: Mapping[str, str | None]


@dataclass(frozen=True, eq=False)
class Batch:
    """Many look-ups as arrays: an entry for each demand, and in `mw` and `fuel` a column for each unit."""

    imbalance_mw: Floats
    cost_per_hour: Floats
    lower_bound: Floats
    mw: Floats
    _parts: NDArray[np.int32] = field(repr=False)
    _fuels: list[str | None] = field(repr=False)

    @cached_property
    def fuel(self) -> NDArray[np.object_]:
        return np.array(self._fuels, object)[self._parts]


def rows_for(dispatcher: Dispatcher, folder: Path | None) -> Rows:
    """Raises NoTableError, with the cause, if the fleet can have no table."""
    name = dispatcher.fleet.name
    if dispatcher.losses or dispatcher.fleet.areas:
        feature = "losses" if dispatcher.losses else "areas"
        raise NoTableError(f"fleet {name} has {feature}, which a table cannot hold; {_INSTEAD}")
    rows = cached_rows(dispatcher.ranges.costs, folder)
    if rows is None:
        raise NoTableError(f"the table of fleet {name} would be larger than its size budget; {_INSTEAD}")
    return rows


class Table:
    """Made by `merged_table`."""

    def __init__(self, dispatcher: Dispatcher, rows: Rows) -> None:
        self._dispatcher, self._rows = dispatcher, rows
        self._windows = dispatcher.initial_windows(60.0)

    def dispatch(self, demand_mw: float) -> Dispatch:
        """The optimum that `edaemon.dispatch` gives, looked up wherever the table has it."""
        demand = resolve_demand(self._dispatcher.fleet, demand_mw)
        found = look_up(self._dispatcher, self._rows, demand.total_mw, self._windows, 60.0)
        return found or self._dispatcher.solve(demand, self._windows, 60.0)

    def batch(self, demands_mw: ArrayLike) -> Batch:
        """Where the units settle at each demand, or at the nearest they can meet. Ramps play no part."""
        try:
            demands = np.array(demands_mw, np.float64, ndmin=1, order="C")
        except (TypeError, ValueError) as error:
            raise InputError(f"demands must be numbers: {error}") from None
        if demands.ndim != 1:
            raise InputError(f"demands must be a flat list, not an array of shape {demands.shape}")
        if not (usable := np.abs(demands) <= LARGEST_DEMAND_MW).all():
            index = int(np.argmin(usable))
            raise InputError(
                f"demand {index} is {demands[index]}; it must be finite and within {LARGEST_DEMAND_MW:g} MW"
            )
        formulas, shape = self._dispatcher.formulas, (len(demands), len(self._dispatcher.fleet.units))
        totals, outputs, parts = np.empty((3, len(demands))), np.empty(shape), np.empty(shape, np.int32)
        rules, places = self._dispatcher.equal_cost.rules, self._dispatcher.initial
        look_up_many(*self._rows, *formulas.allowed, rules, places, demands, totals, outputs, parts)
        return Batch(totals[0], totals[1], totals[2], outputs, parts, formulas.fuels)

    @cached_property
    def rows(self) -> tuple[TableRow, ...]:
        curve, ids = self._rows.curve, [unit.id for unit in self._dispatcher.fleet.units]
        fuels = self.batch((curve["lo"] + curve["hi"]) / 2).fuel.tolist()
        return tuple(
            TableRow(
                from_mw=lo,
                to_mw=hi,
                cost_at_from=value,
                cost_at_to=value + (hi - lo) * (slope + (hi - lo) * curvature),
                price_at_from=slope,
                price_at_to=slope + 2 * curvature * (hi - lo),
                c0=value - lo * (slope - lo * curvature),
                c1=slope - 2 * curvature * lo,
                c2=curvature,
                fuels=dict(zip(ids, names, strict=True)),
            )
            for (lo, hi, value, slope, curvature, *_), names in zip(curve.tolist(), fuels, strict=True)
        )

    def to_dict(self) -> dict[str, Any]:
        """The table in its JSON form. Unless `exact`, its costs are floors, from fitted pieces."""
        names = TableRow.__dataclass_fields__
        rows = [{name: getattr(row, name) for name in names} for row in self.rows]
        return {"exact": self._dispatcher.ranges.costs.exact, "rows": rows}
