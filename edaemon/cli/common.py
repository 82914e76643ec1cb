"""What the commands of `edaemon` and `edaemon-sim` share: arguments, output and exit codes."""

import contextlib
import json
import sys
from collections.abc import Iterator
from importlib.metadata import version
from typing import Annotated

import typer
from rich.console import Console

from edaemon.model.errors import InputError

UNBALANCED, BAD_INPUT = 1, 2

FleetArgument = Annotated[
    str,
    typer.Argument(metavar="FLEET", help="A fleet file, or a name from `edaemon cases`.", show_default=False),
]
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


def console(*, stderr: bool = False) -> Console:
    """Users' text is never read as markup, and a pipe is never wrapped to a screen's width."""
    stream = sys.stderr if stderr else sys.stdout
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=None if stream.isatty() else 10_000)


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
