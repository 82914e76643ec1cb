"""A replay on the real plant, for people: in the terminal, and as one HTML file."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from edaemon.cli.render import print_facts
from edaemon.control import flattened
from edaemon.display.bands import bands_of
from edaemon.display.figures import fixed, places
from edaemon.display.markup import MOST_LINES, chart, document, listing, tag, tiles
from edaemon.model.ratings import rating_mw
from edaemon.model.wire import Json
from edaemon_sim.real.run import RealReplay
from edaemon_sim.report import verdict
from edaemon_sim.summary import describe_scenario

_MOST_UNIT_CHARTS = 12


def _facts(result: Json, fuel_units: Mapping[str, str]) -> list[tuple[str, str, str]]:
    """Each a name, a value and a remark."""
    decimals, sun = places(3, (period["demand_mw"] for period in result["periods"])), result["sun_used"]
    net_mw, steady_mw = result["net_demand_travelled_mw"], result["travelled_mw"] - result["switching_mw"]
    return [
        ("total cost", fixed(result["total_cost"], 2), "of what the units really gave"),
        (
            "unserved",
            f"{fixed(result['unserved_mwh'], decimals)} MWh",
            f"and {fixed(result['surplus_mwh'], decimals)} of surplus",
        ),
        ("violations", f"{result['violations']:,}", ""),
        (
            "travelled",
            f"{fixed(result['travelled_mw'], decimals - 2)} MW",
            f"{steady_mw / net_mw:.2f} times the net demand, switching aside" if net_mw else "",
        ),
        ("reversals", f"{result['reversals']:,}", f"fuel changes: {result['fuel_changes']:,}"),
        ("false flags", f"{result['false_flags']:,}", f"flags in all: {len(result['flags']):,}"),
        ("state changes", f"{result['state_changes']:,}", f"status messages: {result['status_messages']:,}"),
        ("sun used", "n/a" if sun is None else f"{sun:.1%}", "" if sun is None else "of what there was room for"),
        *(_site_facts(result, decimals, fuel_units) if "starts" in result else ()),
    ]


def _site_facts(result: Json, decimals: int, fuel_units: Mapping[str, str]) -> Iterator[tuple[str, str, str]]:
    yield "starts", f"{result['starts']:,}", f"a lack went unanswered for at most {result['longest_unanswered_s']:g} s"
    yield "curtailed", f"{fixed(result['curtailed_mwh'], decimals)} MWh", ""
    yield from (
        (fuel, f"{fixed(amount, 0)} {fuel_units.get(fuel, '')}".strip(), "")
        for fuel, amount in result["fuel_used"].items()
    )
    yield from (("final charge", f"{soc:.0%}", name) for name, soc in result["final_soc"].items())


def _flags(result: Json) -> list[tuple[str, str, str]]:
    return [
        (f"{flag['hour']:.2f}", flag["unit"], "healthy" if flag["is_false"] else "failed") for flag in result["flags"]
    ]


def print_real_summary(result: Json, fuel_units: Mapping[str, str]) -> None:
    for fault in result["faults"]:
        print(fault)
    print_facts(
        (
            *(("scenario", describe_scenario(each)) for each in result["scenarios"]),
            *((name, f"{value} ({remark})" if remark else value) for name, value, remark in _facts(result, fuel_units)),
            *(("flag", f"{unit}, {kind}, at hour {hour}") for hour, unit, kind in _flags(result)[:20]),
        )
    )


def real_rows(result: Json) -> Iterator[Json]:
    for number, period in enumerate(result["periods"], 1):
        units = {f"{key}:{name}": unit[key] for key in ("mw", "setpoint_mw") for name, unit in period["units"].items()}
        yield {"period": number} | {key: value for key, value in period.items() if key != "units"} | units


def real_report(job: RealReplay, result: Json) -> str:
    trace, units, title = job.trace, flattened(job.fleet).units, f"Replay of {job.fleet.name} on a real plant"
    seconds, is_dated, bands = np.array(trace.seconds), job.load[0].start is not None, bands_of(job.fleet)
    axis = {
        "times": (job.start + seconds if is_dated else seconds / 3600).tolist(),
        "undated": not is_dated,
        "bands": [],
    }
    outputs, setpoints, available = (np.array(each) for each in (trace.outputs, trace.setpoints, trace.available))
    stack = list(map(_series, bands.labels, bands.totals(outputs)))
    charts = {"plant": axis | {"bands": stack, "lines": [_series("load", trace.load_mw)]}}
    # Of a large fleet, the units that were furthest from their setpoints.
    misses = np.nansum(np.abs(outputs - setpoints), axis=0) / [rating_mw(unit) for unit in units]
    shown = sorted(np.argsort(-misses, kind="stable")[:_MOST_UNIT_CHARTS].tolist())
    for k in shown:
        lines = [_series("output", outputs[:, k]), _series("setpoint", setpoints[:, k])]
        charts[f"unit-{k}"] = axis | {"lines": lines + [_series("available", available[:, k])] * units[k].renewable}
    own = [chart(f"unit-{k}", f"{units[k].id}, MW") for k in shown]
    if batteries := job.fleet.storage[:MOST_LINES]:
        lines = [_series(each.id, socs) for each, socs in zip(batteries, 100 * np.array(trace.socs).T, strict=False)]
        charts["charge"] = axis | {"lines": lines, "span": [0, 100]}
        own.append(chart("charge", "True charge, %"))
    if "commitment" in job.fleet.site_features:
        changes = [(f"{each['hour']:.2f}", each["unit"], each["change"]) for each in result["changes"]]
        own.append(listing("Starts and stops", ("hour", "set", "change"), changes))
    governors = f"{job.isochronous} isochronous" if job.isochronous else "tied to a grid" if job.fleet.grid else "droop"
    setting = f"{sum(point.minutes for point in job.load) / 60:,g} hours; {governors}; interval {job.interval_s:g} s"
    facts = [(name.capitalize(), value, remark) for name, value, remark in _facts(result, job.fleet.fuel_units)]
    parts = (
        tag("header", tag("h1", title), tag("span", setting, class_="soft")),
        verdict(result),
        tiles(facts[:4]),
        tiles(facts[4:8]),
        tiles(facts[8:]) if facts[8:] else "",
        chart("plant", "Output, MW", "drag to zoom, and double-click to go back"),
        *(tag("div", *own[k : k + 2], class_="pair") for k in range(0, len(own), 2)),
        tag(
            "div",
            listing("Flags", ("hour", "unit", "it was"), _flags(result)),
            listing("Violations", ("what was wrong",), [(fault,) for fault in result["faults"]]),
            class_="pair",
        ),
    )
    return document(title, parts, charts)


def _series(label: str, mws: Iterable[float]) -> Json:
    return {"label": label, "values": [None if math.isnan(mw) else float(f"{mw:.5g}") for mw in mws]}
