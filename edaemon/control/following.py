"""Finds metered units that do not follow their setpoints, so that the others can cover for them.

A unit is flagged when it has had time to move toward its setpoint and has not gone half the way. It is then
pinned where its meter puts it, and after a rest it is asked for a small step. One that it takes lifts the flag.

The fault may be in the meter. A healthy unit then obeys the pin and reads wrong again, and a pin that chased
the reading would walk it to the end of its range. So the pin only follows what the pin cannot have caused.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from edaemon.control.policy import Policy
from edaemon.control.unit_state import nearest_safe_mw
from edaemon.curves.piece import Floats
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.numbers import plain
from edaemon.solve import Ramps

_REST = 2  # times the patience, between trials
_TRIAL_STEP = 2  # times the tolerance
_TAKEN = 0.4  # of that step, which even a meter that reads half will show


@dataclass(slots=True)
class _Move:
    """One that is asked of a unit, and what its meter read at the start."""

    since: float
    from_mw: float
    way: float
    owed_mw: float


@dataclass(slots=True)
class _Flag:
    reason: str
    way: float  # in which it would not go
    pin_mw: float
    pinning: _Move  # the pin's own last move
    next_trial: float
    trial: _Move | None = None


@dataclass(slots=True)
class _Meter:
    read_at: float
    offset_mw: float = 0.0  # by which it is known to misread
    lag: _Move | None = None


class Following:
    def __init__(self, fleet: Fleet, policy: Policy, unit_at: Callable[[int], Unit]) -> None:
        self._policy, self._unit_at, self._ramps = policy, unit_at, Ramps(fleet)
        self._tolerances = [policy.follow_tolerance * max(-unit.p_min, unit.p_max, 1e-3) for unit in fleet.units]
        self._positions = self._targets = np.full(len(fleet.units), math.nan)
        self._first = self._last = self._until = -math.inf  # of the setpoints that have followed each other unbroken
        self._is_steering = False  # or else those are another instance's
        self._meters: dict[int, _Meter] = {}
        self.flags: dict[int, _Flag] = {}

    def command(self, positions: Floats, targets: Floats, now: float, until: float, *, own: bool) -> None:
        if now > self._until:  # under local control, nothing was owed
            self._first = now
            for meter in self._meters.values():
                meter.lag = None
        self._positions, self._targets, self._last, self._until, self._is_steering = positions, targets, now, until, own
        for unit in self._meters.keys() - self.flags.keys():
            self._track(unit, float(positions[unit]), now)

    def measure(self, unit: int, mw: float, time: float) -> bool:
        """Whether this reading raises or lifts a flag."""
        if unit not in self._meters:
            self._meters[unit] = _Meter(time)
            self._track(unit, float(self._positions[unit]), self._last)
        self._meters[unit].read_at = time
        if flag := self.flags.get(unit):
            return self._lift_if_well(unit, flag, mw)
        if not self._first <= time <= self._until or not self._unit_at(unit).available:
            return False
        lag = self._track(unit, mw, max(time, self._last))
        if lag is None or time - lag.since < self._patience_s(unit, lag.way) - 1e-3:
            return False
        self._meters[unit].lag = None
        if lag.way * (mw - lag.from_mw) >= lag.owed_mw / 2:
            self._track(unit, mw, time)
            return False
        told = float(self._targets[unit])
        reason = f"it was at {plain(round(mw, 3))} MW when told {plain(round(told, 3))} MW"
        flag = self.flags[unit] = _Flag(reason, lag.way, told, lag, time + _REST * self._patience_s(unit, lag.way))
        self._pin(unit, flag, mw, time)
        return True

    def forget(self, unit: int) -> None:
        self.flags.pop(unit, None)
        if unit in self._meters:
            self._meters[unit].lag = None

    def take_over(self, old: "Following", indices: Mapping[int, int]) -> None:
        """From before a reload. `indices` leads from each unit's old place to its new one."""
        self._first = old._first
        self._meters = {indices[unit]: meter for unit, meter in old._meters.items() if unit in indices}
        self.flags = {indices[unit]: flag for unit, flag in old.flags.items() if unit in indices}

    def pins(self, positions: Floats, now: float) -> dict[int, float]:
        """Where each flagged unit is to be dispatched. One whose meter has gone silent is let go."""
        for unit, flag in list(self.flags.items()):
            if now - self._meters[unit].read_at >= self._policy.stale_after_s or not self._unit_at(unit).available:
                self.forget(unit)
            else:
                self._review(unit, flag, float(positions[unit]), now)
        return {unit: nearest_safe_mw(self._unit_at(unit), flag.pin_mw) for unit, flag in self.flags.items()}

    def reasons(self) -> list[str]:
        return [
            f"{self._unit_at(unit).id} is not following its setpoint: {flag.reason}, so the others cover for it"
            for unit, flag in self.flags.items()
        ]

    def _review(self, unit: int, flag: _Flag, mw: float, now: float) -> None:
        patience_s, tolerance, pinning = self._patience_s(unit, flag.way), self._tolerances[unit], flag.pinning
        if flag.trial:
            if now - flag.trial.since >= patience_s - 1e-3:
                flag.trial, flag.next_trial = None, now + _REST * patience_s
                self._pin(unit, flag, mw, now)
            return
        if abs(mw - pinning.from_mw) > tolerance:
            if 0 < pinning.way * (mw - pinning.from_mw) <= pinning.owed_mw + tolerance:
                flag.next_trial = min(flag.next_trial, pinning.since + patience_s)  # which will tell who moved it
            else:
                self._pin(unit, flag, mw, now)
        if now >= flag.next_trial - 1e-3:
            self._try(unit, flag, mw, now)

    def _pin(self, unit: int, flag: _Flag, mw: float, now: float) -> None:
        before, flag.pin_mw = flag.pin_mw, nearest_safe_mw(self._unit_at(unit), mw)
        flag.pinning = _Move(now, mw, math.copysign(1.0, flag.pin_mw - before), abs(flag.pin_mw - before))

    def _try(self, unit: int, flag: _Flag, mw: float, now: float) -> None:
        tolerance, limits = self._tolerances[unit], self._unit_at(unit)
        here = nearest_safe_mw(limits, flag.pin_mw)
        for way in (flag.way, -flag.way):
            step = nearest_safe_mw(limits, here + way * _TRIAL_STEP * tolerance) - here
            if abs(step) > tolerance and not (here >= limits.p_min > here + step):
                flag.pin_mw, flag.trial = here + step, _Move(now, mw, way, abs(step))
                return
        if abs(mw - here) <= tolerance:  # it is at the only output that it may have
            self.forget(unit)

    def _lift_if_well(self, unit: int, flag: _Flag, mw: float) -> bool:
        tolerance, target, trial = self._tolerances[unit], float(self._targets[unit]), flag.trial
        if trial and trial.way * (mw - trial.from_mw) > _TAKEN * trial.owed_mw:
            self._meters[unit].offset_mw = trial.from_mw - (flag.pin_mw - trial.way * trial.owed_mw)
            self.forget(unit)
        # A standby makes no trials, but sees the unit go where the leader sends it.
        elif not self._is_steering and abs(mw - target) <= tolerance < abs(mw - flag.pinning.from_mw):
            self.forget(unit)
        return unit not in self.flags

    def _track(self, unit: int, mw: float, time: float) -> _Move | None:
        """A slow unit's setpoint is never far off, so being at the end of its ramp counts as behind too."""
        meter, target = self._meters[unit], float(self._targets[unit])
        goal = min(target, target + meter.offset_mw, key=lambda each: abs(each - mw))
        way, lag = math.copysign(1.0, goal - mw), meter.lag
        step_mw = self._rate(unit, way) * self._policy.interval_s / 3600
        if not abs(goal - mw) > min(self._tolerances[unit], 0.9 * step_mw) or step_mw == 0:
            meter.lag = None
            return None
        if lag is None or lag.way != way:
            lag = meter.lag = _Move(time, mw, way, abs(goal - mw))
        lag.owed_mw = max(min(lag.owed_mw, way * (goal - lag.from_mw)), 0.0)  # the least that each since has asked
        return lag

    def _rate(self, unit: int, way: float) -> float:
        return float((self._ramps.up if way > 0 else self._ramps.down)[unit])

    def _patience_s(self, unit: int, way: float) -> float:
        """Long enough for the unit to move by clearly more than the tolerance."""
        needed_h = _TRIAL_STEP * self._tolerances[unit] / (self._rate(unit, way) or math.inf)
        return max(self._policy.interval_s, 3600 * needed_h)
