"""Which rows count: those that the user chooses, and not those that the file marks as bad."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from edaemon.files.load.table.table import Table
from edaemon.files.tables.names import key, words
from edaemon.model.errors import InputError, shown, suggestion

_QUALITY_WORDS = {"quality", "status"}
_BAD_WORDS = {"bad", "invalid", "questionable", "uncertain", "error", "failed"}
_BAD_ANSWERS = {  # in columns of yes and no
    **dict.fromkeys(("good", "isgood", "valid", "isvalid"), ("false", "no", "0")),
    **dict.fromkeys(_BAD_WORDS, ("true", "yes")),
}
_OPC_GOOD = "192"  # lower quality codes are uncertain or bad


def chosen_rows(table: Table, conditions: Sequence[str]) -> tuple[Table, set[int]]:
    """The rows that meet each KEY=VALUE and KEY!=VALUE, and the keys' columns. One key may be given several values."""
    wanted: defaultdict[tuple[int, bool], set[str]] = defaultdict(set)
    for condition in conditions:
        name, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"--where {shown(condition)} must be KEY=VALUE or KEY!=VALUE")
        column, value = table.find(name.removesuffix("!").strip(), "--where"), value.strip()
        present = dict.fromkeys(table.cells(column))
        if not name.endswith("!") and value.casefold() not in map(str.casefold, present):
            known = suggestion(value, list(present)[:1000])
            raise InputError(f"{table.name}: no row has {shown(value)} as its {table.label(column)}; {known}")
        wanted[column, not name.endswith("!")].add(value.casefold())
    for (column, kept), values in wanted.items():
        table = table.keeping([k for k, row in enumerate(table.rows) if (row[column].casefold() in values) == kept])
    if not table.rows:
        raise InputError(f"{table.name}: no row meets every --where")
    return table, {column for column, _ in wanted}


def check_quality(table: Table, values: Sequence[float | None], settled: Collection[int]) -> None:
    """A historian keeps exporting a number while it marks the reading as bad."""
    for column, header in enumerate(table.headers):
        if column not in settled and (_QUALITY_WORDS & set(words(header)) or key(header) in _BAD_ANSWERS):
            marks = {cell for cell, value in zip(table.cells(column), values, strict=True) if value is not None}
            if bad := sorted(mark for mark in marks if _is_bad(mark, header, marks)):
                raise InputError(
                    f"{table.name}: some loads are marked {shown(bad[0])}; leave them out with "
                    f"--where {shown(f'{header}!={bad[0]}')}, or name each {header} to keep with --where"
                )


def _is_bad(mark: str, header: str, marks: Collection[str]) -> bool:
    if _OPC_GOOD in marks and mark.isdecimal() and len(mark) <= 3:
        return int(mark) < int(_OPC_GOOD)
    return key(mark) in _BAD_ANSWERS.get(key(header), ()) or not _BAD_WORDS.isdisjoint(words(mark))
