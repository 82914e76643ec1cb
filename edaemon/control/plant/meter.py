"""What one unit's meter has shown: its smoothed output, when that last moved, and the move that is owed."""

import math
from dataclasses import dataclass

from edaemon.control.plant.governors import Deviation
from edaemon.control.plant.smoothing import smoothed

_SMOOTHING = 0.25  # of an interval
_USUAL_WEIGHT = 0.1  # of each move, in the average of how far off it is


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
        self.period_s = 0.0  # between its last two readings
        self.offset_mw = 0.0  # by which it is known to misread
        self.lag: Move | None = None  # while it is off its setpoint
        self.next_review = -math.inf
        self._usual_mw, self._last_goal_mw = 0.0, mw
        self._agreed_mw = mw  # where it last was on its setpoint
        self._still_mw, self._still_since, self._still_goal_mw = mw, time, math.nan

    def goal_mw(self, target_mw: float) -> float:
        """What it should read."""
        return min(target_mw, target_mw + self.offset_mw, key=lambda each: abs(each - self.level_mw))

    def note(self, mw: float, time: float, target_mw: float) -> None:
        self.period_s = max(time - self.read_at, 0.0)
        weight = 1 - math.exp(-self.period_s / (_SMOOTHING * self._interval_s))
        self.level_mw, self.read_at = smoothed(self.level_mw, mw, weight, self._tolerance_mw), time
        goal = self.goal_mw(target_mw)
        if abs(self.level_mw - goal) <= self._tolerance_mw / 2:
            self._agreed_mw = self.level_mw
        if math.isnan(self._still_goal_mw):
            self._still_goal_mw, self._usual_mw = goal, self._still_mw - goal
        if abs(self.level_mw - self._still_mw) > self._tolerance_mw:
            self._usual_mw += _USUAL_WEIGHT * (self.level_mw - goal - self._usual_mw)
            self._still_mw, self._still_since, self._still_goal_mw = self.level_mw, time, goal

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
        self, target_mw: float, now: float, allowed_s: float, step_mw: float, share: float, *, is_flagged: bool
    ) -> Deviation:
        goal, tolerance = self.goal_mw(target_mw), self._tolerance_mw
        off_mw, way = self.level_mw - goal, math.copysign(1.0, goal - self.level_mw)
        unmade_mw = min(max(way * (goal - self._agreed_mw), 0.0), abs(off_mw))
        return Deviation(
            mw=off_mw,
            tolerance_mw=min(tolerance, step_mw / 2),
            share=share,
            unmade_mw=unmade_mw,
            usual_mw=self._usual_mw,
            is_ignoring=unmade_mw >= abs(off_mw) / 2 or way * (goal - self._still_goal_mw) > 2 * tolerance,
            is_idle=abs(self.level_mw) <= tolerance < abs(goal),
            still_for=(now - self._still_since + 1e-3) / allowed_s,
            moved_at=self._still_since,
            is_seldom_read=self.period_s > allowed_s / 2,
            is_lagging=self.lag is not None and now - self.lag.since < allowed_s - 1e-3,
            is_flagged=is_flagged,
        )
