"""Where each unit is, as far as the controller can tell. Ramps are measured from here."""

import math

import numpy as np

from edaemon.curves.piece import Floats
from edaemon.model.fleet import Fleet
from edaemon.solve.windows import Ramps


class Positions:
    """A unit is where a fresh reading puts it.

    Otherwise it has been ramping from its last reading, or its `p_initial`, toward its last setpoint, until
    that lapsed.
    """

    def __init__(self, fleet: Fleet, ramps: Ramps, fresh_s: float) -> None:
        count = len(fleet.units)
        self._ramps, self._fresh_s = ramps, fresh_s
        self._origins = np.array([unit.p_initial for unit in fleet.units], float)
        self._since, self._targets, self._until = np.zeros(count), self._origins.copy(), 0.0
        self._readings, self.read_at = np.full(count, math.nan), np.full(count, -math.inf)

    def at(self, now: float) -> Floats:
        """NaN where it is unknown."""
        return np.where(now - self.read_at < self._fresh_s - 1e-3, self._readings, self._reckoned(now))

    def measure(self, unit: int, mw: float, time: float) -> None:
        self._readings[unit] = self._origins[unit] = mw
        self.read_at[unit], self._since[unit] = time, max(time, self._since[unit])

    def command(self, targets: Floats, now: float, until: float) -> None:
        """A unit that could be anywhere is taken to be at its first setpoint."""
        origins = self._reckoned(now)
        self._origins = np.where(np.isnan(origins), targets, origins)
        self._since[:], self._targets, self._until = now, targets, until

    def _reckoned(self, now: float) -> Floats:
        hours = (min(now, self._until) - self._since) / 3600
        moving = hours > 0
        hours = np.where(moving, hours, 1.0)
        reached = np.clip(
            self._targets, self._origins - self._ramps.down * hours, self._origins + self._ramps.up * hours
        )
        return np.where(moving, reached, self._origins)
