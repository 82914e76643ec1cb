"""Checks a result against its fleet, trusting nothing in it.

It reads the JSON form, so it judges any tool's answer, and it shares no code with the solvers, so a
mistake in them is not repeated here.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from edaemon.model import pricing
from edaemon.model.dispatch import Dispatch
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.numbers import plain
from edaemon.model.pricing import TOLERANCE_MW, unit_tolerance_mw
from edaemon.model.result_shape import dispatch_problems, number_problems
from edaemon.model.schedule import Schedule

Json = Mapping[str, Any]
Positions = Sequence[float | None]


def check(fleet: Fleet, result: Dispatch | Schedule | Json | Sequence[Dispatch | Json]) -> list[str]:
    """Every fault in a result; an empty list if it is sound.

    The result is one dispatch, a list of independent ones, or an object whose `periods` follow each
    other. Raises InputError if it is none of these.
    """
    start = [unit.p_initial for unit in fleet.units]
    result = result.to_dict() if isinstance(result, Schedule) else result
    if isinstance(result, Mapping) and "periods" in result:
        if not isinstance(result["periods"], list):
            raise InputError(f"periods must be a list, not {shown(result['periods'])}")
        return run_faults([fleet] * (len(result["periods"]) or 1), result, start)
    if isinstance(result, list | tuple):
        return [
            f"dispatch {number}: {fault}"
            for number, each in enumerate(_well_formed(fleet, result, "dispatch"), 1)
            for fault in dispatch_faults(fleet, each, start)
        ]
    (dispatch,) = _well_formed(fleet, [result], None)
    return list(dispatch_faults(fleet, dispatch, start))


def run_faults(fleets: Sequence[Fleet], run: Json, positions: Positions) -> list[str]:
    """Faults in consecutive periods, each ramping from the one before and the first from `positions`.

    `fleets` has the fleet as it stood in each period.
    """
    if problems := list(number_problems(run, (), ("total_cost", "objective", "lower_bound"))):
        raise InputError(*problems)
    faults, total = [], 0.0
    periods = _well_formed(fleets[0], run["periods"], "period")
    for number, (fleet, period) in enumerate(zip(fleets, periods, strict=True), 1):
        faults += [f"period {number}: {fault}" for fault in dispatch_faults(fleet, period, positions)]
        positions = [period["units"][unit.id]["mw"] for unit in fleet.units]
        total += period["cost_per_hour"] * _hours(period)
    return [*faults, *_misstated(run, "total_cost", total), *_bound_faults(run, total)]


def dispatch_faults(fleet: Fleet, dispatch: Json, positions: Positions) -> Iterator[str]:
    """Faults in one well-formed dispatch, with ramps measured from `positions`."""
    yield from plant_faults(fleet, dispatch, positions)
    cost, emission = pricing.totals(fleet, dispatch["units"])
    yield from _misstated(dispatch, "cost_per_hour", cost)
    yield from _misstated(dispatch, "emission_per_hour", emission)
    yield from _bound_faults(dispatch, cost)


def plant_faults(fleet: Fleet, dispatch: Json, positions: Positions) -> Iterator[str]:
    """Those of its faults that a plant would feel: limits, ramps, fuels, ties and the balance."""
    hours, entries = _hours(dispatch), dispatch["units"]
    for unit, position in zip(fleet.units, positions, strict=True):
        for fault in _unit_faults(unit, entries[unit.id], position, hours):
            yield f"{unit.id}: {fault}"
    yield from _balance_faults(fleet, dispatch)


def _well_formed(fleet: Fleet, results: Sequence[Any], label: str | None) -> list[Json]:
    if not results:
        raise InputError("the result holds no dispatch")
    dispatches = [each.to_dict() if isinstance(each, Dispatch) else each for each in results]
    problems = [
        f"{label} {number}: {problem}" if label else problem
        for number, dispatch in enumerate(dispatches, 1)
        for problem in dispatch_problems(fleet, dispatch)
    ]
    if problems:
        raise InputError(*problems)
    return dispatches


def _hours(dispatch: Json) -> float:
    minutes = dispatch.get("minutes")
    return 1.0 if minutes is None else float(minutes) / 60


def _unit_faults(unit: Unit, entry: Json, position: float | None, hours: float) -> Iterator[str]:
    mw, ceiling, tolerance = entry["mw"], entry.get("ceiling_mw"), unit_tolerance_mw(unit)
    if ceiling is not None and not mw - tolerance <= ceiling <= max(unit.p_max, mw) + tolerance:
        yield f"its ceiling of {plain(ceiling)} MW is not from its output, {plain(mw)} MW, to its p_max"
    # An outage may be planned for a while, which the fleet does not show; so the mark is taken at its word.
    if not unit.available or entry.get("limit") == "unavailable":
        if mw != 0:
            yield f"is unavailable, but is sent to {plain(mw)} MW"
        return
    rate = None if position is None else unit.ramp_up if mw > position else unit.ramp_down
    if position is not None and rate is not None and abs(mw - position) > rate * hours + tolerance:
        yield f"{plain(position)} to {plain(mw)} MW in {plain(hours * 60)} minutes breaks its ramp limit"
    fuel = entry.get("fuel")
    on_fuel = bool(pricing.segments_holding(unit, mw, fuel))
    if not on_fuel and not pricing.segments_holding(unit, nearest := pricing.nearest_covered_mw(unit, mw), fuel):
        yield f"fuel {shown(fuel)} cannot produce {plain(nearest)} MW"
    fault = _resting_fault(unit, mw, on_fuel=on_fuel)
    if fault and entry.get("limit") != "transit":
        yield fault
    elif fault:
        # Transit leads into the range, across a gap in it, or down to an outage; never out the other way.
        ends = (unit.p_min, unit.p_max, 0.0, mw if position is None else position)
        unloading = min(unit.p_min, 0.0) <= mw <= max(unit.p_max, 0.0)
        if not (unloading and unit.ramp_limited if position is None else min(ends) <= mw <= max(ends)):
            yield f"{fault}, and nothing forces it to be in transit"


def _resting_fault(unit: Unit, mw: float, *, on_fuel: bool) -> str | None:
    tolerance = unit_tolerance_mw(unit)
    if not unit.p_min - tolerance <= mw <= unit.p_max + tolerance:
        return f"{plain(mw)} MW is outside its limits, {plain(unit.p_min)} to {plain(unit.p_max)} MW"
    for lo, hi in unit.prohibited_zones:
        if lo + tolerance < mw < hi - tolerance:
            return f"{plain(mw)} MW is inside the prohibited zone [{plain(lo)}, {plain(hi)}]"
    if not on_fuel and not pricing.segments_holding(unit, mw, None):
        return f"{plain(mw)} MW is on none of its segments"
    return None


def _balance_faults(fleet: Fleet, dispatch: Json) -> Iterator[str]:
    outputs = [dispatch["units"][unit.id]["mw"] for unit in fleet.units]
    loss = pricing.loss_mw(fleet, outputs)
    imbalance = math.fsum(outputs) - loss - dispatch["demand_mw"]
    status = dispatch.get("status", "ok")
    stated = dispatch.get("imbalance_mw") or 0.0
    if abs(imbalance - stated) > TOLERANCE_MW:
        yield f"imbalance_mw is {plain(imbalance)}, but is stated as {plain(stated)}"
    by_area = [area.get("imbalance_mw") or 0.0 for area in dispatch["areas"].values()] if fleet.areas else []
    least, most = min([stated, *by_area]), max([stated, *by_area])
    fits = {"ok": max(-least, most) <= TOLERANCE_MW, "shortfall": least < 0, "surplus": most > 0}
    if not fits[status]:
        yield f"status {status} does not fit an imbalance of {plain(max(least, most, key=abs))} MW"
    if dispatch.get("loss_mw") is not None and abs(loss - dispatch["loss_mw"]) > TOLERANCE_MW:
        yield f"loss_mw is {plain(loss)}, but is stated as {plain(dispatch['loss_mw'])}"
    if fleet.areas:
        yield from _area_faults(fleet, dispatch, loss)


def _area_faults(fleet: Fleet, dispatch: Json, loss: float) -> Iterator[str]:
    demands = {name: area["demand_mw"] for name, area in dispatch["areas"].items()}
    if abs(sum(demands.values()) - dispatch["demand_mw"]) > TOLERANCE_MW:
        yield f"the areas' demands add up to {plain(sum(demands.values()))} MW, not to demand_mw"
    size = sum(abs(mw) for mw in demands.values())
    spare = {name: -mw - loss * (abs(mw) / size if size else 1 / len(demands)) for name, mw in demands.items()}
    for unit in fleet.units:
        spare[unit.area] += dispatch["units"][unit.id]["mw"]
    carried: dict[tuple[str, str], float] = {}
    for flow in dispatch.get("flows", []):
        spare[flow["from"]] -= flow["mw"]
        spare[flow["to"]] += flow["mw"]
        first, second = sorted((flow["from"], flow["to"]))
        forward = flow["mw"] if first == flow["from"] else -flow["mw"]
        carried[first, second] = carried.get((first, second), 0.0) + forward
    limits = {frozenset((tie.from_area, tie.to_area)): tie.limit for tie in fleet.ties}
    for ends, mw in carried.items():
        limit = limits.get(frozenset(ends), 0.0)
        if abs(mw) > limit + TOLERANCE_MW:
            yield f"tie {'-'.join(ends)} carries {plain(abs(mw))} MW, over its limit of {plain(limit)} MW"
    for name, mw in spare.items():
        stated = dispatch["areas"][name].get("imbalance_mw")
        if stated is None and dispatch.get("status", "ok") != "ok":
            continue
        if abs(mw - (stated or 0.0)) > TOLERANCE_MW:
            yield f"area {name} is off balance by {plain(mw)} MW, but is stated as {plain(stated or 0.0)}"


def _misstated(result: Json, key: str, true_value: float) -> Iterator[str]:
    stated = result.get(key)
    if stated is not None and not math.isclose(stated, true_value, rel_tol=1e-8, abs_tol=1e-6):
        yield f"{key} is {plain(true_value)}, but is stated as {plain(stated)}"


def _bound_faults(result: Json, cost: float) -> Iterator[str]:
    objective = cost if result.get("objective") is None else result["objective"]
    bound = result.get("lower_bound")
    if bound is not None and bound > objective + 1e-8 * abs(objective) + 1e-9:
        yield f"lower_bound {plain(bound)} is above the objective {plain(objective)}"
