"""What each unit costs and burns at an output, whether that was advised or measured."""

from collections.abc import Mapping
from typing import NamedTuple

from edaemon.model.fleet import Fleet
from edaemon.model.pricing import curve_value, nearest_covered_mw, segments_holding
from edaemon.model.wire import Json


class Rate(NamedTuple):
    cost_per_hour: float
    fuel: str | None = None
    fuel_per_hour: float = 0.0


def is_on(entry: Json) -> bool:
    return bool(entry.get("running", True)) and entry.get("limit") != "unavailable"


def rates(fleet: Fleet, prices: Mapping[str, float], entries: Json) -> list[Rate]:
    """In the order of `Fleet.output_ids`.

    No meter shows a unit's fuel, so each burns the cheapest that fits its output. Beyond its curve, it is priced at
    the nearest output that has a cost.
    """
    found = []
    for unit in fleet.units:
        entry, options = entries[unit.id], []
        mw = nearest_covered_mw(unit, entry["mw"])
        for segment in segments_holding(unit, mw, None) if is_on(entry) else ():
            amount = curve_value(segment.cost, segment.p_min, mw)
            options.append(Rate(amount * prices.get(segment.fuel or "", 1.0), segment.fuel, amount))
        found.append(min(options, key=lambda each: each.cost_per_hour, default=Rate(0.0)))
    found += [Rate(each.wear_per_mwh * max(entries[each.id]["mw"], 0.0)) for each in fleet.storage]
    if fleet.grid:
        mw = entries[fleet.grid.id]["mw"]
        found.append(Rate(mw * prices["import" if mw > 0 else "export"]))
    return found
