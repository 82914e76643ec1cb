"""What one unit's meter has shown: its smoothed output, when that last moved, and the move that is owed."""

import math
from dataclasses import dataclass

from edaemon.control.plant.governors import Deviation
from edaemon.control.plant.smoothing import smoothed

_SMOOTHING = 0.25  # of an interval
_LONG_STILL = 2  # times the time allowed. A unit that carries unseen load moves with it more often than this.


@dataclass(slots=True)
class Move:
    """One that is asked of a unit, and what its meter read at the start."""

    since: float
    from_mw: float
    way: float
    asked_mw: float


class Meter:
    def __init__(self, mw: float, time: float, tolerance_mw: float, interval_s: float) -> None:
        self._tolerance_mw, self._interval_s = tolerance_mw, interval_s
        self.level_mw, self.read_at = mw, time
        self.offset_mw = 0.0  # by which it is known to misread
        self.lag: Move | None = None  # while it is off its setpoint
        self.excused_until = -math.inf  # the first reading after the last one that had an excuse
        self._last_goal_mw = mw
        self._agreed_mw = mw  # where it last was on its setpoint
        self._still_mw, self._still_since, self._still_goal_mw = mw, time, math.nan
        self._has_moved = False

    def goal_mw(self, target_mw: float) -> float:
        """What it should read."""
        return min(target_mw, target_mw + self.offset_mw, key=lambda each: abs(each - self.level_mw))

    def note(self, mw: float, time: float, target_mw: float) -> None:
        weight = 1 - math.exp(-max(time - self.read_at, 0.0) / (_SMOOTHING * self._interval_s))
        self.level_mw, self.read_at = smoothed(self.level_mw, mw, weight, self._tolerance_mw), time
        self.excused_until = min(self.excused_until, time)
        goal = self.goal_mw(target_mw)
        if abs(self.level_mw - goal) <= self._tolerance_mw / 2:
            self._agreed_mw = self.level_mw
        if math.isnan(self._still_goal_mw):
            self._still_goal_mw = goal
        if abs(self.level_mw - self._still_mw) > self._tolerance_mw:
            self._still_mw, self._still_since, self._still_goal_mw = self.level_mw, time, goal
            self._has_moved = True

    def excuse(self) -> None:
        """For being behind at its last reading."""
        if self.lag:
            self.excused_until = math.inf

    def track(self, target_mw: float, time: float, steps_mw: tuple[float, float]) -> Move | None:
        """`steps_mw` are its ramps down and up in one interval.

        A slow unit's setpoint is never far off, so being at the end of its ramp counts as behind too.
        A setpoint that more than doubles the distance at one step is a new move, with its own time.
        """
        goal, mw, lag = self.goal_mw(target_mw), self.level_mw, self.lag
        way, step_mw = math.copysign(1.0, goal - mw), steps_mw[goal > mw]
        is_new_move, self._last_goal_mw = abs(goal - mw) > 2 * abs(self._last_goal_mw - mw), goal
        if not abs(goal - mw) > min(self._tolerance_mw, 0.9 * step_mw) or step_mw == 0:
            self.lag = None
            return None
        if lag is None or lag.way != way or is_new_move:
            lag = self.lag = Move(time, mw, way, abs(goal - mw))
        lag.asked_mw = max(min(lag.asked_mw, way * (goal - lag.from_mw)), 0.0)  # the least that each since has asked
        return lag

    def deviation(
        self,
        target_mw: float,
        course_mw: float,
        allowed_s: float,
        step_mw: float,
        rating_mw: float,
        *,
        is_flagged: bool,
    ) -> Deviation:
        goal, tolerance = self.goal_mw(target_mw), self._tolerance_mw
        off_mw, way = abs(self.level_mw - goal), math.copysign(1.0, goal - self.level_mw)
        still_for = (self.read_at - self._still_since + 1e-3) / allowed_s
        ignored_mw = max(way * (goal - self._still_goal_mw), 0.0)
        return Deviation(
            mw=self.level_mw - goal,
            tolerance_mw=min(tolerance, step_mw / 2),
            rating_mw=rating_mw,
            to_go_mw=target_mw - course_mw,
            carried_mw=max(off_mw - ignored_mw, 0.0) if still_for >= _LONG_STILL else off_mw,
            has_moved=self._has_moved,
            is_flagged=is_flagged,
            is_idle=abs(self.level_mw) <= tolerance < abs(goal),
            is_still=still_for >= 1,
            is_long_still=still_for >= _LONG_STILL,
            is_ignoring=way * (goal - self._agreed_mw) >= off_mw / 2 or ignored_mw > 2 * tolerance,
        )
