"""From a file's bytes to its table, and from its rows to periods and gaps."""

from collections.abc import Sequence
from itertools import pairwise

from edaemon.files.load import series, units
from edaemon.files.load.dates import DAY_S
from edaemon.files.load.instants import Placed
from edaemon.files.load.layout import find_table
from edaemon.files.load.options import LoadOptions
from edaemon.files.load.periods import TOLERANCE_S, find_gaps, held_s
from edaemon.files.load.reshape import turned, unfolded
from edaemon.files.load.table import Table
from edaemon.files.load.wall_times import WallTimes
from edaemon.files.tables.reader import parse_sheet
from edaemon.model.errors import InputError
from edaemon.model.load import Gap, LoadPoint
from edaemon.model.numbers import plain


def open_table(data: bytes, name: str, options: LoadOptions, notes: list[str]) -> Table:
    sheet = parse_sheet(data, name, sheet=options.sheet, encoding=options.encoding, decimal=options.decimal)
    if sheet.guessed_encoding:
        notes.append(f"it is not Unicode, and was read as {sheet.guessed_encoding}; --encoding changes that")
    units.take_units_off_figures(sheet)
    return unfolded(find_table(turned(sheet, notes), notes), notes)


def periods_of(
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
