"""Times that are counted rather than stamped: hour numbers, period numbers, or just the order of the rows."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from edaemon.files.load.options import LoadOptions, StampSide
from edaemon.files.load.text.dates import DAY_S, HOUR_S
from edaemon.files.load.text.roles import side_of
from edaemon.files.load.times.cells import TimeCells
from edaemon.files.load.times.wall_times import WallTimes
from edaemon.files.tables.numbers import is_number
from edaemon.model.errors import InputError, shown

_SECONDS = {"hour": HOUR_S, "minute": 60, "second": 1}
_MOST_HOURS = 25  # in a day
_PARTS_OF_AN_HOUR = (2, 4, 6, 12)
_ROUNDING_S = 18  # of hours written with two decimals


def within_days(cells: TimeCells, options: LoadOptions) -> WallTimes:
    numbered = cells.numbered
    if "stamp" in numbered and numbered.keys().isdisjoint(("hour", "period")):
        numbered["hour" if max(cells.numbers("stamp")) <= _MOST_HOURS else "period"] = numbered["stamp"]
    periods = _from_one(cells.numbers("period")) if "period" in numbered else []
    if periods and ("hour" not in numbered or max(periods) > _MOST_HOURS):
        step_s = _period_s(cells, max(periods), options)
        seconds = [(period - 1) * step_s for period in periods]
        return WallTimes(seconds=seconds, side="start", counts="period", lengths_s=[step_s] * len(periods))
    if "hour" not in numbered:
        return WallTimes(seconds=[0.0] * len(cells.table.rows), side=options.stamp)
    side = options.stamp or side_of(cells.header("hour"))
    if "minutes" in numbered:
        numbered.setdefault("minute", numbered.pop("minutes"))
    if "minute" in numbered:
        seconds = _added_up(cells)
        return WallTimes(seconds=seconds, side=side or ("end" if max(seconds) == DAY_S and min(seconds) else None))
    return _from_hours(cells, side, periods, options)


def _from_one(periods: list[float]) -> list[float]:
    return [period + 1 for period in periods] if min(periods) == 0 else periods


def _added_up(cells: TimeCells) -> list[float]:
    parts = ([count * _SECONDS[role] for count in cells.numbers(role)] for role in _SECONDS if role in cells.numbered)
    return [sum(each) for each in zip(*parts, strict=True)]


def _from_hours(cells: TimeCells, side: StampSide | None, parts: Sequence[float], options: LoadOptions) -> WallTimes:
    """`parts` may number the quarters or twelfths of each hour."""
    hours, name = cells.numbers("hour"), cells.table.name
    if side is None and (min(hours) == 0 or "-" in cells.table.rows[0][cells.numbered["hour"]]):
        side = "start"
    elif side is None and (min(hours) <= 1 or max(hours) >= 24):
        side = "end"
    elif side is None:
        raise InputError(f"{name}: its hours could start or end their periods; give --stamp start or --stamp end")
    seconds = [hour * HOUR_S for hour in hours]
    if len(set(parts)) < 2 or max(parts) > _PARTS_OF_AN_HOUR[-1] or parts in (hours, _from_one(hours)):
        lengths_s = [float(HOUR_S)] * len(hours) if _least_step(hours) == 1 else ()
        # Hours from 1 that start their periods are plain clock times, and the last starts at 24:00.
        counts = side == "end" or min(hours) == 0
        return WallTimes(seconds=seconds, side=side, counts="hour" if counts else None, lengths_s=lengths_s)
    if not options.period_minutes and max(parts) not in _PARTS_OF_AN_HOUR:
        raise InputError(f"{name}: {max(parts):g} periods do not make an hour; give their length with --period-minutes")
    step_s = 60 * (options.period_minutes or 60 / max(parts))
    starts = [at - HOUR_S * (side == "end") + (part - 1) * step_s for at, part in zip(seconds, parts, strict=True)]
    return WallTimes(seconds=starts, side="start", counts="hour", lengths_s=[step_s] * len(hours))


def _period_s(cells: TimeCells, count: float, options: LoadOptions) -> float:
    """From the number in a day, which a clock change moves by an hour's worth."""
    if options.period_minutes:
        return options.period_minutes * 60
    if count <= 2 * _MOST_HOURS and any(word in cells.header("period").lower() for word in ("settlement", "half")):
        return HOUR_S / 2
    for minutes in (60, 30, 15, 10, 5, 1):
        if count * minutes in (23 * 60, 24 * 60, 25 * 60):
            return minutes * 60
    raise InputError(
        f"{cells.table.name}: {count:g} periods do not make a day; give their length with --period-minutes"
    )


def without_days(cells: TimeCells, options: LoadOptions) -> WallTimes:
    table, numbered, step_s = cells.table, cells.numbered, 60 * (options.period_minutes or 60)
    if not numbered.keys().isdisjoint(_SECONDS):
        seconds = _evened(_added_up(cells))
        step_s = _least_step(seconds) or step_s
    elif "minutes" in numbered:
        seconds = [0.0, *accumulate(cells.lengths_s()[:-1])]
    elif role := next((role for role in ("period", "stamp") if role in numbered), None):
        counts = cells.numbers(role)
        stride = _least_step(counts) or 1
        if options.period_minutes is None and (stride != 1 or max(counts) > _MOST_HOURS):
            raise InputError(
                f"{table.name}: nothing says how long one {cells.header(role)!r} is; give --period-minutes"
            )
        seconds = [count / stride * step_s for count in counts]
    else:
        _check_untimed(cells)
        # A blank line in a column of loads is a missing one.
        seconds = [place * step_s for place in (range(len(table.rows)) if options.where else table.lines)]
    return WallTimes(seconds=seconds, side="start", lengths_s=[step_s] * len(seconds))


def _evened(seconds: list[float]) -> list[float]:
    """Hours like 0.08, 0.17 and 0.25 are whole minutes."""
    whole = [60.0 * round(each / 60) for each in seconds]
    uneven = len({round(after - before, 3) for before, after in pairwise(seconds)}) > 1
    rounded = all(abs(a - b) <= _ROUNDING_S for a, b in zip(seconds, whole, strict=True))
    return whole if uneven and rounded and len(set(whole)) == len(set(seconds)) else seconds


def _check_untimed(cells: TimeCells) -> None:
    """Rows are taken for hours only if nothing in them looks like a time."""
    table = cells.table
    for column in range(len(table.headers)):
        sample = table.sample(column)
        odd = [cell for cell in sample if not is_number(cell) and any(map(str.isdigit, cell))]
        if column in cells.columns.all or (len(table.headers) > 1 and 2 * len(set(odd)) > len(sample)):
            raise InputError(
                f"{table.name}: {shown((odd or sample)[0])} in {table.label(column)!r} is not a time that can be "
                "used; write it like 2026-01-05 09:00, or name the right column with --time-column"
            )


def _least_step(values: Sequence[float]) -> float | None:
    return min((round(after - before, 6) for before, after in pairwise(sorted(set(values)))), default=None)
