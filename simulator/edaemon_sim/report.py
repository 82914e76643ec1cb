"""A replay as one HTML file that needs nothing else."""

from collections.abc import Iterable

import numpy as np

from edaemon.display.bands import bands_of
from edaemon.display.figures import fixed
from edaemon.display.markup import MOST_LINES, Markup, chart, document, listing, table, tag, tiles
from edaemon.model.wire import Json
from edaemon_sim.replay import Replay
from edaemon_sim.score import fuel_changes, period_cost, site_changes, totals
from edaemon_sim.summary import compared_totals, describe_scenario
from edaemon_sim.yardsticks import Judged

_SITE_CHARTS = {"charge": "Charge, %", "reserve": "Reserve and curtailment, MW"}


def report(job: Replay, judged: Judged) -> str:
    result, charts = judged.result, _charts(job, judged)
    periods, title = result["periods"], f"Replay of {job.fleet.name}"
    hours = sum(period["minutes"] for period in periods) / 60

    costs = tag("section", tag("h2", "Totals"), table(*compared_totals(result, job.fleet.fuel_units), numbers_from=1))
    yardstick = "the best schedule in hindsight" if judged.hindsight else "cheapest-now dispatch"
    changes = [(_when(periods, number), *rest) for number, *rest in fuel_changes(periods)]
    starts = [(_when(periods, number), *rest) for number, *rest in site_changes(job.fleet, periods)]
    unmet = [(_when(periods, number), each["reason"]) for number, each in enumerate(periods) if each["reason"]]
    parts = (
        tag(
            "header",
            tag("h1", title),
            tag(
                "span",
                f"{len(periods):,} periods, {hours:,g} hours{'; times are UTC' * bool(periods[0]['start'])}",
                class_="soft",
            ),
        ),
        verdict(result),
        _tiles(result),
        chart("dispatch", "Dispatch, MW", "drag to zoom, and double-click to go back"),
        tag("div", *(chart(name, heading) for name, heading in _SITE_CHARTS.items() if name in charts), class_="pair"),
        tag(
            "div",
            chart("load", f"Load{' and forecast' * job.has_forecast}, MW"),
            chart("price", "Marginal price, per MWh"),
            class_="pair",
        ),
        tag(
            "div",
            chart("cost", "Cost so far", f"above {yardstick}" if judged.cheapest_now else ""),
            costs,
            class_="" if job.fleet.site_features else "pair",  # a site's table needs the whole width
        ),
        tag(
            "div",
            chart("latency", "Latency, ms", "from demand to setpoints, with any re-plan that was due"),
            listing("Starts and stops", ("period", "set", "change"), starts) if "starts" in result else "",
            listing("Fuel changes", ("period", "unit", "from", "to"), changes),
            class_="pair",
        ),
        tag(
            "div",
            listing("Periods not met", ("period", "why"), unmet),
            listing("Violations", ("what the checker found",), [(fault,) for fault in result["faults"]]),
            class_="pair",
        ),
    )
    return document(title, parts, charts)


def verdict(result: Json) -> Markup:
    misses = [
        f"{fixed(result[key], 3)} MWh {word}"
        for key, word in (("unserved_mwh", "unserved"), ("surplus_mwh", "surplus"))
        if result[key]
    ]
    tone, words = ("warn", f"▲ {' and '.join(misses)}") if misses else ("good", "✓ Every period was met")
    if result.get("false_flags"):
        tone, words = "warn", f"▲ {result['false_flags']:,} flags were raised on healthy units"
    if result["violations"]:
        tone, words = "bad", f"✕ The checker found {result['violations']:,} violations"
    scenarios = (tag("li", f"scenario: {describe_scenario(each)}") for each in result["scenarios"])
    return tag("div", tag("strong", words), tag("ul", *scenarios), class_=f"banner {tone}")


