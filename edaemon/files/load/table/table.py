"""The table inside a load file: named columns over rows of data."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from edaemon.files.tables.names import key, without_brackets
from edaemon.files.tables.sheet import Row, spread
from edaemon.model.errors import InputError, shown, suggestion

_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class Table:
    """Every row is as long as `headers`. A column with no name has an empty header."""

    name: str
    headers: list[str]
    rows: Sequence[Row]
    lines: Sequence[int]
    remarks: Sequence[str]  # the text above and below the table
    separator: str | None
    cell_lines: Mapping[int, Sequence[int]] = field(default_factory=dict)  # by column, where rows join several lines

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def sample(self, column: int) -> list[str]:
        """Filled cells from all over the column."""
        return [row[column] for row in spread(self.rows) if row[column]] or spread(
            list(filter(None, self.cells(column)))
        )

    def sampled_cells(self) -> Iterator[str]:
        return (cell for row in spread(self.rows) for cell in row)

    def label(self, column: int) -> str:
        return self.headers[column] or f"column {column + 1}"

    def listed(self, columns: Sequence[int]) -> str:
        return ", ".join(repr(self.label(column)) for column in columns[:30]) + ", ..." * (len(columns) > 30)

    def with_lines_of(self, column: int) -> "Table":
        """For messages about that column's cells."""
        return replace(self, lines=self.cell_lines.get(column, self.lines))

    def at(self, row: int) -> str:
        return f"{self.name}: line {self.lines[row]}"

    def lines_of(self, rows: Sequence[int]) -> str:
        """Like `line 7 and 2 more`."""
        return f"line {self.lines[rows[0]]}" + f" and {len(rows) - 1:,} more" * (len(rows) > 1)

    def find(self, wanted: str, flag: str) -> int:
        """The column of that name, by the strictest comparison that finds any; or by its place, as `column 3`."""
        labels = [self.label(column) for column in range(len(self.headers))]
        places = [f"column {column + 1}" for column in range(len(labels))]
        for names, sought in (
            (labels, wanted),
            (map(key, labels), key(wanted)),
            ((key(without_brackets(label)) for label in labels), key(wanted)),
            (map(key, places), key(wanted)),
        ):
            found = [column for column, name in enumerate(names) if name == sought]
            if len(found) > 1:
                choices = " or ".join(repr(places[column]) for column in found)
                raise InputError(f"{self.name}: {flag} {shown(wanted)} fits several columns; write {choices}")
            if found:
                return found[0]
        raise InputError(f"{self.name}: {flag} {shown(wanted)} is not a column; {suggestion(wanted, labels)}")

    def keeping(self, rows: Sequence[int]) -> "Table":
        def kept(values: Sequence[_Value]) -> list[_Value]:
            return [values[row] for row in rows]

        cell_lines = {column: kept(lines) for column, lines in self.cell_lines.items()}
        return replace(self, rows=kept(self.rows), lines=kept(self.lines), cell_lines=cell_lines)
