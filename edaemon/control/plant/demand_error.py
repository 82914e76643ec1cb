"""The steady difference between the units' meters and the demand's, which the governors carry."""

import math

# Of the demand. A meter on the load seldom sees the losses and the auxiliaries that the units' meters do.
MOST_DEMAND_ERROR = 0.05
_WILD = 2 * MOST_DEMAND_ERROR  # a larger difference is a step in the load or a bad reading, and is left out
_AVERAGED, _FORGOTTEN = 10, 2  # intervals: over which it is averaged, and after which it is no longer known


class DemandError:
    def __init__(self, interval_s: float) -> None:
        self._interval_s, self._mw, self._measured_s, self._noted_at = interval_s, 0.0, 0.0, -math.inf

    def mw(self, now: float) -> float:
        """By which the readings add up to more than the demand. Zero until it has been measured for an interval."""
        return self._mw if self._is_recent(now) and self._measured_s >= self._interval_s else 0.0

    def note(self, readings_mw: float, needed_mw: float, now: float) -> None:
        """`needed_mw` is the demand and the losses."""
        error_mw, most_mw = readings_mw - needed_mw, MOST_DEMAND_ERROR * abs(needed_mw)
        if abs(error_mw) > _WILD * abs(needed_mw):
            return
        if not self._is_recent(now):
            self._measured_s = 0.0
        elif seconds := now - self._noted_at:
            self._measured_s = min(self._measured_s + seconds, _AVERAGED * self._interval_s)
            self._mw += seconds / self._measured_s * (min(max(error_mw, -most_mw), most_mw) - self._mw)
        self._noted_at = now

    def _is_recent(self, now: float) -> bool:
        return 0 <= now - self._noted_at < _FORGOTTEN * self._interval_s
