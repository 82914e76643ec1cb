"""The half of a site's controller that takes what the plant reports: breakers, meters, charges and the weather."""

import math
from collections.abc import Mapping
from typing import Any

from edaemon.control.controller import Controller
from edaemon.control.inputs import Kind, Reading, UnitState, parse_running, parse_soc, parse_state
from edaemon.control.outlook import Profile
from edaemon.control.plant import Availability, Reported
from edaemon.control.policy import Policy
from edaemon.control.rejection import Rejected, undated_retained
from edaemon.control.sent import SentSetpoints
from edaemon.control.site.balance import Balance
from edaemon.control.site.charge import Charge, soc_change
from edaemon.control.site.flat import flattened
from edaemon.control.site.planning import Present, SitePlanning
from edaemon.control.site.recent import Recent
from edaemon.control.site.sets import Sets
from edaemon.control.site.time_spans import TimeSpans
from edaemon.model.fleet import Fleet
from edaemon.model.times import iso, parse_time


class SiteObserver(Controller):
    """`fleet` is flat, so each battery and the grid has a unit's number. `filed` is the site as its file has it."""

    planning: SitePlanning

    def __init__(self, fleet: Fleet, policy: Policy, now: float, profile: Profile | None = None) -> None:
        self.spans, self._batteries = TimeSpans.of(fleet, policy), dict(enumerate(fleet.storage, len(fleet.units)))
        super().__init__(flattened(fleet), policy, now, profile)
        self.filed = fleet
        self.planning = SitePlanning(fleet, self.planning.expected_demand, self.conditions, policy)
        self._begin_as_filed()
        if (time := self.time(now)) is not None:
            self.sets.begin(time)

    def _begin_as_filed(self) -> None:
        self.sets = Sets(self.fleet, self.policy, self._note_change, self._tell)
        self.charges = {
            index: Charge(battery, self.policy, self.spans.calm_s) for index, battery in self._batteries.items()
        }
        self.recent = Recent(self.policy, self.spans.calm_s)
        # Under the message clock, reports that await the next demand's time.
        self._undated_breakers: dict[int, tuple[bool | None, bool]] = {}
        self._undated_socs: dict[int, float] = {}
        self._breaker_stamps: dict[int, float] = {}
        # After a restart, readings of sets on load wait for a demand. Without it, a surplus would look like a stop.
        self._unjudged: dict[int, tuple[float, float]] = {}
        for index, record in self.sets.records.items():
            self.conditions.set_on_load(index, is_on_load=record.is_on_load)

    def _tell(self, text: str) -> None:
        self.news.append(self.reasons.lead + text)

    def review_sets(self, now: float) -> None:
        self._note_trips(now)
        for unit in [*self._unjudged] if self.intake.accepted else ():
            self._judge_reading(unit)
        if self.sent is None or now >= self.sent.valid_until:
            self.sets.note_lapse(now)
        self.sets.review(now, lambda: self._balance(now))

    def resume(self, sent: SentSetpoints) -> None:
        names = {index: self.fleet.units[index].id for index in self.sets.records}
        self.sets.begin(sent.ts)
        self.sets.resume({index: sent.sets[name] for index, name in names.items() if name in sent.sets}, sent.ts)
        super().resume(sent)
        for charge in self.charges.values():
            if (name := charge.battery.id) in sent.socs:
                mw = float(sent.targets[sent.ids.index(name)])
                charge.resume(sent.socs[name] - soc_change(charge.battery, mw, sent.interval_s / 3600), sent.ts)
        self._note_battery_setpoints()

    def take_state(self, unit: int, body: Any, now: float, *, retained: bool, is_mapped: bool = False) -> None:
        if unit not in self.sets.records:
            super().take_state(unit, body, now, retained=retained, is_mapped=is_mapped)
            return
        running, state = parse_running(body), parse_state(self.fleet.units[unit], body, self.power_unit)
        record, ts = self.sets.records[unit], parse_time(body.get("ts"))
        if running is not None and ts is not None and state.available is not False:
            if ts < (last := self._breaker_stamps.get(unit, ts)):
                raise Rejected("late", f"ts {iso(ts)} is before that of the breaker's last report, {iso(last)}")
            self._breaker_stamps[unit] = ts if self._clock.may_start_over else min(ts, now)  # its clock may be fast
        # A breaker's report lifts no override. Only a mapped one lifts a trip that it has reported itself.
        is_report = (
            state in (UnitState(), UnitState(available=True)) if is_mapped else body.keys() - {"ts"} == {"running"}
        )
        if not is_report or (is_mapped and record.has_mapped_trip):
            try:
                super().take_state(unit, body, now, retained=retained)
            except Rejected as rejection:  # a breaker may move twice within the second that its gateway stamps
                if rejection.cause != "duplicate" or running in (None, record.is_on_load):
                    raise
            self.sets.note_mapped_trip(unit, is_mapped and state.available is False)
        self.input_faults.note_accepted(self._input("state", unit))
        time = ts if self._clock.may_start_over else now
        if time is None:
            self._undated_breakers[unit] = running, is_mapped
        else:
            self._start_afresh_if_before(time)
            self._note_breaker(unit, running, time, is_mapped=is_mapped)

    def take_soc(self, unit: int, body: object, now: float, *, retained: bool) -> None:
        if unit not in self.charges:
            super().take_soc(unit, body, now, retained=retained)
        soc, ts = parse_soc(body)
        if ts is None and retained:
            raise undated_retained("charge")
        self._follow_clock(now)
        time = self._clock.message_time(ts, now, self.policy.stale_after_s, retained=retained)
        if time is None:
            self._undated_socs[unit] = soc
        else:
            self._start_afresh_if_before(time)
            if time < (last := self.charges[unit].reported_at) - self._clock.stamp_grace_s:
                raise Rejected("late", f"ts {iso(time)} is before that of the last charge, {iso(last)}")
            self.charges[unit].note_report(soc, time)
            self.timing.note_reading()
        self.input_faults.note_accepted(self._input("soc", unit))

    def set_state(self, unit: int, report: Reported[UnitState]) -> None:
        before = self.conditions.states.get(unit)
        super().set_state(unit, report)
        if unit in self.sets.records and report.value.must_run != (before.value.must_run if before else None):
            self.planning.outdate(unit)
            self.timing.note_change()
        if (time := self.time(report.heard)) is not None:
            self._note_trips(max(time, report.ts or time) if self._clock.may_start_over else time)

    def _has_fresh_soc(self, unit: int, now: float) -> bool | None:
        return self.charges[unit].source(now) == "reported" if unit in self.charges else None

    def _note_trips(self, now: float) -> None:
        for index, record in self.sets.records.items():
            if not self.conditions.available[index] and (record.phase != "stopped" or record.has_failed):
                self.sets.note_trip(index, now)

    def _note_breaker(self, unit: int, running: bool | None, time: float, *, is_mapped: bool) -> None:
        self.sets.begin(time)
        self._note_trips(time)
        running = running if running is None else running and bool(self.conditions.available[unit])
        self.sets.note_breaker(unit, running, time, is_mapped=is_mapped)

    def _note_reading(self, kind: Kind, unit: int, mw: float, time: float, *, is_fresh: bool) -> None:
        super()._note_reading(kind, unit, mw, time, is_fresh=is_fresh)
        if kind == "mw" and is_fresh and unit in self.charges:
            self.charges[unit].note_reading(mw, time)
        elif kind == "mw" and is_fresh and unit in self.sets.records and self.conditions.available[unit]:
            self.sets.begin(time)
            self._unjudged[unit] = mw, time
            if not (self.sent and self.intake.accepted is None and self.sets.records[unit].is_on_load):
                self._judge_reading(unit)

    def _judge_reading(self, unit: int) -> None:
        mw, time = self._unjudged.pop(unit)
        if self.conditions.available[unit]:
            self.sets.note_reading(unit, mw, time, lambda: self._balance(time))

    def _balance(self, now: float) -> Balance | None:
        """None before the first setpoints and the first demand."""
        sent, accepted = self.sent, self.intake.accepted
        if sent is None or accepted is None:
            return None
        demand_mw, measured = accepted.message.demand.total_mw, self.positions.measured(now)
        return Balance(
            self.conditions.fleet.units,
            demand_mw,
            sent.targets,
            measured,
            self.conditions.connected,
            is_in_force=now < sent.valid_until,
        )

    def _note_change(self, unit: int, time: float) -> None:
        """A set has come on load, or has left it."""
        is_on_load = self.sets.records[unit].is_on_load
        if not self.conditions.set_on_load(unit, is_on_load=is_on_load):
            return
        measured_mw, limits = float(self.positions.measured(time)[unit]), self.conditions.unit(unit)
        if is_on_load and math.isnan(measured_mw):
            self.positions.note_reading(unit, Reading(limits.p_min, time, metered=False))
        elif not is_on_load and not abs(measured_mw) <= 2 * self.policy.follow_tolerance * self._ratings[unit]:
            self.positions.note_reading(unit, Reading(0.0, time, metered=False))
            if self._unit_sum:
                self._unit_sum.note_trip()
        self.following.forget(unit)
        self._state = None
        self.timing.note_change()

    def _note_battery_setpoints(self) -> None:
        for index, charge in self.charges.items():
            if self.sent and not math.isnan(mw := float(self.sent.targets[index])):
                charge.note_setpoint(mw, self.sent.ts, self.sent.valid_until)

    def _note_demand(self, time: float, total_mw: float) -> None:
        super()._note_demand(time, total_mw)
        self.sets.begin(time)
        while self._undated_breakers:
            unit, (running, is_mapped) = self._undated_breakers.popitem()
            self._note_breaker(unit, running, time, is_mapped=is_mapped)
        while self._undated_socs:
            unit, soc = self._undated_socs.popitem()
            self.charges[unit].note_report(soc, time)
        if self.planning.wants_sample(time):
            available = self.renewables.available(time, self.planning.limits_at(time))
            self.recent.note(time, total_mw, self._relied_on(available, time))  # so that a standby knows it too
            if present := self._present(time, available):
                self.planning.learn(time, present)

    def _relied_on(self, available: Mapping[int, Availability], now: float) -> dict[int, float]:
        """What each renewable has been seen to have."""
        sun = {unit: each.mw * each.is_measured for unit, each in available.items()}
        for unit in (unit for unit, each in available.items() if each.is_measured and not each.is_known):
            sun[unit] = (
                min(sun[unit], max(self.positions.readings[unit].mw, 0.0)) if unit in self.positions.readings else 0.0
            )
        return sun

    def _present(self, now: float, available: Mapping[int, Availability]) -> Present | None:
        if self.intake.accepted is None:
            return None
        sun = {unit: mw for unit, mw in self._relied_on(available, now).items() if available[unit].is_measured}
        held_back = frozenset(unit for unit in sun if not available[unit].is_known)
        prices = {**self.conditions.fleet.fuel_prices, **self.planning.prices_at(now)}
        return Present(self.intake.accepted.message.demand, sun, held_back, prices)

    def _forget_times(self, now: float) -> None:
        super()._forget_times(now)
        if self._clock.may_start_over:
            waiting = self._undated_breakers, self._undated_socs
            self._begin_as_filed()
            self._undated_breakers, self._undated_socs = waiting
            self.planning.forget_history()
        else:
            self.sets.set_clock_back(now)
            self._breaker_stamps.clear()
            for charge in self.charges.values():
                charge.set_clock_back(now)
