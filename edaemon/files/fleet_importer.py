"""Converts another tool's fleet, or a spreadsheet of units, and says what that changed."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, get_args

from edaemon.files import limits
from edaemon.files.fields import check_choice, is_name
from edaemon.files.fleet_reader import validated
from edaemon.files.fleet_writer import fleet_toml, with_units
from edaemon.files.importers.draft import Draft
from edaemon.files.importers.matpower import is_matpower, read_matpower
from edaemon.files.importers.pglib import is_pglib, read_pglib
from edaemon.files.importers.pglib_commitment import read_whole_pglib
from edaemon.files.importers.spreadsheet import read_spreadsheet
from edaemon.files.importers.terms.columns import DUTIES, Duty
from edaemon.files.importers.unit_columns import AbcOrder
from edaemon.files.importers.unit_table import has_header
from edaemon.files.load.forecast_file import check_forecast
from edaemon.files.tables.delimited import split_text
from edaemon.files.tables.numbers import Decimal
from edaemon.files.tables.reader import is_binary, parse_sheet
from edaemon.files.tables.sheet import Sheet
from edaemon.files.text import decode, legacy_encoding, parse_json, read_bytes
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet


@dataclass(frozen=True, slots=True)
class ImportedFleet:
    """Made by `import_fleet`. `notes` say what was left out or changed, and `warnings` why a figure may be wrong."""

    fleet: Fleet
    data: Mapping[str, Any]  # with a fleet file's keys
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    forecast: Mapping[str, Any] | None = None  # with a forecast file's keys, if `commitment` was asked for
    _in_own_units: bool = field(default=False, repr=False)

    @property
    def remarks(self) -> list[str]:
        return [*self.notes, *(f"warning: {warning}" for warning in self.warnings)]

    def to_toml(self) -> str:
        """The text of a fleet file, with the notes and warnings as comments."""
        comments = (f"The import {remark}" if remark in self.notes else remark for remark in self.remarks)
        return fleet_toml(with_units(self.data) if self._in_own_units else self.data, comments)


def import_fleet(
    source: str | os.PathLike[str],
    *,
    abc: AbcOrder | None = None,
    sheet: str | None = None,
    decimal: Decimal | None = None,
    encoding: str | None = None,
    commitment: bool = False,
    rating: Duty | None = None,
) -> ImportedFleet:
    """Convert a MATPOWER case, a pglib-uc instance, or a spreadsheet of units in CSV or xlsx.

    The keywords are the flags of `edaemon import`. Raises InputError with every mistake.
    """
    check_choice("--abc", abc, get_args(AbcOrder))
    check_choice("--decimal", decimal, get_args(Decimal))
    check_choice("--rating", rating, DUTIES)
    path, name = Path(source), os.fspath(source)
    data = read_bytes(path, limits.FLEET_BYTES)
    text = None if is_binary(data) else decode(data, name, encoding or legacy_encoding(data))
    draft = None if text is None else _other_tools(text, path, name, commitment)
    if commitment and draft and not draft.forecast:
        raise InputError(
            f"{name}: is not a pglib-uc instance or a spreadsheet; leave out --commitment, and add it to the fleet file"
        )
    if draft is None:
        cells = parse_sheet(data, name, sheet=sheet, encoding=encoding)
        if text is not None and not has_header(cells):
            cells = _split_at_header(text, cells)
        draft = read_spreadsheet(cells, abc, decimal, rating=rating, commitment=commitment)
    keys = {"name": path.stem if is_name(path.stem) else "fleet"} | draft.data
    fleet = validated(keys, name, path.stem)
    if draft.forecast:
        check_forecast(fleet, draft.forecast, name)
    return ImportedFleet(fleet, keys, tuple(draft.notes), tuple(draft.warnings), draft.forecast, draft.in_own_units)


def _split_at_header(text: str, sheet: Sheet) -> Sheet:
    """A separator is chosen by the bare numbers that it sets apart, and a data sheet's may all have units."""
    for mark in filter(text.__contains__, "\t;,"):
        with suppress(InputError):
            rows, lines, _ = split_text(f"sep={mark}\n{text}", sheet.name, None)
            if has_header(other := replace(sheet, rows=rows, lines=[line - 1 for line in lines], separator=mark)):
                return other
    return sheet


def _other_tools(text: str, path: Path, name: str, commitment: bool) -> Draft | None:
    suffix = path.suffix.lower()
    if suffix == ".toml":
        raise InputError(f"{name}: a fleet file needs no import; `edaemon check` validates it")
    if suffix == ".json" or text.lstrip().startswith("{"):
        if not is_pglib(data := parse_json(text, name)):
            raise InputError(f"{name}: has no thermal_generators, so it is not pglib-uc; a fleet file needs no import")
        return (read_whole_pglib if commitment else read_pglib)(data, name)
    return read_matpower(text, name) if suffix == ".m" or is_matpower(text) else None
