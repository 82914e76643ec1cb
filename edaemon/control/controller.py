"""Takes demands and gives setpoints. Every method is told the time."""

from dataclasses import dataclass

import numpy as np

from edaemon.control.intake import DemandIntake
from edaemon.control.messages import DemandReading
from edaemon.control.outputs import Setpoints, Source, Status
from edaemon.control.policy import Policy
from edaemon.control.positions import Positions
from edaemon.model.dispatch import Dispatch
from edaemon.model.times import iso
from edaemon.solve.dispatcher import Dispatcher
from edaemon.solve.lookup import look_up
from edaemon.solve.table_build import Rows
from edaemon.solve.windows import Windows


@dataclass(frozen=True, slots=True)
class Order:
    """A demand that has been accepted, and the time it counts from."""

    reading: DemandReading
    time: float


@dataclass(frozen=True, slots=True)
class Request:
    """All that one dispatch depends on, so that it can be worked out on another thread."""

    order: Order
    ts: float
    windows: Windows | None


class Controller:
    """A demand passes through `accept`, `request`, `look_up` or else `solve`, and `decide`."""

    def __init__(self, dispatcher: Dispatcher, rows: Rows | None, policy: Policy, now: float) -> None:
        self.fleet, self.policy = dispatcher.fleet, policy
        self.epoch, self._seq = int(now), 0
        self.last: Setpoints | None = None
        self._dispatcher, self._rows = dispatcher, rows
        self._intake = DemandIntake(self.fleet, policy)
        self._positions = Positions(self.fleet, dispatcher.ramps)
        self._failure: str | None = None

    def supersede(self, epoch: int) -> None:
        """Make sure that setpoints from here on outrank those that another run left under this epoch."""
        if epoch > self.epoch or (epoch == self.epoch and self._seq == 0):
            self.epoch, self._seq = epoch + 1, 0

    def accept(self, reading: DemandReading, now: float, *, retained: bool = False) -> Order:
        """Raises Rejected, having changed nothing."""
        return Order(reading, self._intake.accept(reading, now, retained=retained))

    def request(self, order: Order, now: float) -> Request | None:
        """None if no setpoint may be given: the demand has lapsed, or a position is lacking."""
        ts = now if self.policy.clock == "wall" else order.time
        if ts >= order.time + self.policy.stale_after_s or self._unplaced(ts):
            return None
        ramps = self._dispatcher.ramps
        windows = ramps.windows(self._positions.at(ts), self.policy.interval_s / 60) if ramps.any else None
        return Request(order, ts, windows)

    def look_up(self, request: Request) -> Dispatch | None:
        """Takes microseconds."""
        if self._rows is None:
            return None
        demand_mw = request.order.reading.demand.total_mw
        return look_up(self._dispatcher, self._rows, demand_mw, request.windows, self.policy.interval_s / 60)

    def solve(self, request: Request) -> Dispatch:
        """May take long. It changes nothing, so it can run on another thread."""
        return self._dispatcher.solve(
            request.order.reading.demand, request.windows, self.policy.interval_s / 60, self.policy.effort
        )

    def decide(self, request: Request, dispatch: Dispatch, source: Source) -> Setpoints:
        self._seq, self._failure = self._seq + 1, None
        self.last = Setpoints(
            dispatch=dispatch,
            id=request.order.reading.id,
            epoch=self.epoch,
            seq=self._seq,
            ts=request.ts,
            reach_by=request.ts + self.policy.interval_s,
            valid_until=request.order.time + self.policy.stale_after_s,
            source=source,
        )
        if self._dispatcher.ramps.any:
            targets = np.array([unit.mw for unit in dispatch.units.values()])
            self._positions.command(targets, request.ts, self.last.valid_until)
        return self.last

    def fail(self, reason: str) -> None:
        """A dispatch could not be worked out. The last setpoints stand until they lapse."""
        self._failure = reason

    def status(self, now: float) -> Status:
        clock, demand_time = self.policy.clock, self._intake.time
        lacking = [] if demand_time is not None else ["no demand has arrived yet"]
        if unplaced := self._unplaced(now):
            names = ", ".join(unplaced[:10]) + (", ..." if len(unplaced) > 10 else "")
            lacking.append(
                f"the position of {names} is unknown, so ramp limits cannot be kept; "
                "give p_initial in the fleet file, or set dispatch.assume_positions"
            )
        if lacking or demand_time is None:
            return Status("waiting", tuple(lacking), clock)
        faults = [self._failure] if self._failure else []
        if clock == "wall" and now >= demand_time + self.policy.stale_after_s:
            faults.append(f"the last demand, of {iso(demand_time)}, is stale, and its setpoints have lapsed")
        elif self.last and self.last.dispatch.reason:
            faults.append(self.last.dispatch.reason)
        if not faults and self.last is None:
            return Status("waiting", ("no demand has arrived yet",), clock)
        return Status("degraded" if faults else "ok", tuple(faults), clock)

    def _unplaced(self, now: float) -> list[str]:
        """Ramp-limited units that may not be dispatched, for lack of a position."""
        ramps = self._dispatcher.ramps
        if not ramps.any or self.policy.assume_positions or self.policy.clock == "message":
            return []
        unknown = ramps.limited & np.isnan(self._positions.at(now))
        return [self.fleet.units[i].id for i in np.flatnonzero(unknown)]
