"""Decides whether a unit that is off its setpoint is at fault, or is covering for something else.

The load is always met. Whatever the setpoints leave unmet, and whatever one unit fails to give, the
governors take from the others: in shares by droop, or all from one isochronous unit. So a healthy unit can be
far from its setpoint, and a unit is blamed only for what is left after all that it may be covering.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

_LONG_STILL = 2  # times the time allowed


class Deviation(NamedTuple):
    mw: float  # the reading less the setpoint
    tolerance_mw: float
    share: float  # of the metered units' ratings
    unmade_mw: float  # how much of it is a move that the unit was asked for, and has not made
    usual_mw: float  # how far off it tends to be, while it moves
    is_ignoring: bool  # most of it is, or its setpoint has moved well away while it stood still
    is_idle: bool  # it gives nothing, though it is asked for something
    still_for: float  # how long its output has not moved, in times allowed
    moved_at: float
    is_seldom_read: bool  # about once in the time allowed
    is_lagging: bool  # it is on its way, and still has time
    is_flagged: bool

    @property
    def is_still(self) -> bool:
        return self.still_for >= 1

    @property
    def suspicion(self) -> tuple[bool, float]:
        """Between two that will not trade load, the one that stood still; else the one that gives too little."""
        return self.is_still, abs(self.mw) * (1.1 if self.mw < 0 else 1.0)


class Balance(NamedTuple):
    unmet_mw: float  # the demand less the setpoints, and less what the renewables give beyond theirs
    bias_mw: float  # by which the units' meters steadily add up to more than the demand's
    demand_time: float
    unseen_mw: float  # by which the readings add up to more than that demand, if every unit has one
    doubt_mw: float  # how far the demand and the renewables may be from their last readings


def is_at_fault(unit: Deviation, others: Sequence[Deviation], balance: Balance) -> bool:
    if unit.is_seldom_read and others and not unit.is_idle and unit.still_for < _LONG_STILL:
        return False  # one reading cannot tell a unit that stands still from one that was moved back
    way = math.copysign(1.0, unit.mw)
    opposite = [other for other in others if way * other.mw < 0]
    failed = [other for other in opposite if other.is_flagged or other.is_idle]
    working = [other for other in opposite if not (other.is_flagged or other.is_idle)]
    covering = way * balance.unmet_mw + sum(abs(other.mw) for other in failed)
    # No governor takes a unit to nothing while it leaves the others their load.
    covering = max(covering, 0.0) * (unit.share if unit.is_idle else 1.0)
    if unit.moved_at > balance.demand_time and not unit.is_idle:  # the load may have moved it since
        covering += max(way * balance.unseen_mw, 0.0)
    bias_mw = max(way * balance.bias_mw, 0.0)
    carried_mw = way * unit.usual_mw if unit.still_for >= _LONG_STILL else bias_mw  # an isochronous unit carries it all
    covering += max(bias_mw * unit.share, 0.0 if unit.is_idle else min(bias_mw, carried_mw))
    if unit.is_idle or (unit.is_ignoring and unit.is_still):
        rivals = (other for other in working if other.is_lagging or _is_more_suspect(other, unit))
        return abs(unit.mw) > covering + sum(other.unmade_mw for other in rivals) + unit.tolerance_mw

    # It moves, or it has left its setpoint unasked. That is what a governor does, so it takes more to blame it.
    if abs(unit.mw) <= covering + sum(other.unmade_mw for other in working) + balance.doubt_mw + unit.tolerance_mw:
        return False
    is_alone = not any(way * other.mw > other.tolerance_mw / 2 for other in others if not other.is_flagged)
    is_covered_by_several = sum(abs(other.mw) > other.tolerance_mw for other in working) >= 2
    return unit.is_ignoring or (is_alone and unit.is_still and (way < 0 or is_covered_by_several))


def _is_more_suspect(other: Deviation, unit: Deviation) -> bool:
    return not unit.is_idle and abs(other.mw) > other.tolerance_mw and other.suspicion > unit.suspicion
