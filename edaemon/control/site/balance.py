"""What the demand and the other meters say of a set whose own meter reads zero or is silent."""

import math
from collections.abc import Sequence

from edaemon.curves.piece import Flags, Floats
from edaemon.model.fleet import Unit

_PART = 0.25  # of a set's setpoint: less than this is no sign of its load
_DEAD = 0.02  # of its rating: a demand under this may be a blackout


class Balance:
    """`targets` are the last setpoints, and `measured` the fresh readings. NaN is unknown.

    Setpoints that have lapsed can still explain a surplus, since units hold them. They show nothing else.
    """

    def __init__(
        self,
        units: Sequence[Unit],
        demand_mw: float,
        targets: Floats,
        measured: Floats,
        connected: Flags,
        *,
        is_in_force: bool,
    ) -> None:
        self._is_in_force = is_in_force
        self._units, self._demand_mw, self._connected = units, demand_mw, connected.tolist()
        self._targets: list[float] = [0.0 if math.isnan(mw) else mw for mw in targets.tolist()]
        self._measured: list[float] = measured.tolist()

    def due_mw(self, unit: int, *, was_cut_off: bool) -> float:
        """Its setpoint, less any surplus. After a sudden rise of the sun, a governor may take a healthy set to zero.

        A battery may have stopped charging if the setpoints have lapsed, or if the plant `was_cut_off` from them.
        """
        if self._may_be_dead(unit):
            return math.inf
        firm = [k for k, each in enumerate(self._units) if self._connected[k] and not each.renewable]
        least_mw = -math.inf if self._is_in_force and not was_cut_off else 0.0
        firm_mw = sum(max(self._targets[k], least_mw) for k in firm)
        return self._target_mw(unit) - max(firm_mw + self._sun_mw(firm, was_cut_off=was_cut_off) - self._demand_mw, 0.0)

    def _sun_mw(self, firm: Sequence[int], *, was_cut_off: bool) -> float:
        """A renewable whose meter is silent may still be giving. The other meters show how much, once they are back."""
        suns = [
            (self._measured[k], each.p_max if was_cut_off and self._connected[k] else self._targets[k])
            for k, each in enumerate(self._units)
            if each.renewable
        ]
        sun_mw = sum(target if math.isnan(mw) else mw for mw, target in suns)
        left_mw = self._demand_mw - sum(self._measured[k] for k in firm)  # NaN if one has no meter
        return left_mw if left_mw > sun_mw and any(math.isnan(mw) for mw, _ in suns) else sun_mw

    def is_relieved(self, unit: int) -> bool:
        """Whether the other meters account for the whole demand."""
        others_mw = sum(mw for k, mw in enumerate(self._measured) if k != unit and not math.isnan(mw))
        return self._is_in_force and abs(self._demand_mw - others_mw) < _PART * self._targets[unit]

    def leaves_doubt(self, unit: int) -> bool:
        """Whether it may be on load after all: nothing else has picked its load up, or there is no load to show."""
        if not self._is_in_force:
            return False
        others = [k for k, is_on in enumerate(self._connected) if is_on and k != unit and not self._units[k].renewable]
        picked_up_mw = sum(self._measured[k] - self._targets[k] for k in others)  # NaN if one has no meter
        return self._may_be_dead(unit) or (picked_up_mw < _PART * self._target_mw(unit) and not self.is_relieved(unit))

    def _target_mw(self, unit: int) -> float:
        return max(self._targets[unit], self._units[unit].p_min)  # it may have just come on load

    def _may_be_dead(self, unit: int) -> bool:
        least_mw = _DEAD * self._units[unit].p_max
        return abs(self._demand_mw) < least_mw and not any(abs(mw) > least_mw for mw in self._measured)
