"""The unit of a load column, from a flag or from what the file says."""

import re
from collections.abc import Sequence
from itertools import chain

from edaemon.files.load.table import Table
from edaemon.files.tables.names import words
from edaemon.files.tables.numbers import is_number
from edaemon.files.tables.sheet import Sheet, spread
from edaemon.model.errors import InputError, shown

# To MW, or to MWh. Japanese operators publish in tens of thousands of kW.
SCALES = {
    "W": 1e-6,
    "kW": 1e-3,
    "MW": 1.0,
    "GW": 1e3,
    "Wh": 1e-6,
    "kWh": 1e-3,
    "MWh": 1.0,
    "GWh": 1e3,
    "万kW": 10.0,
    "万kWh": 10.0,
}
_BY_WORD = {
    **{unit.lower(): unit for unit in SCALES},
    **{"квт": "kW", "мвт": "MW", "гвт": "GW", "mwmed": "MW", "maw": "MW"},
    **{
        f"{prefix}watt{plural}": f"{short}W"
        for prefix, short in (("", ""), ("kilo", "k"), ("mega", "M"), ("giga", "G"))
        for plural in ("", "s")
    },
}
_IDEOGRAPHS = {"萬": "万", "千瓦": "kW", "瓩": "kW", "兆瓦": "MW", "千kW": "MW", "W时": "Wh", "W時": "Wh"}
_ENERGY_WORDS = {"energy", "energie", "energia", "energi", "arbeit", "usage", "volume"}
OTHER_QUANTITY = re.compile(
    r"(?<![a-z])(p\.?u|kvah?|[km]varh?|twh?|[kmg]j|(k|mm)?btu|amps|percent)(?![a-z])|[(\[](j|v|va|ka)[)\]]|%"
    r"|current\W+a\b|(\b1[0,. ]{2,}|10\^\d|thousands?( of)?|[百億])\s*[kmg]?w",
    re.IGNORECASE,
)
_WATTS = re.compile(r"(?i)[(\[]w[)\]]|watt|\b(in|unit|unite|einheit)\W+w\b|(load|power|demand)[_ ]w$")
_UNIT = re.compile(r"(?i)(?<![a-z])unit(?!ed)|uom|einheit|eenheid|unidad")
# As in LoadkW, MWhTotal and KWHDEL, but not GWYNEDD.
_RUN_TOGETHER = re.compile(r"万?((?<![A-Za-z])[Kk]W[Hh]|kWh?(?![a-zH])|[MG]Wh?(?![a-z]|[A-Z](?![a-z])))")
_IN_THE_CELL = re.compile(r"([-+\d][\d.,\s]*?)\s*([kMG]Wh?|Wh|(?<=\s)W)")
_FLAG = "--unit W, kW, MW, GW, kWh or MWh"


class Measured(str):
    """A figure that had its unit in its own cell. Dashboards change the prefix from one row to the next."""

    unit: str


def take_units_off_figures(sheet: Sheet) -> None:
    columns = {k for row in spread(sheet.rows) for k, cell in enumerate(row) if _IN_THE_CELL.fullmatch(cell)}
    for column in columns:
        cells = [(row, _IN_THE_CELL.fullmatch(row[column])) for row in sheet.rows if column < len(row)]
        found = [(row, match) for row, match in cells if match and is_number(match[1])]
        for row, match in found if 2 * len(found) >= len(cells) else ():
            row[column] = figure = Measured(match[1])
            figure.unit = match[2]


def is_energy(unit: str | None) -> bool:
    return unit is not None and unit.endswith("h")


def _spelt_short(text: str) -> str:
    for name, short in _IDEOGRAPHS.items():
        text = text.replace(name, short)
    text = re.sub(r"(?i)wh\s*/\s*h\b", "W", text)  # MWh/h is MW
    return re.sub(r"(?i)(watt|w|вт)[-·*. ]?(h|hr|hours?|stunden?|heures?|ч)\b", r"\1h", text)


def units_in(text: str) -> set[str]:
    text = _spelt_short(text)
    found = set()
    text = _RUN_TOGETHER.sub(r" \g<0> ", text)
    for word in words(re.sub(r"(?<=\d)(?=[A-Za-z])", " ", text).lower()):
        if word in _BY_WORD:
            found.add(_BY_WORD[word])
        elif word.endswith("h") and word[:-1] in _BY_WORD:
            found.add(f"{_BY_WORD[word[:-1]]}h")
        elif ending := re.search(r"万?[kmg]wh?$", word):
            found.add(_BY_WORD.get(ending[0], "万kW"))
    return found


