"""A replay as one HTML file that needs nothing else."""

import html
import json
from collections.abc import Iterable, Sequence

import numpy as np

from edaemon.cli.render import fixed
from edaemon.display.bands import bands_of
from edaemon.display.files import CHART_SCRIPTS, STYLES, asset
from edaemon.model.wire import Json
from edaemon_sim.replay import Replay
from edaemon_sim.score import fuel_changes, totals
from edaemon_sim.summary import compared_totals, describe_scenario
from edaemon_sim.yardsticks import Judged

_MOST_ROWS = 200
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
_DRAW = """
for (const [id, data] of Object.entries(JSON.parse(document.getElementById("charts").textContent))) {
  new Chart(document.getElementById(id), data.bands.length ? 320 : 200).show(data);
}
"""


class _Markup(str):
    """Anything else that goes into a tag is escaped."""


def _tag(name: str, *children: str, **attributes: str) -> _Markup:
    written = "".join(f' {key.rstrip("_")}="{html.escape(value)}"' for key, value in attributes.items())
    inside = "".join(child if isinstance(child, _Markup) else html.escape(child) for child in children)
    return _Markup(f"<{name}{written}>{inside}</{name}>")


def report(job: Replay, judged: Judged) -> str:
    result, charts = judged.result, _charts(job, judged)
    periods, title = result["periods"], f"Replay of {job.fleet.name}"
    hours = sum(period["minutes"] for period in periods) / 60

    def chart(name: str, heading: str, remark: str = "") -> _Markup:
        return _tag("section", _tag("h2", f"{heading} ", _tag("small", remark)), _tag("div", id=name))

    costs = _tag("section", _tag("h2", "Totals"), _table(*compared_totals(result), numbers_from=1))
    yardstick = "the best schedule in hindsight" if judged.hindsight else "cheapest-now dispatch"
    changes = [(_when(periods, number), *rest) for number, *rest in fuel_changes(periods)]
    unmet = [(_when(periods, number), each["reason"]) for number, each in enumerate(periods) if each["reason"]]
    body = _tag(
        "body",
        _tag(
            "header",
            _tag("h1", title),
            _tag(
                "span",
                f"{len(periods):,} periods, {hours:,g} hours{'; times are UTC' * bool(periods[0]['start'])}",
                class_="soft",
            ),
        ),
        _verdict(result),
        _tiles(result),
        chart("dispatch", "Dispatch, MW", "drag to zoom, and double-click to go back"),
        _tag("div", chart("load", "Load and forecast, MW"), chart("price", "Marginal price, per MWh"), class_="pair"),
        _tag(
            "div",
            chart("cost", "Cost so far", f"above {yardstick}" if judged.cheapest_now else ""),
            costs,
            class_="pair",
        ),
        _tag(
            "div",
            chart("latency", "Latency, ms", "from demand to setpoints, with any re-plan that was due"),
            _listing("Fuel changes", ("period", "unit", "from", "to"), changes),
            class_="pair",
        ),
        _tag(
            "div",
            _listing("Periods not met", ("period", "why"), unmet),
            _listing("Violations", ("what the checker found",), [(fault,) for fault in result["faults"]]),
            class_="pair",
        ),
        _tag("script", _Markup(json.dumps(charts).replace("<", "\\u003c")), id="charts", type="application/json"),
        _tag(
            "script", _Markup("\n".join([f"/* uPlot: {asset('uplot/LICENSE')} */", *map(asset, CHART_SCRIPTS), _DRAW]))
        ),
    )
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><link rel="icon" href="data:,">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"{_tag('title', title)}{_tag('style', _Markup(''.join(map(asset, STYLES))))}</head>\n{body}</html>\n"
    )


def _verdict(result: Json) -> _Markup:
    misses = [
        f"{fixed(result[key], 3)} MWh {word}"
        for key, word in (("unserved_mwh", "unserved"), ("surplus_mwh", "surplus"))
        if result[key]
    ]
    tone, words = ("warn", f"▲ {' and '.join(misses)}") if misses else ("good", "✓ Every period was met")
    if result["violations"]:
        tone, words = "bad", f"✕ The checker found {result['violations']:,} violations"
    scenarios = (_tag("li", f"scenario: {describe_scenario(each)}") for each in result["scenarios"])
    return _tag("div", _tag("strong", words), _tag("ul", *scenarios), class_=f"banner {tone}")


def _tiles(result: Json) -> _Markup:
    best, latency = result["hindsight"], result["latency_ms"]
    comparable = best and best["total_cost"] > 0 and abs(best["unserved_mwh"] - result["unserved_mwh"]) < 1e-6
    tiles = (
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
    return _tag(
        "dl",
        *(
            _tag("div", _tag("dt", name), _tag("dd", _tag("b", value), _tag("small", remark)), class_="tile")
            for name, value, remark in tiles
        ),
        class_="tiles",
    )


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]], numbers_from: int = 99) -> _Markup:
    def row(tag: str, cells: Sequence[str]) -> _Markup:
        return _tag("tr", *(_tag(tag, cell, class_="number" * (k >= numbers_from)) for k, cell in enumerate(cells)))

    return _tag("table", _tag("thead", row("th", headers)), _tag("tbody", *(row("td", each) for each in rows)))


def _listing(heading: str, headers: Sequence[str], rows: Sequence[Sequence[str]]) -> _Markup:
    count = f"{len(rows):,}{f'; the first {_MOST_ROWS} are listed' * (len(rows) > _MOST_ROWS)}" if rows else "none"
    table = _tag("div", _table(headers, rows[:_MOST_ROWS]), class_="log long") if rows else ""
    return _tag("section", _tag("h2", f"{heading} ", _tag("small", count)), table)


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
        costs = np.array([each["cost_per_hour"] for each in run])
        costs -= [each["cost_per_hour"] for each in base] if base else 0.0
        unserved = totals(run)["unserved_mwh"]
        label += f", leaving {fixed(unserved, 3)} MWh unserved" * bool(unserved)
        return {"label": label, "values": [0.0, *np.cumsum(costs * np.diff(edges_h)).round(4).tolist()]}

    outputs = np.array([[period["units"][unit.id]["mw"] for unit in job.fleet.units] for period in periods])
    load = held("load", (period["demand_mw"] for period in periods))
    steps = (edges_h[:-1] * 3600 / job.policy.interval_s + 1e-6).astype(int)
    base, runs = judged.hindsight or judged.cheapest_now, {"this replay": periods}
    if judged.hindsight and judged.cheapest_now:
        runs["cheapest-now"] = judged.cheapest_now
    dispatched = [None if period["source"] == "held" else period["marginal_price"] for period in periods]
    return {
        "dispatch": axis | {"bands": list(map(held, bands.labels, bands.totals(outputs))), "lines": [load]},
        "load": axis | {"lines": [load, held("forecast", (job.forecast[step] for step in steps))]},
        "price": axis | {"lines": [held("price", dispatched)]},
        "cost": axis | {"lines": [so_far(label, run, base) for label, run in runs.items()], "sloped": True},
        "latency": axis | {"lines": [held("latency", job.latencies_ms)]},
    }
