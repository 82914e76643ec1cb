"""A series' value in each of the load's periods, in MW or in the fleet's terms of price."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby

from edaemon.files.load import units
from edaemon.files.load.megawatts import in_megawatts
from edaemon.files.load.options import LoadOptions
from edaemon.files.load.periods import filled
from edaemon.files.load.series import Sample
from edaemon.files.load.series_columns import SeriesColumn
from edaemon.files.load.series_names import CURRENCY_SIGNS, power_units, price_scale
from edaemon.files.load.table import Table
from edaemon.files.load.values import read_values
from edaemon.model.errors import InputError, shown
from edaemon.model.load import Gap, LoadPoint
from edaemon.model.numbers import rounded

_STANDBY_SHARE = 0.05  # of p_max: an inverter draws less at night, so a lower reading has the wrong sign
# As multiples of the fleet file's own figure. Outside these, a column with no unit is a thousand times off.
LIKELY_PEAKS = {"renewable": (0.002, 10.0), "price": (0.005, math.inf)}
_LONGEST_BRIDGE_MINUTES = 180  # for a renewable; a longer gap may be a night


@dataclass(frozen=True, slots=True)
class LoadRows:
    """Where the load's points came from. There is a point for each sample with a value, and no gap is filled yet."""

    table: Table
    instants: Sequence[float | None]  # by row
    samples: Sequence[Sample]
    points: Sequence[LoadPoint]
    gaps: Sequence[Gap]
    unit: str | None  # None if the file does not say

    @property
    def kept(self) -> list[Sample]:
        return [sample for sample in self.samples if sample.value is not None]


def read_series(load: LoadRows, found: SeriesColumn, options: LoadOptions, notes: list[str]) -> list[float]:
    table, series, label = load.table, found.series, load.table.listed([found.column])
    if series.kind == "price":
        scale, stated = _price_scale(table, found)
        _take_off_currency_signs(table, found.column)
        unit, taken = "MW", stated or "as in the fleet file"
    else:
        scale, stated = 1.0, _power_unit(table, found)
        loads_unit = load.unit or "MW"
        unit = stated or (loads_unit.removesuffix("h") if series.kind == "reserve" else loads_unit)
        taken = f"in {unit}" + " like the load" * (not stated)
    notes.append(f"{label} is {series}, {taken}" + f" (times {scale:g})" * (scale != 1))
    cells = _by_point(load, found, read_values(table, [found.column], unit, options, notes))
    if empty := [sample.row for sample, cell in zip(load.kept, cells, strict=True) if math.isnan(cell)]:
        if len(empty) == len(cells):
            raise InputError(
                f"{table.name}: {label} has no values; fill it, or leave it out with --series {series.name}="
            )
        if not options.gaps:
            zero = "write 0 where it is nothing, or " * (series.kind != "price")
            raise InputError(
                f"{table.at(empty[0])}: {label} has no value; {zero}fill gaps with --gaps interpolate or --gaps hold"
            )
        notes.append(f"--gaps {options.gaps} filled {len(empty):,} of {label}, first on line {table.lines[empty[0]]}")
    points = [replace(point, mw=cell * scale) for point, cell in zip(load.points, cells, strict=True)]
    if series.kind != "price":
        points = _as_power(f"{table.name}: {label}", points, unit, _STANDBY_SHARE * series.size)
    if load.gaps and options.gaps:
        points = filled(points, load.gaps, None, table.name)
    if series.kind == "renewable":
        points = _without_long_gaps(points, label, notes)
    values = _bridged(points, hold=options.gaps == "hold")
    if not stated:
        _check_size(load, found, max(map(abs, values)))
    return values


def read_prices(table: Table, found: SeriesColumn, options: LoadOptions, notes: list[str]) -> list[float | None]:
    """By row, in the fleet's terms."""
    scale, stated = _price_scale(table, found)
    _take_off_currency_signs(table, found.column)
    notes.append(f"{table.listed([found.column])} is {found.series}, {stated or 'as in the fleet file'}")
    values = [each and each * scale for each in read_values(table, [found.column], "MW", options, notes)]
    peak, size = max((abs(each or 0.0) for each in values), default=0.0), abs(found.series.size)
    if not stated and peak and peak <= LIKELY_PEAKS["price"][0] * size:
        raise InputError(
            f"{table.name}: {table.listed([found.column])} has no unit, and would peak at {rounded(peak)} where the "
            f"fleet file has {rounded(size)}; add one to its name, like price/kWh"
        )
    return values


