"""What a set burns at each load, as its row gives it: in columns, as a list of points, or as a straight line."""

import re
from typing import NamedTuple

from edaemon.files.importers.data_sheet.cells import Cells
from edaemon.files.importers.terms.columns import Column, Duty
from edaemon.files.importers.terms.measures import (
    FUEL_RATE,
    PERCENT,
    US_GALLON,
    FuelRate,
    Measure,
    fuel_rate_in,
    measure_named,
    measures_in,
    normal,
    rounded,
)
from edaemon.files.importers.unit_cells import pairs
from edaemon.files.importers.unit_columns import names_money
from edaemon.model.errors import shown

_OUTPUT_UNIT = re.compile(r"(?<=\d) ?(%|[km]?w\b)")


class Burn(NamedTuple):
    mw: float
    per_hour: float
    measure: Measure | None  # None for points that are money, or do not say what they are


def fuel_figures(cells: Cells, rating: float, duty: Duty | None) -> list[Burn]:
    """In order of load. A load may come twice, if the sheet gives it in two measures."""
    columns = [column for column in cells.every("fuel_use") if column.duty in (None, duty)]
    forms = [[_at_load(cells, column, rating) for column in columns], _points(cells, rating), _line(cells, rating)]
    if sum(map(bool, forms)) > 1:
        raise cells.error("gives its fuel curve in two forms; keep one")
    return sorted((burn for form in forms for burn in form), key=lambda burn: burn.mw)


def _at_load(cells: Cells, column: Column, rating: float) -> Burn:
    if column.load is None:
        raise cells.column_error(column, "does not say at what load; name it like 'Fuel 75% (L/h)'")
    figure, is_percent = column.load
    mw = rounded(figure / 100 * rating if is_percent else figure / 1000)
    value, rate = _rate(cells, column)
    if rate.per_kwh and mw == 0:
        raise cells.wrong(column, "a figure per kWh means nothing at no load; give it per hour, or leave it empty")
    return _burn(mw, value, rate)


def _burn(mw: float, value: float, rate: FuelRate | None) -> Burn:
    return Burn(mw, value * mw * 1000 if rate and rate.per_kwh else value, rate.amount if rate else None)


def _rate(cells: Cells, column: Column) -> tuple[float, FuelRate]:
    value, unit = cells.figure(column)
    if unit and not FUEL_RATE.fullmatch(normal(unit)):
        raise cells.wrong(column, "write a number, with a unit such as L/h, gal/h, kg/h, m3/h, g/kWh or L/kWh")
    if (rate := _rate_in(cells, unit or column.header)) is None:
        raise cells.column_error(
            column, "needs its unit, such as L/h, gal/h, kg/h, m3/h, g/kWh or L/kWh; add it to the name or to each cell"
        )
    return value, rate


def _rate_in(cells: Cells, text: str) -> FuelRate | None:
    rate = fuel_rate_in(normal(text))
    if rate and rate.amount == US_GALLON and not re.search(r"\bus", normal(text)):
        cells.assume("took the gallons of {} to be US gallons; for imperial ones, write 'imp gal/h'")
    return rate


def _line(cells: Cells, rating: float) -> list[Burn]:
    """The intercept is per kW of the rating and the slope per kW of output, as HOMER gives them."""
    intercept, slope = cells.one("intercept"), cells.one("slope")
    if not (intercept and slope):
        if intercept or slope:
            raise cells.error("has only one of a fuel curve's intercept and slope; give both")
        return []
    idle, (per_kwh, rate) = _burn(rating, *_rate(cells, intercept)), _rate(cells, slope)
    if not rate.per_kwh or rate.amount != idle.measure:
        raise cells.column_error(slope, "must be per kWh, in the same measure of fuel as the intercept")
    return [idle._replace(mw=0.0), Burn(rating, idle.per_hour + per_kwh * rating * 1000, rate.amount)]


def _points(cells: Cells, rating: float) -> list[Burn]:
    if (column := cells.one("points")) is None:
        return []
    cell, header = normal(cells.row[column.place]), normal(column.header)
    rate = _rate_in(cells, cell) or _rate_in(cells, header)
    rates = {fuel_rate_in(match[0]) for match in FUEL_RATE.finditer(cell)}
    cell = FUEL_RATE.sub(" ", cell)
    units = [measure_named(unit) for unit in _OUTPUT_UNIT.findall(cell)]
    figures = pairs(_OUTPUT_UNIT.sub(" ", cell), 1)
    if figures is None or len(rates) > 1 or (len(set(units)) > 1 and len(units) != len(figures)):
        raise cells.wrong(column, "write pairs of a load and its figure, like 25%:21.6 50%:36 or 125 kW:41.6 250 kW:70")
    if not rate and re.search(r"/[km]wh|cents?\b", header):
        raise cells.column_error(column, "is in a unit that is not read; give money per hour, or fuel")
    if not rate and names_money(column.header) and any(each.name == "fuel_price" for each in cells.reading.columns):
        raise cells.column_error(column, "is money already, which the fuel price would multiply; remove the price")
    if len(units) != len(figures):
        units = [units[0] if units else _unit_of_outputs(cells, column)] * len(figures)
    return [
        _burn(rounded(load * unit.size * (rating if unit == PERCENT else 1)), value, rate)
        for (load, value), unit in zip(figures, units, strict=True)
        if unit
    ]


def _unit_of_outputs(cells: Cells, column: Column) -> Measure:
    stated = measures_in(FUEL_RATE.sub(" ", normal(column.header)))
    if unit := next((each for each in stated if each.kind in ("power", "share")), None):
        return unit
    ratings = cells.every("rating") or cells.every("p_max")
    unit = cells.measured(ratings[0], "power", "apparent").measure
    if unit.kind != "power":
        raise cells.column_error(column, "needs the unit of its loads; add (kW) or (%) to its name")
    if not cells.reading.bare_is_mw:
        cells.assume(f"read the loads in {shown(column.header)} in {unit.name}, like the rating")
    return unit
