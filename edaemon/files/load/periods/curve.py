"""The load's own periods and values, from the columns that hold it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

from edaemon.files.load.options import LoadOptions
from edaemon.files.load.periods.lengths import periods_of
from edaemon.files.load.periods.period import Period, in_megawatts
from edaemon.files.load.periods.rising import Claim, check_not_a_total
from edaemon.files.load.periods.samples import RowsByInstant, Sample, samples_of, summed
from edaemon.files.load.periods.totals import meter_of, note_coarse_steps, periods_between, read_at_the_end
from edaemon.files.load.text.units import is_energy
from edaemon.files.load.times.timeline import Timeline
from edaemon.files.load.values.load_column import speaks_of_power
from edaemon.model.errors import InputError

Values = Sequence[float | None]  # by row


@dataclass(frozen=True, slots=True)
class LoadCells:
    timeline: Timeline
    columns: Mapping[int, Values]  # to be added up
    groups: Mapping[str, RowsByInstant]  # likewise
    unit: str
    is_unit_stated: bool


def row_sums(columns: Sequence[Values]) -> Values:
    """None where any of the columns has no value."""
    if len(columns) == 1:
        return columns[0]
    return [None if None in parts else sum(parts) for parts in zip(*columns, strict=True)]


def read_curve(load: LoadCells, options: LoadOptions, notes: list[str]) -> dict[Period, float]:
    """The MW of each period that has a load, in order."""
    is_total = options.meter == "total" and is_energy(load.unit)
    curve = _from_totals(load, options, notes) if is_total else _from_own_values(load, options, notes)
    return dict(zip(curve, in_megawatts(list(curve.values()), list(curve), load.unit), strict=True))


def _from_own_values(load: LoadCells, options: LoadOptions, notes: list[str]) -> dict[Period, float]:
    table, sums = load.timeline.table, row_sums(list(load.columns.values()))
    if options.meter is None:
        claim, where = _claim(load), f"{table.name}: {table.listed(list(load.columns))}"
        for rows in load.groups.values():
            check_not_a_total(samples_of(rows, sums), claim, where, notes if len(load.groups) == 1 else [])
    samples = summed(load.timeline, load.groups, sums, notes)
    periods = periods_of(load.timeline, samples, options, notes)
    curve = list(zip(periods, (each.value for each in samples if each.value is not None), strict=True))
    if options.meter == "total" and len(curve) > 1:  # the totals beside it cover one period less than they have rows
        del curve[0 if read_at_the_end(load.timeline) else -1]
    return dict(curve)


def _claim(load: LoadCells) -> Claim:
    if load.is_unit_stated:
        return "load energy" if is_energy(load.unit) else "stated power"
    headers = [load.timeline.table.headers[column] for column in load.columns]
    return "power" if any(map(speaks_of_power, headers)) or not load.timeline.wall.dated else "none"


def _from_totals(load: LoadCells, options: LoadOptions, notes: list[str]) -> dict[Period, float]:
    """Each meter is mended by itself, since each has its own resets and its own stamps."""
    timeline, table = load.timeline, load.timeline.table
    meters = []
    for (column, values), (group, rows) in product(load.columns.items(), load.groups.items()):
        label = table.listed([column]) + f" of {group}" * bool(group)
        meters.append(meter_of(timeline, column, label, _counting_up(samples_of(rows, values), label, notes), notes))
    periods = periods_between(timeline, meters, options, notes)
    energies = map(math.fsum, zip(*(meter.energy_in(periods) for meter in meters), strict=True))
    curve = {period: energy for period, energy in zip(periods, energies, strict=True) if not math.isnan(energy)}
    if not curve:
        raise InputError(f"{table.name}: {table.listed(list(load.columns))} never rises from one reading to the next")
    note_coarse_steps(list(curve.values()), load.unit, notes)
    return curve


def _counting_up(samples: Sequence[Sample], label: str, notes: list[str]) -> Sequence[Sample]:
    """Some meters count what is used as negative."""
    totals = [each.value for each in samples if each.value]
    falls = [after < before for before, after in pairwise(totals) if after != before]
    if 2 * sum(falls) <= len(falls) or max(totals) > 0:
        return samples
    notes.append(f"{label} counts down below 0, so its falls were taken as the energy used")
    return [each._replace(value=each.value and -each.value) for each in samples]