def _check_size(load: LoadRows, found: SeriesColumn, peak: float) -> None:
    """Of a column with no unit."""
    table, series = load.table, found.series
    least, most = LIKELY_PEAKS.get(series.kind, (0.0, math.inf))
    if not (series.size and peak) or least < peak / abs(series.size) < most:
        return
    unit = "price/kWh" if series.kind == "price" else "kW" if load.unit in (None, "MW") else "MW"
    advice = f"--series {shown(f'{series.name} ({unit})={table.label(found.column)}')}"
    if load.unit is None and unit == "kW":
        advice = f"--unit kW if the load is in kW too, or else {advice}"
    raise InputError(
        f"{table.name}: {table.listed([found.column])} has no unit, and would peak at {rounded(peak)} where the fleet "
        f"file has {rounded(series.size)}; give one, like {advice}"
    )


def _take_off_currency_signs(table: Table, column: int) -> None:
    signs = str.maketrans("", "", CURRENCY_SIGNS)
    for row in table.rows:
        if (bare := row[column].translate(signs)) != row[column]:
            row[column] = bare.strip()


def _price_scale(table: Table, found: SeriesColumn) -> tuple[float, str]:
    scale, unit = price_scale(found.series, found.unit_words)
    if scale is None:
        raise InputError(
            f"{table.name}: {table.listed([found.column])} is {unit}, but {found.series} is per {found.series.per}; "
            f"convert it, or leave it out with --series {found.series.name}="
        )
    return scale, unit


def _power_unit(table: Table, found: SeriesColumn) -> str:
    """Empty if neither the cells nor the name give one."""
    in_cells = {cell.unit for cell in table.cells(found.column) if isinstance(cell, units.Measured)}
    stated, said = in_cells or power_units(found.unit_words), " ".join(found.unit_words).removesuffix(" per h")
    mixed = len({units.is_energy(unit) for unit in in_cells} or stated) > 1
    if mixed or (not in_cells and (" per " in said or units.OTHER_QUANTITY.search(said))):
        raise InputError(
            f"{table.name}: {table.listed([found.column])} is not in one unit of power or energy, so it cannot be "
            f"{found.series}; convert it to kW or MW"
        )
    return max(stated, key=units.SCALES.__getitem__, default="")


def _by_point(load: LoadRows, found: SeriesColumn, values: Sequence[float | None]) -> list[float]:
    """NaN where there is no value. Rows that --sum-by adds up share one value."""
    by_instant: dict[float, float] = {}
    for row, (instant, value) in enumerate(zip(load.instants, values, strict=True)):
        if instant is not None and value is not None and by_instant.setdefault(instant, value) != value:
            raise InputError(
                f"{load.table.at(row)}: {load.table.listed([found.column])} differs from another row of that time; "
                "only the load is added up, so give each time one value"
            )
    return [by_instant.get(sample.instant, math.nan) for sample in load.kept]


def _as_power(where: str, points: Sequence[LoadPoint], unit: str, standby_mw: float) -> list[LoadPoint]:
    known = in_megawatts(where, [point for point in points if not math.isnan(point.mw)], unit, None)
    if (lowest := min(point.mw for point in known)) < -standby_mw:
        raise InputError(f"{where} falls to {rounded(lowest)} MW; write it as 0 or more, or check its unit")
    powers = (max(0.0, point.mw) for point in known)
    return [point if math.isnan(point.mw) else replace(point, mw=next(powers)) for point in points]


def _empty_runs(points: Sequence[LoadPoint]) -> list[list[int]]:
    runs = groupby(range(len(points)), key=lambda k: math.isnan(points[k].mw))
    return [list(run) for is_empty, run in runs if is_empty]


def _without_long_gaps(points: Sequence[LoadPoint], label: str, notes: list[str]) -> list[LoadPoint]:
    """Many loggers leave the night empty. So a renewable is counted on only across a short gap between two values."""
    unknown = {
        k
        for run in _empty_runs(points)
        if run[0] == 0 or run[-1] == len(points) - 1 or sum(points[k].minutes for k in run) > _LONGEST_BRIDGE_MINUTES
        for k in run
    }
    if unknown:
        notes.append(f"{label} is taken as 0 in {len(unknown):,} of the periods, which are in a long gap or at an end")
    return [replace(point, mw=0.0) if k in unknown else point for k, point in enumerate(points)]


def _bridged(points: Sequence[LoadPoint], *, hold: bool) -> list[float]:
    """Each NaN takes the value before it, or a straight line to the one after. At either end, it takes the nearest."""
    values, starts = [point.mw for point in points], [0.0, *accumulate(point.minutes for point in points)]
    for run in _empty_runs(points):
        before, after = run[0] - 1, run[-1] + 1
        sloped = not hold and before >= 0 and after < len(points)
        slope = (values[after] - values[before]) / (starts[after] - starts[before]) if sloped else 0.0
        for k in run:
            values[k] = values[after] if before < 0 else values[before] + slope * (starts[k] - starts[before])
    return values
