"""Reads typed values out of parsed TOML or JSON, noting every mistake instead of stopping at one."""

import unicodedata
from collections.abc import Collection, Mapping
from typing import Any

from edaemon.files import limits
from edaemon.files.quantities import POWER, Quantity
from edaemon.model.errors import InputError, shown, suggestion
from edaemon.model.numbers import finite

Hints = Mapping[str, str]  # advice for unknown keys that are likely to be tried

_LONGEST_NAME = 200
_NO_HINTS: Hints = {}


class Fields:
    """One table of a file. A value that is absent or wrong comes back as None."""

    def __init__(
        self, table: object, where: str, known: Collection[str] | None, problems: list[str], hints: Hints = _NO_HINTS
    ) -> None:
        self.where = where
        self.problems = problems
        self._problems_before = len(problems)
        self._table: Mapping[Any, Any] = table if isinstance(table, Mapping) else {}
        self._is_table = isinstance(table, Mapping)
        if not self._is_table:
            self.complain(f"must be a table of keys and values, not {shown(table)}")
        if known is not None:
            for key in self._table:
                if key not in known:
                    hint = hints.get(key) or suggestion(str(key), known)
                    self.complain(f"unknown key {shown(key)}; {hint}{_kw_warning(str(key))}")

    def __contains__(self, key: str) -> bool:
        """JSON's null means the same as leaving the key out."""
        return self._table.get(key) is not None

    @property
    def sound(self) -> bool:
        """Whether nothing has been found wrong since this table was opened."""
        return len(self.problems) == self._problems_before

    def names(self) -> list[Any]:
        return list(self._table)

    def complain(self, problem: str) -> None:
        self.problems.append(f"{self.where}: {problem}")

    def lacks(self, what: str) -> None:
        if self._is_table:
            self.complain(f"{what} is missing")

    def child(self, table: object, label: str, known: Collection[str] | None, hints: Hints = _NO_HINTS) -> "Fields":
        return Fields(table, f"{self.where}: {label}", known, self.problems, hints)

    def entry(
        self, table: object, kind: str, number: int, known: Collection[str], hints: Hints = _NO_HINTS
    ) -> "Fields":
        """A table in a list, labelled by its id where it has a usable one."""
        name = table.get("id") if isinstance(table, Mapping) else None
        return self.child(table, f"{kind} {name}" if is_name(name) else f"{kind} number {number}", known, hints)

    def raw(self, key: str, *, required: bool = False) -> Any:
        if required and key not in self:
            self.lacks(key)
        return self._table.get(key)

    def number(
        self, key: str, quantity: Quantity | None = None, *, required: bool = False, most: float = limits.COEFFICIENT
    ) -> float | None:
        """With a `quantity`, it may be text with a unit."""
        value = self.raw(key, required=required)
        return None if value is None else self.as_number(value, key, most, quantity)

    def power(self, key: str, *, required: bool = False) -> float | None:
        return self.number(key, POWER, required=required, most=limits.MW)

    def not_negative(
        self, key: str, quantity: Quantity | None = None, *, required: bool = False, most: float = limits.COEFFICIENT
    ) -> float | None:
        number = self.number(key, quantity, required=required, most=most)
        if number is not None and number < 0:
            self.complain(f"{key} is {number:g}; it cannot be negative")
            return None
        return number

    def as_number(
        self, value: object, label: str, most: float = limits.COEFFICIENT, quantity: Quantity | None = None
    ) -> float | None:
        if quantity and isinstance(value, str):
            text, value = value, quantity.read(value)
            if value is None:
                self.complain(f"{label}: {shown(text)} is not {quantity.noun}; write {quantity.advice}")
                return None
        number = finite(value)
        if number is None:
            advice = f"; write it without quotes or a unit{_kw_warning(value)}" if isinstance(value, str) else ""
            self.complain(f"{label} must be a finite number, not {shown(value)}{advice}")
        elif abs(number) > most:
            self.complain(f"{label} is {number:g}, beyond the limit of {most:g}")
            return None
        return number

    def text(self, key: str, *, required: bool = False) -> str | None:
        value = self.raw(key, required=required)
        if value is None or isinstance(value, str):
            return value
        self.complain(f"{key} must be text in quotes, not {shown(value)}")
        return None

    def name(self, key: str, *, required: bool = False) -> str | None:
        """Text that identifies something, and so ends up in topics, labels and tables."""
        value = self.text(key, required=required)
        if value is None or is_name(value):
            return value
        self.complain(f"{key} {shown(value)} must be 1 to {_LONGEST_NAME} characters, all of them printable")
        return None

    def flag(self, key: str, default: bool) -> bool:
        value = self.raw(key)
        if isinstance(value, bool):
            return value
        if value is not None:
            self.complain(f"{key} must be true or false, not {shown(value)}")
        return default

    def items(self, key: str, most: int) -> list[Any]:
        value = self.raw(key)
        if value is None:
            return []
        if not isinstance(value, list | tuple):
            self.complain(f"{key} must be a list, not {shown(value)}")
        elif len(value) > most:
            self.complain(f"{key} has {len(value):,} entries, beyond the limit of {most:,}")
        else:
            return list(value)
        return []

    def pairs(
        self, key: str, most: int, example: str, quantities: tuple[Quantity, Quantity | None]
    ) -> list[tuple[float, float]]:
        pairs = []
        for entry in self.items(key, most):
            if not isinstance(entry, list | tuple) or len(entry) != 2:
                self.complain(f"{key} must be a list of pairs, like {example}; {shown(entry)} is not a pair")
                break
            first, second = (
                self.as_number(
                    value, key if quantity and isinstance(value, str) else f"each value in {key}", quantity=quantity
                )
                for value, quantity in zip(entry, quantities, strict=True)
            )
            if first is not None and second is not None:
                pairs.append((first, second))
        return pairs


def _kw_warning(text: str) -> str:
    """Without it, following the advice would make the figure a thousand times off."""
    return " (a plain number is in MW or MWh, or per those, so convert it)" if "kw" in text.lower() else ""


def is_name(value: object) -> bool:
    return (
        isinstance(value, str)
        and bool(value.strip())
        and len(value) <= _LONGEST_NAME
        and not any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in value)
    )


def check_choice(flag: str, value: object, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{flag} must be one of {', '.join(choices)}, not {shown(value)}")
