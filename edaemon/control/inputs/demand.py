"""The demand: its payload, and whether it is plausible, fresh and in order."""

import math
from dataclasses import dataclass
from typing import Any

from edaemon.control.clock import CLOCKS
from edaemon.control.inputs.payloads import number, time_field
from edaemon.control.policy import Policy
from edaemon.control.rejection import Rejected, undated_retained
from edaemon.model.demand import LARGEST_DEMAND_MW, Demand, resolve_demand
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import finite, plain
from edaemon.model.readable import PowerUnit
from edaemon.model.times import iso

_LONGEST_ID = 256
_WRONG_UNIT = 10  # times the widest demand allowed: beyond this, the meter may give kW or W


@dataclass(frozen=True, slots=True)
class DemandMessage:
    demand: Demand
    ts: float | None = None
    id: str | float | None = None


@dataclass(frozen=True, slots=True)
class AcceptedDemand:
    message: DemandMessage
    time: float  # that it counts from


def parse_demand(fleet: Fleet, body: object) -> DemandMessage:
    fields: dict[str, Any] = body if isinstance(body, dict) else {"mw": body}
    if ("mw" in fields) == ("areas" in fields):
        raise Rejected("malformed", 'a demand needs one of "mw" and "areas", like {"mw": 2700}')
    if "areas" in fields and not isinstance(fields["areas"], dict):
        raise Rejected("malformed", f"areas must be an object of MW by area, not {shown(fields['areas'])}")
    name = fields.get("id")
    if not (name is None or finite(name) is not None or (isinstance(name, str) and len(name) <= _LONGEST_ID)):
        raise Rejected("malformed", f"id must be a number, or text of up to {_LONGEST_ID} characters")
    value = fields["areas"] if "areas" in fields else number(fields["mw"], "demand")
    try:
        demand = resolve_demand(fleet, value)
    except InputError as error:
        too_large = isinstance(value, float) and abs(value) > LARGEST_DEMAND_MW
        raise Rejected("out_of_range" if too_large else "malformed", "; ".join(error.problems[:3])) from None
    return DemandMessage(demand, time_field(fields, "ts"), name)


def demand_range(fleet: Fleet, policy: Policy) -> tuple[float, float]:
    """The demands that are accepted: by default, up to twice the fleet's capacity either way."""
    most = 2 * sum(max(abs(unit.p_min), abs(unit.p_max)) for unit in fleet.units)
    lo = -most if policy.min_demand_mw is None else policy.min_demand_mw
    hi = most if policy.max_demand_mw is None else policy.max_demand_mw
    if lo > hi:
        raise InputError(f"demand.min_mw ({plain(lo)}) is above demand.max_mw ({plain(hi)})")
    return lo, hi


def outside_demand_range(mw: float, allowed_mw: tuple[float, float], power: PowerUnit) -> str:
    allowed = f"the allowed range, {power.span(*allowed_mw)} (demand.min_mw to demand.max_mw)"
    return f"{power.as_given(mw)} is outside {allowed}"


class DemandIntake:
    def __init__(self, fleet: Fleet, policy: Policy) -> None:
        self._policy, self._clock = policy, CLOCKS[policy.clock]
        self.allowed_mw = self._lo, self._hi = demand_range(fleet, policy)
        self._widest = max(abs(self._lo), abs(self._hi))
        self._power_unit = PowerUnit.for_fleet(fleet)
        self._latest_stamp = self._served = -math.inf
        self.accepted: AcceptedDemand | None = None  # the last one accepted

    @property
    def time(self) -> float | None:
        return self.accepted.time if self.accepted else None

    def has_served(self, time: float) -> None:
        """An earlier run dispatched a demand of this time, so a retained one from before it is late."""
        if not self._clock.may_start_over:
            self._served = time - 1e-3

    def adopt(self, accepted: AcceptedDemand) -> None:
        """A demand that another controller accepted."""
        if self.accepted is None or accepted.time > self.accepted.time:
            self.accepted = accepted

    def accept(self, message: DemandMessage, now: float, *, retained: bool) -> float:
        """The time the demand counts from. Raises Rejected, having changed nothing."""
        total, ts, power = message.demand.total_mw, message.ts, self._power_unit
        if not self._lo <= total <= self._hi:
            hint = "; if its meter gives kW or W, set unit in inputs" if abs(total) > _WRONG_UNIT * self._widest else ""
            raise Rejected("out_of_range", f"{outside_demand_range(total, self.allowed_mw, power)}{hint}")
        if (worst := max(message.demand.by_area_mw, key=abs)) and abs(worst) > self._widest:
            allowed = f"the allowed range, {power.span(-self._widest, self._widest)}"
            raise Rejected("out_of_range", f"{power.as_given(worst)} in one area is outside {allowed}")
        if ts is None and retained:
            raise undated_retained("demand")
        if (time := self._clock.message_time(ts, now, self._policy.stale_after_s, retained=retained)) is None:
            raise Rejected("malformed", 'with clock = "message", every demand needs a ts')
        if ts is not None:
            if self.accepted and message == self.accepted.message:
                raise Rejected("duplicate", f"the demand of {iso(ts)} has already been accepted")
            # A retained demand is older than any that came live, whether or not that one had a ts.
            latest = max(self._latest_stamp, self._served, self.time or 0.0) if retained else self._latest_stamp
            if ts < latest:
                raise Rejected("late", f"ts {iso(ts)} is before that of the last demand, {iso(latest)}")
            self._latest_stamp = time
        self.accepted = AcceptedDemand(message, time)
        return time
