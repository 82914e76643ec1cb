"""The flags of every command that reads a LOAD or a LOG."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, ParamSpec

import typer

from edaemon.files.load.options import LoadOptions

Arguments = ParamSpec("Arguments")

NO_OPTIONS = LoadOptions()

SheetOption = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]
DecimalOption = Annotated[str | None, typer.Option(metavar="point|comma", help="The decimal mark.")]
EncodingOption = Annotated[str | None, typer.Option(metavar="NAME", help="Of a file that is not Unicode, like cp1250.")]


def _flag(kind: Any, metavar: str, text: str) -> Any:
    return Annotated[kind | None, typer.Option(metavar=metavar, help=text)]


# By the field of LoadOptions that each one sets.
_FLAGS = {
    "column": _flag(list[str], "NAME", "The column of load; repeat it to add columns up."),
    "series": _flag(list[str], "NAME=COLUMN", "The column of a renewable, a price or reserve; may be repeated."),
    "where": _flag(list[str], "KEY=VALUE", "Only these rows, or with != all but these; may be repeated."),
    "sum_by": _flag(str, "COLUMN", "Add up the series that this column names."),
    "timezone": _flag(str, "ZONE", "Of the file's times and of those shown, like Europe/Paris or +10:00."),
    "unit": _flag(str, "W|kW|MW|Wh|kWh|MWh", "Of the file's loads."),
    "meter": _flag(str, "total|interval", "Energies are a meter's running total, or each period's own."),
    "stamp": _flag(str, "start|end", "Which end of its period a time marks."),
    "time_column": _flag(list[str], "NAME", "The column of times; repeat it for a date and an hour."),
    "date_order": _flag(str, "dmy|mdy|ymd", "Of dates like 01/02/2026."),
    "period_minutes": _flag(float, "MINUTES", "How long a row lasts; with --meter total, the periods to make."),
    "gaps": _flag(str, "interpolate|hold", "Fill the gaps in the load and its series."),
    "decimal": DecimalOption,
    "sheet": SheetOption,
    "encoding": EncodingOption,
}


_LOG_FLAGS = {name: flag for name, flag in _FLAGS.items() if name not in ("column", "sum_by")} | {
    "gaps": _flag(str, "hold", "For a log that is written only on a change: a value stands until the next."),
    "series": _flag(list[str], "NAME=COLUMN", "The column of a unit or a price; -COLUMN turns a meter round."),
    "unit": _flag(str, "W|kW|MW|kWh|MWh", "Of the columns that do not say."),
    "timezone": _flag(str, "ZONE", "Of the log's times and of the days, like Europe/Paris or +10:00."),
}


def with_load_flags(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    return _with_flags(command, _FLAGS)


def with_log_flags(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    return _with_flags(command, _LOG_FLAGS)


def _with_flags(command: Callable[Arguments, None], flags: dict[str, Any]) -> Callable[Arguments, None]:
    """Gives a command the flags, in place of its parameter `options: LoadOptions = NO_OPTIONS`, which they fill.

    Typer has no groups of options, so the signature that it reads is rewritten.
    """

    @functools.wraps(command)
    def run(*arguments: Any, **keywords: Any) -> None:
        if given := {name: keywords.pop(name) for name in flags if name in keywords}:
            keywords["options"] = LoadOptions(**given)
        command(*arguments, **keywords)

    signature = inspect.signature(command)
    parameters = list(signature.parameters.values())
    at = list(signature.parameters).index("options")
    parameters[at : at + 1] = [
        inspect.Parameter(name, parameters[at].kind, default=None, annotation=flag) for name, flag in flags.items()
    ]
    vars(run)["__signature__"] = signature.replace(parameters=parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