def find_unit(table: Table, columns: Sequence[int], given: str | None, *, scaled: bool, notes: list[str]) -> str | None:
    """None if nothing says. A load that is to be `scaled` to a peak needs no unit of power."""
    headers = [table.headers[column] for column in columns]
    in_cells = {cell.unit for k in columns for cell in table.cells(k) if isinstance(cell, Measured)}
    if len({is_energy(unit) for unit in in_cells}) > 1:
        raise InputError(f"{table.name}: its cells mix {' and '.join(sorted(in_cells))}; keep energy or power")
    if in_cells:
        if len(columns) > 1 and not all(any(isinstance(cell, Measured) for cell in table.cells(k)) for k in columns):
            raise InputError(f"{table.name}: only some of the columns have units in their cells; write them alike")
        if given is not None:
            notes.append("its cells state their own units, so --unit changed nothing")
        return max(in_cells, key=SCALES.__getitem__)
    labels = _labels(table, columns)
    stated = set().union(*map(units_in, headers)) or _in_a_column(table, labels)
    if given is not None:
        unit = unit_flag(given)
        if stated and unit not in stated:
            notes.append(f"it says {' and '.join(sorted(stated))}, but was read as {unit}, as --unit asks")
        return unit
    if len(stated) > 1:
        raise InputError(f"{table.name}: the load is given in {' and '.join(sorted(stated))}; say which with {_FLAG}")
    if stated - {"MW"} and any(map(units_in, headers)) and not all(map(units_in, headers)):
        raise InputError(f"{table.name}: only some of the columns say {min(stated)}; if all are, say so with {_FLAG}")
    beside = [] if stated else [cell for column in labels for cell in dict.fromkeys(table.sample(column))]
    odd = next(chain(filter(_is_odd, headers), filter(OTHER_QUANTITY.fullmatch, beside)), None)
    if odd and not scaled:
        raise InputError(f"{table.name}: {shown(odd)} may not be in MW; give {_FLAG}, or rescale it with --peak")
    if not stated and (around := _mentioned(table.remarks, beside) - {"MW"}):
        raise InputError(f"{table.name}: the text around the load mentions {min(around)}; give its unit with {_FLAG}")
    return next(iter(stated), None)


def unit_flag(given: str) -> str:
    if (unit := _BY_WORD.get(given.strip().lower())) is None:
        raise InputError(f"--unit {shown(given)} is not known; give {_FLAG}")
    return unit


def check_power(table: Table, columns: Sequence[int], hourly: bool) -> None:
    """With no unit the load is taken as MW, unless its name says energy and that would make a difference."""
    for header in (table.headers[column] for column in columns):
        if not hourly and _ENERGY_WORDS & set(words(header)):
            raise InputError(f"{table.name}: {shown(header)} could be energy or power; say which with {_FLAG}")


def _is_odd(header: str) -> bool:
    """A lone W may as well be the west."""
    west = units_in(header) == {"W"} and not _WATTS.search(header)
    return west or bool(OTHER_QUANTITY.search(header))


def _mentioned(remarks: Sequence[str], labels: Sequence[str]) -> set[str]:
    """A lone W counts only where something calls it a unit."""
    texts = [*remarks, *labels]
    found = set[str]().union(*map(units_in, texts))
    return found if any(map(_WATTS.search, texts)) or _UNIT.search(" ".join(remarks)) else found - {"W"}


def _labels(table: Table, columns: Sequence[int]) -> list[int]:
    """The columns of text that may give the load's unit. One of units right after the load is its own."""
    texts = [k for k in range(len(table.headers)) if k not in columns and not any(map(is_number, table.sample(k)))]
    return [k for k in texts if k - 1 in columns and _UNIT.search(table.headers[k])] or texts


def _in_a_column(table: Table, labels: Sequence[int]) -> set[str]:
    """Historians put the unit beside each value, alone or in brackets. A column of W may name a region instead."""
    found = set[str]()
    for column in labels:
        sample = {re.sub(r".*[(\[](.+)[)\]]$", r"\1", cell[-100:]) for cell in table.sample(column)}
        if sample in ({"W"}, {"w"}) and not _UNIT.search(table.headers[column]):
            continue
        if sample and all(_spelt_short(cell).lower().removesuffix("h") in _BY_WORD for cell in sample):
            found.update(*map(units_in, set(table.cells(column))))
    return found
