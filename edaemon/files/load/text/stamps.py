"""Splits a time stamp, or a range of two, into the texts of its date, its clock time and its zone."""

import re
from collections.abc import Sequence
from datetime import datetime

_WORD = r"[^\W\d_]{3,10}\.?"
_DATE = (
    rf"(?:[^\W\d_]{{2,10}}\.?,?\s+)??(\d{{4}}[-/.年]\s?\d\d?[-/.月]\s?\d\d?[.日]?|\d\d?[-/.]\s?\d\d?[-/.]\s?(?:\d{{4}}|\d\d)\.?"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_WORD}[-/ ,]*(?:\d{{4}}|\d\d)|{_WORD}[-/ ]\d\d?(?:st|nd|rd|th)?[-/, ]+\d{{4}}"
    rf"|\d{{4}}[-/ ]{_WORD}[-/ ]\d\d?|\d{{8}}(?=[T ]))"
)
_HALF_DAY = r"\s?[ap]\.?m\.?"
_CLOCK = rf"\d\d?[ab]?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?:{_HALF_DAY})?|\d\d?{_HALF_DAY}"
_CLOCK_AFTER_DATE = rf"{_CLOCK}|\d\d?\.\d\d(?:\.\d\d)?|\d\d?|\d{{4}}|\d{{6}}"
PLACE = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[\w/]+"
_ZONE = rf"(?:\s*\(?((?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|[a-z]{{1,5}}|\*|{PLACE})\)?(?:\[[\w/]+\])?)?"
_STAMP = rf"(?:{_DATE}(?:(?:T|[,_:]|,?\s+(?:-\s)?)({_CLOCK_AFTER_DATE}))?|({_CLOCK})){_ZONE}"
_ONE = re.compile(_STAMP, re.IGNORECASE)
_RANGE = re.compile(rf"{_STAMP}\s*(?:[-/~\N{{EN DASH}}\N{{EM DASH}}]|to|bis)\s*{_STAMP}", re.IGNORECASE)
_YEAR_LAST = re.compile(rf"[a-z]{{3}} ([a-z]{{3}}) +(\d\d?) ({_CLOCK}){_ZONE} (\d{{4}})", re.IGNORECASE)
_CLOCK_FIRST = re.compile(rf"({_CLOCK}){_ZONE},? {_DATE}", re.IGNORECASE)
_NAMED_OFFSET = re.compile(r"(.+[+-]\d\d:?\d\d) (?:[A-Z]{3,5}|\([^()]+\))")  # the name adds nothing
_CLOCK_PARTS = re.compile(r"(\d\d?)[ab]?(?:[:h.]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)?\s?(?:([ap])\.?m\.?)?")
_LONGEST = 100

# The date, the clock time and the zone; a part that is not there is empty.
Stamp = tuple[str, str, str]


def split_stamp(cell: str) -> Stamp | None:
    if len(cell) > _LONGEST:
        return None
    if match := _ONE.fullmatch(cell):
        date, clock, lone_clock, zone = match.groups("")
        return date, clock or lone_clock, zone
    if match := _YEAR_LAST.fullmatch(cell):
        month, day, clock, zone, year = match.groups("")
        return f"{day} {month} {year}", clock, zone
    if match := _CLOCK_FIRST.fullmatch(cell):
        clock, zone, date = match.groups("")
        return date, clock, zone
    if match := _NAMED_OFFSET.fullmatch(cell):
        return split_stamp(match[1])
    if cell.replace(".", "").isdigit():
        return None
    try:  # ISO 8601 has rarer forms, such as week dates
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return None
    return moment.date().isoformat(), moment.time().isoformat(), moment.strftime("%z")


def split_range(cell: str) -> tuple[Stamp, Stamp] | None:
    if len(cell) > _LONGEST or not (match := _RANGE.fullmatch(cell)):
        return None
    date, clock, lone_clock, zone, end_date, end_clock, lone_end_clock, end_zone = match.groups("")
    return (date, clock or lone_clock, zone or end_zone), (end_date, end_clock or lone_end_clock, end_zone or zone)


def date_in(text: str) -> str | None:
    return match[1] if (match := re.search(_DATE, text[:_LONGEST], re.IGNORECASE)) else None


def is_time(cell: str) -> bool:
    return bool(split_stamp(cell) or split_range(cell))


def are_ranges(cells: Sequence[str]) -> bool:
    """The end of 09:00-10:00 looks like an offset from UTC, but an offset takes a date and hardly varies."""
    ranges = [cell for cell in cells if split_range(cell)]
    stamps = [split_stamp(cell) for cell in ranges]
    if 2 * len(ranges) <= len(cells):
        return False
    return not all(stamp and stamp[0] for stamp in stamps) or len({stamp[2] for stamp in stamps if stamp}) > 2


def clock_seconds(text: str) -> float | None:
    """Since midnight. Hours may pass 23, as in 24:00; None if the text is no time of day."""
    if not (match := _CLOCK_PARTS.fullmatch(text.lower())):
        return None if text else 0.0
    hours, minutes, seconds = int(match[1]), int(match[2] or 0), float((match[3] or "0").replace(",", "."))
    if minutes > 59 or seconds >= 60 or (match[4] and hours > 12):
        return None
    if match[4]:
        hours = hours % 12 + 12 * (match[4] == "p")
    return hours * 3600 + minutes * 60 + seconds
