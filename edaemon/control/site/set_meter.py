"""Judges from a set's meter whether it is on load. One wild reading must neither start a set nor stop one."""

import math
from collections.abc import Callable

from edaemon.control.site.time_spans import LONG_AGO
from edaemon.model.fleet import Unit
from edaemon.model.ratings import rating_mw

_IN_A_ROW = 3  # readings that show a change which nobody asked for; one fewer will do for one that is awaited
_DOUBT = 0.25  # of an interval: how long a clear reading must stand instead
_MISSED_GAPS, _JITTER_S, _GAP_KEPT = 1.5, 1.0, 0.7
_CUT_OFF_GAPS, _RECOVERY_S = 3, 30.0  # a silence of so many usual gaps is a lost link, and units need so long after it
# As shares of its rating. It is clearly on load above half its p_min, or above the last of these.
_IDLE, _LOADED, _CLEAR = 0.025, 0.04, 0.15


class SetMeter:
    def __init__(self, interval_s: float) -> None:
        self._interval_s, self.read_at = interval_s, LONG_AGO
        self.agrees = False  # its last reading bore out what is believed
        self.agreed_at = LONG_AGO
        self._gap_s = interval_s  # the longest of late between two readings
        self._resumed_at = LONG_AGO
        self.settle()

    def settle(self) -> None:
        self.doubt_since, self.doubts = math.inf, 0  # of the readings in a row that are against what is believed
        self._is_clear = False  # the last of them is beyond any noise

    def shows_change(
        self, unit: Unit, mw: float, now: float, due_mw: Callable[[], float], *, is_on_load: bool, is_awaited: bool
    ) -> bool:
        """Takes a reading. One near zero shows no stop unless the set should be giving more, which `due_mw` tells.

        A set that has just come on load may show little, since its governor gives way to the others.
        """
        if self.read_at > LONG_AGO and now - self.read_at > _CUT_OFF_GAPS * self._gap_s + _JITTER_S:
            self._resumed_at = now
        gap_s, self.read_at = min(now - self.read_at, self._interval_s), now
        is_slow, self._gap_s = gap_s >= self._interval_s / 2, max(gap_s, _GAP_KEPT * self._gap_s)
        share = (abs(mw) if unit.p_min < 0 else mw) / rating_mw(unit)  # a set that is motoring carries nothing
        clear_share = min(max(unit.p_min / rating_mw(unit) / 2, _LOADED), _CLEAR)
        if is_on_load:
            self.agrees = share > _LOADED
            is_against = share < _IDLE and (is_awaited or due_mw() > clear_share * rating_mw(unit))
        else:
            self.agrees, is_against = share < _IDLE, share > _LOADED
        self.agreed_at = now if self.agrees else self.agreed_at
        if not is_against:
            self.settle()
            return False
        self.doubt_since, self.doubts = min(self.doubt_since, now), self.doubts + 1
        self._is_clear = is_on_load or share > clear_share
        return self.doubts >= _IN_A_ROW - is_awaited or (self._is_clear and (is_awaited or is_slow))

    def is_fresh(self, now: float) -> bool:
        """A trip may take the meter with it, so a silence is judged by how often this one usually speaks."""
        return now - self.read_at < min(_MISSED_GAPS * self._gap_s + _JITTER_S, self._interval_s)

    def was_cut_off(self, now: float) -> bool:
        return now - self._resumed_at < _RECOVERY_S

    def has_died(self, now: float) -> bool:
        return self.read_at > LONG_AGO and now - self.read_at >= self._interval_s / 2 and not self.is_fresh(now)

    def has_stood(self, now: float) -> bool:
        """Whether a change has been shown for long enough, with no reading to deny it."""
        return self._is_clear and now - self.doubt_since >= _DOUBT * self._interval_s
