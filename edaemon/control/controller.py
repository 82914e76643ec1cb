"""Takes what the plant reports, and gives setpoints. Every method is told the time."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edaemon.control.clock import CLOCKS
from edaemon.control.guard import guard
from edaemon.control.inputs import (
    AcceptedDemand,
    DemandIntake,
    Reading,
    UnitState,
    check_reading,
    parse_demand,
    parse_forecast,
    parse_prices,
    parse_reading,
    parse_state,
    time_field,
)
from edaemon.control.outlook import ExpectedDemand, PlanJob, Planning, Profile
from edaemon.control.outputs import Setpoints, Status
from edaemon.control.plant import Conditions, Following, Positions, Reported
from edaemon.control.policy import Policy
from edaemon.control.rejection import Rejected
from edaemon.control.sent import SentSetpoints
from edaemon.control.steering import Situation, Steering, SteeringResult, SteeringState
from edaemon.control.timing import DispatchTiming
from edaemon.curves.piece import Floats
from edaemon.model.dispatch import Dispatch
from edaemon.model.fleet import Fleet
from edaemon.model.times import iso, parse_time
from edaemon.solve import Dispatcher

# As shares of a unit's capacity: a reading that is only noise, and a change of setpoint that is only rounding.
_NOISE, _ROUNDING = 1e-3, 1e-5


@dataclass(frozen=True, slots=True)
class DispatchJob:
    """All that one dispatch depends on, so that it can be worked out on a thread."""

    accepted: AcceptedDemand
    ts: float
    positions: Floats
    steering: Steering
    situation: Situation
    owed: bool  # to be published even if it changes nothing
    switches: int  # the trips and returns so far

    def run(self) -> SteeringResult:
        return self.steering.look_up(self.situation) or self.steering.solve(self.situation)


class Controller:
    """A dispatch begins with `dispatch_job`. Running the job may take long, and `issue` takes its result.

    The methods that take an input raise Rejected, having changed nothing.
    """

    def __init__(self, fleet: Fleet, policy: Policy, now: float, profile: Profile | None = None) -> None:
        self.fleet, self.policy, self._clock = fleet, policy, CLOCKS[policy.clock]
        self.epoch, self.seq = int(now), 0
        self.last: Setpoints | None = None  # this controller's own
        self.sent: SentSetpoints | None = None  # the last that units were told, by anyone
        self.conditions, self.intake = Conditions(fleet, policy), DemandIntake(fleet, policy)
        self.planning = Planning(ExpectedDemand(fleet, profile), self.conditions, policy)
        self.positions = Positions(fleet, policy.interval_s)
        self.following = Following(fleet, policy, self.conditions.unit)
        self.timing = DispatchTiming(policy.interval_s)
        self._steering = self._steering_for(fleet)
        self._ramped = np.array([unit.ramp_up is not None or unit.ramp_down is not None for unit in fleet.units])
        self._capacities = [max(-unit.p_min, unit.p_max) for unit in fleet.units]
        self._undated: dict[int, float] = {}  # under the message clock, readings that await the next demand's time
        self._state: SteeringState | None = SteeringState()  # None: to be made out from `sent`
        self._notes: tuple[str, ...] = ()
        self._failure: str | None = None
        self._latest, self._has_voided = -math.inf, False

    @property
    def steering(self) -> Steering:
        """For the fleet as it stands. After a change it has no table until it is given one."""
        if self._steering.dispatcher.fleet is not self.conditions.fleet:
            self._steering = self._steering_for(self.conditions.fleet)
        return self._steering

    def _steering_for(self, fleet: Fleet) -> Steering:
        return Steering(Dispatcher(fleet, self.policy.goal, self.policy.emission_price), self.policy)

    def time(self, now: float) -> float | None:
        """By the controller's clock; None while that has no time."""
        return self._clock.time(now, self.intake.time)

    def supersede(self, epoch: int) -> None:
        """Make sure that setpoints from here on outrank those that another run left under this epoch."""
        if epoch > self.epoch or (epoch == self.epoch and self.seq == 0):
            self.begin_epoch(epoch + 1)

    def begin_epoch(self, epoch: int) -> None:
        self.epoch, self.seq = epoch, 0

    def resume(self, sent: SentSetpoints) -> None:
        """Go on from setpoints that an earlier run, or another instance, gave."""
        sent = self.sent = sent.arranged_for(self.fleet)
        self.positions.resume(sent.origins, sent.targets, sent.ts, sent.valid_until, self.policy.interval_s / 3600)
        self.following.note_setpoints(self.positions.at(sent.ts), sent.targets, sent.ts, sent.valid_until, own=False)
        self._latest = max(self._latest, sent.ts)
        self.intake.has_served(sent.valid_until - self.policy.stale_after_s)
        self.last = self._state = None

    def take_demand(self, body: object, now: float, *, retained: bool) -> None:
        message = parse_demand(self.fleet, body)
        self._follow_clock(now)
        time = self.intake.accept(message, now, retained=retained)
        self._start_afresh_if_before(time)
        while self._undated:
            self._note_reading(*self._undated.popitem(), time)
        self.planning.note_demand(self.time(now) or time, message.demand.total_mw)
        self.timing.note_change()

    def take_reading(self, unit: int, body: object, now: float, *, retained: bool) -> None:
        message = parse_reading(self.fleet.units[unit], body)
        self._follow_clock(now)
        if message.ts is not None:
            self._start_afresh_if_before(message.ts)
        time = check_reading(message, self.positions.readings.get(unit), now, self.policy, retained=retained)
        if time is None:
            self._undated[unit] = message.mw
        else:
            self._note_reading(unit, message.mw, time)

    def take_state(self, unit: int, body: Any, now: float, *, retained: bool) -> None:
        state = parse_state(self.fleet.units[unit], body)
        ts = parse_time(body.get("ts")) if state.available is False else time_field(body, "ts")
        self.set_state(unit, Reported(state, ts, now, retained))

    def take_prices(self, body: Any, now: float, *, retained: bool) -> None:
        prices = parse_prices(self.fleet, body)
        ts = None if "ts" in prices else time_field(body, "ts")
        self.set_prices({fuel: Reported(price, ts, now, retained) for fuel, price in prices.items()})

    def take_forecast(self, payload: bytes, now: float) -> None:
        """An empty one withdraws the forecast."""
        if not payload:
            self.planning.withdraw()
            return
        forecast = parse_forecast(self.fleet, payload, self.intake.allowed_mw)
        self.planning.accept(replace(forecast, ts=self._stamp(forecast.ts, now)), self.time(now))
        self.timing.review()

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
            self._undated.pop(unit, None)
            self.positions.note_reading(unit, Reading(0.0, time, metered=False))
        elif not was_available:
            self.positions.rejoin(unit, time)
        if not (was_available and self.conditions.dispatchable(unit)):
            self.following.forget(unit)
        self.planning.outdate(unit)
        self.timing.note_change()

    def set_prices(self, reports: dict[str, Reported[float]]) -> None:
        reports = {fuel: replace(each, ts=self._stamp(each.ts, each.heard)) for fuel, each in reports.items()}
        if self.conditions.set_prices(reports):
            self.planning.outdate()
            self.timing.note_change()

    def plan_job(self, now: float) -> PlanJob | None:
        """A plan to work out, if one is due. Hand the outcome to `planning.adopt` or `planning.fail`."""
        time, forecast = self.time(now), self.planning.expected_demand.forecast
        if time is None and forecast:  # until a demand sets the message clock, plan from the forecast's start
            time = forecast.start
        if time is None or not self.planning.is_due(time) or self.unplaced(time):
            return None
        return self.planning.job(time, self._positions_at)

    def dispatch_job(self, now: float) -> DispatchJob | None:
        """None if no setpoint may be given: there is no fresh demand, or a position is lacking."""
        self._follow_clock(now)
        accepted, policy, ts = self.intake.accepted, self.policy, self.time(now)
        if accepted is None or ts is None or ts >= accepted.time + policy.stale_after_s or self.unplaced(ts):
            return None
        steering, demand, positions = self.steering, accepted.message.demand, self.positions.at(ts)
        if self._state is None:
            self._state = steering.state_after(self.sent.targets) if self.sent else SteeringState()
        windows = steering.dispatcher.ramps.windows(positions, policy.interval_s / 60)
        situation = Situation(
            demand,
            windows,
            self.planning.limits_at(ts),
            self.planning.plan_target(ts + policy.interval_s),
            self.planning.outlook(ts, demand.total_mw) if windows else None,
            self._state,
            self.following.held(positions, ts),
        )
        return DispatchJob(
            accepted, ts, positions, steering, situation, self.timing.begin(ts), self.conditions.switches
        )

    def issue(self, job: DispatchJob, result: SteeringResult) -> Setpoints | None:
        """None if they would say nothing new, or are for a fleet that has changed meanwhile. Raises UnsafeError."""
        fleet, dispatch, situation = job.steering.dispatcher.fleet, result.dispatch, job.situation
        # Limits that change faster than a solve must not void every one; but a trip or a return always does.
        is_outdated = fleet is not self.conditions.fleet and not self._has_voided
        self._has_voided = is_outdated or job.switches != self.conditions.switches
        if self._has_voided:
            return None
        checked = dispatch.to_dict()
        guard(fleet, checked, situation.demand.total_mw, job.positions, situation.limits)
        self._notes = result.notes
        if not (job.owed or self._failure or self._differs(dispatch)):
            return None
        self.seq, self._failure, self._state = self.seq + 1, None, result.state
        last = self.last = Setpoints(
            dispatch=dispatch,
            checked=checked,
            id=job.accepted.message.id,
            epoch=self.epoch,
            seq=self.seq,
            ts=job.ts,
            reach_by=job.ts + self.policy.interval_s,
            valid_until=job.accepted.time + self.policy.stale_after_s,
            source=result.source,
        )
        targets = np.array([unit.mw for unit in dispatch.units.values()])
        origins = self.positions.set_targets(targets, last.ts, last.valid_until)
        self.sent = SentSetpoints(
            last.epoch, last.seq, last.ts, last.valid_until, tuple(dispatch.units), job.positions, origins, targets
        )
        self.following.note_setpoints(job.positions, targets, last.ts, last.valid_until, own=True)
        return last

    def fail(self, reason: str) -> None:
        """A dispatch could not be worked out. The last setpoints stand until they lapse."""
        self._failure = reason

    def status(self, now: float, *outer_faults: str) -> Status:
        clock, demand_time = self.policy.clock, self.intake.time
        faults = [reason for reason in (self._failure, self.planning.failure) if reason]
        faults += [*self.following.reasons(), *outer_faults]
        lacking = []
        if unplaced := self.unplaced(now):
            names = ", ".join(unplaced[:10]) + (", ..." if len(unplaced) > 10 else "")
            lacking.append(
                f"the position of {names} is unknown, so ramp limits cannot be kept; publish it on "
                "units/<id>/mw, give p_initial in the fleet file, or set dispatch.assume_positions"
            )
        if demand_time is None or not (lacking or self.seq or self._failure):
            lacking.append("no demand has been dispatched yet")
        if lacking or demand_time is None:
            return Status("waiting", (*lacking, *faults), clock)
        if (self.time(now) or demand_time) >= demand_time + self.policy.stale_after_s:
            faults.append(f"the last demand, of {iso(int(demand_time))}, is stale, and its setpoints have lapsed")
        elif self.last and self.last.dispatch.reason:
            faults.append(self.last.dispatch.reason)
        return Status("degraded" if faults else "ok", (*faults, *self._notes), clock)

    def unplaced(self, now: float) -> list[str]:
        """Ramp-limited units that may not be dispatched, for lack of a position."""
        if self.last or self.policy.assume_positions or self._clock.assumes_positions:
            return []
        unknown = self._ramped & self.conditions.available & np.isnan(self.positions.at(now))
        return [self.fleet.units[i].id for i in np.flatnonzero(unknown)]

    def _note_reading(self, unit: int, mw: float, time: float) -> None:
        before = self.sent.positions[unit] if self.sent else math.nan
        self.positions.note_reading(unit, Reading(mw, time, metered=True))
        if self.following.note_reading(unit, mw, time):
            self.timing.note_change()
        elif self.conditions.available[unit] and not abs(mw - before) <= _NOISE * self._capacities[unit]:
            self.timing.note_reading()

    def _start_afresh_if_before(self, time: float) -> None:
        """A run that begins before the last one ended is another replay."""
        if self._clock.may_start_over and self.seq == 0 and self.sent and time < self.sent.ts:
            self.positions, self.sent = Positions(self.conditions.fleet, self.policy.interval_s), None
            self.following = Following(self.fleet, self.policy, self.conditions.unit)
            self.planning.discard()

    def _stamp(self, ts: float | None, now: float) -> float | None:
        """For an input that holds however old it is."""
        return None if ts is None else self._clock.message_time(ts, now, math.inf)

    def _follow_clock(self, now: float) -> None:
        """When the clock has been set back, nothing that it timed can be told fresh from stale."""
        if self._clock.was_set_back(now, self._latest):
            self.intake, self.last = DemandIntake(self.fleet, self.policy), None
            self.following = Following(self.fleet, self.policy, self.conditions.unit)
            self.positions.stand_still(self._latest)
            self.planning.discard()
            self._latest = now
        self._latest = max(self._latest, now)

    def _differs(self, dispatch: Dispatch) -> bool:
        if self.last is None or self.last.dispatch.status != dispatch.status:
            return True
        units = zip(dispatch.units.values(), self.last.dispatch.units.values(), self._capacities, strict=True)
        return any(abs(new.mw - old.mw) > _ROUNDING * most or new.fuel != old.fuel for new, old, most in units)

    def _positions_at(self, time: float) -> Floats:
        positions = self.positions.at(time)
        positions[list(self._undated)] = list(self._undated.values())
        return positions
