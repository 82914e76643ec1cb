"""Things that go wrong during a replay, each for a stretch of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from edaemon.control import Rejected, UnitState, overridden, parse_prices, parse_state
from edaemon.files.quantities import DURATION, POWER
from edaemon.model.errors import InputError, shown, suggestion
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.numbers import plain
from edaemon.model.outlook import Need
from edaemon.model.pricing import priced
from edaemon.model.ratings import PLAUSIBLE, rating_mw
from edaemon.model.readable import PowerUnit, duration, figure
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
    "failed-start": ("unit",),
    "battery-size": ("unit", "percent"),
    "battery-efficiency": ("unit", "percent"),
    "silent-soc": ("unit",),
}
KINDS |= REAL_KINDS
_DEFAULTS = {"noise": 2.0, "delay": 10.0, "slow-clock": 90.0, "battery-size": 80.0, "battery-efficiency": 95.0}
_RANGES = {"percent": (0.0, 50.0), "seconds": (0.0, 86_400.0)}
_BATTERY_RANGES = {"percent": (10.0, 200.0)}  # of the file's figure
_OF_A_BATTERY = ("battery-size", "battery-efficiency", "silent-soc")
_QUANTITIES = {"from": DURATION, "to": DURATION, "p_max": POWER}  # details that may be given with a unit
# On a site's real plant these need no unit. They then hit the largest set on load, or the next that is told to start.
AIMED_LATER = ("trip", "silent-trip", "failed-start")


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
        values = [self.subject] * (KINDS[self.kind][:1] in (("unit",), ("fuel",))) + [self.value]
        details = {key: value for key, value in zip(KINDS[self.kind], values, strict=False) if value is not None}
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
        return priced(replace(filed, units=units), self.prices)


def circumstances(scenarios: Sequence[Scenario], hour: float, usual: Circumstances | None = None) -> Circumstances:
    """`usual` is what holds unless a scenario says otherwise."""
    active = {kind: [each for each in scenarios if each.kind == kind and each.covers(hour)] for kind in KINDS}
    states, prices = (dict(usual.states), dict(usual.prices)) if usual else ({}, {})
    states |= {str(each.subject): UnitState(p_max=each.value) for each in active["derate"]}
    states |= {str(each.subject): UnitState(available=False) for each in active["trip"]}
    prices |= {str(each.subject): each.value or 0.0 for each in active["price"]}
    return Circumstances(states, prices, bool(active["silent-meter"]), bool(active["broker-outage"]))


def of_period(fleet: Fleet, need: Need, *, has_forecast: bool) -> Circumstances:
    """What a plant would report of a period's series. A limit that no forecast has told of comes as an override."""
    states = {}
    for index, (lo, hi) in () if has_forecast else need.limits.items():
        if not (unit := fleet.units[index]).renewable:
            limited = UnitState(p_min=lo if lo > unit.p_min else None, p_max=hi if hi < unit.p_max else None)
            states[unit.id] = UnitState(available=False) if hi < unit.allowed_ranges()[0][0] else limited
    return Circumstances(states, dict(need.prices), silent=False, cut_off=False)


