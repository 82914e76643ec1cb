"""What time it is for the controller. A plant runs on the wall clock, and a replay on its messages' times.

Neither clock reads the time. `now` is the machine's, and is passed in.
"""

import math
from typing import Literal

from edaemon.control.rejection import Rejected
from edaemon.model.readable import duration
from edaemon.model.times import iso

ClockName = Literal["wall", "message"]

# Meters' clocks drift. A reading further ahead than this is taken for a mistake.
CLOCK_SKEW_S = 60.0


class WallClock:
    assumes_positions = False
    may_start_over = False
    stamp_grace_s = 1.0  # a reading with no ts counts from its arrival, so a whole-second ts can lie before it
    replan_gap_s = 5.0  # between plans for changed limits or prices, which some plants report every second

    def time(self, now: float, demand_time: float | None) -> float | None:
        return now

    def message_time(self, ts: float | None, now: float, max_age_s: float, *, retained: bool = False) -> float | None:
        """A ts slightly ahead counts as now, so that it cannot make the next look late. Raises Rejected."""
        if ts is None:
            return now
        _check_age(ts, now, max_age_s)
        return min(ts, now)

    def was_set_back(self, now: float, latest: float) -> bool:
        return now < latest - CLOCK_SKEW_S


class MessageClock:
    """The time is the newest demand's. A message with no ts has no time of its own."""

    assumes_positions = True
    may_start_over = True  # another replay may begin at any time, and repeat the last one's messages
    stamp_grace_s = 0.0
    replan_gap_s = -math.inf

    def time(self, now: float, demand_time: float | None) -> float | None:
        return demand_time

    def message_time(self, ts: float | None, now: float, max_age_s: float, *, retained: bool = False) -> float | None:
        if ts is not None and retained:  # it may be left from an earlier replay
            _check_age(ts, now, max_age_s)
        return ts

    def was_set_back(self, now: float, latest: float) -> bool:
        return False


CLOCKS: dict[ClockName, WallClock | MessageClock] = {"wall": WallClock(), "message": MessageClock()}


def _check_age(ts: float, now: float, max_age_s: float) -> None:
    if ts > now + CLOCK_SKEW_S:
        ahead = duration(round(ts - now))
        raise Rejected("future", f"ts {iso(ts)} is {ahead} ahead of this machine's clock; check the sender's clock")
    if ts <= now - max_age_s:
        raise Rejected(
            "stale",
            f"ts {iso(ts)} is {duration(round(now - ts, 1))} old, and a message is stale after {duration(max_age_s)} "
            "(dispatch.stale_after_s); check the sender's clock",
        )
