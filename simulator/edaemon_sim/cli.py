"""The `edaemon-sim` command."""

import asyncio
import contextlib
import itertools
import signal
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

import edaemon
from edaemon.cli.common import (
    UNBALANCED,
    CsvFlag,
    FleetArgument,
    JsonFlag,
    LoadArgument,
    PeakOption,
    VersionFlag,
    check_one_format,
    collecting_seldom,
    new_app,
    note,
    print_csv,
    print_json,
    print_utf8,
    reading_for,
    run_app,
    solving,
)
from edaemon.cli.load_flags import NO_OPTIONS, with_load_flags
from edaemon.cli.pictures import check_output, write_output
from edaemon.cli.progress import progress_bar
from edaemon.cli.render import print_table
from edaemon.files import bundled
from edaemon.files.fields import check_choice
from edaemon.files.load.options import LoadOptions
from edaemon.files.result_csv import period_rows
from edaemon.model.demand import resolve_demand
from edaemon.model.errors import InputError
from edaemon.model.readable import duration
from edaemon_sim.summary import print_summary
from edaemon_sim.wording import Wording

Value = TypeVar("Value")

_FAULTS = {
    "violations": "violations of the plant's rules",
    "unserved_mwh": "load that was not served",
    "surplus_mwh": "more power than load",
    "false_flags": "flags on healthy units",
}

app = new_app()


@app.callback()
def _simulator(version: VersionFlag = False) -> None:
    """Replay load curves through a real edaemon daemon, and check every setpoint."""


