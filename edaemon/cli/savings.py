"""The command that says what edaemon would have saved."""

import math
from pathlib import Path
from typing import Annotated

import typer

import edaemon
from edaemon.cli.common import JsonFlag, note, print_json, solving, time_flag
from edaemon.cli.load_flags import NO_OPTIONS, with_log_flags
from edaemon.cli.pictures import check_output, write_output
from edaemon.cli.progress import progress_bar
from edaemon.cli.render import print_table
from edaemon.files.load.options import LoadOptions
from edaemon.files.load.text.zones import parse_zone
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon.model.wire import Json

_MOST_DAYS = 62


@with_log_flags
def savings(
    fleet: Annotated[str | None, typer.Argument(metavar="[FLEET]", help="A fleet file, or a bundled fleet.")] = None,
    log: Annotated[str | None, typer.Argument(metavar="[LOG]", help="Times, and a column for each unit.")] = None,
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="Use this daemon's own history.")] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="From this time, in ISO 8601.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Up to, but not including, this time.")] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a report, as one .html file.")] = None,
    as_json: JsonFlag = False,
    options: LoadOptions = NO_OPTIONS,
) -> None:
    """Compare what a plant's real outputs cost with what edaemon's would have."""
    check_output("--report", report, (".html", ".htm"))
    first = -math.inf if since is None else time_flag("--since", since)
    end = math.inf if until is None else time_flag("--until", until)
    if config is None and fleet and log:
        model, result = _from_log(fleet, log, first, end, options)
    elif config and log is None:
        model, result = _from_history(config, fleet, first, end, options)
    else:
        raise InputError("give FLEET and LOG for a plant's log, or else --config for a daemon's own history")
    print_json(result) if as_json else _print(result, model)
    if report:
        from edaemon.savings import report as as_html

        write_output(report, as_html(result, model).encode())


def _from_log(fleet: str, source: str, since: float, until: float, options: LoadOptions) -> tuple[Fleet, Json]:
    from edaemon.files.log_reader import read_log

    model = edaemon.load_fleet(fleet)
    log = read_log(source, model, options)
    for text in log.notes:
        note(f"{log.name}: {text}")

    from edaemon.savings import log_savings

    zone = parse_zone(options.timezone if options.timezone and log.is_dated else "UTC")
    with solving(), progress_bar("advising") as show:
        return model, log_savings(model, log, zone, since, until, lambda done: show(done, ""))


def _from_history(
    config: Path, fleet: str | None, since: float, until: float, options: LoadOptions
) -> tuple[Fleet, Json]:
    from edaemon.savings import history_savings
    from edaemon.service.settings import load_settings
    from edaemon.service.store import FILE_NAME, Selection, read_history

    if options != LoadOptions(timezone=options.timezone):
        raise InputError("the flags that say how to read a LOG do not go with --config")
    settings = load_settings(config, {} if fleet is None else {"fleet": fleet})
    if settings.fleet is None:
        raise InputError(f"{config}: names no fleet; give FLEET too")
    model, path = edaemon.load_fleet(settings.fleet), settings.state_folder / FILE_NAME
    if not path.is_file():
        other = "control" if settings.mode == "shadow" else "shadow"
        raise InputError(f"there is no history at {path}; if the daemon ran with mode = {other}, set that here too")
    entries = read_history(path, Selection(site=settings.site, clock=settings.clock, since=since, until=until))
    zone = parse_zone(options.timezone) if options.timezone else settings.zone
    with progress_bar("comparing") as show:
        return model, history_savings(model, entries, str(path), zone, lambda done: show(min(done, 0.999), ""))


def _print(result: Json, fleet: Fleet) -> None:
    from edaemon.savings import by_day, by_unit, statements, totals, verdict

    has_few_days = len(result["days"]) <= _MOST_DAYS
    for headers, rows in (*[by_day(result, fleet)] * has_few_days, by_unit(result, fleet), totals(result, fleet)):
        print_table(headers, rows, "<" + ">" * (len(headers) - 1))
        print()
    print(f"{verdict(result, fleet)}.", *statements(result, fleet), sep="\n")
    if not has_few_days:
        print(f"--report and --json have each of the {len(result['days']):,} days.")
