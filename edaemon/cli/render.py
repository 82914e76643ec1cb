"""Results as tables for people."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich.cells import cell_len

from edaemon.display.figures import fixed, places
from edaemon.model.dispatch import Dispatch, UnitOutput
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import plain, relative_gap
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


def print_dispatch(dispatch: Dispatch) -> None:
    decimals = max(3, places(2, (unit.mw for unit in dispatch.units.values())))
    units = (
        (name, fixed(unit.mw, decimals), _charge(unit), unit.fuel or "", unit.limit or "")
        for name, unit in dispatch.units.items()
    )
    print_table(("unit", "MW", "charge", "fuel", "held by"), units, "<>><<")
    if dispatch.areas:
        print()
        areas = (
            (
                name,
                fixed(area.demand_mw, 3),
                fixed(area.marginal_price, 4),
                fixed(area.imbalance_mw, 3) if area.imbalance_mw else "",
            )
            for name, area in dispatch.areas.items()
        )
        print_table(("area", "demand MW", "price", "imbalance MW"), areas, "<>>>")
    if dispatch.flows:
        print()
        print_table(("from", "to", "MW"), ((f.from_area, f.to_area, fixed(f.mw, 3)) for f in dispatch.flows), "<<>")
    print()
    emission, money = (
        dispatch.emission_per_hour,
        dispatch.cost_per_hour + (dispatch.start_cost or 0) * 60 / dispatch.minutes,
    )
    weighted = abs(dispatch.objective - money) > 1e-9 * abs(dispatch.objective)
    print_facts(
        (
            ("status", _status(dispatch)),
            ("demand", f"{plain(dispatch.demand_mw)} MW"),
            ("losses", f"{fixed(dispatch.loss_mw, 4)} MW" if dispatch.loss_mw else None),
            ("reserve", _reserve(dispatch, decimals) if dispatch.reserve_needed_mw else None),
            ("cost", f"{fixed(dispatch.cost_per_hour, 4)} per hour"),
            ("starts and stops", fixed(dispatch.start_cost, 4) if dispatch.start_cost else None),
            ("emission", None if emission is None else f"{fixed(emission, 4)} per hour"),
            ("objective", fixed(dispatch.objective, 4) if weighted or dispatch.start_cost else None),
            ("lower bound", proof(dispatch.objective, dispatch.lower_bound)),
            ("marginal price", f"{fixed(dispatch.marginal_price, 4)}{' of the objective' * weighted} per MWh"),
        )
    )


def _status(result: Dispatch | Schedule) -> str:
    """A reason with the status ok is about reserve or a charge."""
    lead = "the demand is met, but" if result.status == "ok" else result.status
    return f"{lead}: {result.reason}" if result.reason else result.status


def _charge(output: UnitOutput) -> str:
    return "" if output.soc is None else f"{output.soc:.0%}"


def _reserve(dispatch: Dispatch, decimals: int) -> str:
    held, needed = (fixed(mw or 0.0, decimals) for mw in (dispatch.reserve_mw, dispatch.reserve_needed_mw))
    return f"{held} MW, of {needed} MW needed"


def print_merged(merged: dict[str, Any]) -> None:
    rows = (
        (
            str(number),
            *(fixed(row[key], 2) for key in ("from_mw", "to_mw", "cost_at_from", "cost_at_to")),
            *(fixed(row[key], 4) for key in ("price_at_from", "price_at_to")),
            *(f"{row[key]:.6g}" for key in ("c0", "c1", "c2")),
            " ".join(fuel or "-" for fuel in row["fuels"].values()) if any(row["fuels"].values()) else "",
        )
        for number, row in enumerate(merged["rows"], 1)
    )
    headers = ("row", "from MW", "to MW", "cost from", "cost to", "price from", "price to", "c0", "c1", "c2", "fuels")
    print_table(headers, rows, ">>>>>>>>>><")
    if not merged["exact"]:
        print(
            "\nThese curves are not quadratic, so the rows are fitted: each cost is a close floor under the true one."
        )


def print_schedule(fleet: Fleet, schedule: Schedule) -> None:
    dispatches, names = [period.dispatch for period in schedule.periods], fleet.output_ids
    decimals = places(1, (dispatch.demand_mw for dispatch in dispatches))
    columns = [
        ("period", [str(number) for number in range(1, len(dispatches) + 1)]),
        (
            "start (UTC)",
            [period.start.strftime("%Y-%m-%d %H:%M") if period.start else "" for period in schedule.periods],
        ),
        ("demand MW", [fixed(each.demand_mw, decimals) for each in dispatches]),
        *_output_columns(fleet, dispatches, decimals),
        *_reserve_columns(dispatches, decimals),
        ("cost per hour", [fixed(each.cost_per_hour, 2) for each in dispatches]),
        ("start cost", [fixed(each.start_cost, 2) if each.start_cost else "" for each in dispatches]),
        (
            "imbalance MW",
            [fixed(each.imbalance_mw, decimals + 2) if each.status != "ok" else "" for each in dispatches],
        ),
    ]
    headers, cells = zip(*columns, strict=True)
    print_table(headers, zip(*cells, strict=True), "><" + ">" * (len(headers) - 2))
    print("" if len(names) <= _MOST_COLUMNS else f"\n--json has the outputs of all {len(names):,} units\n")
    weighted, curtailed = not math.isclose(schedule.objective, schedule.total_cost), schedule.curtailed_mwh
    has_renewables, currency = any(unit.renewable for unit in fleet.units), fleet.currency or ""
    print_facts(
        (
            ("status", _status(schedule)),
            ("total cost", f"{fixed(schedule.total_cost, 2)} {currency}".rstrip()),
            ("objective", fixed(schedule.objective, 2) if weighted else None),
            ("lower bound", proof(schedule.objective, schedule.lower_bound, 2)),
            ("starts", f"{schedule.starts:,}" if "commitment" in fleet.site_features else None),
            ("curtailed", f"{fixed(curtailed, decimals)} MWh" if curtailed is not None and has_renewables else None),
            *(
                ("fuel", f"{fuel}: {fixed(amount, places(1, [amount]))} {fleet.fuel_units.get(fuel, '')}".rstrip())
                for fuel, amount in (schedule.fuel_used or {}).items()
            ),
        )
    )


def _output_columns(fleet: Fleet, dispatches: Sequence[Dispatch], decimals: int) -> Iterator[Column]:
    """Where there are too many to show, only how many run."""
    names = fleet.output_ids
    if len(names) > _MOST_COLUMNS and "commitment" in fleet.site_features:
        yield "running", [str(sum(bool(unit.running) for unit in each.units.values())) for each in dispatches]
    for name in names if len(names) <= _MOST_COLUMNS else []:
        outputs = [each.units[name] for each in dispatches]
        yield name, ["-" if each.running is False else fixed(each.mw, decimals) for each in outputs]
        yield "charge", [_charge(each) for each in outputs]


def _reserve_columns(dispatches: Sequence[Dispatch], decimals: int) -> Iterator[Column]:
    if any(each.reserve_needed_mw for each in dispatches):
        yield "reserve MW", [fixed(each.reserve_mw or 0.0, decimals) for each in dispatches]
        yield "needed", [fixed(each.reserve_needed_mw or 0.0, decimals) for each in dispatches]