@app.command()
@with_load_flags
def replay(
    fleet: FleetArgument,
    load: LoadArgument = None,
    broker: Annotated[str | None, typer.Option(metavar="URL", help="Use this broker, not an embedded one.")] = None,
    attach: Annotated[
        str | None, typer.Option(metavar="SITE", help="Drive a running daemon that is on the message clock.")
    ] = None,
    direct: Annotated[bool, typer.Option("--direct", help="Drive the same controller with no broker.")] = False,
    plant: Annotated[
        str, typer.Option(metavar="KIND", help="ideal; or real, with governors, lag, clouds and imperfect meters.")
    ] = "ideal",
    interval: Annotated[
        float | None,
        typer.Option(min=1, max=3600, metavar="SECONDS", help="For --plant real: dispatch.interval_s, by default 60."),
    ] = None,
    isochronous: Annotated[
        str | None,
        typer.Option(metavar="UNIT", help="For --plant real: this unit takes all the mismatch, in place of droop."),
    ] = None,
    peak: PeakOption = None,
    options: LoadOptions = NO_OPTIONS,
    step: Annotated[float | None, typer.Option(metavar="MINUTES", help="Interpolate the load to this step.")] = None,
    forecast: Annotated[
        str, typer.Option(metavar="KIND", help="load; or none, to send the daemon no forecast.")
    ] = "load",
    forecast_error: Annotated[float, typer.Option(metavar="PERCENT", help="The forecast's standard error.")] = 0.0,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the forecast's errors, and of a real plant.")] = 0,
    switch_margin: Annotated[
        float, typer.Option(min=0, max=1e15, metavar="COST", help="The daemon's dispatch.switch_margin.")
    ] = 0.0,
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND[:KEY=VALUE,...]",
            help="trip, derate, price, silent-meter or broker-outage, like trip:unit=G1,from=6,to=9. For --plant real "
            "also stuck, silent-trip, noise, delay, spikes, wrong-sign, slow-clock, on-change, "
            "failed-start, battery-size, battery-efficiency or silent-soc. May be repeated.",
        ),
    ] = None,
    pace: Annotated[float, typer.Option(min=0, max=86_400, metavar="SECONDS", help="Pause after each period.")] = 0.0,
    report_file: Annotated[
        Path | None, typer.Option("--report", metavar="FILE.html", help="Also write a report that needs no other file.")
    ] = None,
    as_json: JsonFlag = False,
    as_csv: CsvFlag = False,
) -> None:
    """Replay a load curve through a daemon, and score it."""
    from edaemon.service.mqtt import BrokerAddress, parse_broker_url
    from edaemon.service.settings import check_site
    from edaemon_sim.broker import embedded_broker
    from edaemon_sim.compiling import compile_for_replay
    from edaemon_sim.curves import load_and_series
    from edaemon_sim.direct import DirectLink
    from edaemon_sim.real.command import check_replay, replay_real
    from edaemon_sim.real.report import print_real_summary, real_report, real_rows
    from edaemon_sim.real.run import RealReplay
    from edaemon_sim.replay import Replay
    from edaemon_sim.report import report
    from edaemon_sim.scenarios import read_scenario
    from edaemon_sim.yardsticks import judged

    check_one_format(as_json, as_csv)
    check_choice("--plant", plant, ("ideal", "real"))
    check_choice("--forecast", forecast, ("load", "none"))
    is_real = plant == "real"
    misfits = (
        {"--attach": attach, "--pace": pace} if is_real else {"--interval": interval, "--isochronous": isochronous}
    )
    for flag in (flag for flag, value in misfits.items() if value):
        other = "ideal" if is_real else "real"
        raise InputError(f"{flag} cannot go with --plant {plant}; leave it out, or give --plant {other}")
    if seed < 0:
        raise InputError(f"--seed must be 0 or more, not {seed}")
    check_output("--report", report_file, (".html", ".htm"))
    model = edaemon.load_fleet(fleet)
    reading = reading_for(model, fleet, load, peak, options)
    has_forecast, warnings = forecast == "load", list[str]()
    points, extras = load_and_series(model, reading, step, warnings.append, has_forecast=has_forecast, is_real=is_real)
    words = Wording(model, points[0].start, reading.local_zone, warnings)
    for warning in warnings:
        _warn(warning)
    resolve_demand(model, points[0].mw)
    if direct and (broker, attach) != (None, None):
        raise InputError("--direct uses no broker, so it cannot go with --broker or --attach; leave one out")
    if attach is not None and broker is None:
        raise InputError("--attach needs --broker; give the URL of the broker that the daemon uses")
    if attach is not None and switch_margin:
        raise InputError(
            "--switch-margin cannot go with --attach; set dispatch.switch_margin in that daemon's settings"
        )
    address, site = _option("--broker", broker, parse_broker_url), _option("--attach", attach, check_site)
    *starts_h, hours = itertools.accumulate((point.minutes / 60 for point in points), initial=0.0)
    scenarios = [read_scenario(text, model, starts_h, hours, is_real=is_real) for text in scenario or ()]
    if any(each.kind == "broker-outage" for each in scenarios) and (site or (address and address.tls)):
        raise InputError(
            "--scenario broker-outage cuts a plain connection to the replay's own daemon, so it cannot go with "
            "--attach or a broker on TLS; leave those out"
        )
    source = str(bundled.locate(fleet, ".toml", "fleet").absolute())
    own_broker = contextlib.nullcontext(address) if direct or address else embedded_broker()
    if is_real:
        real = RealReplay(
            model,
            points,
            interval or 60.0,
            isochronous,
            forecast_error,
            seed,
            switch_margin,
            scenarios,
            has_forecast,
            extras,
            words.zone,
        )
        check_replay(real)
        compile_for_replay(is_site=bool(model.site_features))
        with solving(), own_broker as address:
            result = asyncio.run(_until_terminated(replay_real(real, address, source)))
        if as_csv:
            print_csv(real_rows(result))
        else:
            print_json(result) if as_json else print_real_summary(result, words)
        if report_file:
            write_output(report_file, real_report(real, result, words).encode(errors="replace"))
        _exit_unless_sound(result)
        return
    job = Replay(model, points, forecast_error, seed, switch_margin, scenarios, pace, has_forecast, extras)

    async def run(address: BrokerAddress | None) -> dict[str, Any]:
        note(f"replaying {len(points):,} periods through {model.name}, {f'over {address}' if address else 'directly'}")
        with progress_bar("replaying") as show:
            if address is None:
                return await job.drive(DirectLink(model, job.policy), lambda done: show(done, ""))
            async with job.connected(address, site, source, note) as link:
                return await job.drive(link, lambda done: show(done, ""))

    compile_for_replay(is_site=bool(model.site_features))
    with solving():
        with own_broker as address:
            replayed = asyncio.run(_until_terminated(run(address)))
        outcome = judged(job, replayed, note)
    if as_csv:
        print_csv(period_rows(outcome.result["periods"]))
    else:
        print_json(outcome.result) if as_json else print_summary(outcome.result, words)
    if report_file:
        write_output(report_file, report(job, outcome, words).encode(errors="replace"))
    _exit_unless_sound(outcome.result)


