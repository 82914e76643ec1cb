"""Finds metered units that do not follow their setpoints, so that the others can cover for them.

A unit is suspect when it has had time to move toward its setpoint and has not gone half the way. It is flagged
unless governors.py finds that it is covering for something else. Renewables are never flagged.
"""

import math
from collections.abc import Callable, Mapping, Set

from edaemon.control.plant.course import Course
from edaemon.control.plant.flag import TRIAL_STEP, Flag, Release
from edaemon.control.plant.governors import Balance, Deviation, excused
from edaemon.control.plant.meter import Meter
from edaemon.control.plant.overrides import nearest_safe_mw
from edaemon.control.policy import Policy
from edaemon.curves.piece import Floats
from edaemon.model.dispatch import Dispatch
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.outlook import UnitLimits
from edaemon.model.ratings import rating_mw
from edaemon.model.readable import PowerUnit
from edaemon.solve import Ramps

_REVIEWS = 10  # in each interval


class Following:
    def __init__(
        self, fleet: Fleet, policy: Policy, unit_at: Callable[[int], Unit], has_bad_meter: Callable[[], bool]
    ) -> None:
        self._has_bad_meter, self._power_unit = has_bad_meter, PowerUnit.for_fleet(fleet)
        self._policy, self._unit_at, ramps, hours = policy, unit_at, Ramps(fleet), policy.interval_s / 3600
        self._steps = list(zip((ramps.down * hours).tolist(), (ramps.up * hours).tolist(), strict=True))
        self._ratings = [rating_mw(unit) for unit in fleet.units]
        self._tolerances = [policy.follow_tolerance * rating for rating in self._ratings]
        self._is_renewable = [unit.renewable for unit in fleet.units]
        self._positions = self._targets = [math.nan] * len(fleet.units)
        self._course = Course(ramps, policy.interval_s)
        self._first = self._last = self._until = -math.inf  # of the setpoints that have followed each other unbroken
        self._is_leading = False  # or else those are another instance's
        self._demand_mw = self._unmet_mw = 0.0
        self._reviewed_at = -math.inf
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
        self._course.set_targets(positions, targets, now)
        self._positions, self._targets, self._is_leading = positions.tolist(), targets.tolist(), own is not None
        self._last, self._until = now, until
        for unit in self._meters.keys() - self.flags.keys():
            self._meters[unit].track(self._targets[unit], now, self._steps[unit])

    def note_reading(self, unit: int, mw: float, time: float) -> bool:
        """Whether this reading changes what the unit may be asked for."""
        if time >= self._reviewed_at + self._policy.interval_s / _REVIEWS:
            self._review(time)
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
        if time - lag.since < allowed_s - 1e-3:
            return False
        if lag.way * (meter.level_mw - lag.from_mw) >= lag.asked_mw / 2:
            meter.lag = None
            meter.track(target, time, steps)
            return False
        if time - meter.excused_until < allowed_s - 1e-3 or unit not in self._review(time):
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
        self._first = old._first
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
            f"{self._unit_at(unit).id} is not following its setpoint: {flag.reason(self._power_unit)}, "
            "so the others cover for it; check its breaker, its remote mode and its meter"
            for unit, flag in self.flags.items()
        ]

    def _restart_lags(self) -> None:
        for meter in self._meters.values():
            meter.lag = None

    def _review(self, now: float) -> set[int]:
        """Notes which units have an excuse, and returns those that may be blamed."""
        self._reviewed_at = now
        if not any(meter.lag for meter in self._meters.values()):
            return set()
        course = self._course.at(now).tolist()
        deviations = {
            unit: self._deviation(unit, course[unit])
            for unit, meter in self._meters.items()
            if now - meter.read_at <= self._policy.interval_s and self._unit_at(unit).available
        }
        found = excused(deviations, self._balance(deviations.keys(), now))
        for unit in found:
            self._meters[unit].excuse()
        return {unit for unit, each in deviations.items() if each.may_have_failed} - found

    def _balance(self, read: Set[int], now: float) -> Balance:
        others = set(range(len(self._targets))) - read - self._renewables_mw.keys()
        unread = {unit for unit in others if self._unit_at(unit).available}
        silences_s = [now - self._meters[unit].read_at for unit in unread & self._meters.keys()]
        return Balance(
            demand_mw=self._demand_mw,
            unmet_mw=self._unmet_mw - sum(mw - self._targets[unit] for unit, mw in self._renewables_mw.items()),
            has_bad_meter=self._has_bad_meter() or any(each < self._policy.stale_after_s for each in silences_s),
            has_all_readings=not unread,
        )

    def _deviation(self, unit: int, course_mw: float) -> Deviation:
        meter, target = self._meters[unit], self._targets[unit]
        way = math.copysign(1.0, target - meter.level_mw)
        allowed_s, step_mw = self._allowed_s(unit, way), self._steps[unit][way > 0]
        return meter.deviation(
            target, course_mw, allowed_s, step_mw, self._ratings[unit], is_flagged=unit in self.flags
        )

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

    def _allowed_s(self, unit: int, way: float) -> float:
        """Long enough for the unit to move by clearly more than the tolerance."""
        intervals = TRIAL_STEP * self._tolerances[unit] / (self._steps[unit][way > 0] or math.inf)
        return self._policy.interval_s * max(1.0, intervals)
