"""A replay on the real plant, for people: in the terminal, and as one HTML file."""

from collections.abc import Iterator

import numpy as np

from edaemon.cli.render import print_facts
from edaemon.control import flattened
from edaemon.display.bands import bands_of
from edaemon.display.markup import MOST_LINES, chart, document, listing, tag, tiles
from edaemon.model.ratings import rating_mw
from edaemon.model.readable import duration
from edaemon.model.wire import Json
from edaemon_sim import report_parts as parts
from edaemon_sim.real.run import RealReplay
from edaemon_sim.summary import opening_facts, print_units
from edaemon_sim.wording import Wording

_MOST_UNIT_CHARTS = 12
_MOST_PRINTED_FLAGS = 20


def _plant_facts(result: Json, words: Wording) -> Iterator[parts.Fact]:
    yield "total cost", words.money(result["total_cost"]), "of what the units really gave"
    yield from parts.energy_facts(result, words)
    if (sun := result["sun_used"]) is not None:
        yield "sun used", f"{sun:.1%}", "of what there was room for"
    yield from (("final charge", f"{soc:.0%}", name) for name, soc in result.get("final_soc", {}).items())


def _control_facts(result: Json, words: Wording) -> Iterator[parts.Fact]:
    net_mw, steady_mw = result["net_demand_travelled_mw"], result["travelled_mw"] - result["switching_mw"]
    ratio = f"{steady_mw / net_mw:.2f} times as far as the net demand, switching aside" if net_mw else ""
    yield "violations", f"{result['violations']:,}", "of the plant's rules"
    yield "setpoints travelled", words.power(result["travelled_mw"]), ratio
    yield "reversals", f"{result['reversals']:,}", f"of a setpoint; fuel changes: {result['fuel_changes']:,}"
    yield "false flags", f"{result['false_flags']:,}", f"of {len(result['flags']):,} for not following"
    yield (
        "state changes",
        f"{result['state_changes']:,}",
        f"of the daemon; status messages: {result['status_messages']:,}",
    )
    if "starts" in result:
        yield "slowest start order", duration(result["longest_unanswered_s"]), "from when another set was needed"


def _flags(result: Json, words: Wording) -> list[tuple[str, str, str]]:
    return [
        (words.when(flag["hour"]), flag["unit"], "healthy" if flag["is_false"] else "failed")
        for flag in result["flags"]
    ]


def print_real_summary(result: Json, words: Wording) -> None:
    print_units(result, words)
    for fault in result["faults"]:
        print(fault)
    facts = (*_plant_facts(result, words), *_control_facts(result, words))
    flags = _flags(result, words)[:_MOST_PRINTED_FLAGS]
    print_facts(
        (
            *opening_facts(result, words),
            *((name, f"{value} ({remark})" if remark else value) for name, value, remark in facts),
            *(("flag", f"{unit}, {kind}, at {time}") for time, unit, kind in flags),
            *(("warning", each) for each in words.warnings),
        )
    )


def real_rows(result: Json) -> Iterator[Json]:
    for number, period in enumerate(result["periods"], 1):
        units = {f"{key}:{name}": unit[key] for key in ("mw", "setpoint_mw") for name, unit in period["units"].items()}
        yield {"period": number} | {key: value for key, value in period.items() if key != "units"} | units


def real_report(job: RealReplay, result: Json, words: Wording) -> str:
    trace, units, title = job.trace, flattened(job.fleet).units, f"Replay of {job.fleet.name} on a real plant"
    axis, bands = parts.time_axis([second / 3600 for second in trace.seconds], result, words), bands_of(job.fleet)
    load, outputs, setpoints, available = (
        words.unit.per_mw * np.array(each) for each in (trace.load_mw, trace.outputs, trace.setpoints, trace.available)
    )
    stack = list(map(parts.series, bands.labels, bands.totals(outputs)))
    charts = {"plant": axis | {"bands": stack, "lines": [parts.series("load", load)]}}
    # Of a large fleet, the units that were furthest from their setpoints.
    misses = np.nansum(np.abs(outputs - setpoints), axis=0) / [rating_mw(unit) for unit in units]
    shown = sorted(np.argsort(-misses, kind="stable")[:_MOST_UNIT_CHARTS].tolist())
    for k in shown:
        lines = [parts.series("output", outputs[:, k]), parts.series("setpoint", setpoints[:, k])]
        charts[f"unit-{k}"] = axis | {
            "lines": lines + [parts.series("available", available[:, k])] * units[k].renewable
        }
    small = [chart(f"unit-{k}", f"{units[k].id}, {words.unit.name}") for k in shown]
    if batteries := job.fleet.storage[:MOST_LINES]:
        lines = [
            parts.series(each.id, socs, 100) for each, socs in zip(batteries, np.array(trace.socs).T, strict=False)
        ]
        charts["charge"] = axis | {"lines": lines, "span": [0, 100]}
        small.append(chart("charge", "True charge, %"))
    if "commitment" in job.fleet.site_features:
        changes = [(words.when(each["hour"]), each["unit"], each["change"]) for each in result["changes"]]
        small.append(listing("Starts and stops", ("time", "set", "change"), changes))
    small.append(listing("Flagged as not following", ("time", "unit", "it was"), _flags(result, words)))
    small.append(
        listing("Violations of the plant's rules", ("what was wrong",), [(each,) for each in result["faults"]])
    )
    governors = f"{job.isochronous} isochronous" if job.isochronous else "tied to a grid" if job.fleet.grid else "droop"
    body = (
        parts.header(title, f"{words.span(result)}; {governors}; interval {duration(job.interval_s)}"),
        parts.verdict(result, words),
        tiles(parts.capitalized(_plant_facts(result, words))),
        chart("plant", f"Output, {words.unit.name}", parts.ZOOM_HINT),
        parts.unit_section(result, words),
        tiles(parts.capitalized(_control_facts(result, words))),
        *(tag("div", *small[k : k + 2], class_="pair") for k in range(0, len(small), 2)),
    )
    return document(title, body, charts)
