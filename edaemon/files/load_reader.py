"""Reads an hourly load curve: a column of MW, with or without a column of hour numbers before it.

Any other layout is refused rather than guessed at.
"""

import csv
import os
import re

from edaemon.files import bundled
from edaemon.files.text import MEGABYTE, read_text
from edaemon.model.errors import InputError, shown
from edaemon.model.load import LoadPoint
from edaemon.model.numbers import finite

_MAX_BYTES = 16 * MEGABYTE
_LAYOUT = "write one row an hour, as `hour,load_mw` or just the MW"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_OTHER_UNIT = re.compile(r"(?<![a-z])([kg]wh?|wh?|watts?|(kilo|giga)watts?|pu)(?![a-z])", re.IGNORECASE)
_HOUR_HEADERS = ("hour", "hours", "hr", "h")


def read_load(source: str | os.PathLike[str], *, peak_mw: float | None = None) -> list[LoadPoint]:
    """Read a load file or a bundled curve, rescaled so that its highest point is `peak_mw`, if given."""
    name = os.fspath(source)
    text = read_text(bundled.locate(source, ".csv", "load curve"), _MAX_BYTES)
    loads = _loads(_rows(text, name), name)
    if peak_mw is not None:
        if finite(peak_mw) is None or peak_mw <= 0:
            raise InputError(f"--peak must be a number of MW above 0, not {peak_mw:g}")
        if (highest := max(loads)) <= 0:
            raise InputError(f"{name}: has no load above 0 to scale to --peak")
        loads = [mw / highest * peak_mw for mw in loads]
    return [LoadPoint(minutes=60.0, mw=mw) for mw in loads]


def _rows(text: str, name: str) -> list[tuple[int, list[str]]]:
    """Rows with their line numbers, less the blank ones."""
    first = next((line for line in text.splitlines() if line.strip()), "")
    delimiter = next((mark for mark in "\t;" if mark in first), ",")
    try:
        rows = [[cell.strip() for cell in row] for row in csv.reader(text.split("\n"), delimiter=delimiter)]
    except csv.Error as error:
        raise InputError(f"{name}: is not a CSV file: {error}") from None
    return [(line, row) for line, row in enumerate(rows, 1) if any(row)]


def _loads(rows: list[tuple[int, list[str]]], name: str) -> list[float]:
    header = rows[0][1] if rows and not any(_NUMBER.match(cell) for cell in rows[0][1]) else None
    data = rows[1:] if header else rows
    if not data:
        raise InputError(f"{name}: holds no load; {_LAYOUT}")
    width = len(header or data[0][1])
    if width > 2 or (width == 2 and (header is None or header[0].lower() not in _HOUR_HEADERS)):
        raise InputError(f"{name}: line {rows[0][0]} is not a header that can be read; {_LAYOUT}")
    if header and (unit := _OTHER_UNIT.search(header[-1])):
        raise InputError(f"{name}: the load is in {unit[0]}; convert it to MW")
    loads, previous = [], None
    for line, row in data:
        if len(row) != width:
            raise InputError(f"{name}: line {line} has {len(row)} values, not {width}; {_LAYOUT}")
        numbers = [_number(cell, f"{name}: line {line}") for cell in row]
        # Without hour numbers, a blank line inside the column is a missing hour.
        hour = numbers[0] if width == 2 else line
        if previous is not None and hour != previous + 1:
            fault = f"hour {hour:g} follows hour {previous:g}" if width == 2 else "follows an empty line"
            raise InputError(f"{name}: line {line}: {fault}; every hour needs a load, in order")
        loads.append(numbers[-1])
        previous = hour
    return loads


def _number(cell: str, where: str) -> float:
    number = finite(float(cell)) if _NUMBER.fullmatch(cell) else None
    if number is None:
        raise InputError(f"{where}: {shown(cell)} is not a number; write it like 1250.5")
    return number
