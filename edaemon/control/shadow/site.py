"""The shadow of a site. Its sets start and stop as advised, and take their start_time to do so.

Under the message clock, a demand stands for a whole period. Whatever a set can do within the period it does at once,
and the demand is then answered again.
"""

import math

from edaemon.control.dispatch_job import DispatchJob
from edaemon.control.inputs import Reading
from edaemon.control.outputs import Setpoints
from edaemon.control.shadow.controller import Shadow
from edaemon.control.site import SiteController
from edaemon.control.steering import SteeringResult


class SiteShadow(Shadow, SiteController):
    _actual: SiteController

    def issue(self, job: DispatchJob, result: SteeringResult) -> Setpoints | None:
        advice = super().issue(job, result)
        is_moving = bool(self._moves(job.ts) or self._unloaded())
        self.answers_again = is_moving and self._clock.may_start_over
        self.timing.review_at(-math.inf if is_moving else min(self._actual.timing.deadline, self._next_move()))
        return advice

    def _unheard(self, now: float) -> list[str]:
        """The advice starts from the real plant, so it waits a moment for first news of that."""
        if self.sent:
            return []
        units = self.actual_units(now).items()
        return [name for name, each in units if each["mw"] is None or each.get("soc", 0.0) is None]

    def _waiting_for(self, now: float) -> list[str]:
        names = ", ".join(self.awaited(now)[:10])
        return [f"waiting for a first reading from {names}, since the advice starts from the real plant"] * bool(names)

    def _start_from_actual(self, now: float) -> None:
        super()._start_from_actual(now)
        self._actual.review_sets(now)
        self.sets.begin(now)
        for index, record in self._actual.sets.records.items() if self.sent is None else ():
            if record.was_shown:
                self.sets.note_breaker(index, record.is_on_load, now, is_mapped=False)
        for index, real in self._actual.charges.items():
            own = self.charges[index]
            if (self.sent is None or not own.is_known) and real.source(now) == "reported" and (held := real.at(now)):
                own.start_at(held.soc, now)

    def _follow_advice(self, now: float) -> None:
        moves = self._moves(now)
        for index, record in self.sets.records.items() if self.sent else ():
            self.sets.note_breaker(index, record.is_on_load != (index in moves), now, is_mapped=False)
        for index, mw in self._unloaded().items():
            self.positions.note_reading(index, Reading(mw, now, metered=True))

    def _moves(self, now: float) -> set[int]:
        """The sets whose breakers are due to move."""
        horizon = now + self.policy.interval_s * self._clock.may_start_over + 1e-6
        stops = {index for index, each in self.sets.records.items() if each.command == "stop" and each.is_on_load}
        return stops | {index for index, time in self._ready_times().items() if time <= horizon}

    def _next_move(self) -> float:
        return min(self._ready_times().values(), default=math.inf)

    def _ready_times(self) -> dict[int, float]:
        return {
            index: record.commanded_at + 3600 * self.sets.rules[index].start_time_h
            for index, record in self.sets.records.items()
            if record.phase == "starting"
        }

    def _unloaded(self) -> dict[int, float]:
        """Sets that have reached their least output, and are yet to be shown there. One with a ramp takes its time."""
        sent, found = self.sent, {}
        for index, record in self.sets.records.items():
            if sent and record.command == "unload" and not self.fleet.units[index].ramp_limited:
                mw, last = float(sent.targets[index]), self.positions.readings.get(index)
                if last is None or last.time < record.commanded_at or last.mw != mw:
                    found[index] = mw
        return found
