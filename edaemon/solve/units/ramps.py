"""What each unit can reach in the time allowed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from edaemon.curves.piece import Floats
from edaemon.model.fleet import Fleet


@dataclass(frozen=True, slots=True)
class Windows:
    """The least and the most that each unit can ramp to. Where its position is NaN, it can be anywhere."""

    positions: Floats
    los: Floats
    his: Floats

    def narrowed_to(self, outputs: Mapping[int, float]) -> "Windows":
        """With these units able to reach only the point of their window that is nearest to their output."""
        los, his, units = self.los.copy(), self.his.copy(), list(outputs)
        los[units] = his[units] = np.clip(list(outputs.values()), los[units], his[units])
        return Windows(self.positions, los, his)


class Ramps:
    """In MW per hour; infinite where there is no limit."""

    def __init__(self, fleet: Fleet) -> None:
        self.limited = np.array([unit.ramp_limited for unit in fleet.units])
        self.up = np.array([math.inf if unit.ramp_up is None else unit.ramp_up for unit in fleet.units], float)
        self.down = np.array([math.inf if unit.ramp_down is None else unit.ramp_down for unit in fleet.units], float)
        self.any = bool(self.limited.any())

    def toward(self, origins: Floats, targets: Floats, hours: Floats | float) -> Floats:
        """As near to the targets as the units can ramp. `hours` is above zero."""
        reached: Floats = np.minimum(np.maximum(targets, origins - self.down * hours), origins + self.up * hours)
        return reached

    def windows(self, positions: Sequence[float | None] | Floats, minutes: float) -> Windows | None:
        """None if no ramp binds. `minutes` is above zero."""
        if not self.any:
            return None
        places = np.array(positions, float)
        unknown = np.isnan(places) | ~self.limited
        if unknown.all():
            return None
        hours = minutes / 60
        los, his = places - self.down * hours, places + self.up * hours
        return Windows(places, np.where(unknown, -math.inf, los), np.where(unknown, math.inf, his))
