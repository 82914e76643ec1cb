"""What a plan has to serve: for each period its length, its demand, and any limits, prices or reserve of its own."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from typing import Any

from edaemon.model.demand import LARGEST_DEMAND_MW, Demand, resolve_demand
from edaemon.model.errors import InputError, shown, suggestion
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import finite

SHORTEST_MINUTES = 1 / 60
MOST_PERIODS = 10_000
MOST_CELLS = 500_000  # periods times units
_LARGEST_PRICE = 1e15

# By a unit's position in the fleet: its least and most output, infinite where not limited.
UnitLimits = Mapping[int, tuple[float, float]]


@dataclass(frozen=True, slots=True)
class Need:
    minutes: float
    demand: Demand
    limits: UnitLimits
    start: float | None = None  # Unix seconds
    prices: Mapping[str, float] = field(default_factory=dict)  # in place of the fleet's, by `Fleet.price_names`
    reserve_mw: float | None = None  # in place of the fleet's `reserve.mw`
    zone: tzinfo = UTC  # in which a reason gives the start


def most_periods(fleet: Fleet) -> int:
    return min(MOST_PERIODS, MOST_CELLS // len(fleet.units))


def resolve_needs(
    fleet: Fleet,
    demands: object,
    minutes: object,
    limits: object,
    start: float | None,
    *,
    plannable: bool = True,
    zone: tzinfo = UTC,
) -> list[Need]:
    """From a demand for each period, one length or one for each, and limits by unit.

    Unless `plannable`, they need not all fit in one schedule.
    """
    wanted = as_list(demands)
    if wanted is None:
        raise InputError(f"demands must be a list with one for each period, not {shown(demands)}")
    most = most_periods(fleet) if plannable else MOST_PERIODS
    if not 0 < len(wanted) <= most:
        advice = "; take a shorter stretch, or longer periods" if wanted else ""
        raise InputError(f"there must be 1 to {most:,} periods for this fleet, not {len(wanted):,}{advice}")
    lengths = as_list(minutes) or [minutes] * len(wanted)
    if len(lengths) != len(wanted):
        raise InputError(f"there are {len(wanted)} demands but {len(lengths)} lengths in minutes")
    needs = []
    for number, (demand, length, own) in enumerate(
        zip(wanted, lengths, resolve_limits(fleet, limits, len(wanted)), strict=True), 1
    ):
        checked = finite(length)
        if checked is None or not SHORTEST_MINUTES <= checked <= 1e6:
            allowed = "a number of minutes, from 1/60 (a second) to 1,000,000"
            raise InputError(f"period {number}: its length must be {allowed}, not {shown(length)}")
        try:
            needs.append(Need(checked, resolve_demand(fleet, demand), own, start, zone=zone))
        except InputError as error:
            raise InputError(*(f"period {number}: {problem}" for problem in error.problems)) from None
        start = None if start is None else start + checked * 60
    return needs


def with_series(fleet: Fleet, needs: Sequence[Need], prices: object, reserve_mw: object) -> list[Need]:
    """From `{"import": [...]}` and a list, with a number or null for each period. Raises every mistake."""
    if not isinstance(prices, Mapping):
        raise InputError(f'prices must be like {{"import": [80, 120]}}, not {shown(prices)}')
    known, problems, series = fleet.price_names, list[str](), {}
    for name, values in prices.items():
        try:
            if name not in known:
                raise InputError(f"unknown price {shown(name)}; {suggestion(str(name), known)}")
            series[name] = _series(values, f"price {name}", len(needs), -_LARGEST_PRICE, _LARGEST_PRICE)
        except InputError as error:
            problems += error.problems
    reserves: list[float | None] = [None] * len(needs)
    try:
        if reserve_mw is not None:
            reserves = _series(reserve_mw, "reserve_mw", len(needs), 0.0, LARGEST_DEMAND_MW)
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(*problems)
    if not series and reserve_mw is None:
        return list(needs)
    return [
        replace(
            need,
            prices={name: price for name, values in series.items() if (price := values[t]) is not None},
            reserve_mw=reserves[t],
        )
        for t, need in enumerate(needs)
    ]


def _series(given: object, label: str, periods: int, least: float, most: float) -> list[float | None]:
    values = as_list(given)
    if values is None or len(values) != periods:
        raise InputError(f"{label} must be a list with one value for each of the {periods} periods")
    numbers = [finite(value) for value in values]
    for period, (value, number) in enumerate(zip(values, numbers, strict=True), 1):
        if value is not None and (number is None or not least <= number <= most):
            allowed = "a finite number or null" if number is None else f"from {least:g} to {most:g}"
            raise InputError(f"{label} of period {period} must be {allowed}, not {shown(value)}")
    return numbers


def as_list(value: object) -> list[Any] | None:
    """Lists, tuples and arrays; not text or tables."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return None
    return list(value)


def resolve_limits(fleet: Fleet, limits: object, periods: int) -> list[UnitLimits]:
    """From `{"PV": {"p_max": [...]}}`, with a number or null for each period. Raises every mistake."""
    if not isinstance(limits, Mapping):
        raise InputError(f'unit limits must be like {{"PV": {{"p_max": [5, 8]}}}}, not {shown(limits)}')
    index = {unit.id: k for k, unit in enumerate(fleet.units)}
    by_period: list[dict[int, tuple[float, float]]] = [{} for _ in range(periods)]
    problems = []
    for name, entry in limits.items():
        if name not in index and name in fleet.output_ids:
            problems.append(f"{name} is a battery or the grid, and only a unit has limits by period")
        elif name not in index:
            problems.append(f"unknown unit {shown(name)}; {suggestion(str(name), index)}")
        elif not isinstance(entry, Mapping) or not set(entry) <= {"p_min", "p_max"}:
            problems.append(f"unit {name}: its limits must be an object with p_min, p_max or both")
        else:
            try:
                ranges = fleet.units[index[name]].allowed_ranges()
                sides = zip(_side(entry, "p_min", periods), _side(entry, "p_max", periods), strict=True)
                for number, (period, (lo, hi)) in enumerate(zip(by_period, sides, strict=True), 1):
                    if lo > hi:
                        raise InputError(f"p_min {lo:g} MW is above p_max {hi:g} MW in period {number}")
                    if lo > ranges[0][0] and not any(lo <= top and bottom <= hi for bottom, top in ranges):
                        raise InputError(
                            f"its limits for period {number} leave no output that the fleet file allows; "
                            "they are read as MW"
                        )
                    if fleet.units[index[name]].available and (lo, hi) != (-math.inf, math.inf):
                        period[index[name]] = lo, hi
            except InputError as error:
                problems.append(f"unit {name}: {error}")
    if problems:
        raise InputError(*problems)
    return list(by_period)


def _side(entry: Mapping[str, object], key: str, periods: int) -> list[float]:
    numbers = _series(entry.get(key, [None] * periods), key, periods, -math.inf, math.inf)
    return [(math.inf if key == "p_max" else -math.inf) if number is None else number for number in numbers]
