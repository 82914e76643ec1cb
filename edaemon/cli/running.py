"""The command that runs the daemon."""

import os
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

import edaemon
from edaemon.model.errors import InputError


def exit_at_once_on_signals() -> None:
    """Until a service takes the signals over there is nothing to clean up."""
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: os._exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)


def run(
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="A settings file in TOML.")] = None,
    fleet: Annotated[
        str | None, typer.Option("--fleet", metavar="FLEET", help="A fleet file, or a bundled fleet.")
    ] = None,
) -> None:
    """Run the daemon: demand in over MQTT, setpoints out."""
    exit_at_once_on_signals()

    import asyncio

    from edaemon.service.concurrency import work_was_abandoned
    from edaemon.service.daemon import Daemon
    from edaemon.service.logs import configure_logs
    from edaemon.service.settings import load_settings

    settings = load_settings(config, {} if fleet is None else {"fleet": fleet})
    if settings.fleet is None:
        raise InputError("no fleet to dispatch; give --fleet, or set `fleet` in the settings file")
    daemon = Daemon(settings, edaemon.load_fleet(settings.fleet))
    configure_logs(settings.log.level)
    asyncio.run(daemon.run_until_signalled())
    if work_was_abandoned():
        # Compiled code cannot be interrupted, and Python cannot shut down safely beneath it.
        sys.stderr.flush()
        os._exit(0)
