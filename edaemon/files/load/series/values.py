"""A series' value in each of the load's periods, in MW or in the fleet's terms of price."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

from edaemon.files.load.options import LoadOptions
from edaemon.files.load.periods.period import TOLERANCE_S, Period, bridged, empty_runs, in_megawatts
from edaemon.files.load.periods.rising import check_not_a_total
from edaemon.files.load.periods.samples import Sample
from edaemon.files.load.periods.totals import meter_of
from edaemon.files.load.series.columns import SeriesColumn
from edaemon.files.load.series.names import CURRENCY_SIGNS, power_units, price_scale
from edaemon.files.load.table.table import Table
from edaemon.files.load.text.units import OTHER_QUANTITY, is_energy
from edaemon.files.load.times.timeline import Timeline
from edaemon.files.load.values.cells import read_values
from edaemon.files.load.values.unit import assumed_unit, own_unit
from edaemon.model.demand import LARGEST_DEMAND_MW
from edaemon.model.errors import InputError, shown
from edaemon.model.numbers import rounded
from edaemon.model.readable import PowerUnit

_STANDBY_SHARE = 0.05  # of p_max: an inverter draws less at night, so a lower reading has the wrong sign
# As multiples of the fleet file's own figure. Outside these, a column with no unit is a thousand times off.
LIKELY_PEAKS = {"renewable": (0.002, 10.0), "price": (0.005, math.inf)}
_NIGHT_S = 18 * 3600  # many loggers write a total only when it changes, so a renewable's has no rows at night
_LONGEST_BRIDGE_S = 3 * 3600  # for a renewable; a longer gap may be a night


@dataclass(frozen=True, slots=True)
class LoadPeriods:
    timeline: Timeline
    periods: Sequence[Period]
    unit: str | None  # the load's; None if the file does not say


def read_series(load: LoadPeriods, found: SeriesColumn, options: LoadOptions, notes: list[str]) -> list[float]:
    table, series, label = load.timeline.table, found.series, load.timeline.table.listed([found.column])
    if series.kind == "price":
        samples = _by_instant(load.timeline, found, read_prices(table, found, options, notes))
        values = _in_periods(load, samples, added=False)
    else:
        values = _powers(load, found, options, notes)
    empty = [row for (_, _, row), value in zip(load.periods, values, strict=True) if math.isnan(value)]
    if len(empty) == len(values):
        raise InputError(f"{table.name}: {label} has no values; fill it, or leave it out with --series {series.name}=")
    if rows := [row for row in empty if row is not None]:
        if not options.gaps:
            zero = "write 0 where it is nothing, or " * (series.kind != "price" and options.meter != "total")
            when = " at that time" * (options.meter == "total")
            advice = f"{zero}fill gaps with --gaps interpolate or --gaps hold"
            raise InputError(f"{table.at(rows[0])}: {label} has no value{when}; {advice}")
        notes.append(f"--gaps {options.gaps} filled {len(rows):,} of {label}, first on line {table.lines[rows[0]]}")
    if series.kind == "renewable":
        values = _without_long_gaps(values, load.periods, label, notes)
    return bridged(values, load.periods, hold=options.gaps == "hold")


def read_prices(table: Table, found: SeriesColumn, options: LoadOptions, notes: list[str]) -> list[float | None]:
    """By row, in the fleet's terms."""
    scale, stated = _price_scale(table, found)
    _take_off_currency_signs(table, found.column)
    times = f" (times {scale:g})" * (scale != 1)
    notes.append(f"{table.listed([found.column])} is {found.series}, {stated or 'as in the fleet file'}{times}")
    values = [each and each * scale for each in read_values(table, found.column, "MW", options, notes)]
    if not stated:
        _check_size(table, found, max((abs(each or 0.0) for each in values), default=0.0), "price/kWh")
    return values


