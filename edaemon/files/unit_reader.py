"""Validates one entry of a fleet file's `units`."""

import math
from dataclasses import replace
from itertools import pairwise

from edaemon.files import limits
from edaemon.files.commitment_reader import COMMITMENT_KEYS, read_commitment
from edaemon.files.fields import Fields
from edaemon.files.quantities import POWER, RATE, output_of
from edaemon.model.fleet import Curve, Segment, Unit
from edaemon.model.numbers import plain
from edaemon.model.readable import PowerUnit, filed_power

_POLYNOMIAL = ("c0", "c1", "c2", "c3")
_VALVE = ("valve_amplitude", "valve_frequency")
_EXPONENTIAL = ("exp_amplitude", "exp_rate")
_COST_KEYS = ("points", *_POLYNOMIAL, *_VALVE, "fuel")
_EMISSION_KEYS = ("points", *_POLYNOMIAL, *_EXPONENTIAL)
_SEGMENT_KEYS = (*_COST_KEYS, "p_min", "p_max", "emission")
_UNIT_KEYS = (
    *("id", "p_min", "p_max", "ramp_up", "ramp_down", "p_initial", "available", "area", "renewable"),
    *("prohibited_zones", "cost", "segments", "emission", "reserve", "commitment"),
)
_UNIT_HINTS = dict.fromkeys(COMMITMENT_KEYS, "it belongs in the unit's commitment")
_CURVE_HINTS = dict.fromkeys("abc", "coefficients are named by power: c0 + c1 P + c2 P^2")

Range = tuple[float, float]


def open_unit(fleet: Fields, entry: object, number: int) -> Fields:
    return fleet.entry(entry, "unit", number, _UNIT_KEYS, _UNIT_HINTS)


def read_unit(fields: Fields) -> Unit | None:
    """The unit, or None if anything in it is wrong."""
    name = fields.name("id", required=True)
    extent = _range(fields, None, required=True)
    renewable = fields.flag("renewable", default=False)
    unit = Unit(
        id=name or "",
        p_min=extent[0] if extent else 0.0,
        p_max=extent[1] if extent else 0.0,
        segments=_segments(fields, extent, may_be_free=renewable),
        prohibited_zones=_zones(fields),
        ramp_up=fields.not_negative("ramp_up", RATE),
        ramp_down=fields.not_negative("ramp_down", RATE),
        p_initial=fields.power("p_initial"),
        available=fields.flag("available", default=True),
        area=fields.name("area"),
        renewable=renewable,
        reserve=fields.flag("reserve", default=True) if "reserve" in fields else None,
    )
    if "commitment" in fields:
        unit = replace(unit, commitment=read_commitment(fields, unit))
    if extent and unit.segments and not unit.allowed_ranges():
        fields.complain(
            f"no output from {_span(unit.p_min, unit.p_max)} is both on a segment and outside the prohibited zones; "
            "widen a segment, or narrow a zone"
        )
    if (count := ripples(unit)) > limits.RIPPLES_PER_UNIT:
        fields.complain(
            f"valve_frequency gives {count:,.0f} ripples, beyond the limit of {limits.RIPPLES_PER_UNIT:,} "
            "for a unit; it is in radians per MW"
        )
    return unit if fields.sound else None


def ripples(unit: Unit) -> float:
    return sum(
        abs(segment.cost.valve_frequency) * (segment.p_max - segment.p_min) / math.pi
        for segment in unit.segments
        if segment.cost.valve_amplitude
    )


def _range(fields: Fields, default: Range | None, *, required: bool) -> Range | None:
    lo, hi = (
        fields.power(key, required=required) if key in fields or default is None else default[end]
        for end, key in enumerate(("p_min", "p_max"))
    )
    if lo is None or hi is None:
        return None
    if lo > hi:
        fields.complain(f"p_min {filed_power(lo)} is above p_max {filed_power(hi)}")
        return None
    return lo, hi


