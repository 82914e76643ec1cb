"""The commands that only read: check and cases."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import edaemon
from edaemon.cli.common import UNBALANCED, FleetArgument, JsonFlag, forecast_for, note, print_json
from edaemon.cli.load_flags import NO_OPTIONS, with_load_flags
from edaemon.cli.render import print_table
from edaemon.files import bundled
from edaemon.files.forecast_reader import LoadForecast
from edaemon.files.load.options import LoadOptions
from edaemon.files.result_csv import read_result
from edaemon.files.tables.reader import is_binary, parse_sheet
from edaemon.files.text import MEGABYTE, decode, legacy_encoding, parse_json, read_bytes, read_stream
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon.model.readable import PowerUnit

_RESULT_BYTES = 256 * MEGABYTE


@with_load_flags
def check(
    fleet: FleetArgument,
    result: Annotated[
        str | None, typer.Argument(metavar="[RESULT]", help="A result in JSON or CSV, or - for standard input.")
    ] = None,
    load: Annotated[
        str | None,
        typer.Option("--load", metavar="LOAD", help="What was planned for: it gives limits, prices and reserve."),
    ] = None,
    options: LoadOptions = NO_OPTIONS,
    as_json: JsonFlag = False,
) -> None:
    """Validate a fleet, and any tool's result against it."""
    if load is None and options != NO_OPTIONS:
        raise InputError("flags such as --column say how to read a load file; give one with --load, or leave them out")
    model = edaemon.load_fleet(fleet)
    summary = _summary(model)
    forecast = None if load is None else forecast_for(model, fleet, load, options=options)
    faults = [] if result is None else _faults(model, result, forecast)
    if as_json:
        print_json({"fleet": summary, "faults": faults})
    elif result is None:
        features = f", with {', '.join(summary['features'])}" if summary["features"] else ""
        units = f"{summary['units']} unit{'s' * (summary['units'] != 1)}"
        print(f"{fleet} is valid: {units}, {_span(model, summary)}{features}")
    else:
        print(*faults, f"{len(faults) or 'no'} fault{'s' * (len(faults) != 1)}", sep="\n")
    if faults and load is None and model.site_features:
        note("if it was planned with limits, prices or reserve by period, give the same LOAD with --load")
    if faults:
        raise typer.Exit(UNBALANCED)


def cases(as_json: JsonFlag = False) -> None:
    """List the bundled test systems. Each name works wherever a FLEET does."""
    with_load = bundled.names(".csv")
    fleets = {name: edaemon.load_fleet(bundled.path(name, ".toml")) for name in bundled.names(".toml")}
    entries: list[dict[str, Any]] = [
        _summary(fleet) | {"has_load": name in with_load} for name, fleet in fleets.items()
    ]
    if as_json:
        print_json(entries)
        return
    rows = (
        (
            *(entry["name"], str(entry["units"]), _span(fleet, entry)),
            ", ".join(entry["features"] + ["load curve"] * entry["has_load"]) or "convex",
            _authors_and_year(entry["source"]) if entry["source"] else "invented, and its load is generated",
        )
        for fleet, entry in zip(fleets.values(), entries, strict=True)
    )
    print_table(("name", "units", "output", "has", "source"), rows, "<>><<")


def _span(fleet: Fleet, summary: dict[str, Any]) -> str:
    return PowerUnit.for_fleet(fleet).span(summary["min_mw"], summary["max_mw"])


def _authors_and_year(source: str) -> str:
    return re.sub(r"(?:, | \()(\d{4})\)?,.*", r", \1", source)


def _faults(fleet: Fleet, source: str, forecast: LoadForecast | None) -> list[str]:
    name = "standard input" if source == "-" else source
    data = (
        read_stream(sys.stdin.buffer, name, _RESULT_BYTES) if source == "-" else read_bytes(Path(source), _RESULT_BYTES)
    )
    text = None if is_binary(data) or legacy_encoding(data) else decode(data, name)
    if source.lower().endswith(".json") or (text is not None and text.lstrip()[:1] in ("", "{", "[")):
        result = parse_json(text or decode(data, name), name)
    else:
        result = read_result(parse_sheet(data, name), fleet)
    try:
        if forecast is None:
            return edaemon.check(fleet, result)
        limits, prices, reserve_mw = forecast["limits"], forecast["prices"], forecast["reserve_mw"]
        return edaemon.check(fleet, result, limits=limits, prices=prices, reserve_mw=reserve_mw)
    except InputError as error:
        raise InputError(*(f"{name}: {problem}" for problem in error.problems)) from None


def _summary(fleet: Fleet) -> dict[str, Any]:
    units = fleet.units
    features = {
        "fuels": any(len({segment.fuel for segment in unit.segments}) > 1 for unit in units),
        "valve points": any(segment.cost.valve_amplitude for unit in units for segment in unit.segments),
        "zones": any(unit.prohibited_zones for unit in units),
        "ramps": any(unit.ramp_limited for unit in units),
        "losses": fleet.losses is not None,
        "emissions": fleet.has_emissions,
        "areas": bool(fleet.areas),
    }
    ranges = [(unit, unit.allowed_ranges()) for unit in units if unit.available]
    least = sum(min(allowed[0][0], 0.0) if unit.commitment else allowed[0][0] for unit, allowed in ranges)
    return {
        "name": fleet.name,
        "units": len(units),
        "min_mw": least,
        "max_mw": fleet.range_mw()[1],
        "features": [name for name, present in features.items() if present] + fleet.site_features,
        "source": fleet.source,
        "note": fleet.note,
    }
