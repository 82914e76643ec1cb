"""Turns a reviewed plan into a schedule: who runs, what holds each output, and what it all costs."""

import math
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from edaemon.curves.piece import Flags, Floats, Ints, Records
from edaemon.curves.span import true_values
from edaemon.model.dispatch import Dispatch, Limit, SiteOutput, UnitOutput
from edaemon.model.schedule import Period, Schedule
from edaemon.model.site import TIME_TOLERANCE_H
from edaemon.plan.site.problem import Review
from edaemon.plan.site.reasons import period_reason, schedule_reason
from edaemon.solve import (
    EDGE_MW,
    FIXED,
    HOLD,
    LIMITS,
    READOUT,
    TRANSIT,
    UNAVAILABLE,
    Formulas,
    area_balances,
    read_outputs,
    tie_flows,
    unmet_status,
)


def as_schedule(review: Review, bound: float) -> Schedule:
    site = review.site
    readout, totals = _read_units(review)
    outputs = zip(*_unit_outputs(review, readout), *_exchange_outputs(review), strict=True)
    dispatches = _dispatches(review, [dict(zip(site.fleet.output_ids, each, strict=True)) for each in outputs], totals)
    statuses = {dispatch.status for dispatch in dispatches}
    return Schedule(
        status="shortfall" if "shortfall" in statuses else "surplus" if "surplus" in statuses else "ok",
        reason=schedule_reason(review, [dispatch.reason for dispatch in dispatches]),
        total_cost=float(site.hours @ [each.cost_per_hour for each in dispatches] + review.change_costs.sum()),
        objective=review.objective,
        lower_bound=min(bound - review.leftover_cost, review.objective) if math.isfinite(bound) else None,
        periods=tuple(
            Period(None if need.start is None else datetime.fromtimestamp(need.start, UTC), dispatch)
            for need, dispatch in zip(site.needs, dispatches, strict=True)
        ),
        starts=int((review.starts & site.units.committed).sum()),
        curtailed_mwh=float(site.hours @ [each.curtailed_mw or 0.0 for each in dispatches]),
        fuel_used=_fuel_used(review, readout),
    )


def _read_units(review: Review) -> tuple[Records, Floats]:
    """By period and unit, what `read_outputs` finds; and each period's cost and emission."""
    site, rules, count = review.site, review.site.units, review.site.unit_count
    holds = np.zeros(review.unit_mw.shape, HOLD)
    holds["window_lo"], holds["window_hi"] = review.ramp_los, review.ramp_his
    tops = np.minimum(rules.tops, np.where(review.starts, rules.start_mw, math.inf))
    tops[:-1] = np.minimum(tops[:-1], np.where(review.stops[1:], rules.stop_caps[1:], math.inf))
    holds["lowest"] = np.maximum(rules.floors, site.dispatcher.ranges.holds["lowest"])
    holds["highest"] = np.minimum(tops, site.dispatcher.ranges.holds["highest"])
    is_fixed = site.dispatcher.ranges.holds["mark"] == FIXED
    holds["mark"] = np.select([rules.out, rules.transit, is_fixed], [UNAVAILABLE, TRANSIT, FIXED])
    readout, totals = np.empty(holds.shape, READOUT), np.empty((len(holds), 4))
    spans, starts = review.functions
    for t, outputs in enumerate(np.ascontiguousarray(review.unit_mw)):
        formulas, own = site.cells.formulas(t), starts[t * count : (t + 1) * count + 1]
        totals[t] = read_outputs(spans, own, holds[t], formulas.cost, formulas.emission, outputs, readout[t])
    return readout, totals[:, 1:3]


def _unit_outputs(review: Review, readout: Records) -> list[list[SiteOutput]]:
    """By unit and period."""
    site, rules, fuels = review.site, review.site.units, review.site.cells.formulas(0).fuels
    is_starting, columns = _is_starting(review), []
    for i, unit in enumerate(site.fleet.units):
        mws, runs = readout["mw"][:, i], review.course.running[:, i]
        limits = [LIMITS[code] for code in readout["limit"][:, i].tolist()]
        for t in np.flatnonzero(~runs & ~rules.out[:, i]).tolist():
            limits[t] = "starting" if is_starting[t, i] else "off"
        is_curtailed = (mws < rules.his[:, i] - EDGE_MW) | (not unit.available)
        nothing = [None] * len(mws)
        ceilings = np.where(is_curtailed, mws, np.maximum(unit.p_max, mws)).tolist() if unit.renewable else nothing
        burnt = [fuels[part] for part in readout["part"][:, i].tolist()]
        columns.append(
            list(map(SiteOutput, mws.tolist(), burnt, limits, ceilings, runs.tolist() if unit.commitment else nothing))
        )
    return columns


