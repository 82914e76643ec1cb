"""Reads a load curve from any table of times and numbers. What the file leaves open is asked, never guessed."""

import os
import shlex
from collections.abc import Sequence
from itertools import pairwise

from edaemon.files import bundled, limits
from edaemon.files.load import series, units
from edaemon.files.load.dates import DAY_S
from edaemon.files.load.forecast_file import is_forecast, read_forecast_file
from edaemon.files.load.instants import Placed, place
from edaemon.files.load.layout import find_table
from edaemon.files.load.megawatts import in_megawatts
from edaemon.files.load.options import LoadOptions
from edaemon.files.load.periods import TOLERANCE_S, filled, find_gaps, held_s
from edaemon.files.load.reading import Extras, LoadReading, describe
from edaemon.files.load.reshape import turned, unfolded
from edaemon.files.load.series_columns import find_series, load_among, named_columns, note_unused, set_aside
from edaemon.files.load.series_names import series_of
from edaemon.files.load.series_values import LoadRows, read_series
from edaemon.files.load.table import Table
from edaemon.files.load.time_columns import find_time_columns
from edaemon.files.load.time_reader import read_wall_times
from edaemon.files.load.values import read_values
from edaemon.files.load.wall_times import WallTimes
from edaemon.files.tables.reader import parse_sheet
from edaemon.files.text import read_bytes
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Fleet
from edaemon.model.load import Gap, LoadPoint
from edaemon.model.numbers import finite, plain


def read_load(
    source: str | os.PathLike[str], *, peak_mw: float | None = None, options: LoadOptions | None = None
) -> list[LoadPoint]:
    """The periods of a load file or a bundled curve, rescaled so that the highest is `peak_mw`, if given.

    Raises InputError for a file that is wrong or has a gap, or that leaves open something which `options` must say.
    """
    return inspect_load(source, peak_mw=peak_mw, options=options).unbroken()


def read_profile(source: str | os.PathLike[str], timezone: str | None = None) -> list[LoadPoint]:
    """Like `read_load`, for the daemon's `schedule.profile`, which has no flags to settle what a file leaves open."""
    try:
        reading = inspect_load(source, options=LoadOptions(timezone=timezone))
        if reading.extras:
            raise InputError(f"{reading.name}: gives {reading.extras}, but schedule.profile takes only a total demand")
        return reading.unbroken()
    except InputError as error:
        if " --" not in str(error).replace("(", " "):
            raise
        command = f"edaemon load {shlex.quote(os.fspath(source))} FLAGS --csv > profile.csv"
        raise InputError(
            str(error), f"schedule.profile takes no flags; run `{command}`, and set it to that file"
        ) from None


def inspect_load(
    source: str | os.PathLike[str], *, peak_mw: float | None = None, options: LoadOptions | None = None
) -> LoadReading:
    """Like `read_load`, but it reports gaps instead of refusing them, and says which column, unit and zone it took."""
    return inspect_for(None, source, peak_mw, options)


def inspect_for(
    fleet: Fleet | None, source: str | os.PathLike[str], peak_mw: float | None, options: LoadOptions | None
) -> LoadReading:
    """Like `inspect_load`, with the fleet's series as its `extras`."""
    if peak_mw is not None and (finite(peak_mw) or 0) <= 0:
        raise InputError(f"--peak must be a number of MW above 0, not {shown(peak_mw)}")
    name, data = os.fspath(source), read_bytes(bundled.locate(source, ".csv", "load curve"), limits.TABLE_BYTES)
    read = read_forecast_file if is_forecast(data, name) else _read_table
    return read(data, name, fleet, peak_mw, options or LoadOptions())


