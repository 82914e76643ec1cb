"""The command that exports past setpoints."""

import itertools
import json
import math
from collections.abc import Callable, Iterable
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import edaemon
from edaemon.cli.common import JsonFlag, SinceOption, UntilOption, check_one_format, marked, note, print_utf8, time_span
from edaemon.cli.render import print_table
from edaemon.display.figures import fixed, money_places, per, power_cells
from edaemon.files.result_csv import csv_lines
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon.model.readable import PowerUnit, local_times
from edaemon.model.times import parse_time

if TYPE_CHECKING:
    from edaemon.service.store import Entry

_SHOWN = 20
_MOST_UNITS = 8
_COLUMNS = (
    *("ts", "epoch", "seq", "id", "status", "reason", "source", "valid_until"),
    *("demand_mw", "imbalance_mw", "cost_per_hour", "marginal_price"),
)
_UNIT_COLUMNS = ("mw", "fuel", "limit")
_SITE_COLUMNS = ("running", "run", "soc")


def history(
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="The daemon's settings file.")] = None,
    state_dir: Annotated[Path | None, typer.Option(metavar="DIR", help="The daemon's state folder.")] = None,
    site: Annotated[str | None, typer.Option("--site", metavar="SITE", help="The daemon's site.")] = None,
    since: SinceOption = None,
    until: UntilOption = None,
    last: Annotated[int | None, typer.Option(min=1, max=10**15, metavar="N", help="Only the newest N.")] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, with a row for each unit.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show the setpoints that the daemon has published, or export them."""
    from edaemon.service.settings import load_settings
    from edaemon.service.store import FILE_NAME, Selection, read_history

    check_one_format(as_json, as_csv)
    flags = {name: value for name, value in (("state_dir", state_dir), ("site", site)) if value is not None}
    settings, for_people = load_settings(config, flags), not (as_csv or as_json)
    first_s, end_s = time_span(since, until, settings.zone)
    selection = Selection(
        site=settings.site if "site" in settings.model_fields_set else None,
        clock=settings.clock if "clock" in settings.model_fields_set else None,
        since=first_s,
        until=end_s,
        last=last or (_SHOWN if for_people else None),
    )
    entries = read_history(settings.state_folder / FILE_NAME, selection)
    first = list(itertools.islice(entries, 1))  # so that a missing file is reported before anything is printed
    if for_people:
        _print_table([*first, *entries], _fleet_if_readable(settings.fleet), settings.zone)
    else:
        (_print_csv if as_csv else _print_json)(itertools.chain(first, entries))


def _fleet_if_readable(source: str | None) -> Fleet | None:
    """It gives only the unit of power and the currency, so the history can be shown without it."""
    try:
        return None if source is None else edaemon.load_fleet(source)
    except InputError:
        return None


def _print_table(entries: Iterable["Entry"], fleet: Fleet | None, zone: tzinfo) -> None:
    bodies = [entry.setpoints for entry in entries]
    if not bodies:
        note("there are no such setpoints; check --site, --since and --until")
        return
    names = list(bodies[-1]["units"]) if len(bodies[-1]["units"]) <= _MOST_UNITS else []
    mws = [mw for each in bodies for mw in (each["demand_mw"], *(unit["mw"] for unit in each["units"].values()))]
    power = PowerUnit.for_fleet(fleet) if fleet else PowerUnit.for_size(max(map(abs, mws)))
    cell, decimals = power_cells(power, mws, 2), money_places(power, (each["cost_per_hour"] for each in bodies))
    times = local_times([int(parse_time(each["ts"]) or 0) for each in bodies], zone)
    rows = (
        (
            *(time, str(each["epoch"]), str(each["seq"]), each["status"]),
            *(cell(each[key]) for key in ("demand_mw", "imbalance_mw")),
            *(_cell(each["units"][name], cell) if name in each["units"] else "" for name in names),
            fixed(each["cost_per_hour"], decimals),
        )
        for time, each in zip(times, bodies, strict=True)
    )
    powers = f"demand {power.name}", f"imbalance {power.name}", *names
    headers = (
        f"time ({zone})",
        "epoch",
        "seq",
        "status",
        *powers,
        per("cost", fleet.currency if fleet else None, "hour"),
    )
    print_table(headers, rows, "<>><" + ">" * (len(headers) - 4))
    if len(bodies) == _SHOWN:
        note(f"these are the last {_SHOWN}; --last, --csv and --json give more")


def _cell(unit: dict[str, Any], cell: Callable[[float], str]) -> str:
    if unit["limit"] in ("off", "starting"):
        return "starting" if unit["run"] else "-"
    return cell(unit["mw"]) + (f" at {unit['soc']:.0%}" if "soc" in unit else "")


def _print_json(entries: Iterable["Entry"]) -> None:
    print("[", end="")
    for number, entry in enumerate(entries):
        print("," if number else "", json.dumps(entry.setpoints), sep="\n", end="")
    print("\n]")


def _print_csv(entries: Iterable["Entry"]) -> None:
    """Entry by entry, since a history can be larger than memory."""
    header: list[tuple[str, ...]] = [(*_COLUMNS, "unit", *_UNIT_COLUMNS, "position_mw")]
    of_site: tuple[str, ...] = ()
    for entry in entries:
        if header and "reserve_mw" in entry.setpoints:
            header, of_site = [(*header[0], *_SITE_COLUMNS)], _SITE_COLUMNS
        shared, units = [entry.setpoints[key] for key in _COLUMNS], entry.setpoints["units"].items()
        rows = [
            (
                *shared,
                name,
                *(unit[key] for key in _UNIT_COLUMNS),
                None if math.isnan(position) else position,
                *map(unit.get, of_site),
            )
            for (name, unit), position in zip(units, entry.positions, strict=True)
        ]
        text = csv_lines([*header, *rows])
        print_utf8(marked(text) if header else text)
        header = []
    print_utf8(csv_lines(header))
