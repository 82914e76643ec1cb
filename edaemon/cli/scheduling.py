"""The command that plans a schedule."""

import contextlib
import math
import signal
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import edaemon
from edaemon.cli.common import (
    UNBALANCED,
    CsvFlag,
    FleetArgument,
    JsonFlag,
    LoadArgument,
    PeakOption,
    check_one_format,
    note,
    print_csv,
    print_json,
    reading_for,
    solving,
)
from edaemon.cli.doubts import series_doubts
from edaemon.cli.load_flags import NO_OPTIONS, with_load_flags
from edaemon.cli.pictures import PlotOption, check_output, write_output
from edaemon.cli.progress import progress_bar
from edaemon.cli.render import print_schedule
from edaemon.cli.solving import EmissionPrice, GoalOption, MethodOption, chosen_goal
from edaemon.display.figures import fixed
from edaemon.files.forecast_reader import forecast_of
from edaemon.files.load.options import LoadOptions
from edaemon.files.result_csv import period_rows
from edaemon.files.text import MEGABYTE, parse_json, read_text
from edaemon.model.errors import InputError, shown

_LIMITS_BYTES = 16 * MEGABYTE


@with_load_flags
def schedule(
    fleet: FleetArgument,
    load: LoadArgument = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Search this long, instead of a fixed amount.")
    ] = None,
    gap: Annotated[
        str | None, typer.Option(metavar="G", help="Stop at this proven gap: a share like 0.01, or 1%.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Makes a search without --time-limit repeatable.")] = 0,
    limits: Annotated[
        Path | None, typer.Option(metavar="FILE", help='Limits by period, in JSON: {"PV": {"p_max": [...]}}.')
    ] = None,
    peak: PeakOption = None,
    options: LoadOptions = NO_OPTIONS,
    goal: GoalOption = None,
    emission_price: EmissionPrice = None,
    method: MethodOption = "exact",
    plot: PlotOption = None,
    as_json: JsonFlag = False,
    as_csv: CsvFlag = False,
) -> None:
    """Plan the least-cost outputs over a load curve, within the units' ramps."""
    check_one_format(as_json, as_csv)
    check_output("--plot", plot)
    model, share = edaemon.load_fleet(fleet), None if gap is None else _share(gap)
    reading = reading_for(model, fleet, load, peak, options)
    forecast, zone = forecast_of(reading), reading.local_zone
    forecast["start"] = forecast["start"] and forecast["start"].astimezone(zone)
    if limits:
        forecast["limits"] = _with_file(forecast["limits"], limits)
    with _stopping_early() as stop, solving(), progress_bar("planning") as show:
        result = edaemon.schedule(
            model,
            **forecast,
            goal=chosen_goal(goal, emission_price),
            emission_price=emission_price,
            time_limit_s=time_limit,
            gap=share,
            seed=seed,
            progress=lambda done, best: show(done, "" if math.isnan(best) else f"best {fixed(best, 2)}"),
            stop=stop,
            method=method,
        )
    for doubt in series_doubts(model, forecast):
        note(f"warning: {doubt}")
    if stop.is_set():
        note("interrupted; this is the best schedule found so far")
    if as_json:
        print_json(result.to_dict())
    elif as_csv:
        print_csv(period_rows(period.to_dict() for period in result.periods))
    else:
        print_schedule(model, result, zone)
    if plot:
        from edaemon.display.plots import picture, schedule_figure

        write_output(plot, picture(schedule_figure(model, result, zone), plot))
    if result.status != "ok" or result.reason:
        raise typer.Exit(UNBALANCED)


def _share(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= (share := float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)) < 1:
            return share
    raise InputError(f"--gap must be a share from 0 to under 1, like 0.01 or 1%, not {shown(text)}")


def _with_file(limits: Mapping[str, Mapping[str, Any]], path: Path) -> Any:
    """The file wins for the same unit and key. What has the wrong form is left for `edaemon.schedule` to report."""
    given = parse_json(read_text(path, _LIMITS_BYTES), str(path)) or {}
    if not isinstance(given, dict):
        return given
    return dict(limits) | {
        unit: {**limits.get(unit, {}), **own} if isinstance(own, dict) else own for unit, own in given.items()
    }


@contextlib.contextmanager
def _stopping_early() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event. A second ends the program."""
    stop = threading.Event()

    def interrupt(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    usual = signal.signal(signal.SIGINT, interrupt)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, usual)
