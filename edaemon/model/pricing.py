"""The checker's own arithmetic: the fleet file's formulas, written out plainly."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from edaemon.model.fleet import Curve, Fleet, Segment, Unit
from edaemon.model.numbers import plain
from edaemon.model.result_shape import Json

# Ten times the solvers' balance tolerance, so that another tool's rounding is not called a fault.
TOLERANCE_MW = 1e-5


def unit_tolerance_mw(unit: Unit) -> float:
    """On its limits and ramps. For a unit under 10 kW it is a thousandth of its size."""
    size = max(unit.p_max, -unit.p_min)
    return TOLERANCE_MW if size >= 0.01 else max(size / 1000, 1e-7)


def misstated(key: str, stated: float | None, true_value: float, tolerance: float = 1e-6) -> Iterator[str]:
    if stated is not None and not math.isclose(stated, true_value, rel_tol=1e-8, abs_tol=tolerance):
        yield f"{key} is {plain(true_value)}, but is stated as {plain(stated)}"


def period_hours(dispatch: Json) -> float:
    minutes = dispatch.get("minutes")
    return 1.0 if minutes is None else float(minutes) / 60


def is_out(unit: Unit, entry: Json) -> bool:
    """An outage may be planned for a while, which the fleet does not show; so the mark is taken at its word."""
    return not unit.available or entry.get("limit") == "unavailable"


def is_running(unit: Unit, entry: Json) -> bool:
    return not is_out(unit, entry) and (unit.commitment is None or entry["running"])


def priced(fleet: Fleet, prices: Mapping[str, float]) -> Fleet:
    """The fleet with a period's prices in place of its own."""
    grid = fleet.grid and replace(
        fleet.grid,
        import_price=prices.get("import", fleet.grid.import_price),
        export_price=prices.get("export", fleet.grid.export_price),
    )
    return replace(fleet, fuel_prices={**fleet.fuel_prices, **prices}, grid=grid)


def curve_value(curve: Curve, p_min: float, mw: float) -> float:
    if len(curve.points) == 1:
        return curve.points[0][1]
    for (mw0, value0), (mw1, value1) in pairwise(curve.points):
        if mw <= mw1 or mw1 == curve.points[-1][0]:
            return value0 + (value1 - value0) * (mw - mw0) / (mw1 - mw0)
    return (
        curve.c0
        + mw * (curve.c1 + mw * (curve.c2 + mw * curve.c3))
        + abs(curve.valve_amplitude * math.sin(curve.valve_frequency * (p_min - mw)))
        + curve.exp_amplitude * math.exp(curve.exp_rate * mw)
    )


def fuel_cost(fleet: Fleet, segment: Segment, mw: float) -> float:
    price = 1.0 if segment.fuel is None else fleet.fuel_prices.get(segment.fuel, 1.0)
    return price * curve_value(segment.cost, segment.p_min, mw)


def emission(segment: Segment, mw: float) -> float:
    return curve_value(segment.emission, segment.p_min, mw) if segment.emission else 0.0


def nearest_covered_mw(unit: Unit, mw: float) -> float:
    """The output nearest to `mw` that some segment has a cost for."""
    covered = (min(max(mw, segment.p_min), segment.p_max) for segment in unit.segments)
    return min(covered, key=lambda candidate: abs(candidate - mw))


def segments_holding(unit: Unit, mw: float, fuel: str | None) -> list[Segment]:
    """The segments that could produce `mw` on that fuel; with no fuel named, on any."""
    return [
        segment
        for segment in unit.segments
        if segment.p_min - TOLERANCE_MW <= mw <= segment.p_max + TOLERANCE_MW
        and (fuel is None or segment.fuel in (None, fuel))
    ]


def segment_in_use(fleet: Fleet, unit: Unit, entry: Json) -> tuple[Segment, float]:
    """The cheapest segment that fits a running unit's entry, and the output at which it is costed."""
    mw = nearest_covered_mw(unit, entry["mw"])
    segments = segments_holding(unit, mw, entry.get("fuel")) or segments_holding(unit, mw, None)
    if len(segments) > 1:
        segments.sort(key=lambda segment: (fuel_cost(fleet, segment, mw), emission(segment, mw)))
    return segments[0], mw


def totals(fleet: Fleet, entries: Json) -> tuple[float, float]:
    """The cost and the emission per hour of a dispatch's `units`."""
    cost = emitted = 0.0
    for unit in fleet.units:
        if is_running(unit, entries[unit.id]):
            segment, mw = segment_in_use(fleet, unit, entries[unit.id])
            cost, emitted = cost + fuel_cost(fleet, segment, mw), emitted + emission(segment, mw)
    for battery in fleet.storage:
        cost += battery.wear_per_mwh * max(entries[battery.id]["mw"], 0.0)
    if grid := fleet.grid:
        mw = entries[grid.id]["mw"]
        cost += mw * (grid.import_price if mw > 0 else grid.export_price)
    return cost, emitted


def fuel_per_hour(fleet: Fleet, entries: Json) -> dict[str, float]:
    """Of a dispatch's `units`, in the units of each fuel's curves."""
    burnt = {segment.fuel: 0.0 for unit in fleet.units for segment in unit.segments if segment.fuel}
    for unit in fleet.units:
        if unit.id in entries and entries[unit.id]["limit"] not in ("off", "starting", "unavailable"):
            segment, mw = segment_in_use(fleet, unit, entries[unit.id])
            if segment.fuel:
                burnt[segment.fuel] += curve_value(segment.cost, segment.p_min, mw)
    return burnt


def loss_mw(fleet: Fleet, outputs: Sequence[float]) -> float:
    if fleet.losses is None:
        return 0.0
    return fleet.losses.B00 + sum(
        mw * (linear + sum(b * other for b, other in zip(row, outputs, strict=True)))
        for mw, linear, row in zip(outputs, fleet.losses.B0, fleet.losses.B, strict=True)
    )
