"""A replay on the ideal plant, as one HTML file that needs nothing else."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from edaemon.display.bands import bands_of
from edaemon.display.figures import fixed
from edaemon.display.markup import MOST_LINES, Markup, chart, document, listing, tag, tiles
from edaemon.model.readable import duration
from edaemon.model.wire import Json
from edaemon_sim import report_parts as parts
from edaemon_sim.replay import Replay
from edaemon_sim.score import fuel_changes, period_cost, site_changes, totals
from edaemon_sim.tables import YARDSTICKS, compared_totals
from edaemon_sim.wording import Wording
from edaemon_sim.yardsticks import Judged

_MEANINGS = {
    "rule": "The usual rule is how a simple controller would run the site: renewables first, then any battery, then "
    "any grid. Sets start in the order of the fleet file until none is above 90% load and the reserve is held. "
    "The saving depends much on that order, so list the sets in the order in which you start them.",
    "hindsight": "Best in hindsight is the cheapest schedule that was found with the whole load known in advance.",
    "cheapest_now": "Cheapest-now takes the least cost in each period, and never looks ahead.",
}


def report(job: Replay, judged: Judged, words: Wording) -> str:
    result, title, unit = judged.result, f"Replay of {job.fleet.name}", words.unit.name
    edges_h = np.cumsum([0.0, *(period["minutes"] / 60 for period in result["periods"])]).tolist()
    charts = _charts(job, judged, words, edges_h)
    base = "above the best in hindsight" if judged.hindsight else "above cheapest-now" if judged.cheapest_now else ""
    headings = {
        "charge": ("Charge, %", ""),
        "reserve": (f"Reserve and curtailment, {unit}", ""),
        "cost": (f"{'Extra cost' if base else 'Cost'} so far", f"{words.currency} {base}".strip()),
        "price": (f"Marginal price, {words.per(words.unit.for_prices.energy_name)}", "what more load would cost"),
        "load": (f"Load{' and forecast' * job.has_forecast}, {unit}", ""),
        "latency": ("Time to answer, ms", "from demand to setpoints, with any re-plan that was due"),
    }
    small = [chart(name, *texts) for name, texts in headings.items() if name in charts]
    small += _listings(job, result, words, edges_h)
    body = (
        parts.header(title, f"{words.span(result)}; {_periods(result['periods'])}"),
        parts.verdict(result, words, _reserve_remarks(result["periods"])),
        tiles(parts.capitalized(_facts(result, words))),
        chart(
            "dispatch",
            f"Output, {unit}",
            f"{'below zero is charging or export; ' * bool(job.fleet.exchanges)}{parts.ZOOM_HINT}",
        ),
        parts.unit_section(result, words),
        parts.table_section("Totals and comparisons", compared_totals(result, words), _notes(job, result)),
        *(tag("div", *small[k : k + 2], class_="pair") for k in range(0, len(small), 2)),
    )
    return document(title, body, charts)


def _periods(periods: list[Json]) -> str:
    shortest, longest = (duration(60 * end(period["minutes"] for period in periods)) for end in (min, max))
    return f"{len(periods):,} periods of {shortest}{f' to {longest}' * (longest != shortest)}"


def _reserve_remarks(periods: list[Json]) -> list[str]:
    count = sum(each.get("reserve_mw", 0.0) < each.get("reserve_needed_mw", 0.0) - 1e-6 for each in periods)
    return [f"the reserve was short in {count:,} of the periods, which are listed below"] if count else []


def _facts(result: Json, words: Wording) -> Iterator[parts.Fact]:
    yield "total cost", words.money(result["total_cost"]), _starts_remark(result)
    if (rule := _comparable_cost(result, "rule")) is not None:
        saving = rule - result["total_cost"]
        share = f"{abs(saving) / rule:.1%} {'less' if saving >= 0 else 'more'}"
        order = f", if that starts {words.start_order}" * bool(words.start_order)
        yield "saving", words.money(saving), f"{share} than the usual rule{order}"
    if (best := _comparable_cost(result, "hindsight")) is not None:
        yield (
            "above hindsight",
            f"{fixed(100 * (result['total_cost'] / best - 1), 2)}%",
            "the best schedule, had the load been known",
        )
    yield from parts.energy_facts(result, words)


def _starts_remark(result: Json) -> str:
    """A saving may be bought with many more starts."""
    if not (starts := result.get("starts")):
        return ""
    theirs = f"; the usual rule makes {result['rule']['starts']:,}" if result.get("rule") else ""
    return f"with the cost of {starts:,} start{'s' * (starts > 1)}{theirs}"


def _comparable_cost(result: Json, key: str) -> float | None:
    """A yardstick's cost, unless it served another amount of the load or has no cost to take a share of."""
    run = result.get(key)
    is_alike = run and run["total_cost"] > 0 and abs(run["unserved_mwh"] - result["unserved_mwh"]) < 1e-6
    return float(result[key]["total_cost"]) if is_alike else None


