"""Checks a result against its fleet, trusting nothing in it.

It reads the JSON form, so it judges any tool's answer, and it shares no code with the solvers, so a
mistake in them is not repeated here.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from edaemon.model import pricing
from edaemon.model.dispatch import Dispatch
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.numbers import plain
from edaemon.model.period_terms import Series, Terms, limit_faults, with_outages_marked
from edaemon.model.pricing import TOLERANCE_MW, misstated, period_hours, unit_tolerance_mw
from edaemon.model.readable import PowerUnit, duration
from edaemon.model.result_shape import Json, dispatch_problems, run_problems
from edaemon.model.schedule import Schedule
from edaemon.model.site_history import SiteHistory, is_site

Positions = Sequence[float | None]
Values = Sequence[float | None]  # one for each period

_NO_SERIES = Series()
_MARKS_OF_A_STOPPED_UNIT = ("off", "starting", "unavailable")


class _Exchange(NamedTuple):
    """A battery or the grid, which may take power as well as give it."""

    id: str
    area: str | None
    least_mw: float
    most_mw: float


def check(
    fleet: Fleet,
    result: Dispatch | Schedule | Json | Sequence[Dispatch | Json],
    *,
    limits: Mapping[str, Mapping[str, Values]] | None = None,
    prices: Mapping[str, Values] | None = None,
    reserve_mw: Values | None = None,
) -> list[str]:
    """Every fault in a result; an empty list if it is sound.

    The result is one dispatch, a list of independent ones, or an object whose `periods` follow each
    other. Raises InputError if it is none of these. The keywords are those of `schedule`, with a value
    for each period or dispatch.
    """
    start, series = [unit.p_initial for unit in fleet.units], Series(limits, prices, reserve_mw)
    result = result.to_dict() if isinstance(result, Schedule) else result
    if isinstance(result, Mapping) and "periods" in result:
        if not isinstance(result["periods"], list):
            raise InputError(f"periods must be a list, not {shown(result['periods'])}")
        return run_faults([fleet] * (len(result["periods"]) or 1), result, start, series)
    results, label = (result, "dispatch") if isinstance(result, list | tuple) else ([result], None)
    dispatches, terms = _with_terms(fleet, _well_formed(fleet, results, label), series)
    as_site = is_site(fleet, dispatches, terms)
    return [
        f"{label} {number}: {fault}" if label else fault
        for number, (each, own) in enumerate(zip(dispatches, terms, strict=True), 1)
        for fault in _period_faults(fleet, each, None, start, own, SiteHistory(fleet, start) if as_site else None)
    ]


def run_faults(fleets: Sequence[Fleet], run: Json, positions: Positions, series: Series = _NO_SERIES) -> list[str]:
    """Faults in consecutive periods, each ramping from the one before and the first from `positions`.

    `fleets` has the fleet as it stood in each period.
    """
    if problems := list(run_problems(fleets[0], run)):
        raise InputError(*problems)
    faults, total = [], 0.0
    periods, terms = _with_terms(fleets[0], _well_formed(fleets[0], run["periods"], "period"), series)
    site = SiteHistory(fleets[0], positions) if is_site(fleets[0], periods, terms) else None
    for number, (fleet, period, own) in enumerate(zip(fleets, periods, terms, strict=True), 1):
        next_period = periods[number] if number < len(periods) else None
        found = _period_faults(fleet, period, next_period, positions, own, site)
        faults += [f"period {number}: {fault}" for fault in found]
        positions = [period["units"][unit.id]["mw"] for unit in fleet.units]
        total += period["cost_per_hour"] * period_hours(period) + (period.get("start_cost") or 0.0)
    faults += site.final_faults(run) if site else []
    return [*faults, *misstated("total_cost", run.get("total_cost"), total), *_bound_faults(run, total)]


def _with_terms(fleet: Fleet, periods: Sequence[Json], series: Series) -> tuple[list[Json], list[Terms]]:
    terms = series.by_period(fleet, len(periods))
    return [with_outages_marked(fleet, each, own.limits) for each, own in zip(periods, terms, strict=True)], terms


def _period_faults(
    fleet: Fleet, period: Json, next_period: Json | None, positions: Positions, terms: Terms, site: SiteHistory | None
) -> Iterator[str]:
    """Faults in one well-formed dispatch. It moves `site` on to the period's end."""
    if site:
        fleet = pricing.priced(fleet, terms.prices)
        positions = [history.ramp_origin_mw(period["units"][history.unit.id]) for history in site.units]
        yield from site.advance(fleet, period, next_period, terms)
    if terms.limits is not None:
        yield from limit_faults(fleet, period["units"], terms.limits)
    yield from plant_faults(fleet, period, positions)
    cost, emission = pricing.totals(fleet, period["units"])
    yield from misstated("cost_per_hour", period["cost_per_hour"], cost)
    yield from misstated("emission_per_hour", period.get("emission_per_hour"), emission)
    yield from _bound_faults(period, cost + (period.get("start_cost") or 0.0) / (period_hours(period) or 1.0))


