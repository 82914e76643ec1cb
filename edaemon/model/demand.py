"""A demand, checked against the fleet that is to serve it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from edaemon.model.errors import InputError, shown, suggestion
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import finite

# Beyond this, double precision cannot state an imbalance to a watt.
LARGEST_DEMAND_MW = 1e9


class Demand(NamedTuple):
    total_mw: float
    by_area_mw: tuple[float, ...]  # in the fleet's order; a fleet without areas is one area


def resolve_demand(fleet: Fleet, demand_mw: float | Mapping[str, float]) -> Demand:
    """From a total, which the areas' shares split, or from a demand for each area."""
    if isinstance(demand_mw, float | int) or not isinstance(demand_mw, Mapping):
        total = _megawatts(demand_mw, "demand")
        if len(fleet.areas) <= 1:
            return Demand(total, (total,))
        shares = [area.demand_share for area in fleet.areas if area.demand_share is not None]
        if not shares:
            example = ",".join(f"{area.id}=MW" for area in fleet.areas[:3])
            raise InputError(f"the areas have no demand_share to split a total; give each its own: {example}")
        return Demand(total, tuple(total * share / sum(shares) for share in shares))
    names = [area.id for area in fleet.areas]
    if not names:
        raise InputError(f"fleet {fleet.name} has no areas; give one total demand")
    problems = [
        f"unknown area {shown(name)}; {suggestion(str(name), names)}" for name in demand_mw if name not in names
    ]
    problems += [f"area {name} has no demand; give one for every area" for name in names if name not in demand_mw]
    if problems:
        raise InputError(*problems)
    by_area = tuple(_megawatts(demand_mw[name], f"the demand of area {name}") for name in names)
    return Demand(math.fsum(by_area), by_area)


def _megawatts(value: object, label: str) -> float:
    number = finite(value)
    if number is None:
        raise InputError(f"{label} must be a finite number of MW, not {shown(value)}")
    if abs(number) > LARGEST_DEMAND_MW:
        raise InputError(f"{label} is {number:g} MW, beyond the limit of {LARGEST_DEMAND_MW:,.0f} MW; check its unit")
    return number
