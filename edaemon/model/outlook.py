"""What a plan has to serve: for each period its length, its demand, and any narrower limits on units."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from edaemon.model.demand import Demand, resolve_demand
from edaemon.model.errors import InputError, shown, suggestion
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import finite

SHORTEST_MINUTES = 1 / 60
MOST_PERIODS = 10_000
MOST_CELLS = 500_000  # periods times units

# By a unit's position in the fleet: its least and most output, infinite where not limited.
UnitLimits = Mapping[int, tuple[float, float]]


@dataclass(frozen=True, slots=True)
class Need:
    minutes: float
    demand: Demand
    limits: UnitLimits
    start: float | None = None  # Unix seconds


def most_periods(fleet: Fleet) -> int:
    return min(MOST_PERIODS, MOST_CELLS // len(fleet.units))


def resolve_needs(
    fleet: Fleet, demands: object, minutes: object, limits: object, start: float | None, *, plannable: bool = True
) -> list[Need]:
    """From a demand for each period, one length or one for each, and limits by unit.

    Unless `plannable`, they need not all fit in one schedule.
    """
    wanted = as_list(demands)
    if wanted is None:
        raise InputError(f"demands must be a list with one for each period, not {shown(demands)}")
    most = most_periods(fleet) if plannable else MOST_PERIODS
    if not 0 < len(wanted) <= most:
        raise InputError(f"there must be 1 to {most:,} periods for this fleet, not {len(wanted):,}")
    lengths = as_list(minutes) or [minutes] * len(wanted)
    if len(lengths) != len(wanted):
        raise InputError(f"there are {len(wanted)} demands but {len(lengths)} lengths in minutes")
    needs = []
    for number, (demand, length, own) in enumerate(
        zip(wanted, lengths, resolve_limits(fleet, limits, len(wanted)), strict=True), 1
    ):
        checked = finite(length)
        if checked is None or not SHORTEST_MINUTES <= checked <= 1e6:
            raise InputError(f"period {number}: its length must be from a second to 1e6 minutes, not {shown(length)}")
        try:
            needs.append(Need(checked, resolve_demand(fleet, demand), own, start))
        except InputError as error:
            raise InputError(*(f"period {number}: {problem}" for problem in error.problems)) from None
        start = None if start is None else start + checked * 60
    return needs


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
        if name not in index:
            problems.append(f"unknown unit {shown(name)}; {suggestion(str(name), index)}")
        elif not isinstance(entry, Mapping) or not set(entry) <= {"p_min", "p_max"}:
            problems.append(f"unit {name}: its limits must be an object with p_min, p_max or both")
        else:
            try:
                ranges = fleet.units[index[name]].allowed_ranges()
                sides = zip(_side(entry, "p_min", periods), _side(entry, "p_max", periods), strict=True)
                for number, (period, (lo, hi)) in enumerate(zip(by_period, sides, strict=True), 1):
                    if lo > hi:
                        raise InputError(f"p_min {lo:g} is above p_max {hi:g} in period {number}")
                    if lo > ranges[0][0] and not any(lo <= top and bottom <= hi for bottom, top in ranges):
                        raise InputError(f"it may not run at any output within its limits for period {number}")
                    if fleet.units[index[name]].available and (lo, hi) != (-math.inf, math.inf):
                        period[index[name]] = lo, hi
            except InputError as error:
                problems.append(f"unit {name}: {error}")
    if problems:
        raise InputError(*problems)
    return list(by_period)


def _side(entry: Mapping[str, object], key: str, periods: int) -> list[float]:
    values = as_list(entry.get(key, [None] * periods))
    if values is None or len(values) != periods:
        raise InputError(f"{key} must be a list with one value for each of the {periods} periods")
    numbers = [(math.inf if key == "p_max" else -math.inf) if value is None else finite(value) for value in values]
    if None in numbers:
        raise InputError(f"{key} of period {numbers.index(None) + 1} must be a finite number or null")
    return [number for number in numbers if number is not None]
