"""Tells the units that are covering for something else from those that are at fault.

The load is always met. Whatever the setpoints leave unmet, and whatever one unit fails to give, the governors take
from the others. Their shares are unknown, and one isochronous unit may take it all. So a unit is excused if all
that is lacking elsewhere is enough to explain how far it is from its setpoint.

A failed unit and those that cover for it would excuse each other. So units are ranked by how much they look like
a failure, and only a unit of higher rank is an excuse.
"""

from collections.abc import Mapping
from typing import NamedTuple

from edaemon.control.plant.demand_error import MOST_DEMAND_ERROR

_SHORT_WEIGHT = 1.1  # between two that are equally far off, the one that gives too little has more likely failed


class Deviation(NamedTuple):
    mw: float  # the reading less the setpoint
    tolerance_mw: float
    rating_mw: float
    to_go_mw: float  # the setpoint less where a healthy unit with no governor would be by now
    carried_mw: float  # how much of the deviation may be load that the demand's meter does not see
    has_moved: bool  # ever
    is_flagged: bool
    is_idle: bool  # it gives nothing, though it is asked for something
    is_still: bool  # its output has not moved in the time allowed
    is_long_still: bool  # nor in twice that
    is_ignoring: bool  # its setpoint has moved away from it

    @property
    def way(self) -> int:
        return 1 if self.mw > 0 else -1

    @property
    def own_lag_mw(self) -> float:
        """How much of the deviation a healthy unit would have too. Negative if that would be off the other way."""
        return -self.way * self.to_go_mw

    @property
    def looks_failed(self) -> bool:
        return self.is_idle or (self.is_still and self.is_ignoring)

    @property
    def may_have_failed(self) -> bool:
        """A unit that moves of its own accord is doing what a governor does."""
        return self.is_idle or self.is_still or self.is_ignoring

    @property
    def rank(self) -> tuple[bool, bool, int, float]:
        size_mw = abs(self.mw) * (_SHORT_WEIGHT if self.mw < 0 else 1.0)
        return self.is_flagged, self.is_idle, self.is_still + self.is_ignoring, size_mw


class Balance(NamedTuple):
    demand_mw: float
    unmet_mw: float  # the demand less the setpoints, and less what the renewables give beyond theirs
    has_bad_meter: bool  # one is being rejected, or has just fallen silent, so its unit may have tripped
    has_all_readings: bool


def excused(deviations: Mapping[int, Deviation], balance: Balance) -> set[int]:
    """Of the units with a fresh reading. What they give together beyond `unmet_mw` is load that no meter shows."""
    unseen_mw = sum(each.mw for each in deviations.values()) - balance.unmet_mw
    ratings_mw = sum(each.rating_mw for each in deviations.values())
    # By way: what a unit that is off in that direction may be covering.
    lacking_mw = {
        way: way * balance.unmet_mw + sum(max(way * each.to_go_mw, 0.0) for each in deviations.values())
        for way in (1, -1)
    }
    unflagged = [unit for unit, each in deviations.items() if not each.is_flagged]
    is_last = balance.has_all_readings and len(unflagged) == 1  # then that one must carry the load
    found = {unit for unit in unflagged if is_last and not deviations[unit].is_idle}
    for unit, each in sorted(deviations.items(), key=lambda item: item[1].rank, reverse=True):
        covering_mw = lacking_mw[each.way] + _unseen_part(each, each.way * unseen_mw, ratings_mw, balance)
        # A unit that stands still is not on its way, unless its governor has taken it ahead of its ramp.
        if not each.is_still or not 0 < each.own_lag_mw <= abs(each.mw) + each.tolerance_mw:
            covering_mw += each.own_lag_mw
        if each.is_idle:  # a set with no load is worth an alarm even if it is isochronous
            covering_mw *= each.rating_mw / ratings_mw
        if abs(each.mw) <= max(covering_mw, 0.0) + each.tolerance_mw:
            found.add(unit)
        if unit not in found or each.is_flagged:
            lacking_mw[-each.way] += max(abs(each.mw) - max(each.own_lag_mw, 0.0), 0.0)
    return found


def _unseen_part(unit: Deviation, unseen_mw: float, ratings_mw: float, balance: Balance) -> float:
    """It may be an error in the demand, load that has moved since, or a failed unit that has no working meter.

    A unit that looks failed is a likelier cause than those. It is excused only for a small error in the demand:
    for what it already carried, and for as much of its rating as the others carry. If it has never moved, only the
    sum of all the readings can show that it carried anything.

    The same holds for a unit that has dropped and stays down, where one with no meter may be covering for it.
    """
    has_dropped = unit.is_long_still and unit.mw < 0 and not balance.has_all_readings
    if unseen_mw <= 0 or not (unit.looks_failed or has_dropped) or (balance.has_bad_meter and unit.mw > 0):
        return max(unseen_mw, 0.0)
    others_mw, other_ratings_mw = max(unseen_mw - abs(unit.mw), 0.0), ratings_mw - unit.rating_mw
    share_mw = others_mw * unit.rating_mw / other_ratings_mw if other_ratings_mw > 0 else 0.0
    carried_mw = unit.carried_mw if unit.has_moved or balance.has_all_readings else 0.0
    return min(carried_mw + share_mw, unseen_mw, MOST_DEMAND_ERROR * abs(balance.demand_mw))
