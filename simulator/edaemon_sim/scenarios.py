"""Things that go wrong during a replay, each for a stretch of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from edaemon.control import Rejected, UnitState, overridden, parse_prices, parse_state
from edaemon.model.errors import InputError, shown, suggestion
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.numbers import plain

# Each kind, and the details that it takes besides `from` and `to`.
KINDS = {
    "trip": ("unit",),
    "derate": ("unit", "p_max"),
    "price": ("fuel", "price"),
    "silent-meter": (),
    "broker-outage": (),
}


@dataclass(frozen=True, slots=True)
class Scenario:
    kind: str
    from_h: float
    to_h: float
    subject: str | None = None  # a unit or a fuel
    value: float | None = None

    def covers(self, hour: float) -> bool:
        return self.from_h - 1e-9 <= hour < self.to_h - 1e-9

    def to_dict(self) -> dict[str, Any]:
        details = dict(zip(KINDS[self.kind], (self.subject, self.value), strict=False))
        return {"kind": self.kind, "from": self.from_h, "to": self.to_h, **details}


@dataclass(frozen=True, slots=True)
class Circumstances:
    """What the scenarios come to at one time."""

    states: dict[str, UnitState]
    prices: dict[str, float]
    silent: bool
    cut_off: bool

    def fleet(self, filed: Fleet) -> Fleet:
        units = tuple(
            overridden(unit, self.states[unit.id]) if unit.id in self.states else unit for unit in filed.units
        )
        return replace(filed, units=units, fuel_prices={**filed.fuel_prices, **self.prices})


def circumstances(scenarios: Sequence[Scenario], hour: float) -> Circumstances:
    active = {kind: [each for each in scenarios if each.kind == kind and each.covers(hour)] for kind in KINDS}
    states = {str(each.subject): UnitState(p_max=each.value) for each in active["derate"]}
    states |= {str(each.subject): UnitState(available=False) for each in active["trip"]}
    prices = {str(each.subject): each.value or 0.0 for each in active["price"]}
    return Circumstances(states, prices, bool(active["silent-meter"]), bool(active["broker-outage"]))


def read_scenario(text: str, fleet: Fleet, starts_h: Sequence[float], hours: float) -> Scenario:
    """From `trip`, or `trip:unit=G1,from=6,to=9`. By default it lasts for the middle third of the curve."""
    try:
        kind, _, rest = (part.strip() for part in text.partition(":"))
        if kind not in KINDS:
            raise InputError(f"unknown kind; {suggestion(kind, KINDS)}")
        details = {
            key.strip(): value.strip() for key, _, value in (each.partition("=") for each in rest.split(",") if rest)
        }
        known = (*KINDS[kind], "from", "to")
        for key in details.keys() - set(known):
            raise InputError(f"unknown detail {shown(key)}; {suggestion(key, known)}")
        from_h = _number(details, "from", hours / 3)
        scenario = Scenario(kind, from_h, _number(details, "to", from_h + hours / 3), *_subject(kind, details, fleet))
        if not any(map(scenario.covers, starts_h)):
            raise InputError(f"no period starts from hour {plain(from_h)} to hour {plain(scenario.to_h)}")
        if kind in ("silent-meter", "broker-outage") and scenario.covers(0):
            raise InputError("it cannot start with the first period, which gives the units something to hold")
    except (InputError, Rejected) as error:
        raise InputError(f"--scenario {shown(text)}: {error}") from None
    return scenario


def _subject(kind: str, details: dict[str, str], fleet: Fleet) -> tuple[str | None, float | None]:
    if kind == "price":
        if not fleet.fuel_prices:
            raise InputError(f"fleet {fleet.name} has no fuel_prices to change")
        fuel = details.get("fuel", next(iter(fleet.fuel_prices)))
        return fuel, parse_prices(fleet, {fuel: _number(details, "price", 2 * fleet.fuel_prices.get(fuel, 0))})[fuel]
    if kind == "derate":
        unit = _unit(details, fleet)
        return unit.id, parse_state(unit, {"p_max": _number(details, "p_max", (unit.p_min + unit.p_max) / 2)}).p_max
    return _unit(details, fleet).id if kind == "trip" else None, None


def _unit(details: dict[str, str], fleet: Fleet) -> Unit:
    """By default the largest."""
    units = {unit.id: unit for unit in fleet.units}
    name = details.get("unit", max(fleet.units, key=lambda unit: (unit.available, unit.p_max)).id)
    if name not in units:
        raise InputError(f"unknown unit {shown(name)}; {suggestion(name, units)}")
    return units[name]


def _number(details: dict[str, str], key: str, default: float) -> float:
    try:
        number = float(details.get(key, default))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{key} must be a number, not {shown(details[key])}")
    return number
