"""Finds metered units that do not follow their setpoints, so that the others can cover for them.

A unit is suspect when it has had time to move toward its setpoint and has not gone half the way. It is flagged
unless governors.py finds that it is covering for something else. Renewables are never flagged.
"""

import math
from collections.abc import Callable, Mapping

from edaemon.control.plant.flag import TRIAL_STEP, Flag, Release
from edaemon.control.plant.governors import Balance, is_at_fault
from edaemon.control.plant.meter import Meter
from edaemon.control.plant.overrides import nearest_safe_mw
from edaemon.control.policy import Policy
from edaemon.curves.piece import Floats
from edaemon.model.dispatch import Dispatch
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.outlook import UnitLimits
from edaemon.model.ratings import rating_mw
from edaemon.solve import Ramps

_REVIEWS = 10  # of a suspect, in each time allowed
_BIAS_INTERVALS = 10  # over which the meters' disagreement is averaged
_MOST_BIAS = 0.05  # of the demand


class Following:
    def __init__(
        self, fleet: Fleet, policy: Policy, unit_at: Callable[[int], Unit], has_bad_meter: Callable[[], bool]
    ) -> None:
        self._has_bad_meter = has_bad_meter
        self._policy, self._unit_at, ramps, hours = policy, unit_at, Ramps(fleet), policy.interval_s / 3600
        self._steps = list(zip((ramps.down * hours).tolist(), (ramps.up * hours).tolist(), strict=True))
        self._ratings = [rating_mw(unit) for unit in fleet.units]
        self._tolerances = [policy.follow_tolerance * rating for rating in self._ratings]
        self._is_renewable = [unit.renewable for unit in fleet.units]
        self._positions = self._targets = [math.nan] * len(fleet.units)
        self._first = self._last = self._until = -math.inf  # of the setpoints that have followed each other unbroken
        self._is_leading = False  # or else those are another instance's
        self._demand_mw = self._unmet_mw = 0.0
        self._bias_mw, self._bias_s = 0.0, 0.0  # and for how long it has been measured
        self._meters: dict[int, Meter] = {}
        self._renewables_mw: dict[int, float] = {}  # their last readings
        self._releases: dict[int, Release] = {}
        self.flags: dict[int, Flag] = {}

    def note_setpoints(
        self, positions: Floats, targets: Floats, now: float, until: float, own: Dispatch | None
    ) -> None:
        """`own` is None for another run's or another instance's."""
        if now > self._until:  # under local control, nothing was owed
            self._first, self._last = now, now
            self._restart_lags()
        if own:
            self._demand_mw, self._unmet_mw = own.demand_mw, -own.imbalance_mw
        self._positions, self._targets, self._is_leading = positions.tolist(), targets.tolist(), own is not None
        if own and self._meters:
            self._note_bias(now, max(now - self._last, 0.0))
        self._last, self._until = now, until
        for unit in self._meters.keys() - self.flags.keys():
            self._meters[unit].track(self._targets[unit], now, self._steps[unit])

    def note_reading(self, unit: int, mw: float, time: float) -> bool:
        """Whether this reading changes what the unit may be asked for."""
        if self._is_renewable[unit]:
            self._renewables_mw[unit] = mw
            return False
        target, steps = self._targets[unit], self._steps[unit]
        if (meter := self._meters.get(unit)) is None:
            start = mw if math.isnan(self._positions[unit]) else self._positions[unit]
            meter = self._meters[unit] = Meter(start, self._last, self._tolerances[unit], self._policy.interval_s)
            meter.track(target, self._last, steps)
        meter.note(mw, time, target)
        if flag := self.flags.get(unit):
            return self._lift_if_following(unit, flag, meter)
        if not self._first <= time <= self._until or not self._unit_at(unit).available:
            return False
        if (lag := meter.track(target, max(time, self._last), steps)) is None:
            return unit in self._releases and self._release_further(unit, time)
        allowed_s = self._allowed_s(unit, lag.way)
        if time - lag.since < allowed_s - 1e-3 or time < meter.next_review:
            return False
        if lag.way * (meter.level_mw - lag.from_mw) >= lag.asked_mw / 2:
            meter.lag = None
            meter.track(target, time, steps)
            return False
        if not self._is_at_fault(unit, time):
            meter.next_review = time + allowed_s / _REVIEWS
            return False
        self.forget(unit)
        limits, tolerance = self._unit_at(unit), self._tolerances[unit]
        self.flags[unit] = Flag(limits, meter.level_mw, target, lag.way, time, tolerance, allowed_s)
        return True

    def forget(self, unit: int) -> None:
        self.flags.pop(unit, None)
        self._releases.pop(unit, None)
        if unit in self._meters:
            self._meters[unit].lag = None

    def take_over(self, old: "Following", indices: Mapping[int, int]) -> None:
        """From before a reload. `indices` leads from each unit's old place to its new one."""
        kept = {before: unit for before, unit in indices.items() if not self._is_renewable[unit]}
        self._first, self._bias_mw, self._bias_s = old._first, old._bias_mw, old._bias_s
        self._meters = {kept[unit]: meter for unit, meter in old._meters.items() if unit in kept}
        self._releases = {kept[unit]: release for unit, release in old._releases.items() if unit in kept}
        self.flags = {kept[unit]: flag for unit, flag in old.flags.items() if unit in kept}

    def held(self, now: float) -> dict[int, float]:
        """Where each flagged unit is to be dispatched. One whose meter has gone silent is no longer flagged."""
        for unit in [*self.flags, *self._releases]:
            limits, flag = self._unit_at(unit), self.flags.get(unit)
            is_watched = limits.available and now - self._meters[unit].read_at < self._policy.stale_after_s
            was_on_trial = flag and flag.is_on_trial
            if not is_watched or (flag and not flag.review(limits, self._meters[unit].level_mw, now)):
                self.forget(unit)
            elif flag and was_on_trial and not flag.is_on_trial:  # the others have been covering for its step
                self._restart_lags()
        return {unit: nearest_safe_mw(self._unit_at(unit), flag.held_mw) for unit, flag in self.flags.items()}

    def steps(self) -> UnitLimits:
        """What each unit that is being released may be asked for."""
        return {
            unit: (each.around_mw - each.step_mw, each.around_mw + each.step_mw)
            for unit, each in self._releases.items()
        }

    def reasons(self) -> list[str]:
        return [
            f"{self._unit_at(unit).id} is not following its setpoint: {flag.reason}, so the others cover for it; "
            "check its breaker, its remote mode and its meter"
            for unit, flag in self.flags.items()
        ]

    def _restart_lags(self) -> None:
        for meter in self._meters.values():
            meter.lag = None

    def _is_at_fault(self, suspect: int, now: float) -> bool:
        units = [unit for unit in self._meters if self._is_fresh(unit, now) and self._unit_at(unit).available]
        ratings, deviations = sum(self._ratings[unit] for unit in units), {}
        for unit in units:
            meter, target = self._meters[unit], self._targets[unit]
            way, share = math.copysign(1.0, target - meter.level_mw), self._ratings[unit] / ratings
            allowed_s, step_mw = self._allowed_s(unit, way), self._steps[unit][way > 0]
            deviations[unit] = meter.deviation(target, now, allowed_s, step_mw, share, is_flagged=unit in self.flags)
        uncertain_mw = abs(self._demand_mw) + sum(self._ratings[unit] for unit in self._renewables_mw)
        beyond_mw = sum(mw - self._targets[unit] for unit, mw in self._renewables_mw.items())
        balance = Balance(
            unmet_mw=self._unmet_mw - beyond_mw,
            bias_mw=self._bias_mw,
            demand_time=self._until - self._policy.stale_after_s + 1e-3,
            unseen_mw=self._unseen_mw(now) or 0.0,
            doubt_mw=self._policy.follow_tolerance * uncertain_mw,
        )
        own = deviations.pop(suspect)
        governed = sum(self._unit_at(unit).available for unit, is_it in enumerate(self._is_renewable) if not is_it)
        # A lone set must carry the load, and one that gives too much may be covering for a unit that cannot be read.
        if not own.is_idle and (governed == 1 or (own.mw > 0 and self._has_bad_meter())):
            return False
        return is_at_fault(own, list(deviations.values()), balance)

    def _unseen_mw(self, now: float) -> float | None:
        """The readings less the demand and the losses; None unless every available unit has a reading."""
        outputs = {unit: meter.level_mw for unit, meter in self._meters.items() if self._is_fresh(unit, now)}
        outputs |= self._renewables_mw
        if all(unit in outputs or not self._unit_at(unit).available for unit in range(len(self._targets))):
            return sum(outputs.values()) - sum(self._targets) - self._unmet_mw
        return None

    def _note_bias(self, now: float, seconds: float) -> None:
        """A meter on the load seldom sees the losses and the auxiliaries that the units' meters do."""
        if (bias_mw := self._unseen_mw(now)) is not None:
            most = _MOST_BIAS * abs(self._demand_mw)
            self._bias_s = min(self._bias_s + seconds, _BIAS_INTERVALS * self._policy.interval_s)
            weight = min(seconds / self._bias_s, 1.0) if self._bias_s else 1.0
            self._bias_mw += weight * (min(max(bias_mw, -most), most) - self._bias_mw)

    def _lift_if_following(self, unit: int, flag: Flag, meter: Meter) -> bool:
        tolerance, mw = self._tolerances[unit], meter.level_mw
        if (offset_mw := flag.offset_if_trial_passed(mw)) is not None:
            self.forget(unit)
            meter.offset_mw = offset_mw
            self._releases[unit] = Release(flag.held_mw, 2 * TRIAL_STEP * tolerance, meter.read_at)
        # A standby makes no trials, but sees the unit go where the leader sends it.
        elif not self._is_leading and abs(mw - self._targets[unit]) <= tolerance < abs(mw - flag.reading_mw):
            self.forget(unit)
        return unit not in self.flags

    def _release_further(self, unit: int, time: float) -> bool:
        """For a unit that is on its setpoint. It is free once it has rested there, or a step spans its range."""
        release, target = self._releases[unit], self._targets[unit]
        if abs(target - release.around_mw) >= release.step_mw * (1 - 1e-6):
            self._releases[unit] = release = Release(target, 2 * release.step_mw, time)
            if release.step_mw < self._ratings[unit]:
                return True
        elif time - release.since < self._policy.interval_s - 1e-3:
            return False
        del self._releases[unit]
        return True

    def _is_fresh(self, unit: int, now: float) -> bool:
        return now - self._meters[unit].read_at <= self._policy.interval_s

    def _allowed_s(self, unit: int, way: float) -> float:
        """Long enough for the unit to move by clearly more than the tolerance."""
        intervals = TRIAL_STEP * self._tolerances[unit] / (self._steps[unit][way > 0] or math.inf)
        return self._policy.interval_s * max(1.0, intervals)
