"""What is done with a unit that does not follow: it is held, tried, and released in growing steps.

The fault may be in the meter. If the reading moves because of the held setpoint, the setpoint stays put.
Otherwise a meter that reads low would walk a healthy unit down to its minimum.
"""

import math
from dataclasses import dataclass

from edaemon.control.plant.meter import Move
from edaemon.control.plant.overrides import nearest_safe_mw
from edaemon.model.fleet import Unit
from edaemon.model.readable import PowerUnit

TRIAL_STEP = 2  # times the tolerance
_TRIAL_GAP = 2  # times the time allowed, between trials
# As shares of the trial's step. Even a meter that reads half shows the first, and more than the second is a spike.
_LEAST_TAKEN, _MOST_TAKEN = 0.4, 3.0


class Flag:
    """`limits` is always the unit as it stands."""

    def __init__(
        self, limits: Unit, mw: float, told_mw: float, way: float, time: float, tolerance_mw: float, allowed_s: float
    ) -> None:
        self._found_mw, self._told_mw = mw, told_mw
        self.held_mw, self._way, self._tolerance_mw, self._allowed_s = told_mw, way, tolerance_mw, allowed_s
        self._next_trial = time + _TRIAL_GAP * allowed_s
        self._trial: Move | None = None
        self._hold(limits, mw, time)

    def reason(self, power: PowerUnit) -> str:
        return f"it was at {power.measured(self._found_mw)} when told {power.measured(self._told_mw)}"

    @property
    def reading_mw(self) -> float:
        """What the meter read when the unit was last held."""
        return self._last_hold.from_mw

    @property
    def is_on_trial(self) -> bool:
        return self._trial is not None

    def review(self, limits: Unit, mw: float, now: float) -> bool:
        """Whether the flag stands."""
        hold = self._last_hold
        if self._trial:
            if now - self._trial.since >= self._allowed_s - 1e-3:
                self._trial, self._next_trial = None, now + _TRIAL_GAP * self._allowed_s
                self._hold(limits, mw, now)
            return True
        if abs(mw - hold.from_mw) > self._tolerance_mw:
            if 0 < hold.way * (mw - hold.from_mw) <= hold.asked_mw + self._tolerance_mw:
                self._next_trial = min(self._next_trial, hold.since + self._allowed_s)  # which will tell who moved it
            else:
                self._hold(limits, mw, now)
        return now < self._next_trial - 1e-3 or self._try(limits, mw, now)

    def offset_if_trial_passed(self, mw: float) -> float | None:
        """By how much its meter misreads; None unless it has taken the trial's step."""
        trial = self._trial
        if trial is None or not _LEAST_TAKEN < trial.way * (mw - trial.from_mw) / trial.asked_mw < _MOST_TAKEN:
            return None
        return trial.from_mw - (self.held_mw - trial.way * trial.asked_mw)

    def _hold(self, limits: Unit, mw: float, now: float) -> None:
        before, self.held_mw = self.held_mw, nearest_safe_mw(limits, mw)
        self._last_hold = Move(now, mw, math.copysign(1.0, self.held_mw - before), abs(self.held_mw - before))

    def _try(self, limits: Unit, mw: float, now: float) -> bool:
        """False if the unit is at the only output that it may have, and so there is nothing to flag."""
        here = nearest_safe_mw(limits, self.held_mw)
        for way in (self._way, -self._way):
            step = nearest_safe_mw(limits, here + way * TRIAL_STEP * self._tolerance_mw) - here
            if abs(step) > self._tolerance_mw and not (here >= limits.p_min > here + step):
                self.held_mw, self._trial = here + step, Move(now, mw, way, abs(step))
                return True
        return abs(mw - here) > self._tolerance_mw


@dataclass(slots=True)
class Release:
    """The unit may be asked for `step_mw` either side of `around_mw`. Each step that it takes doubles the next."""

    around_mw: float
    step_mw: float
    since: float