def _is_starting(review: Review) -> Flags:
    """Whether a unit must be told to start before the period ends, to be on load by the end of its first period."""
    rules = review.site.units
    on_load = np.minimum.accumulate(np.where(review.starts, rules.ends[:, None], math.inf)[::-1])[::-1]
    return np.asarray(on_load - rules.start_time_h < rules.ends[:, None] - TIME_TOLERANCE_H)


def _exchange_outputs(review: Review) -> list[list[SiteOutput]]:
    """By battery, then the grid, and by period."""
    site, batteries, columns = review.site, review.site.batteries, []
    names: list[Limit | None] = [None, "soc", "min", "max", "fixed"]
    for k, mws in enumerate(review.course.mw[:, site.unit_count :].T):
        least, most = site.cells.exchanges[0, k, :2]
        mws = np.where(np.abs(mws) < 1e-11, 0.0, np.clip(mws, least, most))
        socs: list[float | None] = [None] * len(mws)
        is_at_end = np.zeros(len(mws), bool)
        if k < len(batteries) and site.fleet.storage[k].soc_initial is not None:
            energies, slack = review.energies[:, k], 1e-6 * batteries.size_mwh[k]
            is_at_end = (energies <= batteries.least[k] + slack) | (energies >= batteries.most[k] - slack)
            socs = (np.round(energies / batteries.size_mwh[k], 12).clip(0, 1) + 0.0).tolist()
        codes: Ints = np.select([least == most, mws >= most - EDGE_MW, mws <= least + EDGE_MW, is_at_end], [4, 3, 2, 1])
        entries = zip(mws.tolist(), codes.tolist(), socs, strict=True)
        columns.append([SiteOutput(mw, None, names[code], soc=soc) for mw, code, soc in entries])
    return columns


def _dispatches(review: Review, outputs: list[dict[str, UnitOutput]], totals: Floats) -> list[Dispatch]:
    site, unmet, has_emissions = review.site, review.unmet, review.site.fleet.has_emissions
    imbalances = np.round(unmet.imbalances, 9) + 0.0
    by_period = {
        "imbalance_mw": imbalances.sum(axis=1),
        "loss_mw": review.loss_mw,
        "cost_per_hour": totals[:, 0] + review.exchange_costs,
        "marginal_price": (review.course.prices * site.shares).sum(axis=1),
        "objective": review.objectives,
        "start_cost": review.change_costs,
        "reserve_mw": review.reserve_mw,
        "reserve_needed_mw": review.needed_mw,
        "curtailed_mw": np.round((site.units.his - review.unit_mw) @ site.units.renewable, 9),
    }
    rows = (np.column_stack(list(by_period.values())) + 0.0).tolist()
    is_unbalanced = np.count_nonzero(imbalances, axis=1)
    return [
        Dispatch(
            status=unmet_status(imbalances[t]) if is_unbalanced[t] else "ok",
            reason=period_reason(review, t, outputs[t]) if is_unbalanced[t] or unmet.reserve_mw[t] else None,
            minutes=need.minutes,
            demand_mw=need.demand.total_mw,
            emission_per_hour=float(totals[t, 1]) if has_emissions else None,
            lower_bound=None,
            units=outputs[t],
            areas=area_balances(site.fleet, need.demand.by_area_mw, review.course.prices[t], imbalances[t].tolist()),
            flows=tie_flows(site.fleet, review.routings[t]) if review.routings else (),
            **dict(zip(by_period, rows[t], strict=True)),
        )
        for t, need in enumerate(site.needs)
    ]


def _fuel_used(review: Review, readout: Records) -> dict[str, float]:
    """From the cost curves before their fuel's price is applied."""
    unpriced = Formulas(replace(review.site.fleet, fuel_prices={}))
    parts = readout["part"].ravel()
    spans = unpriced.cost.take(parts)
    mws = np.clip(readout["mw"].ravel(), spans["lo"], spans["hi"])
    amounts = true_values(spans, np.arange(len(parts) + 1), mws) * np.repeat(review.site.hours, readout.shape[1])
    used: dict[str, float] = {}
    for fuel, amount in zip(unpriced.fuels, np.bincount(parts, amounts, len(unpriced.fuels)).tolist(), strict=True):
        if fuel is not None:
            used[fuel] = used.get(fuel, 0.0) + amount
    return used
