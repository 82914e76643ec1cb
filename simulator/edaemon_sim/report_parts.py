"""What the reports of the ideal plant and of the real one share."""

import math
from collections.abc import Iterable, Iterator, Sequence

from edaemon.display.clock import page_zone
from edaemon.display.markup import Markup, table, tag
from edaemon.model.wire import Json
from edaemon_sim.tables import Table, unit_table
from edaemon_sim.unit_totals import summed
from edaemon_sim.wording import Wording, hours_of, load_mwh

Fact = tuple[str, str, str]  # a name, a value and a remark

ZOOM_HINT = "drag to zoom, and double-click to go back"
_MOST_FUELS = 2
_MISSES = {
    "unserved": "Unserved is load that the units could not meet. Check their ratings, start times and reserve",
    "surplus": "Surplus is power above the load that the running units had to give. Check their minimum loads",
}


def header(title: str, setting: str) -> Markup:
    return tag("header", tag("h1", title), tag("span", setting, class_="soft"))


def verdict(result: Json, words: Wording, remarks: Sequence[str] = ()) -> Markup:
    """The worst news is its headline. `remarks` are lesser faults."""
    misses = {f"{words.unit.energy(mwh)} {key}": text for key, text in _MISSES.items() if (mwh := result[f"{key}_mwh"])}
    news = (
        (result["violations"], "bad", f"✕ Violations of the plant's rules: {result['violations']:,}"),
        (misses, "warn", f"▲ {' and '.join(misses)}"),
        (result.get("false_flags"), "warn", f"▲ Flags raised on healthy units: {result.get('false_flags', 0):,}"),
        (words.warnings or remarks, "warn", "▲ The load was met throughout, but note this"),
    )
    good = "good", "✓ The load was met throughout"
    tone, headline = next(((tone, text) for applies, tone, text in news if applies), good)
    scenarios = (f"scenario {words.scenario(each, hours_of(result))}" for each in result["scenarios"])
    listed = tag("ul", *(tag("li", each) for each in (*misses.values(), *words.warnings, *remarks, *scenarios)))
    return tag("div", tag("strong", headline), listed, class_=f"banner {tone}")


def energy_facts(result: Json, words: Wording) -> Iterator[Fact]:
    peak_mw = max(period["demand_mw"] for period in result["periods"])
    yield "load", words.energy(load_mwh(result)), f"{words.power(peak_mw)} in its highest period"
    yield "unserved", words.energy(result["unserved_mwh"]), f"and {words.energy(result['surplus_mwh'])} of surplus"
    fuel_used = summed(result["by_unit"])["fuel_used"]
    if len(fuel_used) <= _MOST_FUELS:
        yield from ((f"fuel: {name}", words.fuel(name, amount), "") for name, amount in fuel_used.items())


def capitalized(facts: Iterable[Fact]) -> list[Fact]:
    return [(name[0].upper() + name[1:], value, remark) for name, value, remark in facts]


def table_section(heading: str, figures: Table, notes: Iterable[str]) -> Markup:
    listed = tag("div", table(*figures, numbers_from=1), class_="log long wide")
    return tag("section", tag("h2", heading), listed, *(tag("p", each, class_="soft") for each in notes))


def unit_section(result: Json, words: Wording) -> Markup:
    notes = ["Mean load is a unit's output while it ran, as a share of its rating."]
    if any(unit.renewable for unit in words.fleet.units):
        notes.append("Curtailed is what a renewable could have given, and did not.")
    return table_section("By unit", unit_table(result, words), [" ".join(notes)])


def time_axis(hours: Sequence[float], result: Json, words: Wording) -> Json:
    """The keys that all of a report's charts have, for values at these hours into the load."""

    def time(hour: float) -> float:
        return hour if words.start is None else round(words.start + 3600 * hour, 3)

    shades = [
        {"from": time(each["from"]), "to": time(each["to"]), "label": words.scenario_label(each)}
        for each in result["scenarios"]
    ]
    axis = {"times": list(map(time, hours)), "undated": words.start is None, "bands": [], "shades": shades}
    return axis if words.start is None else axis | {"zone": page_zone(words.zone, time(0), time(hours[-1]))}


def series(label: str, values: Iterable[float | None], factor: float = 1.0) -> Json:
    figures = [None if each is None or math.isnan(each) else float(f"{each * factor:.6g}") for each in values]
    return {"label": label, "values": figures}
