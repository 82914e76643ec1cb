"""The `edaemon-sim` command."""

import asyncio
import contextlib
import signal
from collections.abc import Coroutine
from typing import Annotated, Any

import typer
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

import edaemon
from edaemon.cli.common import (
    UNBALANCED,
    FleetArgument,
    JsonFlag,
    VersionFlag,
    console,
    new_app,
    note,
    print_json,
    run_app,
)
from edaemon.cli.render import fixed, print_facts, print_table
from edaemon.files import bundled
from edaemon.files.load_reader import read_load
from edaemon.model.errors import InputError

Json = dict[str, Any]

app = new_app()


@app.callback()
def _simulator(version: VersionFlag = False) -> None:
    """Replay load curves through a real edaemon daemon, and check every setpoint."""


@app.command()
def replay(
    fleet: FleetArgument,
    load: Annotated[
        str | None,
        typer.Argument(metavar="[LOAD]", help="A load file or bundled curve.  [default: the bundled fleet's own]"),
    ] = None,
    broker: Annotated[str | None, typer.Option(metavar="URL", help="Use this broker, not an embedded one.")] = None,
    attach: Annotated[
        str | None, typer.Option(metavar="SITE", help="Drive a running daemon that is on the message clock.")
    ] = None,
    peak: Annotated[float | None, typer.Option(metavar="MW", help="Rescale the load to this peak.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Replay a load curve through a daemon over MQTT."""
    from edaemon.service.address import parse_broker_url
    from edaemon.service.settings import check_site
    from edaemon_sim.broker import embedded_broker
    from edaemon_sim.replay import Replay

    model = edaemon.load_fleet(fleet)
    if load is None and fleet not in bundled.names(".csv"):
        raise InputError(
            f"{fleet} has no load curve of its own; give a LOAD file, or one of {', '.join(bundled.names('.csv'))}"
        )
    points = read_load(load or bundled.path(fleet, ".csv"), peak_mw=peak)
    if attach is not None and broker is None:
        raise InputError("--attach needs --broker, the URL of the broker that the daemon is on")
    try:
        option = "--broker"
        address = None if broker is None else parse_broker_url(broker)
        option = "--attach"
        site = None if attach is None else check_site(attach)
    except ValueError as error:
        raise InputError(f"{option} {error}") from None
    columns = (TextColumn("replaying"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with contextlib.ExitStack() as stack:
        address = address or stack.enter_context(embedded_broker())
        note(f"replaying {len(points)} periods through {model.name}, over {address}")
        progress = stack.enter_context(Progress(*columns, console=console(stderr=True)))
        bar = progress.add_task("", total=len(points))
        source = str(bundled.locate(fleet, ".toml", "fleet").absolute())
        job = Replay(model, source, points, progress.console.print, lambda: progress.advance(bar))
        result = asyncio.run(_until_terminated(job.run(address, site)))
    print_json(result) if as_json else _print_summary(result)
    if result["violations"] or result["unserved_mwh"] or result["surplus_mwh"]:
        raise typer.Exit(UNBALANCED)


@app.command()
def demo() -> None:
    """Start a broker and a daemon, replay a day, and stop. There is nothing to set up."""
    replay(str(bundled.path("multifuel-10", ".toml")), str(bundled.path("ramp-valve-10", ".csv")), peak=3300)


async def _until_terminated(work: Coroutine[Any, Any, Json]) -> Json:
    """SIGTERM cleans up as Ctrl-C does."""
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, signal.raise_signal, signal.SIGINT)
    return await work


def _print_summary(result: Json) -> None:
    periods = result["periods"]
    if len(periods) <= 48:
        rows = (
            (
                str(number),
                fixed(period["demand_mw"], 1),
                fixed(period["cost_per_hour"], 2),
                fixed(period["marginal_price"], 4),
                period["reason"] or "",
            )
            for number, period in enumerate(periods, 1)
        )
        print_table(("period", "demand MW", "cost per hour", "price", "not met"), rows, ">>>><")
        print()
    print(*result["faults"], sep="\n", end="\n\n" if result["faults"] else "")
    print_facts(
        (
            ("periods", f"{len(periods)} ({sum(period['minutes'] for period in periods) / 60:g} hours)"),
            ("total cost", fixed(result["total_cost"], 2)),
            ("unserved", f"{fixed(result['unserved_mwh'], 3)} MWh"),
            ("surplus", f"{fixed(result['surplus_mwh'], 3)} MWh"),
            ("violations", str(result["violations"])),
            ("fuel changes", str(result["fuel_changes"])),
            ("latency", "median {p50:.2f} ms, p99 {p99:.2f} ms".format(**result["latency_ms"])),
        )
    )


def main() -> None:
    run_app(app)
