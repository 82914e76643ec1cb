"""Brings each fuel's figures and its price to one measure, and checks the figures against the heat in the fuel."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from edaemon.files.importers.data_sheet.cells import Cells
from edaemon.files.importers.data_sheet.fuel_figures import Burn
from edaemon.files.importers.terms.measures import (
    CUBIC_FOOT,
    CUBIC_METRE,
    GRAM,
    KG,
    LITRE,
    Measure,
    amount_named,
    normal,
    rounded,
)
from edaemon.files.tables.names import words
from edaemon.model.errors import shown


class _Heat(NamedTuple):
    """Round lower heating values. They only judge whether a figure is plausible, and convert nothing."""

    kwh_per_litre: float
    kwh_per_kg: float


_LIQUEFIED = ("lpg", "propane")  # a liquid in litres or gallons, but a gas in m3 or ft3
_GAS_VOLUMES = (CUBIC_METRE, CUBIC_FOOT)
_HEAT = {
    **dict.fromkeys(("diesel", "gasoil", "mdo", "mgo", "lfo", "hvo", "biodiesel", "oil", "hfo"), _Heat(10, 11.8)),
    **dict.fromkeys(("petrol", "gasoline"), _Heat(8.9, 12)),
    **dict.fromkeys(_LIQUEFIED, _Heat(6.6, 12.8)),
    "biogas": _Heat(0.006, 5),
    "gas": _Heat(0.010, 13),
}
_LPG_AS_GAS = _Heat(0.025, 12.8)
_DIESEL_KG_PER_LITRE = 0.84
_POSSIBLE, _USUAL = (0.10, 0.60), (0.20, 0.50)  # an engine's efficiency at the highest load on its sheet
_SAME_PRICE = 0.01  # one price in two measures is rounded in each
_DIGITS = 6  # of a converted figure


class Price(NamedTuple):
    cells: Cells
    money: float
    per: Measure | None


def fuel_named_in(text: str) -> str | None:
    return next((word for word in words(re.sub(r"(?i)gas[- ]oil", "gasoil", text)) if word in _HEAT), None)


def likely_fuel(burns: Sequence[Burn]) -> str:
    measure = burns[0].measure
    return "gas" if measure and (measure in _GAS_VOLUMES or measure.kind == "heat") else "diesel"


def read_prices(cells: Cells, fuel: str | None) -> list[tuple[str, Price]]:
    """A column named for a fuel, like `Diesel price`, prices that fuel in whichever row it is filled."""
    prices = []
    for column in cells.every("fuel_price"):
        money, per = cells.money(column)
        if per and amount_named(per) is None:
            raise cells.wrong(column, f"a price per {per} is not read; give it per L, gal, m3, kg, t, GJ or MMBtu")
        if money <= 0:
            raise cells.wrong(column, "a fuel's price must be above 0")
        if name := fuel if column.fuel in (None, fuel_named_in(fuel or "")) else column.fuel:
            prices.append((cells.reading.fuel_name(name), Price(cells, money, amount_named(per))))
        else:
            cells.unread.append(column)
    return prices


class Fuel:
    """One fuel, with the rows that burn it."""

    def __init__(self, name: str, rows: Sequence[tuple[Cells, Sequence[Burn]]], prices: Sequence[Price]) -> None:
        self.name, self._prices = name, prices
        self._densities = {cells: density for cells, _ in rows if (density := self._read_density(cells))}
        self._given = list(dict.fromkeys(burn.measure for _, burns in rows for burn in burns if burn.measure))
        # Fuel is bought by volume, so a volume comes first, and litres before the others.
        stated = [*self._given, *(price.per for price in prices if price.per)]
        volumes = sorted((each for each in self._given if each.kind == "volume"), key=lambda each: each != LITRE)
        first = next(iter(volumes or [each for each in stated if each.kind == "volume"] or stated), None)
        self.measure = KG if first == GRAM else first

    def price(self) -> float | None:
        """Per `measure`."""
        found = None
        for cells, money, per in self._prices:
            if per is None and self._given:
                if self._given != [self.measure]:
                    raise cells.error("its fuel price does not say what it is per; add a unit like (EUR/L) to its name")
                cells.assume(f"took the price of {self.name} to be per {self._given[0].name}")
            price = money if per in (None, self.measure) else rounded(money / self.size(cells, per), _DIGITS)
            if found and not math.isclose(price, found, rel_tol=_SAME_PRICE):
                raise cells.error(f"gives {shown(self.name)} a second price; give the two fuels different names")
            found = found or price
        return found

    def per_hour(self, cells: Cells, burn: Burn) -> float:
        if burn.measure is None and self.measure:
            cells.assume(f"took the points of {{}} to be {self.measure.name} of {self.name} an hour")
        if burn.measure in (None, self.measure):
            return rounded(burn.per_hour)
        return rounded(burn.per_hour * self.size(cells, burn.measure), _DIGITS)

    def size(self, cells: Cells, other: Measure | None) -> float:
        """How many of this fuel's measure make one of the other."""
        if other is None or self.measure is None:
            return 1.0
        ratio = other.size / self.measure.size
        if fuel_named_in(self.name) in _LIQUEFIED and (other in _GAS_VOLUMES) != (self.measure in _GAS_VOLUMES):
            raise cells.error(
                f"{shown(self.name)} is given in both {other.name} and {self.measure.name}, of which one is a gas "
                "and the other a liquid; give its figures and its price in one of them"
            )
        if other.kind == self.measure.kind:
            return ratio
        if "heat" in (other.kind, self.measure.kind):
            raise cells.error(
                f"{shown(self.name)} is given in both {other.name} and {self.measure.name}, "
                "and its heating value is not known; give its figures and its price in one of them"
            )
        density = self._density(cells)
        return ratio / density if other.kind == "mass" else ratio * density

    def _density(self, cells: Cells) -> float:
        """In kg per litre: the row's own, or else another row's."""
        if self._densities:
            return self._densities.get(cells) or next(iter(self._densities.values()))
        if fuel_named_in(self.name) != "diesel":
            raise cells.error(
                f"{shown(self.name)} is given both by mass and by volume; add a column 'Density (kg/L)' or (kg/m3)"
            )
        cells.assume(
            f"took diesel to weigh {_DIESEL_KG_PER_LITRE} kg/L; a column 'Density (kg/L)' gives another figure"
        )
        return _DIESEL_KG_PER_LITRE

    def _read_density(self, cells: Cells) -> float | None:
        if (column := cells.one("density")) is None:
            return None
        value, unit = cells.figure(column)
        stated = re.search(r"([a-z]+)/([a-z3 ]+)", normal(unit or column.header))
        mass, volume = (amount_named(part.strip()) for part in stated.groups()) if stated else (KG, LITRE)
        is_gas = fuel_named_in(self.name) in ("gas", "biogas")
        if mass and volume and (mass.kind, volume.kind) == ("mass", "volume"):
            density = value * mass.size / volume.size
            if 0.4 <= density * (1000 if is_gas else 1) <= 1.5 or (not fuel_named_in(self.name) and 0 < density <= 1.5):
                return density
        raise cells.wrong(column, f"no such fuel weighs that; write it like {'0.8 kg/m3' if is_gas else '0.84 kg/L'}")

    def doubt(self, cells: Cells, mw: float, per_hour: float) -> str | None:
        """A warning if the efficiency at this load is unusual. Raises InputError if no engine could have it."""
        name = fuel_named_in(self.name) or ""
        heat = _LPG_AS_GAS if name in _LIQUEFIED and self.measure in _GAS_VOLUMES else _HEAT.get(name)
        if self.measure is None or (heat is None and self.measure.kind != "heat"):
            return None
        kwh = {"volume": heat.kwh_per_litre, "mass": heat.kwh_per_kg}.get(self.measure.kind, 1) if heat else 1
        efficiency = mw * 1000 / (per_hour * self.measure.size * kwh)
        if _USUAL[0] <= efficiency <= _USUAL[1]:
            return None
        cause = (
            "gallons entered as litres, a figure per kWh entered as per hour, or a rating that is too high"
            if efficiency > _USUAL[1]
            else "litres entered as gallons, a figure per hour entered as per kWh, or a rating that is too low"
        )
        problem = (
            f"{per_hour:g} {self.measure.name}/h of {self.name} for {mw * 1000:g} kW is an efficiency of "
            f"{efficiency:.0%}, where engines have {_USUAL[0]:.0%} to {_USUAL[1]:.0%}; look for a wrong unit: {cause}"
        )
        if not _POSSIBLE[0] <= efficiency <= _POSSIBLE[1]:
            raise cells.error(problem)
        return f"{cells.id}: {problem}"