def plant_faults(fleet: Fleet, dispatch: Json, positions: Positions) -> Iterator[str]:
    """The faults in one dispatch that a plant would feel: limits, ramps, fuels, ties and the balance."""
    hours, entries = period_hours(dispatch), dispatch["units"]
    power = PowerUnit.for_fleet(fleet)
    for unit, position in zip(fleet.units, positions, strict=True):
        for fault in _unit_faults(unit, entries[unit.id], position, hours, power):
            yield f"{unit.id}: {fault}"
    exchanges = _exchanges(fleet) if fleet.storage or fleet.grid else []
    for each in exchanges:
        if not each.least_mw - TOLERANCE_MW <= (mw := entries[each.id]["mw"]) <= each.most_mw + TOLERANCE_MW:
            yield f"{each.id}: {power.precise(mw)} is outside its limits, {power.span(each.least_mw, each.most_mw)}"
    yield from _balance_faults(fleet, dispatch, exchanges, power)


def _exchanges(fleet: Fleet) -> list[_Exchange]:
    exchanges = [_Exchange(each.id, each.area, -each.charge_mw, each.discharge_mw) for each in fleet.storage]
    if grid := fleet.grid:
        exchanges.append(_Exchange(grid.id, grid.area, -grid.export_mw, grid.import_mw))
    return exchanges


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


def _unit_faults(unit: Unit, entry: Json, position: float | None, hours: float, power: PowerUnit) -> Iterator[str]:
    mw, ceiling, tolerance = entry["mw"], entry.get("ceiling_mw"), unit_tolerance_mw(unit)
    if ceiling is not None and not mw - tolerance <= ceiling <= max(unit.p_max, mw) + tolerance:
        yield f"its ceiling of {power.precise(ceiling)} must lie between its output, {power.precise(mw)}, and its p_max"
    mark, is_out = entry.get("limit") if unit.available else "unavailable", pricing.is_out(unit, entry)
    if unit.commitment and mark is not None and entry["running"] == (mark in _MARKS_OF_A_STOPPED_UNIT):
        yield f"running is {shown(entry['running'])}, but it is marked {shown(mark)}"
    if not pricing.is_running(unit, entry):
        if mw != 0:
            yield f"is {'unavailable' if is_out else 'stopped'}, but is sent to {power.precise(mw)}"
        return
    rate = None if position is None else unit.ramp_up if mw > position else unit.ramp_down
    if position is not None and rate is not None and abs(mw - position) > rate * hours + tolerance:
        yield f"{power.span(position, mw)} in {duration(3600 * hours)} breaks its ramp limit"
    fuel = entry.get("fuel")
    on_fuel = bool(pricing.segments_holding(unit, mw, fuel))
    if not on_fuel and not pricing.segments_holding(unit, nearest := pricing.nearest_covered_mw(unit, mw), fuel):
        yield f"fuel {shown(fuel)} cannot produce {power.precise(nearest)}"
    fault = _resting_fault(unit, mw, power, on_fuel=on_fuel)
    if fault and mark != "transit":
        yield fault
    elif fault:
        # Transit leads into the range, across a gap in it, or down to an outage; never out the other way.
        ends = (unit.p_min, unit.p_max, 0.0, mw if position is None else position)
        unloading = min(unit.p_min, 0.0) <= mw <= max(unit.p_max, 0.0)
        if not (unloading and unit.ramp_limited if position is None else min(ends) <= mw <= max(ends)):
            yield f"{fault}, and nothing forces it to be in transit"


