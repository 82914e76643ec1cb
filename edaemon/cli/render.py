"""Results as tables for people."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, tzinfo
from typing import Any

from rich.cells import cell_len

from edaemon.display.figures import fixed, money, money_places, per, places, power_cells
from edaemon.model.dispatch import Dispatch, UnitOutput
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import relative_gap
from edaemon.model.readable import MW, PowerUnit, duration, local_times
from edaemon.model.schedule import Schedule

_MOST_COLUMNS = 16

Column = tuple[str, list[str]]  # a header and its cells


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], alignment: str) -> None:
    """`alignment` has `<` or `>` for each column. Nothing is cut or wrapped, and an empty column is left out."""
    lines = [list(headers), *map(list, rows)]
    columns = []
    for side, cells in zip(alignment, zip(*lines, strict=True), strict=True):
        if any(cells[1:]):
            width = max(map(cell_len, cells))
            pads = (" " * (width - cell_len(cell)) for cell in cells)
            columns.append([cell + pad if side == "<" else pad + cell for cell, pad in zip(cells, pads, strict=True)])
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())


def print_facts(facts: Iterable[tuple[str, str | None]]) -> None:
    given = [(label, value) for label, value in facts if value is not None]
    width = max(len(label) for label, _ in given)
    for label, value in given:
        print(f"{label:<{width}}  {value}")


def proof(objective: float, bound: float | None, decimals: int = 4) -> str | None:
    if bound is None:
        return None
    gap = relative_gap(objective, bound)
    verdict = "proven optimal" if gap <= 1e-6 else f"gap {100 * gap:.2g}%" if gap < 0.99 else "a wide gap"
    return f"{fixed(bound, decimals)} ({verdict})"


def cost_places(fleet: Fleet, costs: Iterable[float]) -> int:
    """For the cost of one dispatch, which the papers give to four decimals."""
    return money_places(PowerUnit.for_fleet(fleet), costs, 4)


def print_dispatch(fleet: Fleet, dispatch: Dispatch) -> None:
    power = PowerUnit.for_fleet(fleet)
    cell = power_cells(power, (unit.mw for unit in dispatch.units.values()), 3)
    units = (
        (name, cell(unit.mw), _charge(unit), unit.fuel or "", unit.limit or "") for name, unit in dispatch.units.items()
    )
    print_table(("unit", power.name, "charge", "fuel", "held by"), units, "<>><<")
    if dispatch.areas:
        print()
        _print_areas(fleet, dispatch, power)
    print()
    print_facts(_dispatch_facts(fleet, dispatch, power))


def _print_areas(fleet: Fleet, dispatch: Dispatch, power: PowerUnit) -> None:
    areas, flows, priced = dispatch.areas, dispatch.flows, power.for_prices
    cell = power_cells(power, [*(area.demand_mw for area in areas.values()), *(flow.mw for flow in flows)], 3)
    misses = _imbalance_cells(power, [area.imbalance_mw for area in areas.values()])
    rows = (
        (name, cell(area.demand_mw), fixed(area.marginal_price / priced.per_mw, 4), miss)
        for (name, area), miss in zip(areas.items(), misses, strict=True)
    )
    price = per("price", fleet.currency, priced.energy_name)
    print_table(("area", f"demand {power.name}", price, f"imbalance {power.name}"), rows, "<>>>")
    if flows:
        print()
        print_table(
            ("from", "to", power.name), ((flow.from_area, flow.to_area, cell(flow.mw)) for flow in flows), "<<>"
        )


def _dispatch_facts(fleet: Fleet, dispatch: Dispatch, power: PowerUnit) -> Iterable[tuple[str, str | None]]:
    emission, start_cost, currency = dispatch.emission_per_hour, dispatch.start_cost or 0.0, fleet.currency
    with_starts = dispatch.cost_per_hour + start_cost * 60 / dispatch.minutes
    weighted = abs(dispatch.objective - with_starts) > 1e-9 * abs(dispatch.objective)
    decimals, priced = cost_places(fleet, [with_starts]), power.for_prices
    price = money(dispatch.marginal_price / priced.per_mw, 4, None if weighted else currency)
    losses = f"{fixed(dispatch.loss_mw, 4)} MW" if power == MW else power.measured(dispatch.loss_mw)
    held, needed = (power.power(mw or 0.0) for mw in (dispatch.reserve_mw, dispatch.reserve_needed_mw))
    return (
        ("status", _status(dispatch)),
        ("demand", power.precise(dispatch.demand_mw)),
        ("losses", losses if dispatch.loss_mw else None),
        ("reserve", f"{held}, of {needed} needed" if dispatch.reserve_needed_mw else None),
        ("cost", f"{money(dispatch.cost_per_hour, decimals, currency)} per hour"),
        ("starts and stops", money(start_cost, decimals, currency) if start_cost else None),
        ("emission", None if emission is None else f"{fixed(emission, 4)} per hour"),
        ("objective", fixed(dispatch.objective, decimals) if weighted or start_cost else None),
        ("lower bound", proof(dispatch.objective, dispatch.lower_bound, decimals)),
        ("marginal price", f"{price}{' of the objective' * weighted} per {priced.energy_name}"),
    )


def _status(result: Dispatch | Schedule) -> str:
    """A reason with the status ok is about reserve or a charge."""
    lead = "the demand is met, but" if result.status == "ok" else result.status
    return f"{lead}: {result.reason}" if result.reason else result.status


def _charge(output: UnitOutput) -> str:
    return "" if output.soc is None else f"{output.soc:.0%}"


def _imbalance_cells(power: PowerUnit, mws: Sequence[float]) -> list[str]:
    """They have their own decimals, since an imbalance may be far smaller than any output."""
    cell = power_cells(power, mws, 3)
    return [cell(mw) if mw else "" for mw in mws]


def print_merged(fleet: Fleet, merged: dict[str, Any]) -> None:
    power, found = PowerUnit.for_fleet(fleet), merged["rows"]
    cell = power_cells(power, (row[key] for row in found for key in ("from_mw", "to_mw")), 2)
    decimals, priced = money_places(power, (row["cost_at_to"] for row in found)), power.for_prices
    rows = (
        (
            str(number),
            *(cell(row[key]) for key in ("from_mw", "to_mw")),
            *(fixed(row[key], decimals) for key in ("cost_at_from", "cost_at_to")),
            *(fixed(row[key] / priced.per_mw, 4) for key in ("price_at_from", "price_at_to")),
            *(f"{row[key]:.6g}" for key in ("c0", "c1", "c2")),
            " ".join(fuel or "-" for fuel in row["fuels"].values()) if any(row["fuels"].values()) else "",
        )
        for number, row in enumerate(found, 1)
    )
    headers = ("row", f"from {power.name}", f"to {power.name}", "cost from", "cost to", "price from", "price to")
    print_table((*headers, "c0", "c1", "c2", "fuels"), rows, ">>>>>>>>>><")
    currency = f"in {fleet.currency} " if fleet.currency else ""
    print(f"\nCosts are {currency}per hour, and prices per {priced.energy_name}. c0, c1 and c2 are for a demand in MW.")
    if not merged["exact"]:
        print("These curves are not quadratic, so the rows are fitted: each cost is a close floor under the true one.")


def print_schedule(fleet: Fleet, schedule: Schedule, zone: tzinfo = UTC) -> None:
    dispatches, power = [period.dispatch for period in schedule.periods], PowerUnit.for_fleet(fleet)
    outputs = (unit.mw for each in dispatches for unit in each.units.values())
    cell = power_cells(power, [*(each.demand_mw for each in dispatches), *outputs], 1)
    starts = local_times([period.start.timestamp() for period in schedule.periods if period.start], zone)
    decimals = money_places(power, (each.cost_per_hour for each in dispatches))
    columns = [
        ("period", [str(number) for number in range(1, len(dispatches) + 1)]),
        (f"start ({zone})", starts or [""] * len(dispatches)),
        (f"demand {power.name}", [cell(each.demand_mw) for each in dispatches]),
        *_output_columns(fleet, dispatches, cell),
        *_reserve_columns(dispatches, power, cell),
        (per("cost", fleet.currency, "hour"), [fixed(each.cost_per_hour, decimals) for each in dispatches]),
        ("start cost", [fixed(each.start_cost, 2) if each.start_cost else "" for each in dispatches]),
        (f"imbalance {power.name}", _imbalance_cells(power, [each.imbalance_mw for each in dispatches])),
    ]
    headers, cells = zip(*columns, strict=True)
    print_table(headers, zip(*cells, strict=True), "><" + ">" * (len(headers) - 2))
    count = len(fleet.output_ids)
    print("" if count <= _MOST_COLUMNS else f"\n--json has the outputs of all {count:,} units\n")
    print_facts(_schedule_facts(fleet, schedule, power))


def _schedule_facts(fleet: Fleet, schedule: Schedule, power: PowerUnit) -> Iterator[tuple[str, str | None]]:
    decimals, curtailed = money_places(power, [schedule.total_cost]), schedule.curtailed_mwh
    count, lengths = len(schedule.periods), {period.dispatch.minutes for period in schedule.periods}
    steps = " to ".join(dict.fromkeys(duration(60 * end(lengths)) for end in (min, max)))
    yield "status", _status(schedule)
    yield "periods", f"{count:,}, of {steps}"
    yield "total cost", money(schedule.total_cost, decimals, fleet.currency)
    if not math.isclose(schedule.objective, schedule.total_cost):
        yield "objective", fixed(schedule.objective, decimals)
    yield "lower bound", proof(schedule.objective, schedule.lower_bound, decimals)
    if "commitment" in fleet.site_features:
        yield "starts", f"{schedule.starts:,}"
    if curtailed is not None and any(unit.renewable for unit in fleet.units):
        yield "curtailed", f"{power_cells(power, [curtailed], 1)(curtailed)} {power.energy_name}"
    for fuel, amount in (schedule.fuel_used or {}).items():
        yield "fuel", f"{fuel}: {fixed(amount, places(1, [amount]))} {fleet.fuel_units.get(fuel, '')}".rstrip()


def _output_columns(fleet: Fleet, dispatches: Sequence[Dispatch], cell: Callable[[float], str]) -> Iterator[Column]:
    """Where there are too many to show, only how many run."""
    names = fleet.output_ids
    if len(names) > _MOST_COLUMNS and "commitment" in fleet.site_features:
        yield "running", [str(sum(bool(unit.running) for unit in each.units.values())) for each in dispatches]
    for name in names if len(names) <= _MOST_COLUMNS else []:
        outputs = [each.units[name] for each in dispatches]
        yield name, ["-" if each.running is False else cell(each.mw) for each in outputs]
        yield "charge", [_charge(each) for each in outputs]


def _reserve_columns(
    dispatches: Sequence[Dispatch], power: PowerUnit, cell: Callable[[float], str]
) -> Iterator[Column]:
    if any(each.reserve_needed_mw for each in dispatches):
        yield f"reserve {power.name}", [cell(each.reserve_mw or 0.0) for each in dispatches]
        yield "needed", [cell(each.reserve_needed_mw or 0.0) for each in dispatches]
