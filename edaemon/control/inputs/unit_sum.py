"""The demand as the sum of the units' readings, for a site with no meter on its load."""

import math

import numpy as np

from edaemon.curves.piece import Flags, Floats
from edaemon.model import pricing
from edaemon.model.fleet import Fleet

_GATHER_S = 1.0


class UnitSum:
    """Units trade load, so a sum of new and old readings is wrong. It waits a moment for every unit's."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._heard: set[int] = set()
        self._gather_s, self.due = _GATHER_S, math.inf

    def note_trip(self) -> None:
        """The others have picked up its load, so none of their old readings may be summed with its zero."""
        self._heard, self._gather_s, self.due = set(), math.inf, math.inf

    def note_reading(self, unit: int, now: float, available: Flags) -> None:
        self._heard.add(unit)
        is_complete = available[list(self._heard)].sum() == available.sum()
        self.due = min(self.due, now if is_complete else now + self._gather_s)

    def take(self, measured: Floats, available: Flags) -> float | None:
        """None while an available unit has no fresh reading. Those are NaN in `measured`."""
        self._heard, self._gather_s, self.due = set(), _GATHER_S, math.inf
        if self.lacking(measured, available):
            return None
        outputs = np.nan_to_num(measured).tolist()
        return math.fsum(outputs) - pricing.loss_mw(self._fleet, outputs)

    def lacking(self, measured: Floats, available: Flags) -> list[str]:
        return [self._fleet.units[unit].id for unit in np.flatnonzero(np.isnan(measured) & available)]
