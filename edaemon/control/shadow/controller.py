"""A controller whose setpoints are only advice.

It keeps two plants apart. `actual` is told all that the real one reports, and never dispatches. The shadow itself
is the plant as it would be if it had followed the advice. It starts where the real one is. From then on it takes
only what edaemon could not have changed: the demand, the weather, the prices, trips and other overrides.
"""

import contextlib
from dataclasses import replace
from typing import Any

from edaemon.control.controller import Controller
from edaemon.control.dispatch_job import DispatchJob
from edaemon.control.inputs import AcceptedDemand, Kind, Reading, UnitState
from edaemon.control.outlook import PlanJob, Profile
from edaemon.control.outputs import Setpoints
from edaemon.control.plant import PowerAt, Reported
from edaemon.control.policy import Policy
from edaemon.control.rejection import Rejected
from edaemon.control.shadow.actual import actual_units, stopped_below_mw
from edaemon.control.shadow.spill import SPILT_SHARE, Spill
from edaemon.control.site import SiteController
from edaemon.control.steering import SteeringResult
from edaemon.model.fleet import Fleet
from edaemon.model.running_costs import rates
from edaemon.model.wire import Json


class Shadow(Controller):
    def __init__(self, fleet: Fleet, policy: Policy, now: float, profile: Profile | None = None) -> None:
        super().__init__(fleet, replace(policy, demand_source="topic"), now, profile)
        watching = replace(policy, learn=False)
        self._actual = (SiteController if fleet.site_features else Controller)(fleet, watching, now)
        self.input_faults, self.reasons.lead = self._actual.input_faults, "in the advice, "
        self._stopped_below = [stopped_below_mw(unit) for unit in self.fleet.units]
        self._stopped: set[int] = set()  # units that edaemon cannot start, and that their meters show to be off
        self._spill = Spill(self._actual)
        self._spilt: set[str] = set()  # renewables that are taken to have more than was measured
        self._taken_demand: AcceptedDemand | None = None
        self._taken_prices: dict[str, Reported[float]] = {}
        self._taken_readings = self._taken_reports = -1

    @property
    def actual(self) -> Controller:
        return self._actual

    def take_demand(self, body: object, now: float, *, retained: bool) -> None:
        self._actual.take_demand(body, now, retained=retained)
        self._follow_actual(now)

    def take_reading(self, kind: Kind, unit: int, body: object, now: float, *, retained: bool) -> None:
        self._actual.take_reading(kind, unit, body, now, retained=retained)
        self._note_news()

    def take_soc(self, unit: int, body: object, now: float, *, retained: bool) -> None:
        self._actual.take_soc(unit, body, now, retained=retained)
        self._note_news()

    def take_state(self, unit: int, body: Any, now: float, *, retained: bool, is_mapped: bool = False) -> None:
        self._actual.take_state(unit, body, now, retained=retained, is_mapped=is_mapped)
        self.timing.note_change()

    def take_prices(self, body: Any, now: float, *, retained: bool) -> None:
        self._actual.take_prices(body, now, retained=retained)
        self.timing.note_change()

    def note_rejection(
        self, kind: Kind, unit: int, rejection: Rejected, now: float, *, retained: bool, is_only_value: bool
    ) -> None:
        self._actual.note_rejection(kind, unit, rejection, now, retained=retained, is_only_value=is_only_value)

    def plan_job(self, now: float) -> PlanJob | None:
        self._follow_actual(now)
        return super().plan_job(now)

    def dispatch_job(self, now: float) -> DispatchJob | None:
        self._follow_actual(now)
        if (time := self.time(now)) is not None:
            self._follow_advice(time)
        self.timing.review_at(min(self._actual.timing.deadline, self._next_move()))
        return super().dispatch_job(now)

    def issue(self, job: DispatchJob, result: SteeringResult) -> Setpoints | None:
        if (advice := super().issue(job, result)) is None:
            return None
        units, prices = self.actual_units(job.ts), {**job.fleet.fuel_prices, **self.forecast_prices}
        for name in self._spilt:
            units[name]["curtailed"] = True
        is_known = all(each["mw"] is not None for each in units.values())
        cost = sum(each.cost_per_hour for each in rates(self.filed, prices, units)) if is_known else None
        self.last = replace(advice, beside={"actual_cost_per_hour": cost, "actual": units, "prices": prices})
        return self.last

    def actual_units(self, now: float) -> Json:
        return actual_units(self._actual, self._stopped, now)

    def _unread(self, now: float) -> list[str]:
        return [name for name, each in self.actual_units(now).items() if each["mw"] is None]

    def _own_faults(self, now: float) -> dict[object, str]:
        faults = super()._own_faults(now)
        if self.last and now < self.last.valid_until and (names := self._unread(now)):
            effect = "so the advice cannot be compared with the plant"
            faults["unread"] = f"no fresh reading shows what {', '.join(names[:10])} gives, {effect}; publish its mw"
        return faults

    def _note_news(self) -> None:
        self.timing.note_reading()
        if self._actual.intake.accepted is not self._taken_demand:  # it is the sum of the readings
            self.timing.note_change()

    def _follow_actual(self, now: float) -> None:
        actual = self._actual
        actual.review(now)
        actual.news.clear()
        self._follow_clock(now)
        accepted, time = actual.intake.accepted, actual.time(now)
        if is_new := accepted is not self._taken_demand:
            self._taken_demand = self.intake.accepted = accepted
        if time is None:
            self._take_conditions(now)
            return
        self._start_afresh_if_before(time)
        if self._taken_readings != actual.positions.changes:
            self._taken_readings = actual.positions.changes
            self._note_stopped()
        self._take_conditions(now)
        self._take_weather(time)
        self._start_from_actual(time)
        if is_new and accepted:
            self._note_demand(time, accepted.message.demand.total_mw)
            self.timing.note_change()

    def _note_stopped(self) -> None:
        """A unit is off until it is back at half its least output, so that noise cannot switch it."""
        for index, reading in self._actual.positions.readings.items():
            was_stopped = index in self._stopped
            limit_mw = self.fleet.units[index].p_min / 2 if was_stopped else self._stopped_below[index]
            if reading.metered and (reading.mw < limit_mw) != was_stopped:
                self._stopped ^= {index}
                self._taken_reports = -1

    def _take_conditions(self, now: float) -> None:
        conditions = self._actual.conditions
        if self._taken_reports == conditions.reports:
            return
        self._taken_reports = conditions.reports
        for index in range(len(self.fleet.units)):
            report, held = conditions.states.get(index), self.conditions.states.get(index)
            state = UnitState(available=False) if index in self._stopped else report.value if report else UnitState()
            if state != (held.value if held else UnitState()):
                was_available = self.conditions.available[index]
                self.set_state(index, Reported(state, None, now))
                if not was_available and self.fleet.units[index].commitment is None:
                    self._place_as_actual(index)
        if new := {name: each for name, each in conditions.prices.items() if each != self._taken_prices.get(name)}:
            self._taken_prices |= new
            with contextlib.suppress(Rejected):  # a repeat
                self.set_prices(new)

    def _take_weather(self, now: float) -> None:
        """Without a potential, a renewable has what it really gives, and a little more while the plant spills some."""
        real, self._spilt = self._actual, set()
        is_spilling = self._is_renewable.any() and self._spill.review(self.actual_units(now))
        for index, unit in enumerate(self.fleet.units):
            if not unit.renewable:
                continue
            reading = real.positions.readings.get(index)
            seen = PowerAt(reading.mw, reading.time) if reading and reading.metered else PowerAt()
            if real.renewables.has_potential(index, now):
                potential, noise_mw = real.renewables.potential(index), self.policy.follow_tolerance * unit.p_max
                seen = seen if seen.time >= potential.time and seen.mw > potential.mw + noise_mw else potential
            elif is_spilling and seen.mw > self.policy.follow_tolerance * unit.p_max:
                seen.mw *= 1 + SPILT_SHARE
                self._spilt.add(unit.id)
            self.renewables.replace_potential(index, seen)

    def _start_from_actual(self, now: float) -> None:
        """Until the first advice, the two plants are one."""
        for index in self._actual.positions.readings if self.sent is None else ():
            self._place_as_actual(index)

    def _place_as_actual(self, index: int) -> None:
        if (reading := self._actual.positions.readings.get(index)) and self.conditions.available[index]:
            self.positions.note_reading(index, Reading(reading.mw, reading.time, metered=False))

    def _follow_advice(self, now: float) -> None:
        """Positions and charges need nothing here: with no reading, they follow the setpoints."""

    def _next_move(self) -> float:
        """When the advised plant will next change by itself."""
        return float("inf")
