"""Which column of a plant's log holds what of which unit."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from edaemon.files.load.series.names import power_units, words_of
from edaemon.files.load.table.table import Table
from edaemon.files.load.text import units
from edaemon.files.tables.numbers import is_placeholder
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Fleet

Quantity = Literal["mw", "soc", "potential", "available"]

_POWER_WORDS = {"p", "power", "active", "real", "output", "load", "net", "mean", "avg", "average", "value", "in"}
_CHARGE_WORDS = {"soc", "state", "of", "charge", "percent", "pct", "level", "in", "value"}
_POTENTIAL_WORDS = {"potential", "possible", "available", "availability"}
_FLAG_WORDS, _NEGATIONS = {"is", "flag", "status"}, {"not", "no", "non", "un"}
_ANSWERS = dict.fromkeys(("1", "true", "yes", "on", "available"), True) | dict.fromkeys(
    ("0", "false", "no", "off", "unavailable"), False
)
# Beside a unit of power, these mark something other than what the unit gave.
_OTHER_WORDS = {
    *("setpoint", "sp", "set", "target", "ref", "reference", "limit", "ceiling", "rated", "rating", "capacity"),
    *("max", "min", "peak", "forecast", "curtailed", "reserve", "aux", "l1", "l2", "l3", "per", "price", "fuel"),
    *("import", "export", "charge", "discharge", "charging", "discharging"),
}


class Signal(NamedTuple):
    unit_id: str
    quantity: Quantity

    def __str__(self) -> str:
        return self.unit_id if self.quantity == "mw" else f"{self.unit_id} {self.quantity}"


class LogColumn(NamedTuple):
    column: int
    unit_words: Sequence[str]
    sign: float = 1.0


def _words(text: str) -> list[str]:
    return words_of(re.sub(r"(?<=\d)(?=[kKM]W)", " ", text))


class SignalNames:
    """A unit's id may stand anywhere in a name, as in a historian's `Plant.DG1.kW`. What follows it says the rest."""

    def __init__(self, fleet: Fleet) -> None:
        self._exact = set(fleet.output_ids)
        self._ids: defaultdict[str, list[str]] = defaultdict(list)
        for name in fleet.output_ids:
            self._ids["".join(_words(name))].append(name)
        self._batteries = {each.id for each in fleet.storage}
        self._renewables = {unit.id for unit in fleet.units if unit.renewable}

    def read(self, text: str) -> tuple[Signal, list[str]] | None:
        """With the words that may give its unit. The longest id that fits is meant."""
        if text in self._exact:
            return Signal(text, "mw"), []
        said = _words(text)
        spans = [(first, end) for first in range(len(said)) for end in range(first + 1, len(said) + 1)]
        for first, end in sorted(spans, key=lambda span: (-len("".join(said[slice(*span)])), -span[0])):
            if len(names := self._ids.get("".join(said[first:end]), [])) == 1:
                quantity = self._quantity(names[0], said[:first], said[end:])
                return quantity and (Signal(names[0], quantity), [*said[:first], *said[end:]])
        return None

    def _quantity(self, name: str, before: Sequence[str], after: Sequence[str]) -> Quantity | None:
        rest = {*before, *after}
        if name in self._batteries and ("soc" in rest or ({"state", "percent"} & rest and {*after} <= _CHARGE_WORDS)):
            return "soc"
        if rest & _POTENTIAL_WORDS:
            others = [word for word in after if word not in _POTENTIAL_WORDS | _POWER_WORDS | _FLAG_WORDS]
            if rest & _NEGATIONS or not all(power_units([word]) for word in others):
                return None
            return "potential" if name in self._renewables else None if power_units([*rest]) else "available"
        said = " ".join([*before, *after]).removesuffix(" per h")
        if _OTHER_WORDS & set(said.split()) or units.OTHER_QUANTITY.search(said):
            return None
        is_plain = {*after} <= _POWER_WORDS and (after or not before or {*before} <= {"unit", "p", "power"})
        return "mw" if is_plain or power_units([*before, *after]) else None


def answer_in(cell: str) -> bool | None:
    return _ANSWERS.get(cell.lower().removesuffix(".0").removesuffix(",0"))


def _as_the_cells_show(table: Table, column: int, signal: Signal, said: Sequence[str]) -> Signal:
    """`PV available` is a power, unless it has no unit and holds only yes and no."""
    if signal.quantity != "potential" or power_units(said) or not {"available", "availability"} & set(said):
        return signal
    cells = {cell for cell in table.cells(column) if not isinstance(cell, units.Measured) and not is_placeholder(cell)}
    return signal._replace(quantity="available") if cells and None not in map(answer_in, cells) else signal


def find_signals(
    table: Table, fleet: Fleet, given: dict[Signal, LogColumn | None], taken: Collection[int]
) -> dict[Signal, LogColumn]:
    """Those that the user has `given`, and those that the headers name. Raises InputError with all that is unclear."""
    names, fitting = SignalNames(fleet), defaultdict[Signal, list[LogColumn]](list)
    used = {*taken, *(each.column for each in given.values() if each)}
    for column, header in enumerate(table.headers):
        if column not in used and len(header) < 200 and (read := names.read(header)) and read[0] not in given:
            fitting[_as_the_cells_show(table, column, *read)].append(LogColumn(column, read[1]))
    found, problems = {signal: column for signal, column in given.items() if column}, []
    for signal, columns in fitting.items():
        powers = [each for each in columns if not any(map(units.is_energy, power_units(each.unit_words)))] or columns
        best = [each for each in powers if power_units(each.unit_words)] or powers
        found[signal] = best[0]
        if len(best) > 1:
            choices = table.listed([each.column for each in best])
            problems.append(f"several columns could be {signal}; choose with --series '{signal}=COLUMN' from {choices}")
    off = {unit.id for unit in fleet.units if not unit.available}
    known = {signal.unit_id for signal in (*found, *given) if signal.quantity == "mw"} | off
    if lacking := [name for name in fleet.output_ids if name not in known]:
        problems.append(
            f"no column is named for {', '.join(lacking[:12])}{', ...' * (len(lacking) > 12)}; name each like "
            f"--series {shown(lacking[0] + '=COLUMN')}, or write --series {shown(lacking[0] + '=')} if it was out of "
            f"use. COLUMN may also be a tag that stands in the rows. The columns are "
            f"{table.listed(range(len(table.headers)))}"
        )
    if problems:
        raise InputError(*(f"{table.name}: {problem}" for problem in problems))
    return found


def given_signals(table: Table, fleet: Fleet, pairs: Sequence[str]) -> tuple[dict[Signal, LogColumn | None], list[str]]:
    """From each NAME=COLUMN that is about a unit. The other pairs are returned as they are."""
    names, given, others = SignalNames(fleet), dict[Signal, LogColumn | None](), []
    for pair in pairs:
        name, equals, label = map(str.strip, pair.partition("="))
        if not equals or (read := names.read(name)) is None:
            others.append(pair)
        elif read[0] in given:
            raise InputError(f"--series names {shown(str(read[0]))} twice")
        elif not label:
            given[read[0]] = None
        else:
            is_turned = label.startswith("-") and label not in table.headers
            column = table.find(label[is_turned:], "--series")
            said = read[1] if power_units(read[1]) else [*read[1], *_words(table.headers[column])]
            given[_as_the_cells_show(table, column, read[0], said)] = LogColumn(
                column, said, -1.0 if is_turned else 1.0
            )
    return given, others
