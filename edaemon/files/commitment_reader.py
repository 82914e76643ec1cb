"""Validates a unit's `commitment`."""

import math
from itertools import pairwise

from edaemon.files import limits
from edaemon.files.fields import Fields
from edaemon.files.quantities import DURATION
from edaemon.model.fleet import Unit
from edaemon.model.readable import filed_power
from edaemon.model.site import Commitment

COMMITMENT_KEYS = (
    *("start_cost", "stop_cost", "min_up", "min_down", "start_time"),
    *("start_mw", "stop_mw", "running", "since"),
)


def read_commitment(owner: Fields, unit: Unit) -> Commitment:
    fields = owner.child(owner.raw("commitment"), "commitment", COMMITMENT_KEYS)
    running, since_h = fields.flag("running", default=True), fields.not_negative("since", DURATION)
    if not running and unit.p_initial:
        fields.complain(
            f"running is false, but p_initial is {filed_power(unit.p_initial)}; "
            "leave p_initial out, or set running = true"
        )
    return Commitment(
        start_costs=_start_costs(fields),
        stop_cost=fields.not_negative("stop_cost") or 0.0,
        min_up_h=fields.not_negative("min_up", DURATION) or 0.0,
        min_down_h=fields.not_negative("min_down", DURATION) or 0.0,
        start_time_h=fields.not_negative("start_time", DURATION) or 0.0,
        start_mw=_most_output(fields, "start", unit),
        stop_mw=_most_output(fields, "stop", unit),
        running=running,
        since_h=math.inf if since_h is None else since_h,
    )


def _most_output(fields: Fields, change: str, unit: Unit) -> float:
    mw, allowed = fields.power(f"{change}_mw"), unit.allowed_ranges()
    if mw is not None and allowed and mw < allowed[0][0]:
        fields.complain(
            f"{change}_mw {filed_power(mw)} is under the unit's least output, {filed_power(allowed[0][0])}, "
            f"so it could never {change}; raise it or leave it out"
        )
    return math.inf if mw is None else mw


def _start_costs(fields: Fields) -> tuple[tuple[float, float], ...]:
    if not isinstance(fields.raw("start_cost"), list | tuple):
        return ((0.0, fields.not_negative("start_cost") or 0.0),)
    steps = fields.pairs("start_cost", limits.START_COSTS_PER_UNIT, "[[0, 550], [10, 1100]]", (DURATION, None))
    if not fields.raw("start_cost"):
        fields.complain("start_cost is empty; write one cost, or leave it out")
    elif any(min(step) < 0 for step in steps):
        fields.complain("start_cost cannot have a negative time or cost")
    elif any(later[0] <= earlier[0] for earlier, later in pairwise(steps)):
        fields.complain("the times in start_cost must rise; write each pair as [time off, cost], the shortest first")
    elif any(later[1] < earlier[1] for earlier, later in pairwise(steps)):
        fields.complain("the costs in start_cost must not fall; make each at least the one before")
    return tuple(steps)
