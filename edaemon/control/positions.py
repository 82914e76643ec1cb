"""Where each unit is, as far as the controller can tell. Ramps are measured from here."""

import numpy as np

from edaemon.curves.piece import Floats
from edaemon.model.fleet import Fleet
from edaemon.solve.windows import Ramps


class Positions:
    """A unit starts at its `p_initial`, and ramps toward its last setpoint until that lapses."""

    def __init__(self, fleet: Fleet, ramps: Ramps) -> None:
        self._ramps = ramps
        self._origins = np.array([unit.p_initial for unit in fleet.units], float)
        self._targets: Floats | None = None
        self._since = self._until = 0.0

    def at(self, now: float) -> Floats:
        """NaN where it is unknown."""
        hours = (min(now, self._until) - self._since) / 3600
        if self._targets is None or hours <= 0:
            return self._origins
        return np.clip(self._targets, self._origins - self._ramps.down * hours, self._origins + self._ramps.up * hours)

    def command(self, targets: Floats, now: float, until: float) -> None:
        """A unit that could be anywhere is taken to be at its first setpoint."""
        origins = self.at(now)
        self._origins = np.where(np.isnan(origins), targets, origins)
        self._targets, self._since, self._until = targets, now, until
