"""Judges from a set's meter whether it is on load. One wild reading must neither start a set nor stop one."""

import math
from collections.abc import Callable

from edaemon.control.site.time_spans import LONG_AGO
from edaemon.model.fleet import Unit
from edaemon.model.ratings import rating_mw

_IN_A_ROW = 3  # readings that show a change which nobody asked for; one fewer will do for one that is awaited
_DOUBT = 0.25  # of an interval: how long a clear reading must stand instead
# As shares of its rating. It is clearly on load above half its p_min, or above the last of these.
_IDLE, _LOADED, _CLEAR = 0.025, 0.04, 0.15


class SetMeter:
    def __init__(self, interval_s: float) -> None:
        self._interval_s, self.read_at = interval_s, LONG_AGO
        self.agrees = False  # its last reading bore out what is believed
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
        is_slow, self.read_at = now - self.read_at >= self._interval_s / 2, now
        share, clear_share = abs(mw) / rating_mw(unit), min(max(unit.p_min / rating_mw(unit) / 2, _LOADED), _CLEAR)
        if is_on_load:
            self.agrees = share > _LOADED
            is_against = share < _IDLE and (is_awaited or due_mw() > clear_share * rating_mw(unit))
        else:
            self.agrees, is_against = share < _IDLE, share > _LOADED
        if not is_against:
            self.settle()
            return False
        self.doubt_since, self.doubts = min(self.doubt_since, now), self.doubts + 1
        self._is_clear = is_on_load or share > clear_share
        return self.doubts >= _IN_A_ROW - is_awaited or (self._is_clear and (is_awaited or is_slow))

    def has_stood(self, now: float) -> bool:
        """Whether a change has been shown for long enough, with no reading to deny it."""
        return self._is_clear and now - self.doubt_since >= _DOUBT * self._interval_s
