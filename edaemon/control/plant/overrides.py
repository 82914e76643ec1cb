"""What a unit's overrides make of it."""

from dataclasses import replace

from edaemon.control.inputs import UnitState
from edaemon.model import pricing
from edaemon.model.fleet import Curve, Segment, Unit


def overridden(unit: Unit, state: UnitState) -> Unit:
    """The unit as it stands. Limits only narrow, and where they leave no output, the upper one wins."""
    unit = unit if state.available is None else replace(unit, available=state.available)
    if state.fixed_mw is not None:
        return _fixed(unit, state.fixed_mw if state.p_max is None else min(state.fixed_mw, state.p_max))
    lo = unit.p_min if state.p_min is None else max(unit.p_min, state.p_min)
    hi = unit.p_max if state.p_max is None else min(unit.p_max, state.p_max)
    narrowed = replace(unit, p_min=lo, p_max=hi)
    if narrowed.allowed_ranges():
        return narrowed
    below = replace(unit, p_max=hi).allowed_ranges()
    return _fixed(unit, below[-1][1] if below else hi)


def nearest_safe_mw(unit: Unit, mw: float) -> float:
    """The nearest output that is allowed, or that lies between the allowed ones and zero."""
    ranges = unit.allowed_ranges()
    ranges += [(min(0.0, ranges[0][0]), ranges[0][0]), (ranges[-1][1], max(0.0, ranges[-1][1]))]
    return min((min(max(mw, lo), hi) for lo, hi in ranges), key=lambda option: abs(option - mw))


def _fixed(unit: Unit, mw: float) -> Unit:
    """An output on no segment gets one of its own, at the cost of the nearest that is."""
    nearest = pricing.nearest_covered_mw(unit, mw)
    extra = (
        Segment(
            p_min=mw,
            p_max=mw,
            fuel=segment.fuel,
            cost=Curve(c0=pricing.curve_value(segment.cost, segment.p_min, nearest)),
            emission=segment.emission and Curve(c0=pricing.emission(segment, nearest)),
        )
        for segment in unit.segments
        if nearest != mw and segment.p_min <= nearest <= segment.p_max
    )
    return replace(unit, p_min=mw, p_max=mw, prohibited_zones=(), segments=(*unit.segments, *extra))
