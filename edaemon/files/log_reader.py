"""Reads a plant's log: a table of times, with a column or a tag for each unit. It shares the load reader's parts."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from edaemon.files import limits
from edaemon.files.load.options import LoadOptions
from edaemon.files.load.periods.lengths import periods_of
from edaemon.files.load.periods.period import Period
from edaemon.files.load.periods.rising import check_not_a_total
from edaemon.files.load.periods.samples import check_one_series, note_skipped_hour, rows_by_instant, samples_of
from edaemon.files.load.series.columns import SeriesColumn, find_series, named_columns, set_aside
from edaemon.files.load.series.names import series_of, words_of
from edaemon.files.load.series.values import read_prices
from edaemon.files.load.table.opening import open_table
from edaemon.files.load.table.rows import check_quality, chosen_rows
from edaemon.files.load.table.table import Table
from edaemon.files.load.tags import by_tags
from edaemon.files.load.text.units import is_energy
from edaemon.files.load.times.columns import find_time_columns
from edaemon.files.load.times.timeline import read_timeline
from edaemon.files.load.values.cells import read_values
from edaemon.files.load.values.load_column import speaks_of_load
from edaemon.files.log import values as log_values
from edaemon.files.log.columns import LogColumn, Signal, SignalNames, find_signals, given_signals
from edaemon.files.log.rows import complete, even_samples, held
from edaemon.files.log.totals import mean_powers, with_a_power, with_values
from edaemon.files.log.values import Floats
from edaemon.files.text import read_bytes
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Fleet

_UNDATED_START_S = 946_684_800.0  # a midnight in the year 2000
_LOAD_ERROR = 0.05


@dataclass(frozen=True, slots=True, eq=False)
class PlantLog:
    """Only the periods in which every unit has a value. Powers are in MW, and NaN is no value."""

    name: str
    starts: Floats
    lengths_s: Floats
    is_dated: bool
    is_held: bool  # each value was taken to stand until the next
    signals: Mapping[Signal, Floats]  # a unit that was out of use has none
    prices: Mapping[str, Floats]
    notes: Sequence[str]  # how it was read


def read_log(source: str | os.PathLike[str], fleet: Fleet, options: LoadOptions) -> PlantLog:
    """Raises InputError."""
    if options.gaps == "interpolate":
        raise InputError("a log's gaps are never filled in; --gaps hold is for one that is written only on a change")
    notes, is_held = list[str](), options.gaps == "hold"
    table, filtered = _open(source, fleet, options, notes)
    found, priced = _columns(table, fleet, options, filtered)
    used = {each.column for each in found.values()} | {each.column for each in priced}
    time_columns = find_time_columns(table, options, used)
    free = [column for column in range(len(table.headers)) if column not in {*used, *time_columns.all}]

    powers = {signal: each for signal, each in found.items() if signal.quantity in ("mw", "potential")}
    units = {signal: log_values.power_unit(table, each, options) for signal, each in powers.items()}
    cells = {signal: _cells(table, signal, each, units.get(signal), options, notes) for signal, each in found.items()}
    outputs = np.array([values for signal, values in cells.items() if signal.quantity == "mw"]).reshape(
        -1, len(table.rows)
    )
    marks = [None if is_empty else 0.0 for is_empty in np.isnan(outputs).all(axis=0).tolist()]
    check_quality(table, marks, filtered)
    groups = [""] * len(marks)
    timeline = read_timeline(table, time_columns, marks, groups, options, notes)
    check_one_series(timeline, [column for column in free if column not in filtered])
    note_skipped_hour(timeline, notes)
    written = samples_of(rows_by_instant(timeline, marks, groups, free, notes).get("", {}), marks)
    labels = {signal: table.listed([each.column]) for signal, each in found.items()}
    energies = {signal: with_values(written, cells[signal]) for signal, unit in units.items() if is_energy(unit)}
    for signal in energies if options.meter is None else ():
        check_not_a_total(energies[signal], "energy", f"{table.name}: {labels[signal]}", notes)
    totals = energies if options.meter == "total" else {}
    if options.meter == "total" and not totals:
        raise InputError(f"{table.name}: no unit's column is an energy, so none is a total; leave out --meter total")
    taken = [
        f"{signal} is {label}" + f" in {units.get(signal)}" * (signal in units) + " as a total" * (signal in totals)
        for signal, label in labels.items()
    ]
    taken += [f"times are {table.listed(timeline.wall.columns) or 'by row'}", f"zone {timeline.zone or 'none'}"]

    prices = {each.series.name: np.array(read_prices(table, each, options, notes), float) for each in priced}
    cells, prices = _in_order(table, found, cells, prices, [sample.row for sample in written], is_held=is_held)
    samples, places = written, list(range(len(written)))
    if is_held:
        samples, places = even_samples(table.name, written, options.period_minutes)
        timeline = replace(timeline, lengths_s=())
    from_totals = {
        each: mean_powers(timeline, found[each].column, totals[each], samples, is_held, notes) for each in totals
    }
    if totals:
        samples, places = samples[with_a_power(timeline)], places[with_a_power(timeline)]
        units |= {signal: units[signal].removesuffix("h") for signal in totals}
    cells, rows = {signal: values[places] for signal, values in cells.items()} | from_totals, [s.row for s in samples]
    kept = complete(table, fleet, found, cells, rows, notes)
    only_empty_rows_lack = [each.value is not None for each in samples] == kept.tolist()
    samples = [each._replace(value=0.0 if is_kept else None) for each, is_kept in zip(samples, kept, strict=True)]
    periods = periods_of(timeline, samples, options, notes, may_widen=only_empty_rows_lack)

    signals = {signal: values[kept] for signal, values in cells.items()}
    signals |= {each: log_values.as_mw(powers[each], signals[each], periods, units[each]) for each in powers}
    _check_sizes(table, fleet, found, signals)
    _note_spare_columns(table, free, np.array(rows)[kept].tolist(), periods, signals, options, notes)
    starts = np.array([period.start for period in periods], float)
    return PlantLog(
        name=table.name,
        starts=starts if timeline.wall.dated else starts - starts[0] + _UNDATED_START_S,
        lengths_s=np.array([period.length_s for period in periods], float),
        is_dated=timeline.wall.dated,
        is_held=is_held,
        signals=signals,
        prices={name: values[places][kept] for name, values in prices.items()},
        notes=["; ".join(taken), *notes],
    )


def _open(
    source: str | os.PathLike[str], fleet: Fleet, options: LoadOptions, notes: list[str]
) -> tuple[Table, set[int]]:
    """The table with a column for each tag, and the columns that --where has settled."""
    whole = open_table(read_bytes(Path(source), limits.TABLE_BYTES), os.fspath(source), options, notes)
    table, filtered = chosen_rows(whole, options.where)
    names, labels = SignalNames(fleet), {pair.partition("=")[2].strip().removeprefix("-") for pair in options.series}
    wide = by_tags(table, lambda text: text in labels or names.read(text) is not None, options, filtered, notes)
    return (wide, set()) if wide else (table, filtered)


def _columns(
    table: Table, fleet: Fleet, options: LoadOptions, filtered: set[int]
) -> tuple[dict[Signal, LogColumn], list[SeriesColumn]]:
    """The units', and the prices'. A unit comes before a fuel of the same name."""
    given, price_pairs = given_signals(table, fleet, options.series)
    _check_names(price_pairs, fleet)
    named, wanted = named_columns(table, price_pairs), [each for each in series_of(fleet) if each.kind == "price"]
    found = find_signals(table, fleet, given, {*filtered, *set_aside([], named)})
    return found, find_series(table, wanted, named, {*filtered, *(each.column for each in found.values())})


def _in_order(
    table: Table,
    found: Mapping[Signal, LogColumn],
    cells: Mapping[Signal, Floats],
    prices: Mapping[str, Floats],
    rows: list[int],
    *,
    is_held: bool,
) -> tuple[dict[Signal, Floats], dict[str, Floats]]:
    """A price or an availability stands until the next, even if its own row is left out. With `is_held`, all do."""
    ordered = {}
    for signal, values in cells.items():
        is_blank = np.array([is_held and not table.rows[row][found[signal].column] for row in rows])
        ordered[signal] = held(values[rows], np.isnan(values[rows]) if signal.quantity == "available" else is_blank)
    return ordered, {name: held(values[rows], np.isnan(values[rows])) for name, values in prices.items()}


def _check_names(pairs: Sequence[str], fleet: Fleet) -> None:
    for name, equals, _ in (pair.partition("=") for pair in pairs):
        if equals and not any(set(words_of(price)) <= set(words_of(name)) for price in fleet.price_names):
            known = ", ".join([*fleet.output_ids, *fleet.price_names][:30])
            raise InputError(f"--series {shown(name)} is not a unit or a price of the fleet, which has {known}")


def _cells(
    table: Table, signal: Signal, found: LogColumn, unit: str | None, options: LoadOptions, notes: list[str]
) -> Floats:
    if signal.quantity == "soc":
        return log_values.read_charges(table, found, options, notes)
    if unit is None:
        return log_values.read_availability(table, found)
    return np.array(read_values(table, found.column, unit, options, notes), float)


def _check_sizes(
    table: Table, fleet: Fleet, found: Mapping[Signal, LogColumn], signals: Mapping[Signal, Floats]
) -> None:
    ranges = {unit.id: (unit.p_min, unit.p_max) for unit in fleet.units}
    ranges |= {each.id: (-each.charge_mw, each.discharge_mw) for each in fleet.storage}
    ranges |= {fleet.grid.id: (-fleet.grid.export_mw, fleet.grid.import_mw)} if fleet.grid else {}
    problems = []
    for signal, values in signals.items():
        label, socs = table.listed([found[signal].column]), signals.get(Signal(signal.unit_id, "soc"))
        if signal.quantity in ("mw", "potential"):
            problems.append(log_values.size_problem(signal, label, values, *ranges[signal.unit_id]))
        if signal.quantity == "mw" and socs is not None:
            problems.append(log_values.sign_problem(signal, label, values, socs))
    if any(problems):
        raise InputError(*(f"{table.name}: {problem}" for problem in problems if problem))


def _note_spare_columns(
    table: Table,
    free: Sequence[int],
    rows: Sequence[int],
    periods: Sequence[Period],
    signals: Mapping[Signal, Floats],
    options: LoadOptions,
    notes: list[str],
) -> None:
    """The demand is the sum of the units. A column of load only shows whether one is missing or turned round."""
    if free:
        notes.append(f"not used: {table.listed(free)}")
    loads = [column for column in free if speaks_of_load(table.headers[column])]
    if len(loads) != 1:
        return
    load, total = (
        LogColumn(loads[0], words_of(table.headers[loads[0]])),
        sum((values for signal, values in signals.items() if signal.quantity == "mw"), np.zeros(len(rows))),
    )
    try:
        unit = log_values.power_unit(table, load, options)
        cells = np.array(read_values(table, load.column, unit, options, []), float)[rows]
        mws = log_values.as_mw(load, cells, periods, unit)
    except InputError:
        return
    if is_energy(unit) and options.meter == "total":
        return
    if (error := np.nansum(np.abs(mws - total)) / (np.nansum(np.abs(mws)) or np.inf)) > _LOAD_ERROR:
        notes.append(
            f"the units' sum differs from {table.listed(loads)} by {error:.0%} on average; check that no unit is "
            "missing, and that discharge and import are positive"
        )
