"""A replay's figures and times in the site's own units, for the summary and the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

from edaemon.display.figures import decimals_in, fixed
from edaemon.model.fleet import Fleet
from edaemon.model.readable import PowerUnit, duration, figure, local_time
from edaemon.model.wire import Json

_MOST_NAMED = 4


@dataclass(frozen=True)
class Wording:
    fleet: Fleet
    start: float | None  # of the load; None if it has no dates
    zone: tzinfo
    warnings: Sequence[str] = ()  # about the input. They are repeated beside the result, which they bear on

    @cached_property
    def unit(self) -> PowerUnit:
        return PowerUnit.for_fleet(self.fleet)

    @cached_property
    def currency(self) -> str:
        """Where every unit burns one fuel that has no price, a cost is an amount of that fuel."""
        fleet = self.fleet
        fuels = {each.fuel for unit in fleet.units if not unit.renewable for each in unit.segments}
        is_fuel = not fleet.prices and len(fuels) == 1
        return fleet.currency or (fleet.fuel_units.get(fuels.pop() or "", "") if is_fuel else "")

    @property
    def can_change_fuel(self) -> bool:
        return any(len({segment.fuel for segment in unit.segments}) > 1 for unit in self.fleet.units)

    @property
    def start_order(self) -> str:
        """Of the usual rule, whose cost depends much on it. Empty if there is no choice."""
        sets = [unit.id for unit in self.fleet.units if unit.commitment]
        return ", then ".join(sets[:_MOST_NAMED] + ["the rest"] * (len(sets) > _MOST_NAMED)) if len(sets) > 1 else ""

    def cell(self, mwh: float) -> str:
        """An energy for a table, whose header has the unit."""
        return fixed(mwh * self.unit.per_mw, decimals_in(self.unit))

    def energy(self, mwh: float) -> str:
        return f"{_short(mwh * self.unit.per_mw, decimals_in(self.unit))} {self.unit.energy_name}"

    def power(self, mw: float) -> str:
        """To a tenth of the unit, for a figure that was measured and not chosen."""
        return self.unit.power(round(mw * self.unit.per_mw, 1) / self.unit.per_mw)

    def money(self, amount: float) -> str:
        return self.in_currency(_short(amount, 2))

    def in_currency(self, text: str) -> str:
        return f"{text} {self.currency}".rstrip()

    def per(self, what: str) -> str:
        """Like `EUR per kWh`."""
        return f"{self.currency} per {what}".strip()

    def fuel(self, name: str, amount: float) -> str:
        return f"{_short(amount, 1)} {self.fleet.fuel_units.get(name, '')}".strip()

    def fuel_header(self, name: str) -> str:
        return f"{name} {self.fleet.fuel_units.get(name, 'used')}"

    def when(self, hour: float) -> str:
        """Of a time so many hours into the load."""
        if self.start is None:
            return f"hour {figure(round(hour, 2))}"
        return local_time(self.start + 3600 * hour, self.zone)

    def span(self, result: Json) -> str:
        """Like `2026-01-05 00:00 to 2026-01-06 00:00, Europe/Paris`; or how long an undated load lasts."""
        hours = hours_of(result)
        return duration(3600 * hours) if self.start is None else f"{self.when(0)} to {self.when(hours)}, {self.zone}"

    def scenario_label(self, scenario: Json) -> str:
        """Like `derate: DG1 to 450 kW`."""
        details = [scenario[key] for key in ("unit", "fuel") if key in scenario]
        if "p_max" in scenario:
            details.append(f"to {self.unit.power(scenario['p_max'])}")
        if "price" in scenario:
            details.append(f"at {self._price(scenario['fuel'], scenario['price'])}")
        if "percent" in scenario:
            details.append(f"{figure(scenario['percent'])}%")
        if "seconds" in scenario:
            details.append(f"by {duration(scenario['seconds'])}")
        return f"{scenario['kind']}: {' '.join(details)}" if details else str(scenario["kind"])

    def scenario(self, scenario: Json, hours: float) -> str:
        """With the part of it that lies within the replay's `hours`."""
        begin, end = (self.when(min(max(scenario[key], 0.0), hours)) for key in ("from", "to"))
        return f"{self.scenario_label(scenario)}, from {begin} to {end}"

    def _price(self, name: str, price: float) -> str:
        if self.fleet.grid and name in ("import", "export"):
            priced = self.unit.for_prices
            return f"{figure(price / priced.per_mw)} {self.per(priced.energy_name)}"
        unit = self.fleet.fuel_units.get(name)
        return f"{figure(price)} {self.per(unit)}" if unit else self.in_currency(figure(price))


def _short(number: float, decimals: int) -> str:
    """For a headline, where thousands need no decimals."""
    return fixed(number, decimals if abs(number) < 1000 else 0)


def fuel_cell(amount: float) -> str:
    return fixed(amount, 1)


def hours_of(result: Json) -> float:
    return float(sum(period["minutes"] for period in result["periods"]) / 60)


def load_mwh(result: Json) -> float:
    return float(sum(period["demand_mw"] * period["minutes"] for period in result["periods"]) / 60)
