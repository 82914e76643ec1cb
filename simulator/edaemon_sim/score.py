"""What a replay came to, as judged by the independent checker."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from edaemon.files.load.reading import Extras
from edaemon.model.checker import run_faults
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon.model.period_terms import Series
from edaemon.model.pricing import fuel_per_hour, is_running
from edaemon.model.unit_history import UnitHistory
from edaemon.model.wire import Json
from edaemon_sim.unit_totals import UnitTotals, fuel_rates, summed

_OFF = frozenset(("unavailable", "off", "starting"))


def score(
    fleets: Sequence[Fleet],
    periods: list[Json],
    start: Sequence[float | None],
    latencies_ms: Sequence[float],
    extras: Extras,
) -> Json:
    """`fleets` has the fleet as it stood in each period, with that period's prices."""
    fleet, series = fleets[0], Series(extras.limits or None, None, extras.reserve_mw)
    try:
        if fleet.site_features and periods[-1]["units"].keys() == set(fleet.output_ids):
            add_start_costs(fleet, periods)
        # The daemon counts less reserve than a schedule would from a battery that is almost empty.
        checked = [{key: each[key] for key in each if not key.startswith("reserve_")} for each in periods]
        faults = run_faults(fleets, {"periods": checked}, start, series)
    except InputError as error:
        raise InputError(f"the daemon's setpoints do not fit fleet {fleets[0].name}: {error.problems[0]}") from None
    by_unit = _by_unit(fleets, periods, extras)
    return {
        **totals(periods, fleet),
        **(summed(by_unit) if fleet.site_features else {}),  # these also count periods with no setpoints
        "by_unit": by_unit,
        "violations": len(faults),
        "faults": faults,
        "fuel_changes": len(fuel_changes(periods)),
        "latency_ms": {f"p{rank}": float(np.percentile(latencies_ms, rank)) for rank in (50, 99)},
        "periods": periods,
    }


def _by_unit(fleets: Sequence[Fleet], periods: list[Json], extras: Extras) -> Json:
    sums, others = UnitTotals(fleets[0]), [0] * len(fleets[0].exchanges)
    suns = {name: sides["p_max"] for name, sides in extras.limits.items() if "p_max" in sides}
    for number, (fleet, period) in enumerate(zip(fleets, periods, strict=True)):
        entries = period["units"]
        running = np.array([*(is_running(unit, entries[unit.id]) for unit in fleet.units), *others], bool)
        # Where no series says otherwise, a renewable can give its p_max.
        given = np.array([suns[name][number] if name in suns else None for name in fleet.output_ids], float)
        available = running * np.fmin(given, [*(unit.p_max for unit in fleet.units), *others])
        outputs = np.array([entries[name]["mw"] for name in fleet.output_ids])
        sums.add(period["minutes"] / 60, outputs, running, available, fuel_rates(fleet, entries))
    return sums.by_unit(Counter(name for _, name, change in site_changes(fleets[0], periods) if change == "start"))


def fuel_changes(periods: list[Json]) -> list[tuple[int, str, str, str]]:
    """Each one's period, counted from 0, its unit, and its old and new fuel. Going off or coming back is none."""
    return [
        (number, name, old["fuel"] or "none", new["fuel"] or "none")
        for number, (before, after) in enumerate(pairwise(periods), 1)
        for name, new in after["units"].items()
        if (old := before["units"][name])["fuel"] != new["fuel"] and _OFF.isdisjoint((old["limit"], new["limit"]))
    ]


def add_start_costs(fleet: Fleet, periods: list[Json]) -> None:
    """As in a schedule, a start is paid for in the set's first period on load."""
    histories = [UnitHistory(unit, None) for unit in fleet.units if unit.commitment]
    for period in periods:
        period["start_cost"] = sum((each.change_cost(period["units"][each.unit.id]) for each in histories), 0.0)
        for each in histories:
            each.advance(period["units"][each.unit.id], period["minutes"] / 60)


def site_changes(fleet: Fleet, periods: list[Json]) -> list[tuple[int, str, str]]:
    """Each one's period, counted from 0, its set, and "start" or "stop"."""
    running, found = {unit.id: unit.commitment.running for unit in fleet.units if unit.commitment}, []
    for number, period in enumerate(periods):
        for name, before in running.items():
            if (after := period["units"][name]["running"]) != before:
                running[name] = after
                found.append((number, name, "start" if after else "stop"))
    return found


def _site_totals(fleet: Fleet, periods: list[Json]) -> Json:
    fuel_used: Counter[str] = Counter()
    for period in periods:
        fuel_used.update(
            {fuel: rate * period["minutes"] / 60 for fuel, rate in fuel_per_hour(fleet, period["units"]).items()}
        )
    return {
        "starts": sum(change == "start" for _, _, change in site_changes(fleet, periods)),
        "curtailed_mwh": sum(period.get("curtailed_mw", 0.0) * period["minutes"] / 60 for period in periods),
        "fuel_used": dict(fuel_used),
        "final_soc": {each.id: periods[-1]["units"][each.id].get("soc") for each in fleet.storage},
    }


def period_cost(period: Json) -> float:
    return float(period["cost_per_hour"] * period["minutes"] / 60 + (period.get("start_cost") or 0.0))


def totals(periods: list[Json], fleet: Fleet | None = None) -> Json:
    """With a site's `fleet`, also its starts, curtailment, fuel and final charges."""
    imbalances_mwh = [
        part["imbalance_mw"] * period["minutes"] / 60
        for period in periods
        for part in period["areas"].values() or [period]
    ]
    return {
        "total_cost": sum(map(period_cost, periods)),
        "unserved_mwh": sum((-mwh for mwh in imbalances_mwh if mwh < 0), 0.0),
        "surplus_mwh": sum((mwh for mwh in imbalances_mwh if mwh > 0), 0.0),
        **(_site_totals(fleet, periods) if fleet and fleet.site_features else {}),
    }
