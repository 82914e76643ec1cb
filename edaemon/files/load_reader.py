"""Reads a load curve from any table of times and numbers. What the file leaves open is asked, never guessed."""

import math
import os
import shlex
from collections.abc import Sequence

from edaemon.files import bundled, limits
from edaemon.files.load.columns import Columns, choose_columns
from edaemon.files.load.forecast_file import is_forecast, read_forecast_file
from edaemon.files.load.options import LoadOptions
from edaemon.files.load.peak import scaled_to_peak
from edaemon.files.load.periods.curve import LoadCells, read_curve, row_sums
from edaemon.files.load.periods.period import Period, bridged, gaps_between, without_gaps
from edaemon.files.load.periods.samples import check_no_sum_among, check_one_series, note_skipped_hour, rows_by_instant
from edaemon.files.load.reading import Extras, LoadReading, describe
from edaemon.files.load.series.values import LoadPeriods, read_series
from edaemon.files.load.table.opening import open_table
from edaemon.files.load.table.rows import check_quality, chosen_rows
from edaemon.files.load.table.table import Table
from edaemon.files.load.tags import by_tags, check_tags_kept
from edaemon.files.load.text.units import is_energy
from edaemon.files.load.times.timeline import read_timeline
from edaemon.files.load.values.cells import read_values
from edaemon.files.load.values.unit import assumed_unit, check_megawatts, load_unit
from edaemon.files.text import read_bytes
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Fleet
from edaemon.model.load import Gap, LoadPoint
from edaemon.model.numbers import finite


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
    whole = open_table(data, name, options, notes)
    table, filtered = chosen_rows(whole, options.where)
    named = {*options.column, *(pair.partition("=")[2].strip() for pair in options.series)}
    check_tags_kept(whole, table, filtered, named - {""})
    if named and (wide := by_tags(table, named.__contains__, options, filtered, notes)):
        table, filtered = wide, set()
    columns = choose_columns(table, filtered, fleet, options, notes)
    stated_unit = load_unit(table, columns.load, options, scaled=peak_mw is not None, notes=notes)
    load = _read_cells(table, columns, filtered, stated_unit, options, notes)
    if options.meter == "total" and not (is_energy(load.unit) or columns.series):
        raise InputError(f"{name}: the load is in {load.unit}, but --meter total is for energy; give --unit kWh or Wh")

    curve, timeline = read_curve(load, options, notes), load.timeline
    if stated_unit is None and not is_energy(load.unit):
        hourly = all(period.length_s == 3600 for period in curve)
        check_megawatts(table, columns.load, hourly=hourly, scaled=peak_mw is not None)
    periods, gaps = list(curve), _gaps(list(curve), timeline.wall.dated)
    if gaps and options.gaps:
        first = describe(gaps[0], timeline.local_zone)
        notes.append(f"--gaps {options.gaps} filled {len(gaps):,} gap{'s' * (len(gaps) > 1)}, first {first}")
        periods, gaps = without_gaps(periods, name), []
    mws = bridged([curve.get(period, math.nan) for period in periods], periods, hold=options.gaps == "hold")
    beside = LoadPeriods(timeline, periods, stated_unit)
    extras = Extras.of({each.series: read_series(beside, each, options, notes) for each in columns.series})
    return LoadReading(
        name=name,
        points=tuple(
            LoadPoint(minutes=round(period.length_s / 60, 9), mw=mw, start=period.start if timeline.zone else None)
            for period, mw in zip(periods, scaled_to_peak(name, mws, peak_mw), strict=True)
        ),
        gaps=tuple(gaps),
        columns=tuple(map(table.label, columns.load)),
        time_columns=tuple(map(table.label, timeline.wall.columns)),
        unit=stated_unit or f"{load.unit} (assumed)",
        zone=timeline.zone,
        stamp=timeline.wall.side or "start",
        notes=tuple(notes),
        extras=extras,
        local_zone=timeline.local_zone,
        is_total=options.meter == "total" and is_energy(load.unit),
    )


def _read_cells(
    table: Table, columns: Columns, filtered: set[int], stated_unit: str | None, options: LoadOptions, notes: list[str]
) -> LoadCells:
    """The load's values and their times. `filtered` are the columns that --where has settled."""
    unit, group = stated_unit or assumed_unit(options), columns.group
    values = {column: read_values(table, column, unit, options, notes) for column in columns.load}
    sums = row_sums(list(values.values()))
    check_quality(table, sums, filtered)
    if group is not None and group not in filtered:
        check_no_sum_among(table, group, sums)
    groups = [""] * len(sums) if group is None else table.cells(group)
    timeline = read_timeline(table, columns.times, sums, groups, options, notes)
    if group is None:
        check_one_series(timeline, [column for column in columns.free if column not in filtered])
    note_skipped_hour(timeline, notes)
    rows = rows_by_instant(timeline, sums, groups, columns.free, notes)
    return LoadCells(timeline, values, rows, unit, is_unit_stated=stated_unit is not None)


def _gaps(periods: Sequence[Period], is_dated: bool) -> list[Gap]:
    return [
        Gap(minutes=round(gap.length_s / 60, 6), after_point=count, start=gap.start if is_dated else None)
        for count, gap in gaps_between(periods).items()
    ]