def _segments(unit: Fields, extent: Range | None, *, may_be_free: bool) -> tuple[Segment, ...]:
    """Every segment, or none if one of them has no usable range."""
    tables = [
        unit.child(entry, f"segment {number}", _SEGMENT_KEYS, _CURVE_HINTS)
        for number, entry in enumerate(unit.items("segments", limits.SEGMENTS_PER_UNIT), 1)
    ]
    ranges = [_range(table, extent, required=False) for table in tables]
    if "cost" in unit:
        if tables:
            unit.complain("has both cost and segments; keep one")
        tables.append(unit.child(unit.raw("cost"), "cost", _COST_KEYS, _CURVE_HINTS))
        ranges.append(extent)
    elif may_be_free and "segments" not in unit:
        tables, ranges = [unit.child({}, "cost", _COST_KEYS)], [extent]
    elif unit.raw("segments") in (None, [], ()):
        unit.lacks("cost (or segments)")
    sharing = [each for table, each in zip(tables, ranges, strict=True) if each and "emission" not in table]
    shared = None
    if sharing and extent:
        shared = max(extent[0], min(lo for lo, _ in sharing)), min(extent[1], max(hi for _, hi in sharing))
    p_max = extent[1] if extent else None
    unit_emission = _emission(unit, shared, p_max)
    segments = []
    for table, each in zip(tables, ranges, strict=True):
        cost, fuel = _curve(table, each, p_max, _VALVE), table.name("fuel")
        emission = _emission(table, each, p_max) or unit_emission
        if each and emission and max(emission.exp_rate * mw for mw in each) > limits.EXPONENT:
            table.complain(
                f"exp_rate {emission.exp_rate:g} makes the emission overflow; "
                "it is per MW, so divide a per-unit rate by the base MVA"
            )
        if each:
            segments.append(Segment(p_min=each[0], p_max=each[1], cost=cost, fuel=fuel, emission=emission))
    return tuple(segments) if len(segments) == len(tables) else ()


def _emission(owner: Fields, extent: Range | None, p_max: float | None) -> Curve | None:
    if "emission" not in owner:
        return None
    return _curve(
        owner.child(owner.raw("emission"), "emission", _EMISSION_KEYS, _CURVE_HINTS), extent, p_max, _EXPONENTIAL
    )


def _curve(fields: Fields, extent: Range | None, p_max: float | None, extra: tuple[str, str]) -> Curve:
    """`p_max` is the unit's, or None if its limits are wrong."""
    terms = {key: fields.number(key) or 0.0 for key in (*_POLYNOMIAL, *extra) if key in fields}
    if "points" not in fields:
        return Curve(points=(), **terms)
    if terms:
        fields.complain(f"has both points and {', '.join(terms)}; keep one form")
    problems_before = len(fields.problems)
    points = fields.pairs("points", limits.POINTS_PER_CURVE, "[[20, 290], [50, 540]]", (output_of(p_max or 0.0), None))
    if len(fields.problems) > problems_before or p_max is None:
        return Curve()
    backwards = [(a, b) for (a, _), (b, _) in pairwise(points) if b - a < limits.POINT_SPACING_MW]
    if not points:
        fields.complain("points is empty; give pairs of output and cost, like [[20, 290], [50, 540]]")
    elif backwards:
        before, after = backwards[0]
        fields.complain(
            f"the outputs in points must rise, but {filed_power(after)} follows {filed_power(before)}; "
            "for a jump in cost, use two segments"
        )
    elif extent and (points[0][0] > extent[0] or points[-1][0] < extent[1]):
        fields.complain(
            f"points cover {_span(points[0][0], points[-1][0])}, "
            f"but must cover {_span(*extent)}; add points or narrow the limits"
        )
    return Curve(points=tuple(points))


def _zones(unit: Fields) -> tuple[Range, ...]:
    zones = unit.pairs("prohibited_zones", limits.ZONES_PER_UNIT, "[[52, 58]]", (POWER, POWER))
    for lo, hi in zones:
        if lo > hi:
            write = plain if min(abs(lo), abs(hi)) >= 1 else filed_power
            unit.complain(f"zone [{write(lo)}, {write(hi)}] is reversed; write the lower end first")
    return tuple(zones)


def _span(lo: float, hi: float) -> str:
    """With every digit, since points may miss a limit by very little."""
    power = PowerUnit.for_figures(lo, hi)
    return f"{lo * power.per_mw:.15g} to {hi * power.per_mw:.15g} {power.name}"
