"""What the plant says of a unit while the daemon runs: a trip, narrower limits, or a manual output."""

import difflib
from dataclasses import dataclass
from typing import Any

from edaemon.control.inputs.payloads import number
from edaemon.control.rejection import Rejected
from edaemon.model.errors import shown, suggestion
from edaemon.model.fleet import Unit
from edaemon.model.ratings import OVERLOAD, PLAUSIBLE, rating_mw
from edaemon.model.readable import MW, PowerUnit

_POWERS = ("p_min", "p_max", "fixed_mw")
_KEYS = ("available", *_POWERS)
_SET_KEYS = ("running", "must_run")  # only for a unit with commitment


@dataclass(frozen=True, slots=True)
class UnitState:
    """None leaves the fleet file's value in force."""

    available: bool | None = None
    p_min: float | None = None
    p_max: float | None = None
    fixed_mw: float | None = None
    must_run: bool | None = None

    def to_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in (*_KEYS, "must_run") if getattr(self, key) is not None}


def parse_state(unit: Unit, body: object, power: PowerUnit = MW) -> UnitState:
    """Raises Rejected. A trip is honoured whatever else its message holds."""
    if not isinstance(body, dict):
        raise Rejected("malformed", f'a state is like {{"available": false}} or {{"p_max": 60}}, not {shown(body)}')
    available = body.get("available")
    if available is False:
        return UnitState(available=False)
    if "available" in body and available is not True:  # a gateway sends null for a point that it cannot read
        raise Rejected("malformed", f"available must be true or false, not {shown(available)}")
    # A key that is left out lifts its override, so a misspelt one must not pass for a remark.
    known = _KEYS + _SET_KEYS * (unit.commitment is not None)
    for key in body.keys() - {*known, "ts"}:
        if body.keys().isdisjoint(known) or difflib.get_close_matches(key.lower(), known, cutoff=0.7):
            hint = f"{unit.id} has no commitment" if key in _SET_KEYS else suggestion(key, known)
            raise Rejected("malformed", f"unknown key {shown(key)}; {hint}")
    p_min, p_max, fixed_mw = (None if body.get(key) is None else number(body[key], key) for key in _POWERS)
    if p_min is not None and p_max is not None and p_min > p_max:
        raise Rejected("malformed", f"p_min {power.as_given(p_min)} is above p_max {power.as_given(p_max)}")
    least, most, rating = min(unit.p_min, 0.0), max(unit.p_max, 0.0), rating_mw(unit)
    # A limit that is worked out from a meter is a hair below zero at night.
    p_max, fixed_mw = (
        least if mw is not None and least - OVERLOAD * rating <= mw < least else mw for mw in (p_max, fixed_mw)
    )
    for key, mw, lo, hi in (
        ("p_min", p_min, -PLAUSIBLE * rating, unit.p_max),
        ("p_max", p_max, least, PLAUSIBLE * rating),
        ("fixed_mw", fixed_mw, least, most),
    ):
        if mw is not None and not lo <= mw <= hi:
            allowed = f"the allowed range for {unit.id}, {power.span(lo, hi)}"
            raise Rejected("out_of_range", f"{key} {power.as_given(mw)} is outside {allowed}")
    must_run = unit.commitment is not None and _flag(body, "must_run")
    return UnitState(available, p_min, p_max, fixed_mw, must_run or None)


def parse_running(body: object) -> bool | None:
    """What a set's state says of its breaker. It is a report, and no override. Raises Rejected."""
    if not isinstance(body, dict):
        return None
    if body.get("available") is False:
        return False if "running" in body else None
    return _flag(body, "running")


def _flag(body: dict[str, Any], key: str) -> bool | None:
    if key in body and not isinstance(body[key], bool):
        raise Rejected("malformed", f"{key} must be true or false, not {shown(body[key])}")
    return body.get(key)
