"""Takes what the plant reports, and gives setpoints. Every method is told the time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from edaemon.control.cadence import Cadence
from edaemon.control.command import Command
from edaemon.control.conditions import Conditions, Report
from edaemon.control.following import Following
from edaemon.control.forecast import Expectations, Forecast, Profile
from edaemon.control.guard import guard
from edaemon.control.intake import DemandIntake, Order, check_age, check_reading
from edaemon.control.messages import DemandReading, Rejected, Telemetry
from edaemon.control.outputs import Setpoints, Status
from edaemon.control.planning import PlanJob, Planning
from edaemon.control.policy import CLOCK_SKEW_S, Policy
from edaemon.control.positions import Positions, Sighting
from edaemon.control.steering import Decision, Memory, Situation, Steering
from edaemon.control.unit_state import UnitState
from edaemon.curves.piece import Floats
from edaemon.model.dispatch import Dispatch
from edaemon.model.fleet import Fleet
from edaemon.model.times import iso
from edaemon.solve import Dispatcher

# As shares of a unit's capacity: a reading that is only noise, and a change of setpoint that is only rounding.
_NOISE, _ROUNDING = 1e-3, 1e-5


@dataclass(frozen=True, slots=True)
class Request:
    order: Order
    ts: float
    positions: Floats
    steering: Steering
    situation: Situation
    owed: bool  # to be published even if it changes nothing
    switches: int


class Controller:
    """A dispatch passes through `request`, then its `steering`, which may take long, and `decide`.

    The methods that take an input raise Rejected, having changed nothing.
    """

    def __init__(self, fleet: Fleet, policy: Policy, now: float, profile: Profile | None = None) -> None:
        self.fleet, self.policy, self._wall = fleet, policy, policy.clock == "wall"
        self.epoch, self.seq = int(now), 0
        self.last: Setpoints | None = None  # this controller's own
        self.command: Command | None = None  # the last that units were told, by anyone
        self.conditions, self.intake = Conditions(fleet, policy), DemandIntake(fleet, policy)
        self.planning = Planning(Expectations(fleet, profile), self.conditions, policy)
        self.positions = Positions(fleet, policy.interval_s)
        self.following = Following(fleet, policy, self.conditions.unit)
        self.cadence = Cadence(policy.interval_s)
        self._steering = self._steering_for(fleet)
        self._ramped = np.array([unit.ramp_up is not None or unit.ramp_down is not None for unit in fleet.units])
        self._capacities = [max(-unit.p_min, unit.p_max) for unit in fleet.units]
        self._undated: dict[int, float] = {}  # under the message clock, readings that await the next demand's time
        self._memory: Memory | None = Memory()  # None: to be made out from `command`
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

    def supersede(self, epoch: int) -> None:
        """Make sure that setpoints from here on outrank those that another run left under this epoch."""
        if epoch > self.epoch or (epoch == self.epoch and self.seq == 0):
            self.begin_epoch(epoch + 1)

    def begin_epoch(self, epoch: int) -> None:
        self.epoch, self.seq = epoch, 0

    def resume(self, command: Command) -> None:
        """Go on from setpoints that an earlier run, or another instance, gave."""
        command = self.command = command.arranged_for(self.fleet)
        self.positions.resume(
            command.origins, command.targets, command.ts, command.valid_until, self.policy.interval_s / 3600
        )
        self.following.command(
            self.positions.at(command.ts), command.targets, command.ts, command.valid_until, own=False
        )
        self._latest = max(self._latest, command.ts)
        self.intake.has_served(command.valid_until - self.policy.stale_after_s)
        self.last = self._memory = None

    def accept(self, reading: DemandReading, now: float, *, retained: bool = False) -> None:
        self._follow_clock(now)
        time = self.intake.accept(reading, now, retained=retained)
        self._start_afresh_if_before(time)
        while self._undated:
            self._see(*self._undated.popitem(), time)
        self.planning.note_demand(now if self._wall else time, reading.demand.total_mw)
        self.cadence.news()

    def measure(self, reading: Telemetry, now: float, *, retained: bool = False) -> None:
        self._follow_clock(now)
        if reading.ts is not None:
            self._start_afresh_if_before(reading.ts)
        time = check_reading(reading, self.positions.sightings.get(reading.unit), now, self.policy, retained=retained)
        if time is None:
            self._undated[reading.unit] = reading.mw
        else:
            self._see(reading.unit, reading.mw, time)

    def expect(self, forecast: Forecast, now: float) -> None:
        self.planning.accept(
            replace(forecast, ts=self._stamp(forecast.ts, now)), now if self._wall else self.intake.time
        )
        self.cadence.review()

    def set_state(self, unit: int, report: Report[UnitState]) -> None:
        try:
            report = replace(report, ts=self._stamp(report.ts, report.heard))
        except Rejected:
            if report.value.available is not False:
                raise
            report = replace(report, ts=None)  # a wrong clock does not make a trip less real
        was_available = self.conditions.available[unit]
        if not self.conditions.set_state(unit, report):
            return
        time = report.heard if self._wall else self.intake.time or (self.command.ts if self.command else 0.0)
        if was_available and not self.conditions.available[unit]:
            self._undated.pop(unit, None)
            self.positions.see(unit, Sighting(0.0, time, metered=False))
        elif not was_available:
            self.positions.rejoin(unit, time)
        if not (was_available and self.conditions.dispatchable(unit)):
            self.following.forget(unit)
        self.planning.outdate(unit)
        self.cadence.news()

    def set_prices(self, reports: dict[str, Report[float]]) -> None:
        reports = {fuel: replace(each, ts=self._stamp(each.ts, each.heard)) for fuel, each in reports.items()}
        if self.conditions.set_prices(reports):
            self.planning.outdate()
            self.cadence.news()

    def plan_job(self, now: float) -> PlanJob | None:
        """A plan to work out, if one is due. Hand the outcome to `planning.adopt` or `planning.fail`."""
        time, forecast = now if self._wall else self.intake.time, self.planning.expectations.forecast
        if time is None and forecast:  # until a demand sets the message clock, plan from the forecast's start
            time = forecast.start
        if time is None or not self.planning.is_due(time) or self.unplaced(time):
            return None
        return self.planning.job(time, self._positions_at)

    def request(self, now: float) -> Request | None:
        """None if no setpoint may be given: there is no fresh demand, or a position is lacking."""
        self._follow_clock(now)
        order, policy = self.intake.order, self.policy
        if order is None:
            return None
        ts = now if self._wall else order.time
        if ts >= order.time + policy.stale_after_s or self.unplaced(ts):
            return None
        steering, demand, positions = self.steering, order.reading.demand, self.positions.at(ts)
        if self._memory is None:
            self._memory = steering.memory_of(self.command.targets) if self.command else Memory()
        windows = steering.dispatcher.ramps.windows(positions, policy.interval_s / 60)
        situation = Situation(
            demand,
            windows,
            self.planning.limits_at(ts),
            self.planning.waypoint(ts + policy.interval_s),
            self.planning.prospect(ts, demand.total_mw) if windows else None,
            self._memory,
            self.following.pins(positions, ts),
        )
        return Request(order, ts, positions, steering, situation, self.cadence.begin(ts), self.conditions.switches)

    def decide(self, request: Request, decision: Decision) -> Setpoints | None:
        """None if they would say nothing new, or are for a fleet that has changed meanwhile. Raises UnsafeError."""
        fleet, dispatch, situation = request.steering.dispatcher.fleet, decision.dispatch, request.situation
        # Limits that change faster than a solve must not void every one; but a trip or a return always does.
        is_outdated = fleet is not self.conditions.fleet and not self._has_voided
        self._has_voided = is_outdated or request.switches != self.conditions.switches
        if self._has_voided:
            return None
        checked = dispatch.to_dict()
        guard(fleet, checked, situation.demand.total_mw, request.positions, situation.limits)
        self._notes = decision.notes
        if not (request.owed or self._failure or self._differs(dispatch)):
            return None
        self.seq, self._failure, self._memory = self.seq + 1, None, decision.memory
        last = self.last = Setpoints(
            dispatch=dispatch,
            checked=checked,
            id=request.order.reading.id,
            epoch=self.epoch,
            seq=self.seq,
            ts=request.ts,
            reach_by=request.ts + self.policy.interval_s,
            valid_until=request.order.time + self.policy.stale_after_s,
            source=decision.source,
        )
        targets = np.array([unit.mw for unit in dispatch.units.values()])
        origins = self.positions.command(targets, last.ts, last.valid_until)
        self.command = Command(
            last.epoch, last.seq, last.ts, last.valid_until, tuple(dispatch.units), request.positions, origins, targets
        )
        self.following.command(request.positions, targets, last.ts, last.valid_until, own=True)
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
        if self._wall and now >= demand_time + self.policy.stale_after_s:
            faults.append(f"the last demand, of {iso(int(demand_time))}, is stale, and its setpoints have lapsed")
        elif self.last and self.last.dispatch.reason:
            faults.append(self.last.dispatch.reason)
        return Status("degraded" if faults else "ok", (*faults, *self._notes), clock)

    def unplaced(self, now: float) -> list[str]:
        """Ramp-limited units that may not be dispatched, for lack of a position."""
        if self.last or self.policy.assume_positions or not self._wall:
            return []
        unknown = self._ramped & self.conditions.available & np.isnan(self.positions.at(now))
        return [self.fleet.units[i].id for i in np.flatnonzero(unknown)]

    def _see(self, unit: int, mw: float, time: float) -> None:
        before = self.command.positions[unit] if self.command else math.nan
        self.positions.see(unit, Sighting(mw, time, metered=True))
        if self.following.measure(unit, mw, time):
            self.cadence.news()
        elif self.conditions.available[unit] and not abs(mw - before) <= _NOISE * self._capacities[unit]:
            self.cadence.movement()

    def _start_afresh_if_before(self, time: float) -> None:
        """Under the message clock, a run that begins before the last one ended is another replay."""
        if not self._wall and self.seq == 0 and self.command and time < self.command.ts:
            self.positions, self.command = Positions(self.conditions.fleet, self.policy.interval_s), None
            self.following = Following(self.fleet, self.policy, self.conditions.unit)
            self.planning.discard()

    def _stamp(self, ts: float | None, now: float) -> float | None:
        """One slightly ahead counts as now, so that it cannot make the next look late."""
        if not self._wall or ts is None:
            return ts
        check_age(ts, now, math.inf)
        return min(ts, now)

    def _follow_clock(self, now: float) -> None:
        """When the wall clock has been set back, nothing that it timed can be told fresh from stale."""
        if self._wall and now < self._latest - CLOCK_SKEW_S:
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