def _notes(job: Replay, result: Json) -> Iterator[str]:
    knew = "no forecast" if not job.has_forecast else "an exact forecast"
    if job.has_forecast and job.error_percent:
        knew = f"a forecast with errors of {job.error_percent:g}%"
    yield f"This replay is edaemon with {knew}, on a plant that does exactly as it is told."
    yield from (meaning for key, meaning in _MEANINGS.items() if result.get(key))
    if result.get("rule"):
        yield "To compare with how the plant was really run, give a log of its outputs to the command edaemon savings."
    if result["scenarios"]:
        yield "A replay with a scenario is compared with no other way of running the plant."
    elif job.fleet.storage:
        yield "The costs do not count the charge that is left at the end, so compare that too."


def _listings(job: Replay, result: Json, words: Wording, edges_h: Sequence[float]) -> Iterator[Markup]:
    """Each row starts with its period's time, and its number, which the checker's texts use."""

    def timed(heading: str, headers: Sequence[str], rows: Iterable[tuple[int, *tuple[str, ...]]]) -> Markup:
        cells = [(words.when(edges_h[row[0]]), str(row[0] + 1), *row[1:]) for row in rows]
        return listing(heading, ("from", "period", *headers), cells)

    periods = result["periods"]
    unmet = ((number, each["reason"]) for number, each in enumerate(periods) if each["reason"])
    yield timed("Periods with too little or too much", ("why",), unmet)
    if faults := [(each,) for each in result["faults"]]:
        yield listing("Violations of the plant's rules", ("what the checker found",), faults)
    if "commitment" in job.fleet.site_features:
        yield timed("Starts and stops", ("set", "change"), site_changes(job.fleet, periods))
    if words.can_change_fuel:
        yield timed("Fuel changes", ("unit", "old fuel", "new fuel"), fuel_changes(periods))


def _charts(job: Replay, judged: Judged, words: Wording, edges_h: Sequence[float]) -> Json:
    periods, bands = judged.result["periods"], bands_of(job.fleet)
    axis = parts.time_axis(edges_h, judged.result, words)

    def held(label: str, values: Iterable[float | None], factor: float = words.unit.per_mw) -> Json:
        """The last value is repeated at the end of its period."""
        each = list(values)
        return parts.series(label, [*each, each[-1]], factor)

    outputs = np.array([[period["units"][name]["mw"] for name in job.fleet.output_ids] for period in periods])
    load = held("load", (period["demand_mw"] for period in periods))
    steps = (np.array(edges_h[:-1]) * 3600 / job.policy.interval_s + 1e-6).astype(int)
    forecast = [held("forecast", (job.forecast[step] for step in steps))] if job.has_forecast else []
    prices = [None if period["source"] == "held" else period["marginal_price"] for period in periods]
    charts = {
        "dispatch": axis | {"bands": list(map(held, bands.labels, bands.totals(outputs))), "lines": [load]},
        "load": axis | {"lines": [load, *forecast]},
        "price": axis | {"lines": [held("price", prices, 1 / words.unit.for_prices.per_mw)]},
        "cost": axis | {"lines": list(_costs_so_far(judged, words)), "sloped": True},
        "latency": axis | {"lines": [held("latency", job.latencies_ms, 1.0)]},
    }
    if job.fleet.site_features:
        keys = {"reserve held": "reserve_mw", "reserve needed": "reserve_needed_mw", "curtailed": "curtailed_mw"}
        charts["reserve"] = axis | {
            "lines": [held(name, (each.get(key) for each in periods)) for name, key in keys.items()]
        }
    if batteries := job.fleet.storage[:MOST_LINES]:
        socs = [
            parts.series(each.id, [each.soc_initial, *(period["units"][each.id]["soc"] for period in periods)], 100)
            for each in batteries
        ]
        charts["charge"] = axis | {"lines": socs, "sloped": True, "span": [0, 100]}
    return charts


def _costs_so_far(judged: Judged, words: Wording) -> Iterator[Json]:
    """Above those of the best yardstick, if there is one."""
    base = judged.hindsight or judged.cheapest_now
    runs = {"this replay": judged.result["periods"], YARDSTICKS["rule"]: judged.rule}
    runs[YARDSTICKS["cheapest_now"]] = judged.cheapest_now if judged.hindsight else None
    for label, run in runs.items():
        if run:
            costs = np.array([*map(period_cost, run)]) - ([*map(period_cost, base)] if base else 0.0)
            unserved = totals(run)["unserved_mwh"]
            remark = f", leaving {words.unit.energy(unserved)} unserved" * bool(unserved)
            yield {"label": label + remark, "values": [0.0, *np.cumsum(costs).round(4).tolist()]}