@app.command()
def demo(
    name: Annotated[
        str | None, typer.Argument(metavar="[island]", help="island: diesel sets, PV and a battery, with no forecast.")
    ] = None,
    keep: Annotated[bool, typer.Option("--keep", help="Keep the plant and its page running until Ctrl-C.")] = False,
) -> None:
    """Start a broker and a daemon, replay a day, and stop. There is nothing to set up."""
    from edaemon_sim.broker import embedded_broker, free_port

    check_choice("the demo", name or "island", ("island",))
    port = free_port()
    print(f"status page: http://127.0.0.1:{port}", flush=True)

    from edaemon_sim.compiling import compile_for_replay
    from edaemon_sim.demo import run_demo

    compile_for_replay(is_site=name is not None)
    with solving(), embedded_broker() as address:
        _exit_unless_sound(
            asyncio.run(_until_terminated(run_demo(address, port, is_island=name is not None, keep=keep)))
        )


@app.command()
@with_load_flags
def modbus(
    fleet: FleetArgument,
    load: LoadArgument = None,
    port: Annotated[int, typer.Option(min=1, max=65_535, metavar="N", help="The first of its ports.")] = 5020,
    peak: PeakOption = None,
    options: LoadOptions = NO_OPTIONS,
    from_h: Annotated[float, typer.Option("--from", metavar="HOURS", help="Begin this far into the load.")] = 0.0,
    watchdog_s: Annotated[
        int, typer.Option("--watchdog", min=1, metavar="SECONDS", help="How long a device's watchdog waits.")
    ] = 15,
    print_map: Annotated[bool, typer.Option("--print-map", help="Print the bridge's register map, and stop.")] = False,
) -> None:
    """Run a real plant as Modbus TCP devices on loopback, in real time, until Ctrl-C."""
    from edaemon_sim.curves import load_and_series
    from edaemon_sim.modbus.layout import SWITCHES_ID, TRIP_COILS, lay_out
    from edaemon_sim.modbus.register_map import map_text
    from edaemon_sim.modbus.run import ModbusPlant
    from edaemon_sim.real.run import MOST_DAYS, RealReplay

    model = edaemon.load_fleet(fleet)
    places = lay_out(model, port)
    if print_map:
        print_utf8(map_text(model, places))
        return
    reading = reading_for(model, fleet, load, peak, options)
    points, extras = load_and_series(model, reading, None, _warn, has_forecast=False, is_real=True)
    hours = sum(point.minutes for point in points) / 60
    if not 1 / 60 <= hours <= 24 * MOST_DAYS:
        raise InputError(
            f"{reading.name}: lasts {duration(3600 * hours)}, and the plant steps every second; "
            f"give it from a minute to {MOST_DAYS} days of load"
        )
    if not 0 <= from_h < hours:
        raise InputError(f"--from must be at least 0, and less than the load's {hours:g} hours")
    job = RealReplay(model, points, extras=extras, zone=reading.local_zone)
    plant = ModbusPlant(job, places, round(3600 * from_h), watchdog_s, note)
    print_table(
        ("device", "port", "device id", "dead coil", "trip coil"),
        (
            (place.name, str(place.port), str(place.device_id), str(number), str(TRIP_COILS + number) * (number > 0))
            for number, place in enumerate(places)
        ),
        "<>>>>",
    )
    print(f"Those coils are on port {port}, at device id {SWITCHES_ID}.", flush=True)
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(_until_terminated(plant.run()))


def _warn(text: str) -> None:
    note(f"warning: {text}")


def _exit_unless_sound(result: dict[str, Any]) -> None:
    if faults := [text for key, text in _FAULTS.items() if result.get(key)]:
        note(f"the exit code is {UNBALANCED}, since the replay had {' and '.join(faults)}")
        raise typer.Exit(UNBALANCED)


def _option(name: str, text: str | None, parse: Callable[[str], Value]) -> Value | None:
    try:
        return None if text is None else parse(text)
    except ValueError as error:
        raise InputError(f"{name} {error}") from None


async def _until_terminated(work: Coroutine[Any, Any, Value]) -> Value:
    """SIGTERM cleans up as Ctrl-C does, also in a background job, where Ctrl-C is ignored."""
    task = asyncio.ensure_future(work)
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    try:
        return await task
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None


def main() -> None:
    with collecting_seldom():
        run_app(app)