def _powers(load: LoadPeriods, found: SeriesColumn, options: LoadOptions, notes: list[str]) -> list[float]:
    """In MW, and NaN where there is no value."""
    timeline, table, series = load.timeline, load.timeline.table, found.series
    label, stated = table.listed([found.column]), _power_unit(table, found)
    loads_unit = load.unit or assumed_unit(options)
    unit = stated or (loads_unit.removesuffix("h") if series.kind == "reserve" else loads_unit)
    notes.append(f"{label} is {series}, in {unit}" + " like the load" * (not stated))
    samples = _by_instant(timeline, found, read_values(table, found.column, unit, options, notes))
    if is_energy(unit) and options.meter == "total":
        meter = meter_of(timeline, found.column, label, samples, notes)
        values = (meter.standing_still(_NIGHT_S) if series.kind == "renewable" else meter).energy_in(load.periods)
    else:
        if is_energy(unit) and options.meter is None:
            check_not_a_total(samples, "energy", f"{table.name}: {label}", notes)
        values = _in_periods(load, samples, added=is_energy(unit))
    mws = in_megawatts(values, load.periods, unit)
    known = [mw for mw in mws if not math.isnan(mw)] or [0.0]
    if (lowest := min(known)) < -_STANDBY_SHARE * series.size:
        power = PowerUnit.for_size(series.size or lowest).power(lowest)
        raise InputError(f"{table.name}: {label} falls to {power}; write it as 0 or more, or check its unit")
    if max(known) > LARGEST_DEMAND_MW:
        raise InputError(f"{table.name}: {label} passes the limit of {LARGEST_DEMAND_MW:g} MW; check its unit")
    if not stated:
        likely = ("kW" if unit.startswith("M") else "MW") + "h" * is_energy(unit)
        _check_size(table, found, max(0.0, *known), likely, load_has_no_unit=load.unit is None)
    return [mw if math.isnan(mw) else max(0.0, mw) for mw in mws]


def _check_size(table: Table, found: SeriesColumn, peak: float, unit: str, *, load_has_no_unit: bool = False) -> None:
    """Of a column with no unit. If it is far from the fleet file's figure, it is more likely in `unit`."""
    series = found.series
    least, most = LIKELY_PEAKS.get(series.kind, (0.0, math.inf))
    if not (series.size and peak) or least < peak / abs(series.size) < most:
        return
    advice = f"--series {shown(f'{series.name} ({unit})={table.label(found.column)}')}"
    if load_has_no_unit and unit == "kW":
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


def _power_unit(table: Table, found: SeriesColumn) -> str | None:
    """None if neither the cells nor the name give one."""
    said = " ".join(found.unit_words).removesuffix(" per h")
    if (" per " in said or OTHER_QUANTITY.search(said)) and not own_unit(table, found.column, set()):
        raise InputError(
            f"{table.name}: {table.listed([found.column])} is not in one unit of power or energy, so it cannot be "
            f"{found.series}; convert it to kW or MW"
        )
    return own_unit(table, found.column, power_units(found.unit_words))


def _by_instant(timeline: Timeline, found: SeriesColumn, values: Sequence[float | None]) -> list[Sample]:
    """Those with a value, in order. Rows that --sum-by adds up share one value."""
    table, samples = timeline.table, dict[float, Sample]()
    for row, (instant, value) in enumerate(zip(timeline.instants, values, strict=True)):
        if instant is None or value is None:
            continue
        if samples.setdefault(instant, Sample(instant, value, row)).value != value:
            raise InputError(
                f"{table.at(row)}: {table.listed([found.column])} differs from another row of that time; "
                "only the load is added up, so give each time one value"
            )
    return [samples[instant] for instant in sorted(samples)]


def _in_periods(load: LoadPeriods, samples: Sequence[Sample], *, added: bool) -> list[float]:
    """The mean of the samples in each period, or their sum. NaN where there is none."""
    shift_s = -TOLERANCE_S / 2 if load.timeline.wall.side == "end" else TOLERANCE_S / 2
    moments, values = [each.instant + shift_s for each in samples], [each.value or 0.0 for each in samples]
    parts = (values[bisect_left(moments, each.start) : bisect_left(moments, each.end)] for each in load.periods)
    return [sum(part) / (1 if added else len(part)) if part else math.nan for part in parts]


def _without_long_gaps(values: Sequence[float], periods: Sequence[Period], label: str, notes: list[str]) -> list[float]:
    """Many loggers leave the night empty. So a renewable is counted on only across a short gap between two values."""
    unknown = {
        k
        for run in empty_runs(values)
        if run[0] == 0 or run[-1] == len(values) - 1 or sum(periods[k].length_s for k in run) > _LONGEST_BRIDGE_S
        for k in run
    }
    if unknown:
        notes.append(f"{label} is taken as 0 in {len(unknown):,} of the periods, which are in a long gap or at an end")
    return [0.0 if k in unknown else value for k, value in enumerate(values)]
