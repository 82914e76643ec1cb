"""The `edaemon` command. It imports only the subcommand that is asked for."""

import contextlib
import importlib
import sys
from collections.abc import Iterable

import typer

from edaemon.cli.common import VersionFlag, collecting_seldom, new_app, run_app

# Each one's module and function, in the order of the help.
COMMANDS = {
    "run": ("running", "run"),
    "bridge": ("bridging", "bridge"),
    "history": ("history", "history"),
    "dispatch": ("solving", "dispatch"),
    "schedule": ("scheduling", "schedule"),
    "table": ("solving", "table"),
    "tradeoff": ("solving", "tradeoff"),
    "compare": ("comparing", "compare"),
    "reproduce": ("comparing", "reproduce"),
    "check": ("inspecting", "check"),
    "cases": ("inspecting", "cases"),
    "savings": ("savings", "savings"),
    "load": ("importing", "load"),
    "import": ("importing", "import_fleet"),
    "compile": ("compiling", "compile_all"),
}
_TAKE_NEGATIVE_NUMBERS = ("dispatch", "tradeoff", "compare")
_SERVICES = ("run", "bridge")


def app_with(commands: Iterable[str]) -> typer.Typer:
    app = new_app()
    app.callback()(_edaemon)
    for name in commands:
        module, function = COMMANDS[name]
        register = app.command(name, context_settings={"ignore_unknown_options": name in _TAKE_NEGATIVE_NUMBERS})
        register(getattr(importlib.import_module(f"edaemon.cli.{module}"), function))
    return app


def _edaemon(version: VersionFlag = False) -> None:
    """Economic dispatch with proven optima, from the command line or as a daemon."""


def main() -> None:
    asked = sys.argv[1] if len(sys.argv) > 1 else ""
    with contextlib.nullcontext() if asked in _SERVICES else collecting_seldom():
        run_app(app_with([asked] if asked in COMMANDS else COMMANDS))
