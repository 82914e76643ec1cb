"""A LOAD in the JSON form of the daemon's forecast."""

import math
import re
from collections.abc import Mapping
from dataclasses import fields
from datetime import datetime
from typing import Any

from edaemon.files.fields import Fields
from edaemon.files.load.options import LoadOptions
from edaemon.files.load.peak import scaled_to_peak
from edaemon.files.load.reading import Extras, LoadReading
from edaemon.files.load.text.zones import parse_zone
from edaemon.files.text import MEGABYTE, decode, parse_json
from edaemon.model.demand import LARGEST_DEMAND_MW
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Fleet
from edaemon.model.load import LoadPoint
from edaemon.model.outlook import MOST_PERIODS, SHORTEST_MINUTES, resolve_needs, with_series
from edaemon.model.times import LATEST_S, parse_time

_KEYS = ("start", "step_minutes", "mw", "units", "prices", "reserve_mw", "ts")
_USABLE_OPTIONS = ("timezone", "encoding", "gaps")
_LONGEST_MINUTES = 1e6
_OWN_KEY = re.compile(rb'"step_minutes"\s*:|"mw"\s*:\s*\[')


def is_forecast(data: bytes, name: str) -> bool:
    """Even if its JSON is broken: the table reader might find a wrong curve in that."""
    start = data[:MEGABYTE].translate(None, b"\0\xef\xbb\xbf\xfe\xff")  # so that any Unicode reads as ASCII
    return bool(_OWN_KEY.search(start) or (name.lower().endswith(".json") and start.lstrip().startswith((b"{", b"["))))


def read_forecast_file(
    data: bytes, name: str, fleet: Fleet | None, peak_mw: float | None, options: LoadOptions
) -> LoadReading:
    for option in fields(options):
        if option.name not in _USABLE_OPTIONS and getattr(options, option.name):
            raise InputError(f"{name}: is a forecast, not a table; leave out --{option.name.replace('_', '-')}")
    body = parse_json(decode(data, name, options.encoding), name)
    if not isinstance(body, dict) or "mw" not in body:
        hint = "; `edaemon import --commitment` converts pglib-uc" * (b'"thermal_generators"' in data)
        raise InputError(f'{name}: has no "mw"; a LOAD in JSON is like {{"step_minutes": 60, "mw": [...]}}{hint}')
    file = Fields(body, name, _KEYS, [])
    step = file.number("step_minutes", required=True, most=_LONGEST_MINUTES)
    if step is not None and step < SHORTEST_MINUTES:
        file.complain(f"step_minutes is {step:g}; a period lasts at least a second")
    start, zone = _start(file, options.timezone)
    demands = file.items("mw", MOST_PERIODS)
    totals = [_total_mw(file, demand, f"mw of period {number}") for number, demand in enumerate(demands, 1)]
    if body["mw"] in ([], None):
        file.complain("mw is empty; give a demand for each period")
    if start is not None and step and start + 60 * step * len(demands) >= LATEST_S:
        file.complain("its periods would end after the year 5000; check start and step_minutes")
    if file.problems or step is None:
        raise InputError(*file.problems[:20])
    if fleet:
        check_forecast(fleet, body, name)
    points = [
        LoadPoint(minutes=step, mw=mw, start=None if start is None else start + 60 * step * k)
        for k, mw in enumerate(scaled_to_peak(name, totals, peak_mw))
    ]
    by_area = None
    if any(isinstance(demand, Mapping) for demand in demands):
        scale = 1.0 if peak_mw is None else peak_mw / max(totals)
        by_area = [_scaled(demand, scale) for demand in demands]
    limits, prices = body.get("units") or {}, body.get("prices") or {}
    extras = Extras(demands_mw=by_area, limits=limits, prices=prices, reserve_mw=body.get("reserve_mw"))
    return LoadReading(
        name=name,
        points=tuple(points),
        gaps=(),
        columns=("mw",),
        time_columns=("start", "step_minutes")[start is None :],
        unit="MW",
        zone=zone,
        stamp="start",
        notes=(f"it also gives {extras}",) if extras else (),
        extras=extras,
        local_zone=parse_zone(options.timezone or "UTC"),
    )


def check_forecast(fleet: Fleet, body: Mapping[str, Any], name: str) -> None:
    """Only a fleet can tell whether the areas, units and prices are right."""
    try:
        needs = resolve_needs(fleet, body["mw"], body["step_minutes"], body.get("units") or {}, None, plannable=False)
        with_series(fleet, needs, body.get("prices") or {}, body.get("reserve_mw"))
    except InputError as error:
        raise InputError(*(f"{name}: {problem}" for problem in error.problems)) from None


def _start(file: Fields, timezone: str | None) -> tuple[float | None, str | None]:
    """In Unix seconds, and the zone that it was read in."""
    given, zone = file.raw("start"), parse_zone(timezone or "UTC")
    if (start := parse_time(given)) is None:
        if given is not None:
            file.complain(f"start must be ISO 8601, or Unix seconds or milliseconds, not {shown(given)}")
        return None, None
    if isinstance(given, str) and (written := datetime.fromisoformat(given)).tzinfo is None:
        return written.replace(tzinfo=zone).timestamp(), str(zone)
    return start, "as its start states"


def _total_mw(file: Fields, demand: object, label: str) -> float:
    parts = demand.values() if isinstance(demand, Mapping) and demand else [demand]
    return math.fsum(file.as_number(part, label, LARGEST_DEMAND_MW) or 0.0 for part in parts)


def _scaled(demand: Any, scale: float) -> Any:
    return {area: mw * scale for area, mw in demand.items()} if isinstance(demand, Mapping) else demand * scale