def _tiles(result: Json) -> Markup:
    best, latency = result["hindsight"], result["latency_ms"]
    comparable = best and best["total_cost"] > 0 and abs(best["unserved_mwh"] - result["unserved_mwh"]) < 1e-6
    facts = (
        ("Total cost", fixed(result["total_cost"], 2), ""),
        (
            "Above hindsight",
            f"{fixed(100 * (result['total_cost'] / best['total_cost'] - 1), 3)}%" if comparable else "n/a",
            "" if comparable else "not scored with a scenario" if result["scenarios"] else "no like run to compare",
        ),
        ("Unserved", fixed(result["unserved_mwh"], 3), "MWh"),
        ("Violations", f"{result['violations']:,}", "of limits, ramps or figures"),
        ("Fuel changes", f"{result['fuel_changes']:,}", ""),
        ("Latency", f"{latency['p50']:,.1f} ms", f"median; p99 {latency['p99']:,.1f} ms"),
    )
    return tiles(facts)


def _when(periods: list[Json], index: int) -> str:
    start = periods[index]["start"]
    return f"{index + 1} ({start[:16].replace('T', ' ')})" if start else str(index + 1)


def _charts(job: Replay, judged: Judged) -> Json:
    periods, first, bands = judged.result["periods"], job.load[0].start, bands_of(job.fleet)
    edges_h = np.cumsum([0.0, *(period["minutes"] / 60 for period in periods)])
    axis = {
        "times": (edges_h if first is None else first + 3600 * edges_h).tolist(),
        "undated": first is None,
        "bands": [],
    }

    def held(label: str, values: Iterable[float | None]) -> Json:
        rounded = [None if value is None else float(f"{value:.7g}") for value in values]
        return {"label": label, "values": [*rounded, rounded[-1]]}

    def so_far(label: str, run: list[Json], base: list[Json] | None) -> Json:
        costs = np.array([*map(period_cost, run)]) - ([*map(period_cost, base)] if base else 0.0)
        unserved = totals(run)["unserved_mwh"]
        label += f", leaving {fixed(unserved, 3)} MWh unserved" * bool(unserved)
        return {"label": label, "values": [0.0, *np.cumsum(costs).round(4).tolist()]}

    outputs = np.array([[period["units"][name]["mw"] for name in job.fleet.output_ids] for period in periods])
    load = held("load", (period["demand_mw"] for period in periods))
    steps = (edges_h[:-1] * 3600 / job.policy.interval_s + 1e-6).astype(int)
    base, runs = judged.hindsight or judged.cheapest_now, {"this replay": periods}
    if judged.hindsight and judged.cheapest_now:
        runs["cheapest-now"] = judged.cheapest_now
    if judged.rule:
        runs["the usual rule"] = judged.rule
    socs = {
        each.id: [
            100 * (soc or 0.0) for soc in (each.soc_initial, *(period["units"][each.id]["soc"] for period in periods))
        ]
        for each in job.fleet.storage[:MOST_LINES]
    }
    powers = {"reserve": "reserve_mw", "needed": "reserve_needed_mw", "curtailed": "curtailed_mw"}
    site = {
        "reserve": axis | {"lines": [held(label, (each.get(key) for each in periods)) for label, key in powers.items()]}
    }
    if socs:
        lines = [{"label": name, "values": np.round(values, 2).tolist()} for name, values in socs.items()]
        site["charge"] = axis | {"lines": lines, "sloped": True, "span": [0, 100]}
    dispatched = [None if period["source"] == "held" else period["marginal_price"] for period in periods]
    return {
        "dispatch": axis | {"bands": list(map(held, bands.labels, bands.totals(outputs))), "lines": [load]},
        "load": axis
        | {"lines": [load, held("forecast", (job.forecast[step] for step in steps))][: 1 + job.has_forecast]},
        "price": axis | {"lines": [held("price", dispatched)]},
        "cost": axis | {"lines": [so_far(label, run, base) for label, run in runs.items()], "sloped": True},
        "latency": axis | {"lines": [held("latency", job.latencies_ms)]},
        **(site if job.fleet.site_features else {}),
    }
