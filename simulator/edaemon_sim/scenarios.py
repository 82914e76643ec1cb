"""Things that go wrong during a replay, each for a stretch of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from edaemon.control import Rejected, UnitState, overridden, parse_prices, parse_state
from edaemon.model.errors import InputError, shown, suggestion
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.numbers import plain
from edaemon.model.wire import Json
from edaemon.service.mqtt import Topics

# Each kind, and the details that it takes besides `from` and `to`.
KINDS = {
    "trip": ("unit",),
    "derate": ("unit", "p_max"),
    "price": ("fuel", "price"),
    "silent-meter": (),
    "broker-outage": (),
}
# These need the real plant.
REAL_KINDS = {
    "stuck": ("unit",),
    "silent-trip": ("unit",),
    "noise": ("percent",),
    "delay": ("unit", "seconds"),
    "spikes": ("unit",),
    "wrong-sign": ("unit",),
    "slow-clock": ("unit", "seconds"),
    "on-change": ("unit",),
}
KINDS |= REAL_KINDS
_DEFAULTS = {"noise": 2.0, "delay": 10.0, "slow-clock": 90.0}
_MOST = {"percent": 50.0, "seconds": 86_400.0}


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
        details = dict(
            zip(KINDS[self.kind], (each for each in (self.subject, self.value) if each is not None), strict=True)
        )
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


def changes(fleet: Fleet, topics: Topics, told: Circumstances, present: Circumstances) -> dict[str, Json]:
    """The messages that tell a daemon of what has changed."""
    messages: dict[str, Json] = {
        topics.unit(name, "state"): present.states.get(name, UnitState()).to_dict()
        for name in told.states | present.states
        if told.states.get(name) != present.states.get(name)
    }
    if told.prices != present.prices:
        messages[topics.prices] = {**fleet.fuel_prices, **present.prices}
    return messages


def read_scenario(
    text: str, fleet: Fleet, starts_h: Sequence[float], hours: float, *, is_real: bool = False
) -> Scenario:
    """From `trip`, or `trip:unit=G1,from=6,to=9`. By default it lasts for the middle third of the curve."""
    try:
        kind, _, rest = (part.strip() for part in text.partition(":"))
        if kind not in KINDS:
            raise InputError(f"unknown kind; {suggestion(kind, KINDS)}")
        if kind in REAL_KINDS and not is_real:
            raise InputError("it needs --plant real")
        details = {
            key.strip(): value.strip() for key, _, value in (each.partition("=") for each in rest.split(",") if rest)
        }
        known = (*KINDS[kind], "from", "to")
        for key in details.keys() - set(known):
            raise InputError(f"unknown detail {shown(key)}; {suggestion(key, known)}")
        from_h = _number(details, "from", hours / 3)
        scenario = Scenario(kind, from_h, _number(details, "to", from_h + hours / 3), *_subject(kind, details, fleet))
        if is_real and not max(from_h, 0) < min(scenario.to_h, hours):
            raise InputError(f"hour {plain(from_h)} to hour {plain(scenario.to_h)} is no part of the curve")
        if not is_real and not any(map(scenario.covers, starts_h)):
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
    value = None
    for key in _MOST.keys() & KINDS[kind]:
        if not 0 <= (value := _number(details, key, _DEFAULTS[kind])) <= _MOST[key]:
            raise InputError(f"{key} must be from 0 to {plain(_MOST[key])}")
    return _unit(details, fleet).id if "unit" in KINDS[kind] else None, value


def _unit(details: dict[str, str], fleet: Fleet) -> Unit:
    """By default the largest that is not renewable."""
    units = {unit.id: unit for unit in fleet.units}
    name = details.get("unit", max(fleet.units, key=lambda unit: (unit.available, not unit.renewable, unit.p_max)).id)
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
