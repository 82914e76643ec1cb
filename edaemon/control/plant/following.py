"""Finds metered units that do not follow their setpoints, so that the others can cover for them.

A unit is flagged when it has had time to move toward its setpoint and has not gone half the way. It is then
held at its measured output. After a while it is asked for a small step, and taking that step lifts the flag.

The fault may be in the meter. If the reading moves because of the held setpoint, the setpoint stays put.
Otherwise a meter that reads low would walk a healthy unit down to its minimum.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from edaemon.control.plant.overrides import nearest_safe_mw
from edaemon.control.policy import Policy
from edaemon.curves.piece import Floats
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.numbers import plain
from edaemon.solve import Ramps

_TRIAL_GAP = 2  # times the time allowed, between trials
_TRIAL_STEP = 2  # times the tolerance
_TAKEN = 0.4  # of that step, which even a meter that reads half will show


@dataclass(slots=True)
class _Move:
    """One that is asked of a unit, and what its meter read at the start."""

    since: float
    from_mw: float
    way: float
    asked_mw: float


@dataclass(slots=True)
class _Flag:
    reason: str
    way: float  # in which it would not go
    held_mw: float
    last_hold: _Move  # the last change of `held_mw`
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
        self._is_leading = False  # or else those are another instance's
        self._meters: dict[int, _Meter] = {}
        self.flags: dict[int, _Flag] = {}

    def note_setpoints(self, positions: Floats, targets: Floats, now: float, until: float, *, own: bool) -> None:
        if now > self._until:  # under local control, nothing was owed
            self._first = now
            for meter in self._meters.values():
                meter.lag = None
        self._positions, self._targets, self._last, self._until, self._is_leading = positions, targets, now, until, own
        for unit in self._meters.keys() - self.flags.keys():
            self._track(unit, float(positions[unit]), now)

    def note_reading(self, unit: int, mw: float, time: float) -> bool:
        """Whether this reading raises or lifts a flag."""
        if unit not in self._meters:
            self._meters[unit] = _Meter(time)
            self._track(unit, float(self._positions[unit]), self._last)
        self._meters[unit].read_at = time
        if flag := self.flags.get(unit):
            return self._lift_if_following(unit, flag, mw)
        if not self._first <= time <= self._until or not self._unit_at(unit).available:
            return False
        lag = self._track(unit, mw, max(time, self._last))
        if lag is None or time - lag.since < self._allowed_s(unit, lag.way) - 1e-3:
            return False
        self._meters[unit].lag = None
        if lag.way * (mw - lag.from_mw) >= lag.asked_mw / 2:
            self._track(unit, mw, time)
            return False
        told = float(self._targets[unit])
        reason = f"it was at {plain(round(mw, 3))} MW when told {plain(round(told, 3))} MW"
        flag = self.flags[unit] = _Flag(reason, lag.way, told, lag, time + _TRIAL_GAP * self._allowed_s(unit, lag.way))
        self._hold(unit, flag, mw, time)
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

    def held(self, positions: Floats, now: float) -> dict[int, float]:
        """Where each flagged unit is to be dispatched. One whose meter has gone silent is no longer flagged."""
        for unit, flag in list(self.flags.items()):
            if now - self._meters[unit].read_at >= self._policy.stale_after_s or not self._unit_at(unit).available:
                self.forget(unit)
            else:
                self._review(unit, flag, float(positions[unit]), now)
        return {unit: nearest_safe_mw(self._unit_at(unit), flag.held_mw) for unit, flag in self.flags.items()}

    def reasons(self) -> list[str]:
        return [
            f"{self._unit_at(unit).id} is not following its setpoint: {flag.reason}, so the others cover for it"
            for unit, flag in self.flags.items()
        ]

    def _review(self, unit: int, flag: _Flag, mw: float, now: float) -> None:
        allowed_s, tolerance, last_hold = self._allowed_s(unit, flag.way), self._tolerances[unit], flag.last_hold
        if flag.trial:
            if now - flag.trial.since >= allowed_s - 1e-3:
                flag.trial, flag.next_trial = None, now + _TRIAL_GAP * allowed_s
                self._hold(unit, flag, mw, now)
            return
        if abs(mw - last_hold.from_mw) > tolerance:
            if 0 < last_hold.way * (mw - last_hold.from_mw) <= last_hold.asked_mw + tolerance:
                flag.next_trial = min(flag.next_trial, last_hold.since + allowed_s)  # which will tell who moved it
            else:
                self._hold(unit, flag, mw, now)
        if now >= flag.next_trial - 1e-3:
            self._try(unit, flag, mw, now)

    def _hold(self, unit: int, flag: _Flag, mw: float, now: float) -> None:
        before, flag.held_mw = flag.held_mw, nearest_safe_mw(self._unit_at(unit), mw)
        flag.last_hold = _Move(now, mw, math.copysign(1.0, flag.held_mw - before), abs(flag.held_mw - before))

    def _try(self, unit: int, flag: _Flag, mw: float, now: float) -> None:
        tolerance, limits = self._tolerances[unit], self._unit_at(unit)
        here = nearest_safe_mw(limits, flag.held_mw)
        for way in (flag.way, -flag.way):
            step = nearest_safe_mw(limits, here + way * _TRIAL_STEP * tolerance) - here
            if abs(step) > tolerance and not (here >= limits.p_min > here + step):
                flag.held_mw, flag.trial = here + step, _Move(now, mw, way, abs(step))
                return
        if abs(mw - here) <= tolerance:  # it is at the only output that it may have
            self.forget(unit)

    def _lift_if_following(self, unit: int, flag: _Flag, mw: float) -> bool:
        tolerance, target, trial = self._tolerances[unit], float(self._targets[unit]), flag.trial
        if trial and trial.way * (mw - trial.from_mw) > _TAKEN * trial.asked_mw:
            self._meters[unit].offset_mw = trial.from_mw - (flag.held_mw - trial.way * trial.asked_mw)
            self.forget(unit)
        # A standby makes no trials, but sees the unit go where the leader sends it.
        elif not self._is_leading and abs(mw - target) <= tolerance < abs(mw - flag.last_hold.from_mw):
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
        lag.asked_mw = max(min(lag.asked_mw, way * (goal - lag.from_mw)), 0.0)  # the least that each since has asked
        return lag

    def _rate(self, unit: int, way: float) -> float:
        return float((self._ramps.up if way > 0 else self._ramps.down)[unit])

    def _allowed_s(self, unit: int, way: float) -> float:
        """Long enough for the unit to move by clearly more than the tolerance."""
        needed_h = _TRIAL_STEP * self._tolerances[unit] / (self._rate(unit, way) or math.inf)
        return max(self._policy.interval_s, 3600 * needed_h)
