"""Where healthy units would be by now if they had no governors. No reading enters into it."""

import math

import numpy as np

from edaemon.curves.piece import Floats
from edaemon.solve import Ramps


class Course:
    """Each unit nears its setpoint with a time constant of one interval, and no faster than its ramp."""

    def __init__(self, ramps: Ramps, interval_s: float) -> None:
        self._ramps, self._interval_s = ramps, interval_s
        self._origins = self._targets = np.full(len(ramps.up), math.nan)
        self._since = math.inf

    def at(self, now: float) -> Floats:
        if now <= self._since:
            return self._origins
        seconds = now - self._since
        moves = -math.expm1(-seconds / self._interval_s) * (self._targets - self._origins)
        return self._ramps.toward(self._origins, self._origins + moves, seconds / 3600)

    def set_targets(self, positions: Floats, targets: Floats, now: float) -> None:
        """`positions` count only for a unit's first setpoint."""
        origins = self.at(now)
        if (is_first := np.isnan(origins)).any():
            origins = np.where(is_first, np.where(np.isnan(positions), targets, positions), origins)
        self._origins, self._targets, self._since = origins, targets, now
