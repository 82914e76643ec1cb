"""A unit's measured output: its payload, and whether it is plausible, fresh and in order."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from edaemon.control.clock import CLOCKS
from edaemon.control.inputs.payloads import number, time_field
from edaemon.control.policy import Policy
from edaemon.control.rejection import Rejected, WrongSign, undated_retained
from edaemon.model.fleet import Unit
from edaemon.model.ratings import OVERLOAD, PLAUSIBLE, rating_mw
from edaemon.model.readable import PowerUnit
from edaemon.model.times import iso


@dataclass(frozen=True, slots=True)
class ReadingMessage:
    mw: float
    ts: float | None = None


class Reading(NamedTuple):
    """A unit's output at a time when it was known, and not estimated."""

    mw: float
    time: float
    metered: bool  # or else it was reported off


def parse_reading(unit: Unit, body: object, power: PowerUnit) -> ReadingMessage:
    fields: dict[str, Any] = body if isinstance(body, dict) else {"mw": body}
    mw, rating = number(fields.get("mw"), "a unit's output"), rating_mw(unit)
    if abs(mw) > PLAUSIBLE * rating:
        advice = "check the meter, and the `unit` of its entry in inputs"
        capacity = f"the unit's capacity of {power.power(rating)}"
        raise Rejected("out_of_range", f"{power.as_given(mw)} is more than twice {capacity}; {advice}")
    if (unit.p_min >= 0 and mw < -OVERLOAD * rating) or (unit.p_max <= 0 and mw > OVERLOAD * rating):
        advice = "check the unit for reverse power. If its meter is turned round, give its entry in inputs scale = -1"
        raise WrongSign("out_of_range", f"{power.as_given(mw)} has the wrong sign for {unit.id}; {advice}")
    return ReadingMessage(mw, time_field(fields, "ts"))


def check_reading(
    message: ReadingMessage, last: Reading | None, now: float, policy: Policy, *, retained: bool
) -> float | None:
    """The time it counts from; None if that is the next demand's. Raises Rejected."""
    ts, clock = message.ts, CLOCKS[policy.clock]
    if ts is None and retained:
        raise undated_retained("reading")
    time = clock.message_time(ts, now, policy.stale_after_s, retained=retained)
    if ts is None or last is None:
        return time
    if last == Reading(message.mw, ts, metered=True) and not clock.may_start_over:
        raise Rejected("duplicate", f"the reading of {iso(ts)} has already been accepted")
    if ts < last.time - clock.stamp_grace_s:
        what = "that of the last reading" if last.metered else "the unit was reported off"
        raise Rejected("late", f"ts {iso(ts)} is before {what}, {iso(last.time)}")
    return time