def _read_table(
    data: bytes, name: str, fleet: Fleet | None, peak_mw: float | None, options: LoadOptions
) -> LoadReading:
    notes = list[str]()
    table, filtered = series.chosen_rows(_table(data, name, options, notes), options.where)
    columns = list(dict.fromkeys(table.find(name, "--column") for name in options.column))
    summed = [] if options.sum_by is None else [table.find(options.sum_by, "--sum-by")]
    wanted, named = series_of(fleet) if fleet else [], named_columns(table, options.series)
    beside = find_series(table, wanted, named, {*columns, *summed, *filtered}) if fleet else []
    time_columns = find_time_columns(table, options, {*columns, *summed, *set_aside(beside, named)})
    if not columns:
        column, beside = load_among(table, {*time_columns.all, *filtered, *summed}, beside, named, notes)
        columns = [column]
    taken = {*time_columns.all, *columns, *summed, *set_aside(beside, named)}
    free = [k for k in range(len(table.headers)) if k not in taken]
    unused = [column for column in free if column not in filtered]

    unit = units.find_unit(table, columns, options.unit, scaled=peak_mw is not None, notes=notes)
    values = read_values(table, columns, unit or "MW", options, notes)
    series.check_quality(table, values, filtered)
    if summed and summed[0] not in filtered:
        series.check_no_total(table, summed[0], values)

    times = read_wall_times(table, time_columns, options, notes)
    groups = table.cells(summed[0]) if summed else [""] * len(values)
    placed = place(table, times, values, groups, options, notes)
    if not summed:
        series.check_one_series(table, placed, unused)
    samples = series.samples(table, placed, values, groups, free, notes)
    points, gaps = _periods(table, samples, times, placed, options, notes)

    if unit is None:
        units.check_power(table, columns, hourly=all(point.minutes == 60 for point in points))
    points = in_megawatts(table.name, points, unit or "MW", peak_mw)
    rows = LoadRows(table, placed.instants, samples, points, gaps, unit)
    found = {each.series: read_series(rows, each, options, notes) for each in beside}
    lacking = [each for each in wanted if each not in found and each.name not in named]
    note_unused(table, lacking, unused, notes, expects_series=bool(found or (fleet and fleet.site_features)))
    if gaps and options.gaps:
        notes.append(
            f"--gaps {options.gaps} filled {len(gaps):,} gap{'s' * (len(gaps) > 1)}, first {describe(gaps[0])}"
        )
        points, gaps = filled(points, gaps, options.gaps, table.name), []
    return LoadReading(
        name=table.name,
        points=tuple(points),
        gaps=tuple(gaps),
        columns=tuple(map(table.label, columns)),
        time_columns=tuple(map(table.label, times.columns)),
        unit=unit or "MW (assumed)",
        zone=placed.zone,
        stamp=times.side or "start",
        notes=tuple(notes),
        extras=Extras.of(found),
    )


def _table(data: bytes, name: str, options: LoadOptions, notes: list[str]) -> Table:
    sheet = parse_sheet(data, name, sheet=options.sheet, encoding=options.encoding, decimal=options.decimal)
    if sheet.guessed_encoding:
        notes.append(f"it is not Unicode, and was read as {sheet.guessed_encoding}; --encoding changes that")
    units.take_units_off_figures(sheet)
    return unfolded(find_table(turned(sheet, notes), notes), notes)


def _periods(
    table: Table,
    samples: Sequence[series.Sample],
    times: WallTimes,
    placed: Placed,
    options: LoadOptions,
    notes: list[str],
) -> tuple[list[LoadPoint], list[Gap]]:
    """The points still hold the file's own unit. A row with no value shows where a period ends, but is no point."""
    kept = [k for k, sample in enumerate(samples) if sample.value is not None]
    if not kept:
        raise InputError(f"{table.name}: holds no load; no row has a value for it")
    for count, side in ((kept[0], "first"), (len(samples) - 1 - kept[-1], "last")):
        if count:
            notes.append(f"left out as having no value: the {side} {f'{count:,} times' if count > 1 else 'time'}")
    every_length_s = _lengths_s(samples, times, placed, options, notes)
    lengths_s = [every_length_s[k] for k in kept]
    starts = [samples[k].instant - every_length_s[k] * (times.side == "end") for k in kept]
    for k, length_s, start, following in zip(kept, lengths_s, starts, [*starts[1:], float("inf")], strict=True):
        if length_s < TOLERANCE_S or start + length_s > following + TOLERANCE_S:
            problem = "runs into the next one" if length_s >= TOLERANCE_S else "has no length"
            raise InputError(f"{table.at(samples[k].row)}: its period of {plain(length_s / 60)} minutes {problem}")
    points = [
        LoadPoint(minutes=round(length_s / 60, 9), mw=samples[k].value or 0.0, start=start if times.dated else None)
        for k, start, length_s in zip(kept, starts, lengths_s, strict=True)
    ]
    return points, find_gaps(starts, lengths_s, times.dated)


def _lengths_s(
    samples: Sequence[series.Sample], times: WallTimes, placed: Placed, options: LoadOptions, notes: list[str]
) -> list[float]:
    if placed.lengths_s:
        return [placed.lengths_s[sample.row] for sample in samples]
    period_s = None if options.period_minutes is None else options.period_minutes * 60.0
    if len(samples) == 1:
        return [period_s or 3600.0]
    held = held_s([round(after.instant - before.instant, 4) for before, after in pairwise(samples)], period_s)
    first_s, last_s = (times.seconds[samples[k].row] % DAY_S for k in (0, -1))
    if times.side is None and first_s == held[0] and last_s == 0:
        notes.append("its times run from just after midnight to midnight; if they end their periods, give --stamp end")
    return [held[0], *held] if times.side == "end" else [*held, held[-1]]
