"""The layers of a stacked chart: one for each unit, or for each group where there are too many to tell apart."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edaemon.model import pricing
from edaemon.model.fleet import Fleet, Unit

_MOST_UNITS = 12
_GROUPS = 8
_MOST_BATTERIES = 3


@dataclass(frozen=True, slots=True)
class Bands:
    """From the bottom of the stack up."""

    labels: list[str]
    members: list[list[int]]

    def totals(self, outputs: NDArray[np.float64]) -> NDArray[np.float64]:
        """From outputs by time and unit, to outputs by band and time."""
        return np.array([outputs[:, units].sum(axis=1) for units in self.members])


def bands_of(fleet: Fleet) -> Bands:
    """The units, and above them the batteries and the grid, whose numbers are those of `Fleet.output_ids`."""
    bands, first = _of_units(fleet), len(fleet.units)
    labels, members = [battery.id for battery in fleet.storage], [[first + k] for k in range(len(fleet.storage))]
    if len(labels) > _MOST_BATTERIES:
        labels, members = [f"{len(labels)} batteries"], [[each for (each,) in members]]
    if fleet.grid:
        labels, members = [*labels, fleet.grid.id], [*members, [first + len(fleet.storage)]]
    return Bands(bands.labels + labels, bands.members + members)


def _of_units(fleet: Fleet) -> Bands:
    """Groups are in order of their cost per MWh at full output."""
    units = fleet.units
    if len(units) <= _MOST_UNITS:
        return Bands([unit.id for unit in units], [[index] for index in range(len(units))])
    order = np.argsort([_full_load_cost(fleet, unit) for unit in units], kind="stable")
    members = [group.tolist() for group in np.array_split(order, _GROUPS)]
    labels = [
        ", ".join(units[index].id for index in group)
        if len(group) <= 3
        else f"{units[group[0]].id} and {len(group) - 1} more"
        for group in members
    ]
    return Bands([f"{labels[0]} (cheapest)", *labels[1:-1], f"{labels[-1]} (dearest)"], members)


def _full_load_cost(fleet: Fleet, unit: Unit) -> float:
    mw = unit.allowed_ranges()[-1][1]
    return min(pricing.fuel_cost(fleet, each, mw) for each in pricing.segments_holding(unit, mw, None)) / (abs(mw) or 1)
