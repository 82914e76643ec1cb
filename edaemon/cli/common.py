"""What the commands of `edaemon` and `edaemon-sim` share: arguments, output and exit codes."""

import contextlib
import gc
import json
import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, tzinfo
from typing import TYPE_CHECKING, Annotated

import typer

from edaemon.cli.powers import power_option, wrong_unit_hint
from edaemon.files import bundled
from edaemon.files.result_csv import csv_text
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Fleet
from edaemon.model.readable import zoned_time
from edaemon.model.times import parse_time

if TYPE_CHECKING:
    from edaemon.files.forecast_reader import LoadForecast
    from edaemon.files.load.options import LoadOptions
    from edaemon.files.load.reading import LoadReading

UNBALANCED, BAD_INPUT = 1, 2
_OBJECTS_BETWEEN_COLLECTIONS = 500_000

FleetArgument = Annotated[
    str, typer.Argument(metavar="FLEET", help="A fleet file, or a name from `edaemon cases`.", show_default=False)
]
LoadArgument = Annotated[
    str | None,
    typer.Argument(metavar="[LOAD]", help="A load file, forecast or bundled curve; by default a bundled fleet's own."),
]
PeakOption = Annotated[
    float | None,
    typer.Option(metavar="POWER", parser=power_option, help="Rescale the load to this peak: MW, or like 450kW."),
]
SinceOption = Annotated[
    str | None, typer.Option(metavar="TIME", help="From this time, in ISO 8601. It is UTC unless it has an offset.")
]
UntilOption = Annotated[
    str | None, typer.Option(metavar="TIME", help="Up to, but not including, this time; written like --since.")
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
CsvFlag = Annotated[bool, typer.Option("--csv", help="Print CSV instead of a table.")]


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"edaemon {version('edaemon')}")
        raise typer.Exit


VersionFlag = Annotated[
    bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
]


def new_app() -> typer.Typer:
    return typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )


def forecast_for(
    model: Fleet, fleet: str, load: str | None, peak_mw: float | None = None, options: "LoadOptions | None" = None
) -> "LoadForecast":
    """A command's LOAD with its series. `fleet` is the FLEET argument, which `model` was read from."""
    from edaemon.files.forecast_reader import forecast_of

    return forecast_of(reading_for(model, fleet, load, peak_mw, options))


def reading_for(
    model: Fleet, fleet: str, load: str | None, peak_mw: float | None, options: "LoadOptions | None"
) -> "LoadReading":
    """Of a user's own file, it says on standard error how that was read."""
    from edaemon.files.load_reader import inspect_for

    curves = bundled.names(".csv")
    if load is None and fleet not in curves:
        raise InputError(f"{fleet} has no load curve of its own; give a LOAD file, or one of {', '.join(curves)}")
    source = bundled.path(fleet, ".csv") if load is None else load
    reading = inspect_for(model, source, peak_mw, options)
    if peak_mw is not None and (hint := wrong_unit_hint(model, peak_mw, "--peak")):
        note(hint)
    if bundled.locate(source, ".csv", "load curve") not in (bundled.path(name, ".csv") for name in curves):
        note_reading(reading)
    return reading


def note_reading(reading: "LoadReading") -> None:
    from edaemon.cli.render_load import load_choices

    choices = "; ".join(f"{label} {value}" for label, value in load_choices(reading) if value)
    for text in (choices, *reading.notes):
        note(f"{reading.name}: {text}")


def check_one_format(as_json: bool, as_csv: bool) -> None:
    if as_json and as_csv:
        raise InputError("give --json or --csv, not both")


def time_span(since: str | None, until: str | None, zone: tzinfo) -> tuple[float, float]:
    """From --since and --until. `zone` is that of the times which the command shows."""
    return (
        -math.inf if since is None else _time_flag("--since", since, zone),
        math.inf if until is None else _time_flag("--until", until, zone),
    )


def _time_flag(flag: str, text: str, zone: tzinfo) -> float:
    """A time with no offset is UTC, whatever the zone. Where that differs from the local clock, it says so."""
    if (seconds := parse_time(int(text) if text.isdecimal() and len(text) < 20 else text)) is None:
        raise InputError(f"{flag} is {shown(text)}; write a time like 2026-01-05 or 2026-01-05T09:00:00Z")
    if not text.isdecimal() and (written := datetime.fromisoformat(text)).tzinfo is None:
        local = written.replace(tzinfo=zone)
        if local.utcoffset():
            note(
                f"{flag} {text} has no offset, so it is read as UTC, which is {zoned_time(seconds, zone)}; "
                f"for that time in {zone}, write {local.isoformat()}"
            )
    return seconds


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_csv(rows: Iterable[Mapping[str, object]]) -> None:
    print_utf8(marked(csv_text(rows)))


def marked(text: str) -> str:
    """Without a byte-order mark, Excel reads anything beyond ASCII in the machine's own code page."""
    return text if text.isascii() else f"\ufeff{text}"


def print_utf8(text: str) -> None:
    """For output that becomes a file, whatever the terminal's encoding."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
    sys.stdout.buffer.flush()


@contextlib.contextmanager
def solving() -> Iterator[None]:
    from edaemon.curves.compiler import announcing

    with announcing(note):
        yield


@contextlib.contextmanager
def collecting_seldom() -> Iterator[None]:
    """For a command that ends. Its libraries make objects by the hundred thousand, and nearly all of them last.

    Searching those for garbage, as they are imported and again at the exit, would take a quarter of a short command.
    """
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*usual)


def run_app(app: typer.Typer) -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except InputError as error:
        note(str(error))
        if len(error.problems) > 1:
            note(f"{len(error.problems)} problems")
        sys.exit(BAD_INPUT)