def _resting_fault(unit: Unit, mw: float, power: PowerUnit, *, on_fuel: bool) -> str | None:
    tolerance = unit_tolerance_mw(unit)
    if not unit.p_min - tolerance <= mw <= unit.p_max + tolerance:
        return f"{power.precise(mw)} is outside its limits, {power.span(unit.p_min, unit.p_max)}"
    for lo, hi in unit.prohibited_zones:
        if lo + tolerance < mw < hi - tolerance:
            return f"{power.precise(mw)} is inside the prohibited zone from {power.span(lo, hi)}"
    if not on_fuel and not pricing.segments_holding(unit, mw, None):
        return f"{power.precise(mw)} is on none of its segments"
    return None


def _balance_faults(fleet: Fleet, dispatch: Json, exchanges: Sequence[_Exchange], power: PowerUnit) -> Iterator[str]:
    outputs = [dispatch["units"][unit.id]["mw"] for unit in fleet.units]
    loss = pricing.loss_mw(fleet, outputs)
    for each in exchanges:
        outputs.append(dispatch["units"][each.id]["mw"])
    imbalance = math.fsum(outputs) - loss - dispatch["demand_mw"]
    status = dispatch.get("status", "ok")
    stated = dispatch.get("imbalance_mw") or 0.0
    if abs(imbalance - stated) > TOLERANCE_MW:
        way, says = "more" if imbalance > 0 else "less", dispatch.get("imbalance_mw") is not None
        yield (
            f"imbalance_mw is {plain(imbalance)}, but is stated as {plain(stated)}"
            if says
            else f"the outputs add up to {power.precise(abs(imbalance))} {way} than the demand and any losses"
        )
    by_area = [area.get("imbalance_mw") or 0.0 for area in dispatch["areas"].values()] if fleet.areas else []
    least, most = min([stated, *by_area]), max([stated, *by_area])
    fits = {"ok": max(-least, most) <= TOLERANCE_MW, "shortfall": least < 0, "surplus": most > 0}
    if not fits[status]:
        yield f"status {status} does not fit an imbalance of {power.precise(max(least, most, key=abs))}"
    if dispatch.get("loss_mw") is not None and abs(loss - dispatch["loss_mw"]) > TOLERANCE_MW:
        yield f"loss_mw is {plain(loss)}, but is stated as {plain(dispatch['loss_mw'])}"
    if fleet.areas:
        yield from _area_faults(fleet, dispatch, [*fleet.units, *exchanges], loss, power)


def _area_faults(
    fleet: Fleet, dispatch: Json, sources: Sequence[Unit | _Exchange], loss: float, power: PowerUnit
) -> Iterator[str]:
    demands = {name: area["demand_mw"] for name, area in dispatch["areas"].items()}
    if abs(sum(demands.values()) - dispatch["demand_mw"]) > TOLERANCE_MW:
        yield f"the areas' demands add up to {power.precise(sum(demands.values()))}, not to demand_mw"
    size = sum(abs(mw) for mw in demands.values())
    spare = {name: -mw - loss * (abs(mw) / size if size else 1 / len(demands)) for name, mw in demands.items()}
    for source in sources:
        spare[source.area] += dispatch["units"][source.id]["mw"]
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
            yield f"tie {'-'.join(ends)} carries {power.precise(abs(mw))}, over its limit of {power.precise(limit)}"
    for name, mw in spare.items():
        stated = dispatch["areas"][name].get("imbalance_mw")
        if stated is None and dispatch.get("status", "ok") != "ok":
            continue
        if abs(mw - (stated or 0.0)) > TOLERANCE_MW:
            yield f"area {name} is off balance by {power.precise(mw)}, but is stated as {power.precise(stated or 0.0)}"


def _bound_faults(result: Json, cost: float) -> Iterator[str]:
    objective = cost if result.get("objective") is None else result["objective"]
    bound = result.get("lower_bound")
    if bound is not None and bound > objective + 1e-8 * abs(objective) + 1e-9:
        yield f"lower_bound {plain(bound)} is above the objective {plain(objective)}"
