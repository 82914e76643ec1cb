"""The half of the controller that takes what the plant reports. Every method is told the time."""

import math
from collections import deque
from dataclasses import replace
from typing import Any

from edaemon.control.clock import CLOCKS
from edaemon.control.inputs import (
    DemandIntake,
    Input,
    InputFaults,
    Kind,
    Reading,
    UnitState,
    UnitSum,
    check_reading,
    parse_demand,
    parse_forecast,
    parse_prices,
    parse_reading,
    parse_state,
    time_field,
)
from edaemon.control.outlook import ExpectedDemand, Planning, Profile
from edaemon.control.outputs import Setpoints
from edaemon.control.plant import Conditions, Following, Positions, Renewables, Reported
from edaemon.control.policy import Policy
from edaemon.control.rejection import Rejected
from edaemon.control.sent import SentSetpoints
from edaemon.control.timing import DispatchTiming
from edaemon.model.fleet import Fleet
from edaemon.model.ratings import rating_mw
from edaemon.model.readable import PowerUnit
from edaemon.model.times import parse_time

_NOISE = 1e-3  # of a unit's rating: a change of reading that is only noise
_MOST_NEWS = 100


class Observer:
    """The methods that take an input raise Rejected, having changed nothing."""

    def __init__(self, fleet: Fleet, policy: Policy, now: float, profile: Profile | None = None) -> None:
        self.fleet, self.policy, self._clock = fleet, policy, CLOCKS[policy.clock]
        self.filed = fleet  # it differs from `fleet` only for a site
        self.power_unit = PowerUnit.for_fleet(fleet)
        self.places = {unit.id: index for index, unit in enumerate(fleet.units)}
        self.news: deque[str] = deque(maxlen=_MOST_NEWS)  # events in words, until the service takes them
        self.epoch, self.seq = int(now), 0
        self.last: Setpoints | None = None  # this controller's own
        self.sent: SentSetpoints | None = None  # the last that units were told, by anyone
        self.conditions, self.intake = Conditions(fleet, policy), DemandIntake(fleet, policy)
        self.planning = Planning(ExpectedDemand(fleet, profile, policy.zone), self.conditions, policy)
        self.positions = Positions(fleet, policy.interval_s, self.conditions.available)
        self.renewables, self.input_faults = Renewables(fleet, policy, self.conditions), InputFaults()
        self.following = Following(fleet, policy, self.conditions.connected_unit, self.input_faults.has_bad_meter)
        self._unit_sum = UnitSum(fleet) if policy.demand_source == "units" else None
        self.timing = DispatchTiming(policy.interval_s)
        self._ratings = [rating_mw(unit) for unit in fleet.units]
        # Under the message clock, readings that await the next demand's time.
        self._undated: dict[Input, tuple[int, float]] = {}
        self._latest = -math.inf

    def time(self, now: float) -> float | None:
        """By the controller's clock; None while that has no time."""
        return self._clock.time(now, self.intake.time)

    def review(self, now: float) -> None:
        """Takes in what follows from time alone."""
        self._follow_clock(now)
        self._sum_units_if_due(now)

    def take_demand(self, body: object, now: float, *, retained: bool) -> None:
        if self._unit_sum:
            raise Rejected("malformed", 'demand.source is "units", so a demand in a message is not used')
        self._accept_demand(body, now, retained=retained)

    def take_reading(self, kind: Kind, unit: int, body: object, now: float, *, retained: bool) -> None:
        """A unit's output, or a renewable's potential."""
        source, is_output = self._input(kind, unit), kind == "mw"
        if not (is_output or self.fleet.units[unit].renewable):
            raise Rejected("malformed", f"{source.subject} is not renewable, so it has no potential; send its p_max")
        message = parse_reading(self.fleet.units[unit], body, self.power_unit)
        self._follow_clock(now)
        if message.ts is not None:
            self._start_afresh_if_before(message.ts)
        last = self.positions.readings.get(unit) if is_output else None
        time = check_reading(message, last, now, self.policy, retained=retained)
        if time is None:
            self._undated[source] = unit, message.mw
            self.input_faults.note_accepted(source)
            return
        age_s = (self.time(now) or time) - time
        self._note_reading(kind, unit, message.mw, time, is_fresh=age_s < self.policy.interval_s)
        if age_s < self.policy.interval_s or retained:
            self.input_faults.note_accepted(source)
        elif is_output:
            self.input_faults.note_slow_clock(source, age_s, self.policy.interval_s)
        if self._unit_sum and is_output:
            self._unit_sum.note_reading(unit, now, self.conditions.connected)
            self._sum_units_if_due(now)

    def take_soc(self, unit: int, body: object, now: float, *, retained: bool) -> None:
        raise Rejected("malformed", f"{self.fleet.units[unit].id} is not a battery, so it has no charge")

    def take_state(self, unit: int, body: Any, now: float, *, retained: bool, is_mapped: bool = False) -> None:
        """A mapped breaker that says again that it is closed lifts no lock-out or derate that has come since."""
        state = parse_state(self.fleet.units[unit], body, self.power_unit)
        ts = parse_time(body.get("ts")) if state.available is False else time_field(body, "ts")
        is_closed = is_mapped and state == UnitState(available=True)
        if not (is_closed and unit in self.conditions.closed):
            self.set_state(unit, Reported(state, ts, now, retained))
        if is_mapped:
            self.conditions.note_breaker(unit, is_closed=is_closed)
        self.input_faults.note_accepted(self._input("state", unit))

    def take_prices(self, body: Any, now: float, *, retained: bool) -> None:
        prices = parse_prices(self.filed, body)
        ts = None if "ts" in prices else time_field(body, "ts")
        self.set_prices({fuel: Reported(price, ts, now, retained) for fuel, price in prices.items()})
        for fuel in ("", *prices):
            self.input_faults.note_accepted(Input("prices", fuel))

    def take_forecast(self, payload: bytes, now: float) -> None:
        """An empty one withdraws the forecast."""
        if payload:
            forecast = parse_forecast(self.filed, payload, self.intake.allowed_mw)
            self.planning.accept(replace(forecast, ts=self._stamp(forecast.ts, now)), self.time(now))
            self.timing.review()
        else:
            self.planning.withdraw()
        self.input_faults.note_accepted(Input("forecast"))

    def note_rejection(
        self, kind: Kind, unit: int, rejection: Rejected, now: float, *, retained: bool, is_only_value: bool
    ) -> None:
        """So that the state can say so, where it matters. With `is_only_value`, no next message is to be expected."""
        time, is_own = self.time(now) or 0.0, True
        if kind == "demand":
            has_fresh, is_own = self.intake.time is not None, self._unit_sum is None
        elif kind == "mw":
            has_fresh = not math.isnan(self.positions.measured(time)[unit])
        elif kind == "soc":
            is_reported = self._has_fresh_soc(unit, time)
            has_fresh, is_own = bool(is_reported), is_reported is not None
        else:
            has_fresh = self.renewables.has_potential(unit, time)
            is_own = kind != "potential_mw" or self.fleet.units[unit].renewable
        if is_own:
            has_fresh = has_fresh and not is_only_value
            self.input_faults.note_rejection(self._input(kind, unit), rejection, retained=retained, has_fresh=has_fresh)

    def set_state(self, unit: int, report: Reported[UnitState]) -> None:
        try:
            report = replace(report, ts=self._stamp(report.ts, report.heard))
        except Rejected:
            if report.value.available is not False:
                raise
            report = replace(report, ts=None)  # a wrong clock does not make a trip less real
        was_available = self.conditions.available[unit]
        if not self.conditions.set_state(unit, report):
            return
        time = self.time(report.heard) or (self.sent.ts if self.sent else 0.0)
        if was_available and not self.conditions.available[unit]:
            self._undated.pop(self._input("mw", unit), None)
            self.positions.note_reading(unit, Reading(0.0, time, metered=False))
            if self._unit_sum:
                self._unit_sum.note_trip()
        elif not was_available:
            self.positions.rejoin(unit, time)
        if not (was_available and self.conditions.dispatchable(unit)):
            self.following.forget(unit)
        self.planning.note_unit(unit, self.conditions.unit(unit), self._ratings[unit])
        self.timing.note_change()

    def set_prices(self, reports: dict[str, Reported[float]]) -> None:
        reports = {fuel: replace(each, ts=self._stamp(each.ts, each.heard)) for fuel, each in reports.items()}
        if self.conditions.set_prices(reports):
            self.planning.outdate()
            self.timing.note_change()

    def _has_fresh_soc(self, unit: int, now: float) -> bool | None:
        """None for all but a battery."""
        return None

    def _input(self, kind: Kind, unit: int) -> Input:
        return Input(kind, self.fleet.units[unit].id if unit >= 0 else "")

    def _accept_demand(self, body: object, now: float, *, retained: bool) -> None:
        message = parse_demand(self.fleet, body)
        self._follow_clock(now)
        time = self.intake.accept(message, now, retained=retained)
        self._start_afresh_if_before(time)
        while self._undated:
            source, (unit, mw) = self._undated.popitem()
            self._note_reading(source.kind, unit, mw, time, is_fresh=True)
        self._note_demand(self.time(now) or time, message.demand.total_mw)
        self.input_faults.note_accepted(Input("demand"))
        self.timing.note_change()

    def _note_demand(self, time: float, total_mw: float) -> None:
        self.planning.note_demand(time, total_mw)

    def _sum_units_if_due(self, now: float) -> None:
        if self._unit_sum is None:
            return
        is_due = now >= self._unit_sum.due
        mw = self._unit_sum.take(self.positions.measured(now), self.conditions.connected) if is_due else None
        if mw is not None:
            try:
                self._accept_demand(mw, now, retained=False)
            except Rejected as rejection:
                has_fresh = self.intake.time is not None
                self.input_faults.note_rejection(Input("demand"), rejection, retained=False, has_fresh=has_fresh)
        self.timing.review_at(self._unit_sum.due)

    def _note_reading(self, kind: Kind, unit: int, mw: float, time: float, *, is_fresh: bool) -> None:
        if kind == "potential_mw":
            self.renewables.note_potential(unit, mw, time)
            self.timing.note_reading()
            return
        before = self.sent.positions[unit] if self.sent else math.nan
        self.positions.note_reading(unit, Reading(mw, time, metered=True))
        self.renewables.note_reading(unit, mw, time)
        if is_fresh and self.following.note_reading(unit, mw, time):
            self.timing.note_change()
        elif self.conditions.available[unit] and not abs(mw - before) <= _NOISE * self._ratings[unit]:
            self.timing.note_reading()

    def _start_afresh_if_before(self, time: float) -> None:
        """A run that begins before the last one ended is another replay."""
        if self._clock.may_start_over and self.seq == 0 and self.sent and time < self.sent.ts:
            self.positions, self.sent = Positions(self.fleet, self.policy.interval_s, self.conditions.available), None
            self._forget_times(time)

    def _forget_times(self, now: float) -> None:
        self.following = Following(
            self.fleet, self.policy, self.conditions.connected_unit, self.input_faults.has_bad_meter
        )
        self.renewables = Renewables(self.fleet, self.policy, self.conditions)
        self._unit_sum = self._unit_sum and UnitSum(self.fleet)
        self.planning.discard()

    def _stamp(self, ts: float | None, now: float) -> float | None:
        """For an input that holds however old it is."""
        return None if ts is None else self._clock.message_time(ts, now, math.inf)

    def _follow_clock(self, now: float) -> None:
        """When the clock has been set back, nothing that it timed can be told fresh from stale."""
        if self._clock.was_set_back(now, self._latest):
            self.intake, self.last = DemandIntake(self.fleet, self.policy), None
            self.positions.stand_still(self._latest)
            self._forget_times(now)
            self._latest = now
        self._latest = max(self._latest, now)