def changes(fleet: Fleet, topics: Topics, told: Circumstances, present: Circumstances) -> dict[str, Json]:
    """The messages that tell a daemon of what has changed."""
    messages: dict[str, Json] = {
        topics.unit(name, "state"): present.states.get(name, UnitState()).to_dict()
        for name in told.states | present.states
        if told.states.get(name) != present.states.get(name)
    }
    if told.prices != present.prices:
        messages[topics.prices] = {**fleet.prices, **present.prices}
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
            raise InputError("it needs --plant real, since the ideal plant has no such fault")
        details = {
            key.strip(): value.strip() for key, _, value in (each.partition("=") for each in rest.split(",") if rest)
        }
        known = (*KINDS[kind], "from", "to")
        for key in details.keys() - set(known):
            raise InputError(f"unknown detail {shown(key)}; {suggestion(key, known)}")
        is_lasting = kind in ("battery-size", "battery-efficiency")
        from_h = _number(details, "from", 0.0 if is_lasting else hours / 3)
        to_h = _number(details, "to", hours if is_lasting else from_h + hours / 3)
        is_open = is_real and kind in AIMED_LATER and "unit" not in details and "commitment" in fleet.site_features
        scenario = Scenario(kind, from_h, to_h, *(() if is_open else _subject(kind, details, fleet)))
        stretch = f"hour {figure(from_h)} to hour {figure(to_h)}"
        advice = f"from and to count from the load's start, and it lasts {duration(3600 * hours)}"
        if is_real and not max(from_h, 0) < min(scenario.to_h, hours):
            raise InputError(f"{stretch} is no part of the curve; {advice}")
        if not is_real and not any(map(scenario.covers, starts_h)):
            raise InputError(f"no period starts from {stretch}; {advice}")
        if kind in ("silent-meter", "broker-outage") and scenario.covers(0):
            raise InputError(
                "it cannot start with the first period, since the units need setpoints to hold; give a later from"
            )
    except (InputError, Rejected) as error:
        raise InputError(f"--scenario {shown(text)}: {error}") from None
    return scenario


def _subject(kind: str, details: dict[str, str], fleet: Fleet) -> tuple[str | None, float | None]:
    if kind == "price":
        if not fleet.prices:
            raise InputError(f"fleet {fleet.name} has no price to change; give its fuels prices in fuel_prices")
        fuel = details.get("fuel", next(iter(fleet.prices)))
        return fuel, parse_prices(fleet, {fuel: _number(details, "price", 2 * fleet.prices.get(fuel, 0))})[fuel]
    if kind == "derate":
        unit = _unit(details, fleet)
        if (mw := _number(details, "p_max", (unit.p_min + unit.p_max) / 2)) > PLAUSIBLE * rating_mw(unit):
            power = PowerUnit.for_fleet(fleet).power
            raise InputError(
                f"p_max is {power(mw)}, but {unit.id} is rated at {power(rating_mw(unit))}; "
                "a bare number is MW, so give a unit, like p_max=450kW"
            )
        return unit.id, parse_state(unit, {"p_max": mw}).p_max
    value, ranges = None, _BATTERY_RANGES if kind in _OF_A_BATTERY else _RANGES
    for key in ranges.keys() & KINDS[kind]:
        least, most = ranges[key]
        if not least <= (value := _number(details, key, _DEFAULTS[kind])) <= most:
            raise InputError(f"{key} must be from {plain(least)} to {plain(most)}, not {plain(value)}")
    if kind in _OF_A_BATTERY:
        return _battery(details, fleet), value
    if kind == "failed-start" and not _unit(details, fleet).commitment:
        raise InputError(
            f"{_unit(details, fleet).id} has no commitment, so it is never started; name a unit that has one"
        )
    return _unit(details, fleet).id if "unit" in KINDS[kind] else None, value


def _battery(details: dict[str, str], fleet: Fleet) -> str:
    names = [battery.id for battery in fleet.storage]
    if not names:
        raise InputError(f"fleet {fleet.name} has no storage, and this scenario is about a battery")
    if (name := details.get("unit", names[0])) not in names:
        raise InputError(f"unknown battery {shown(name)}; {suggestion(name, names)}")
    return name


def _unit(details: dict[str, str], fleet: Fleet) -> Unit:
    """By default the largest that is not renewable."""
    units = {unit.id: unit for unit in fleet.units}
    name = details.get("unit", max(fleet.units, key=lambda unit: (unit.available, not unit.renewable, unit.p_max)).id)
    if name not in units:
        raise InputError(f"unknown unit {shown(name)}; {suggestion(name, units)}")
    return units[name]


def _number(details: dict[str, str], key: str, default: float) -> float:
    if key not in details:
        return default
    quantity = _QUANTITIES.get(key)
    try:
        number = float(details[key])
    except ValueError:
        read = quantity.read(details[key]) if quantity else None
        number = math.nan if read is None else read
    if not math.isfinite(number):
        raise InputError(
            f"{key} must be a number, not {shown(details[key])}{f'; give {quantity.advice}' if quantity else ''}"
        )
    return number
