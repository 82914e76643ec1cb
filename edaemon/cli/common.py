"""What the commands of `edaemon` and `edaemon-sim` share: arguments, output and exit codes."""

import contextlib
import json
import sys
from collections.abc import Iterator
from importlib.metadata import version
from typing import Annotated

import typer

from edaemon.files import bundled
from edaemon.files.load_reader import read_load
from edaemon.model.errors import InputError
from edaemon.model.load import LoadPoint

UNBALANCED, BAD_INPUT = 1, 2

FleetArgument = Annotated[
    str,
    typer.Argument(metavar="FLEET", help="A fleet file, or a name from `edaemon cases`.", show_default=False),
]
LoadArgument = Annotated[
    str | None, typer.Argument(metavar="[LOAD]", help="A load file or bundled curve; by default a bundled fleet's own.")
]
PeakOption = Annotated[float | None, typer.Option(metavar="MW", help="Rescale the load to this peak.")]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"edaemon {version('edaemon')}")
        raise typer.Exit


VersionFlag = Annotated[
    bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
]


def new_app() -> typer.Typer:
    return typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )


def load_for(fleet: str, load: str | None, peak_mw: float | None) -> list[LoadPoint]:
    curves = bundled.names(".csv")
    if load is None and fleet not in curves:
        raise InputError(f"{fleet} has no load curve of its own; give a LOAD file, or one of {', '.join(curves)}")
    return read_load(bundled.path(fleet, ".csv") if load is None else load, peak_mw=peak_mw)


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


@contextlib.contextmanager
def solving() -> Iterator[None]:
    from edaemon.curves.compiler import announcing

    with announcing(note):
        yield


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
