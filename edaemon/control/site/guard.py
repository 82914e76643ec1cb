"""The last look at a site's starts, stops and charges. It uses none of the code that decided them."""

from collections.abc import Iterator, Mapping

from edaemon.control.site.charge import Held
from edaemon.control.site.sets import Record
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import plain
from edaemon.model.pricing import TOLERANCE_MW
from edaemon.model.readable import PowerUnit, duration
from edaemon.model.site import Reserve
from edaemon.model.wire import Json

_TOLERANCE_S, _TOLERANCE_SOC = 1e-2, 1e-6


def site_faults(
    filed: Fleet,
    fleet: Fleet,
    result: Json,
    records: Mapping[int, Record],
    charges: Mapping[int, Held],
    now: float,
    reserve_mw: float | None,
) -> Iterator[str]:
    """`fleet` is flat, and has its overrides. `records` are as they were before these setpoints."""
    entries, power = list(result["units"].values()), PowerUnit.for_fleet(filed)
    for index, record in records.items():
        unit, entry = fleet.units[index], entries[index]
        assert unit.commitment
        lasted_s = now - record.since + _TOLERANCE_S
        if not record.is_on_load and entry["mw"] != 0:
            yield f"{unit.id}: is not on load, but is sent to {power.precise(entry['mw'])}"
        if entry["run"] and not unit.available:
            yield f"{unit.id}: is told to run, but is unavailable"
        if entry["run"] and record.phase == "stopped" and lasted_s < 3600 * unit.commitment.min_down_h:
            yield f"{unit.id}: is told to start after {duration(round(lasted_s))}, which is less than its min_down"
        if not entry["run"] and record.is_on_load and record.command != "stop":
            if lasted_s < 3600 * unit.commitment.min_up_h:
                yield f"{unit.id}: is told to stop after {duration(round(lasted_s))}, which is less than its min_up"
            if lack := _lack(filed, fleet, result, reserve_mw):
                yield f"{unit.id}: is told to stop, but the rest do not cover {lack}"
    for index, battery in enumerate(filed.storage, len(filed.units)):
        mw, held = entries[index]["mw"], charges.get(index)
        stored_mw = max(-mw, 0.0) * battery.charge_efficiency - max(mw, 0.0) / battery.discharge_efficiency
        if held is None:
            if mw != 0:
                yield f"{battery.id}: its charge is unknown, but it is sent to {power.precise(mw)}"
            continue
        soc = held.soc + stored_mw * result["minutes"] / 60 / battery.energy_mwh
        if (
            not min(battery.soc_min, held.soc) - _TOLERANCE_SOC
            <= soc
            <= max(battery.soc_max, held.soc) + _TOLERANCE_SOC
        ):
            yield f"{battery.id}: {power.precise(mw)} would take its charge to {plain(soc)}, past its limits"


def _lack(filed: Fleet, fleet: Fleet, result: Json, reserve_mw: float | None) -> str | None:
    """What the units that stay on load could not cover even at their full output."""
    if result["status"] == "shortfall":
        return "the demand"
    rule = filed.reserve or Reserve()
    held, needed = 0.0, (rule.mw if reserve_mw is None else reserve_mw) + rule.demand_share * result["demand_mw"]
    largest = 0.0
    for index, (unit, entry) in enumerate(zip(fleet.units, result["units"].values(), strict=True)):
        if unit.available and entry.get("run", True) and entry.get("running", True):
            held += max(unit.p_max - entry["mw"], 0.0) * unit.gives_reserve
            needed += rule.renewable_share * entry["mw"] * unit.renewable
            if rule.largest_unit and index < len(filed.units) and not unit.renewable:
                largest = max(largest, entry["mw"])
    return "the reserve" if held < max(needed, largest) - TOLERANCE_MW else None
