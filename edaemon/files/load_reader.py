"""Reads a load curve: a column of MW, after a column of hours or times, a column of minutes, both or neither.

Any other layout is refused rather than guessed at.
"""

import csv
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from edaemon.files import bundled
from edaemon.files.text import MEGABYTE, read_text
from edaemon.model.errors import InputError, shown
from edaemon.model.load import LoadPoint
from edaemon.model.numbers import finite
from edaemon.model.times import parse_time

_MAX_BYTES = 16 * MEGABYTE
_LAYOUT = "write just the MW for each hour, or use the header `hour,load_mw`, `time,load_mw` or `minutes,load_mw`"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_OTHER_UNIT = re.compile(r"(?<![a-z])([kg]wh?|wh?|watts?|(kilo|giga)watts?|pu)(?![a-z])", re.IGNORECASE)
_KINDS = {
    **dict.fromkeys(("hour", "hr", "h"), "hour"),
    **dict.fromkeys(("time", "timestamp", "datetime", "start", "ts"), "time"),
    "minutes": "minutes",
}

Row = tuple[int, list[str]]


def read_load(source: str | os.PathLike[str], *, peak_mw: float | None = None) -> list[LoadPoint]:
    """Read a load file or a bundled curve, rescaled so that its highest point is `peak_mw`, if given."""
    name = os.fspath(source)
    text = read_text(bundled.locate(source, ".csv", "load curve"), _MAX_BYTES)
    points = _points(_rows(text, name), name)
    if peak_mw is not None:
        if finite(peak_mw) is None or peak_mw <= 0:
            raise InputError(f"--peak must be a number of MW above 0, not {peak_mw:g}")
        if (highest := max(point.mw for point in points)) <= 0:
            raise InputError(f"{name}: has no load above 0 to scale to --peak")
        points = [replace(point, mw=point.mw / highest * peak_mw) for point in points]
    return points


def _rows(text: str, name: str) -> list[Row]:
    """Rows with their line numbers, less the blank ones."""
    first = next((line for line in text.splitlines() if line.strip()), "")
    delimiter = next((mark for mark in "\t;" if mark in first), ",")
    try:
        rows = [[cell.strip() for cell in row] for row in csv.reader(text.split("\n"), delimiter=delimiter)]
    except csv.Error as error:
        raise InputError(f"{name}: is not a CSV file: {error}") from None
    return [(line, row) for line, row in enumerate(rows, 1) if any(row)]


def _points(rows: list[Row], name: str) -> list[LoadPoint]:
    header = rows[0][1] if rows and not any(_NUMBER.match(cell) for cell in rows[0][1]) else None
    data = rows[1:] if header else rows
    if not data:
        raise InputError(f"{name}: holds no load; {_LAYOUT}")
    width = len(header or data[0][1])
    kinds = [_KINDS.get(cell.lower()) for cell in header[:-1]] if header else [None] * (width - 1)
    if None in kinds or len(set(kinds)) < len(kinds) or {"hour", "time"} <= set(kinds):
        raise InputError(f"{name}: line {rows[0][0]} is not a header that can be read; {_LAYOUT}")
    if header and header[-1].lower() in _KINDS:
        raise InputError(f"{name}: its last column is {header[-1]}, not the load; {_LAYOUT}")
    if header and (unit := _OTHER_UNIT.search(header[-1])):
        raise InputError(f"{name}: the load is in {unit[0]}; convert it to MW")
    for line, row in data:
        if len(row) != width:
            raise InputError(f"{name}: line {line} has {len(row)} values, not {width}; {_LAYOUT}")
    columns = {
        kind: [(_time if kind == "time" else _number)(row[k], f"{name}: line {line}") for line, row in data]
        for k, kind in enumerate([*kinds, "mw"])
    }
    lengths = _lengths(columns, [line for line, _ in data], name)
    starts: Sequence[float | None] = columns["time"] if "time" in columns else [None] * len(data)
    return [LoadPoint(minutes=m, mw=mw, start=s) for m, mw, s in zip(lengths, columns["mw"], starts, strict=True)]


def _lengths(columns: dict[str | None, list[float]], lines: list[int], name: str) -> list[float]:
    """Each row's minutes. Rows must follow each other evenly, unless they state their lengths or their times."""
    stated = columns.get("minutes")
    if "time" in columns:
        marks = [seconds / 60 for seconds in columns["time"]]
    else:  # with no hours either, a blank line inside the column is a missing hour
        marks = [hour * 60.0 for hour in columns.get("hour", lines)]
    steps = [round(after - before, 6) for before, after in pairwise(marks)]
    usual = min(steps, default=60.0) if "hour" in columns else 60.0
    lengths = stated or ([*steps, steps[-1]] if "time" in columns and steps else [usual] * len(lines))
    for k, length in enumerate(lengths):
        if length <= 0 and stated:
            raise InputError(f"{name}: line {lines[k]}: minutes must be above 0")
        if (
            k < len(steps)
            and columns.keys() & {"hour", "time"}
            and (steps[k] <= 0 or (length > 0 and abs(steps[k] - length) > 1e-3))
        ):
            found = f"{steps[k]:g} minutes after line {lines[k]}"
            raise InputError(f"{name}: line {lines[k + 1]} starts {found}; every period needs one load, in order")
        if k < len(steps) and columns.keys().isdisjoint({"hour", "time"}) and steps[k] != 60:
            raise InputError(f"{name}: line {lines[k + 1]} follows an empty line; every period needs a load")
    return lengths


def _time(cell: str, where: str) -> float:
    if (seconds := parse_time(cell)) is None:
        raise InputError(f"{where}: {shown(cell)} is not a time; write it like 2026-01-05T09:00Z")
    return seconds


def _number(cell: str, where: str) -> float:
    number = finite(float(cell)) if _NUMBER.fullmatch(cell) else None
    if number is None:
        raise InputError(f"{where}: {shown(cell)} is not a number; write it like 1250.5")
    return number
