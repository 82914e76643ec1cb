"""The usual rule of a small site's controller, as a yardstick. It looks at nothing but the present.

The renewables go first, then the battery, then the grid. For what is left, sets start in the order of the file until
none is loaded above 90% and the reserve is held. They share equally, by their ratings.
"""

from collections.abc import Sequence

import numpy as np

from edaemon.model import pricing
from edaemon.model.fleet import Fleet
from edaemon.model.outlook import Need
from edaemon.model.site import TIME_TOLERANCE_H, Reserve
from edaemon.model.unit_history import UnitHistory
from edaemon.model.wire import Json
from edaemon_sim.site_plant import charged, power_limits

_MOST_LOAD = 0.9


def usual_rule(fleet: Fleet, needs: Sequence[Need]) -> list[Json] | None:
    """None for a site with areas or losses, which the rule does not know. It ignores ramps and zones."""
    if fleet.areas or fleet.losses:
        return None
    histories, socs = (
        [UnitHistory(unit, None) for unit in fleet.units],
        [each.soc_initial or 0.0 for each in fleet.storage],
    )
    periods = []
    for need in needs:
        hours, entries = need.minutes / 60, _entries(fleet, need, histories, socs)
        for k, battery in enumerate(fleet.storage):
            socs[k] = entries[battery.id]["soc"] = charged(battery, socs[k], entries[battery.id]["mw"], hours)
        for history in histories:
            history.advance(entries[history.unit.id], hours)
        sun_mw = sum(
            _top(fleet, need, k) - entries[unit.id]["mw"] for k, unit in enumerate(fleet.units) if unit.renewable
        )
        periods.append(
            {
                "minutes": need.minutes,
                "demand_mw": need.demand.total_mw,
                "imbalance_mw": round(sum(each["mw"] for each in entries.values()) - need.demand.total_mw, 9),
                "cost_per_hour": pricing.totals(pricing.priced(fleet, need.prices), entries)[0],
                "curtailed_mw": sun_mw,
                "units": entries,
                "areas": {},
            }
        )
    return periods


def _top(fleet: Fleet, need: Need, index: int) -> float:
    """0 in an outage."""
    unit = fleet.units[index]
    top = min(unit.p_max, need.limits.get(index, (0.0, unit.p_max))[1])
    return top if unit.available and top >= unit.p_min else 0.0


def _entries(fleet: Fleet, need: Need, histories: Sequence[UnitHistory], socs: Sequence[float]) -> Json:
    tops = np.array([_top(fleet, need, k) for k in range(len(fleet.units))])
    is_sun = np.array([unit.renewable for unit in fleet.units])
    limits = [power_limits(battery, soc, need.minutes / 60) for battery, soc in zip(fleet.storage, socs, strict=True)]
    limits += [(fleet.grid.export_mw, fleet.grid.import_mw)] if fleet.grid else []
    net_mw = need.demand.total_mw - tops @ is_sun
    left_mw = net_mw - sum(most for _, most in limits)
    running = _running(fleet, need, histories, tops, left_mw)
    lows = np.array([unit.p_min for unit in fleet.units]) * running
    outputs = _shared(left_mw, lows, tops * running)
    rest_mw, exchanged = net_mw - outputs.sum(), []
    for least, most in limits:
        exchanged.append(min(max(rest_mw, -least), most))
        rest_mw -= exchanged[-1]
    outputs += tops * is_sun * max(1 + min(rest_mw, 0.0) / (tops @ is_sun or 1.0), 0.0)
    entries: Json = {
        name: {"mw": mw, "limit": None}
        for name, mw in zip(fleet.output_ids, [*outputs.tolist(), *exchanged], strict=True)
    }
    for unit, runs, top in zip(fleet.units, running.tolist(), tops.tolist(), strict=True):
        if not unit.renewable:
            entries[unit.id] |= {"running": runs, "limit": None if runs else "off" if top else "unavailable"}
    return entries


def _running(
    fleet: Fleet, need: Need, histories: Sequence[UnitHistory], tops: np.ndarray, left_mw: float
) -> np.ndarray:
    rule, units = fleet.reserve or Reserve(), fleet.units
    is_free = [
        each.unit.commitment is not None
        and each.since_h >= (each.rules.min_up_h if each.running else each.rules.min_down_h) - TIME_TOLERANCE_H
        for each in histories
    ]
    can_run = np.array([not unit.renewable for unit in units]) & (tops > 0)
    running = can_run & np.array(
        [not free and (each.running or not each.unit.commitment) for free, each in zip(is_free, histories, strict=True)]
    )
    demand_mw, sun_mw = need.demand.total_mw, float(tops @ [unit.renewable for unit in units])
    needed_mw = (rule.mw if need.reserve_mw is None else need.reserve_mw) + rule.demand_share * demand_mw
    needed_mw += rule.renewable_share * min(sun_mw, max(demand_mw, 0.0))
    others_mw = sum(each.discharge_mw for each in fleet.storage if each.reserve) + (
        fleet.grid.import_mw if fleet.grid else 0.0
    )
    for index in np.flatnonzero(can_run & is_free).tolist():
        capacity_mw = float(tops @ running)
        held_mw = capacity_mw + others_mw - max(demand_mw - sun_mw, 0.0)
        if (
            left_mw <= _MOST_LOAD * capacity_mw + 1e-9
            and held_mw >= max(needed_mw, rule.largest_unit * (tops * running).max()) - 1e-9
        ):
            break
        running[index] = True
    return np.asarray(running)


def _shared(mw: float, lows: np.ndarray, tops: np.ndarray) -> np.ndarray:
    """The same share of each rating, as far as the least outputs allow."""
    shares = np.unique([0.0, 1.0, *(lows[tops > 0] / tops[tops > 0]).clip(0, 1)])
    totals = np.maximum(shares[:, None] * tops, lows).sum(axis=1)
    return np.asarray(np.maximum(np.interp(mw, totals, shares) * tops, lows))
