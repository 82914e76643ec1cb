"""Takes demands, readings and forecasts, and gives setpoints. Every method is told the time."""

import math
from dataclasses import dataclass

import numpy as np

from edaemon.control.forecast import Expectations, Forecast, Profile
from edaemon.control.intake import DemandIntake, check_age
from edaemon.control.messages import DemandReading, Rejected, Telemetry
from edaemon.control.outputs import Setpoints, Status
from edaemon.control.planning import PlanJob, Planning
from edaemon.control.policy import Policy
from edaemon.control.positions import Positions
from edaemon.control.steering import Decision, Memory, Situation, Steering
from edaemon.curves.piece import Floats
from edaemon.model.times import iso
from edaemon.solve.dispatcher import Dispatcher
from edaemon.solve.table_build import Rows


@dataclass(frozen=True, slots=True)
class Order:
    """A demand that has been accepted, and the time it counts from."""

    reading: DemandReading
    time: float


@dataclass(frozen=True, slots=True)
class Request:
    order: Order
    ts: float
    situation: Situation


class Controller:
    """A demand passes through `accept`, `request`, then `steering`, which may take long, and `decide`."""

    def __init__(
        self, dispatcher: Dispatcher, rows: Rows | None, policy: Policy, now: float, profile: Profile | None = None
    ) -> None:
        self.fleet, self.policy, self.dispatcher = dispatcher.fleet, policy, dispatcher
        self.epoch, self._seq = int(now), 0
        self.last: Setpoints | None = None
        self.steering = Steering(dispatcher, rows, policy)
        self.planning = Planning(Expectations(self.fleet, profile), policy)
        self.intake = DemandIntake(self.fleet, policy)
        self._wall, self._ramps = policy.clock == "wall", dispatcher.ramps
        self._positions = Positions(self.fleet, self._ramps, policy.interval_s)
        self._undated: dict[int, float] = {}  # under the message clock, readings that await the next demand's time
        self._memory, self._notes = Memory(), tuple[str, ...]()
        self._failure: str | None = None

    def supersede(self, epoch: int) -> None:
        """Make sure that setpoints from here on outrank those that another run left under this epoch."""
        if epoch > self.epoch or (epoch == self.epoch and self._seq == 0):
            self.epoch, self._seq = epoch + 1, 0

    def accept(self, reading: DemandReading, now: float, *, retained: bool = False) -> Order:
        """Raises Rejected, having changed nothing; and so do `measure` and `expect`."""
        order = Order(reading, self.intake.accept(reading, now, retained=retained))
        while self._undated:
            self._positions.measure(*self._undated.popitem(), order.time)
        return order

    def measure(self, reading: Telemetry, now: float, *, retained: bool = False) -> None:
        ts, latest = reading.ts, self._positions.read_at[reading.unit]
        if ts is None and retained:
            raise Rejected("retained", "a retained reading counts only with a fresh ts")
        if ts is not None and (self._wall or retained):
            check_age(ts, now, self.policy.stale_after_s)
        # Readings without a ts count from their arrival, so whole-second stamps get a second's grace.
        if ts is not None and ts < latest - self._wall:
            raise Rejected("late", f"ts {iso(ts)} is before that of the last reading, {iso(latest)}")
        if self._wall:
            self._positions.measure(reading.unit, reading.mw, now if ts is None else min(ts, now))
        elif ts is None:
            self._undated[reading.unit] = reading.mw
        else:
            self._positions.measure(reading.unit, reading.mw, ts)

    def expect(self, forecast: Forecast, now: float) -> None:
        if self._wall and forecast.ts is not None:
            check_age(forecast.ts, now, math.inf)
        self.planning.accept(forecast, now if self._wall else self.intake.time)

    def plan_job(self, now: float) -> PlanJob | None:
        """A plan to work out, if one is due. Hand the outcome to `planning.adopt` or `planning.fail`."""
        time, forecast = now if self._wall else self.intake.time, self.planning.expectations.forecast
        if time is None and forecast:  # until a demand sets the message clock, plan from the forecast's start
            time = forecast.start
        if time is None or not self.planning.is_due(time) or self._unplaced(time):
            return None
        return self.planning.job(time, self._positions_at)

    def _positions_at(self, time: float) -> Floats:
        positions = self._positions.at(time)
        positions[list(self._undated)] = list(self._undated.values())
        return positions

    def request(self, order: Order, now: float) -> Request | None:
        """None if no setpoint may be given: the demand has lapsed, or a position is lacking."""
        ts, policy = now if self._wall else order.time, self.policy
        if ts >= order.time + policy.stale_after_s or self._unplaced(ts):
            return None
        windows = self._ramps.windows(self._positions.at(ts), policy.interval_s / 60) if self._ramps.any else None
        limits, waypoint = self.planning.expectations.limits_at(ts), self.planning.waypoint(ts + policy.interval_s)
        demand = order.reading.demand
        prospect = self.planning.prospect(ts, demand.total_mw, len(self.fleet.units)) if windows else None
        return Request(order, ts, Situation(demand, windows, limits, waypoint, prospect, self._memory))

    def decide(self, request: Request, decision: Decision) -> Setpoints:
        self._seq, self._failure = self._seq + 1, None
        self._memory, self._notes = decision.memory, decision.notes
        self.last = Setpoints(
            dispatch=decision.dispatch,
            id=request.order.reading.id,
            epoch=self.epoch,
            seq=self._seq,
            ts=request.ts,
            reach_by=request.ts + self.policy.interval_s,
            valid_until=request.order.time + self.policy.stale_after_s,
            source=decision.source,
        )
        if self._ramps.any:
            targets = np.array([unit.mw for unit in decision.dispatch.units.values()])
            self._positions.command(targets, request.ts, self.last.valid_until)
        return self.last

    def fail(self, reason: str) -> None:
        """A dispatch could not be worked out. The last setpoints stand until they lapse."""
        self._failure = reason

    def status(self, now: float) -> Status:
        clock, demand_time = self.policy.clock, self.intake.time
        faults = [reason for reason in (self._failure, self.planning.failure) if reason]
        lacking = []
        if unplaced := self._unplaced(now):
            names = ", ".join(unplaced[:10]) + (", ..." if len(unplaced) > 10 else "")
            lacking.append(
                f"the position of {names} is unknown, so ramp limits cannot be kept; publish it on "
                "units/<id>/mw, give p_initial in the fleet file, or set dispatch.assume_positions"
            )
        if demand_time is None or not (lacking or self.last or self._failure):
            lacking.append("no demand has been dispatched yet")
        if lacking or demand_time is None:
            return Status("waiting", (*lacking, *faults), clock)
        if self._wall and now >= demand_time + self.policy.stale_after_s:
            faults.append(f"the last demand, of {iso(demand_time)}, is stale, and its setpoints have lapsed")
        elif self.last and self.last.dispatch.reason:
            faults.append(self.last.dispatch.reason)
        return Status("degraded" if faults else "ok", (*faults, *self._notes), clock)

    def _unplaced(self, now: float) -> list[str]:
        """Ramp-limited units that may not be dispatched, for lack of a position."""
        if not self._ramps.any or self.policy.assume_positions or not self._wall:
            return []
        unknown = self._ramps.limited & np.isnan(self._positions.at(now))
        return [self.fleet.units[i].id for i in np.flatnonzero(unknown)]
