"""Reads a load curve from any table of times and numbers. What the file leaves open is asked, never guessed."""

import os
import shlex

from edaemon.files import bundled, limits
from edaemon.files.load import series, units
from edaemon.files.load.forecast_file import is_forecast, read_forecast_file
from edaemon.files.load.instants import place
from edaemon.files.load.megawatts import in_megawatts
from edaemon.files.load.options import LoadOptions
from edaemon.files.load.periods import filled
from edaemon.files.load.reading import Extras, LoadReading, describe
from edaemon.files.load.series_columns import find_series, load_among, named_columns, note_unused, set_aside
from edaemon.files.load.series_names import series_of
from edaemon.files.load.series_values import LoadRows, read_series
from edaemon.files.load.time_columns import find_time_columns
from edaemon.files.load.time_reader import read_wall_times
from edaemon.files.load.timeline import open_table, periods_of
from edaemon.files.load.values import read_values
from edaemon.files.text import read_bytes
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Fleet
from edaemon.model.load import LoadPoint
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
    table, filtered = series.chosen_rows(open_table(data, name, options, notes), options.where)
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
    points, gaps = periods_of(table, samples, times, placed, options, notes)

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
        local_zone=placed.local_zone,
    )
