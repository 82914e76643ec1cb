"""The command that runs the Modbus bridge."""

import importlib.util
from pathlib import Path
from typing import Annotated

import typer

from edaemon.cli.render import print_table
from edaemon.cli.running import exit_at_once_on_signals
from edaemon.model.errors import InputError

_NOT_ALL_READ = 1


def bridge(
    config: Annotated[Path, typer.Option(metavar="FILE", help="A register map in TOML.", show_default=False)],
    check: Annotated[
        bool, typer.Option("--check", help="Read each register once and print it. Write and publish nothing.")
    ] = False,
) -> None:
    """Join Modbus TCP devices to a site's topics."""
    if not check:
        exit_at_once_on_signals()

    import asyncio

    from edaemon.bridge.map_reader import load_map
    from edaemon.service.logs import configure_logs

    register_map = load_map(config)
    if importlib.util.find_spec("pymodbus") is None:
        raise InputError("the bridge needs pymodbus; install edaemon with its modbus extra: pip install '.[modbus]'")

    from edaemon.bridge.bridge import Bridge
    from edaemon.bridge.checking import check_devices

    if check:
        rows = asyncio.run(check_devices(register_map))
        print_table(("device", "way", "signal", "register", "words", "value"), (row[:-1] for row in rows), "<" * 6)
        raise typer.Exit(_NOT_ALL_READ if any(row.is_fault for row in rows) else 0)
    configure_logs(register_map.log.level)
    asyncio.run(Bridge(register_map).run_until_signalled())
