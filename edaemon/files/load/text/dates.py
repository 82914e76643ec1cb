"""Turns the texts of dates into days. Whether day or month comes first is settled for all of them together."""

import functools
import re
from collections.abc import Collection, Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from typing import get_args

from edaemon.files.load.options import DateOrder
from edaemon.files.tables.names import words
from edaemon.model.errors import InputError, shown
from edaemon.model.times import iso

HOUR_S, DAY_S = 3600, 86_400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_YEARS = range(1900, 3000)
_SERIAL_OF_EPOCH = 25_569  # spreadsheets count days from the end of 1899
_SERIALS = (20_000, 80_000)  # 1954 to 2119
_FIRST_UNIX_S = 1e8  # 1973
_FOREIGN_MONTHS = {
    word: month
    for month, spellings in {
        "jan": "januar janv janvier ene enero gen gennaio januari",
        "feb": "februar fevr fevrier fev febrero febbraio februari",
        "mar": "marz mrz mars marzo mrt maart",
        "apr": "avr avril abr abril aprile",
        "may": "mai mayo mag maggio mei maj",
        "jun": "juni juin junio giu giugno",
        "jul": "juli juil juillet julio lug luglio",
        "aug": "aout ago agosto augustus",
        "sep": "septembre septiembre set settembre",
        "oct": "okt oktober octobre octubre ott ottobre out",
        "nov": "novembre noviembre",
        "dec": "dez dezember decembre dic diciembre dicembre",
    }.items()
    for word in spellings.split()
}


def midnights(
    texts: Collection[str], order: DateOrder | None, *, within_days: bool, where: str
) -> tuple[dict[str, int | None], DateOrder | None]:
    """Each date's midnight in seconds, or None if there is no such day; and the order, if one had to be found.

    Where both orders give real dates, rows `within_days` settle it if only one makes the days follow each other.
    """
    open_texts = [text for text in texts if re.fullmatch(r"\d\d?\D{1,2}\d\d?\D{1,2}\d+\.?", text)]
    if open_texts and order is None:
        order = _order(open_texts, within_days, where)
    return {text: _midnight(text, order) for text in texts}, order if open_texts else None


def _order(texts: Sequence[str], within_days: bool, where: str) -> DateOrder:
    readings = {order: [_midnight(text, order) for text in texts] for order in get_args(DateOrder)}
    fewest = min(days.count(None) for days in readings.values())
    orders: list[DateOrder] = [order for order, days in readings.items() if days.count(None) == fewest]
    if fewest or all(readings[order] == readings[orders[0]] for order in orders):
        return orders[0]
    following = [order for order in orders if _follow_each_other(readings[order])]
    if within_days and len(following) == 1:
        return following[0]
    if "dmy" in orders and "." in texts[0]:  # nobody writes month.day.year
        return "dmy"
    text = next(text for text in texts if len({_midnight(text, order) for order in orders}) > 1)
    choices = (
        f"{_EPOCH + timedelta(seconds=_midnight(text, each) or 0):%d %B %Y} (--date-order {each})" for each in orders
    )
    raise InputError(f"{where}: {shown(text)} could be {' or '.join(choices)}; say which")


def _follow_each_other(days: Sequence[int | None]) -> bool:
    steps = [after - before for before, after in pairwise(sorted({day for day in days if day is not None}))]
    return 2 * steps.count(DAY_S) >= max(len(steps), 1)


def _midnight(text: str, order: DateOrder | None) -> int | None:
    parts = re.findall(r"\d+", text)
    try:
        if re.search(r"[a-z]", text, re.IGNORECASE):
            day = _named_month(text)
        elif len(parts) == 1:
            day = date.fromisoformat(text)
        else:
            named = dict(zip("ymd" if len(parts[0]) == 4 else order or "", map(int, parts), strict=True))
            century = 0 if named["y"] > 99 else 1900 if named["y"] >= 70 else 2000
            day = date(century + named["y"], named["m"], named["d"])
    except (ValueError, OverflowError):
        return None
    return (day - _EPOCH.date()).days * DAY_S if day.year in _YEARS else None


def _named_month(text: str) -> date:
    from dateutil.parser import parse

    english = " ".join(_FOREIGN_MONTHS.get(word, word) for word in words(re.sub(r"([^\W\d]{3,})", r" \1 ", text)))
    # The parser fills a part that is missing from its default, so two defaults show whether it did.
    first, second = (parse(english, default=datetime(year, month, month)) for year, month in ((2001, 1), (2002, 3)))  # noqa: DTZ001
    if first != second:
        raise ValueError(text)
    return date(first.year, first.month, first.day)


def numbers_as_stamps(values: Sequence[float]) -> list[str] | None:
    """ISO 8601 for a column of spreadsheet serials, digits like 202601050900, or Unix times; else None."""
    least, most = min(values), max(values)
    if _SERIALS[0] <= least and most <= _SERIALS[1]:
        return [iso(_snapped((value - _SERIAL_OF_EPOCH) * DAY_S)).removesuffix("Z") for value in values]
    digits = [f"{value:.0f}" for value in values]
    if len(digits[0]) in (8, 10, 12, 14) and all(_is_day(each[:8]) and each[8:10] <= "24" for each in digits):
        return [f"{each[:4]}-{each[4:6]}-{each[6:8]} {each[8:]}".strip() for each in digits]
    for per_second in (1, 1e3, 1e6, 1e9):
        if least / per_second >= _FIRST_UNIX_S and most / per_second < 100 * _FIRST_UNIX_S:
            return [iso(value / per_second) for value in values]
    return None


@functools.lru_cache(maxsize=64)
def _is_day(digits: str) -> bool:
    return _midnight(digits, None) is not None


def _snapped(seconds: float) -> int:
    """A serial saved with four decimals is up to 4.3 seconds off."""
    minute = 60 * round(seconds / 60)
    return minute if abs(seconds - minute) < 4.5 else round(seconds)
