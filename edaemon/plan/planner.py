"""From what is needed to a schedule: period by period if ramps do not bind, else all at once."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from edaemon.curves.convexity import all_convex
from edaemon.curves.piece import Floats
from edaemon.model.dispatch import Dispatch, Status
from edaemon.model.numbers import relative_gap
from edaemon.model.outlook import Need
from edaemon.model.schedule import Period, Schedule, unmet_periods
from edaemon.plan.bound import Proof, bound_by_period
from edaemon.plan.convex import Candidate, imbalance_price, smooth_fits, solve_convex
from edaemon.plan.effort import Effort
from edaemon.plan.equal_cost import settled_schedule
from edaemon.plan.horizon import Horizon
from edaemon.plan.search import Search, crossable, fitted, search_arrays, starts_from
from edaemon.solve import Costs, Dispatcher, Gaps, with_transit, within

_SHORT_SHARE = 0.1
_COUPLED = "ramp limits tie this period to the others, and meeting it would leave more unmet there"


def plan(
    dispatcher: Dispatcher,
    needs: Sequence[Need],
    start: Floats,
    effort: Effort,
    earlier: Floats | None = None,
    gap: float | None = None,
) -> Schedule:
    """`start` holds the units' positions, NaN where free. `earlier` is a previous plan for the same periods.

    With a `gap`, a short search comes first, and is the answer if it is proven within that gap.
    """
    if gap is not None:
        limit_s = effort.time_limit_s and effort.time_limit_s * _SHORT_SHARE
        short = replace(effort, time_limit_s=limit_s, share=effort.share * _SHORT_SHARE, progress=None)
        first = _plan(dispatcher, needs, start, short, earlier, gap)
        if effort.over() or (first.lower_bound is not None and relative_gap(first.objective, first.lower_bound) <= gap):
            return first
        earlier = np.array([[unit.mw for unit in period.dispatch.units.values()] for period in first.periods])
    return _plan(dispatcher, needs, start, effort, earlier, gap)


def _plan(
    dispatcher: Dispatcher,
    needs: Sequence[Need],
    start: Floats,
    effort: Effort,
    earlier: Floats | None,
    gap: float | None,
) -> Schedule:
    horizon = Horizon(dispatcher, needs, start)
    unbiased = _with_late_crossings(horizon)
    if horizon.has_choice:
        horizon = Horizon(dispatcher, needs, start, _exits(horizon))
    convex = all_convex(*dispatcher.ranges.costs.functions)
    coupled = unbiased is not horizon or (convex and dispatcher.ramps.any and len(needs) > 1)
    if not coupled and (apart := _plan_apart(horizon, effort)):
        return apart
    if convex:
        found = solve_convex(horizon, horizon.cells, effort.stop.is_set)
        bound = bound_by_period(horizon, found, horizon.served(found.outputs))
    else:
        found, bound = _search(horizon, unbiased, effort, earlier, gap)
    outputs = settled_schedule(horizon, found.outputs)
    dispatches = [describe_period(horizon, outputs, t, None, _COUPLED) for t in range(len(needs))]
    if convex and found.prices is not None:
        for t, prices in enumerate(found.prices):
            if np.abs(prices).max() < imbalance_price(horizon) / 100:
                dispatches[t] = _priced(dispatches[t], prices, horizon.shares[t])
    return as_schedule(horizon, dispatches, bound)


def _plan_apart(horizon: Horizon, effort: Effort) -> Schedule | None:
    """Each period's own optimum, which is the best schedule if it happens to keep every ramp."""
    outputs, solutions = np.empty_like(horizon.los), []
    crossing = crossable(horizon)[1].any() and len(horizon.needs) > 1
    for t, need in enumerate(horizon.needs):
        # Once stopped or out of time it still has to finish, so it only tries less hard.
        share = 0.01 if t and effort.over() else 1.0
        solution = horizon.dispatcher.optimise(
            horizon.ranges(t).costs, need.demand, share, outputs[t - 1] if t else horizon.places
        )
        if t == 0:
            effort.begin_search()
        outputs[t], windows = solution.outputs, horizon.windows(t, outputs)
        if (outputs[t] < windows.los - 1e-9).any() or (outputs[t] > windows.his + 1e-9).any():
            return None
        if crossing and solution.miss_mw:  # a unit on its way across a gap might meet it
            return None
        solutions.append(solution)
        if effort.progress and not horizon.dispatcher.ramps.any:
            effort.progress((t + 1) / len(outputs), float(horizon.hours[: t + 1] @ [each.value for each in solutions]))
    dispatches = [describe_period(horizon, outputs, t, each.bound, each.obstacle) for t, each in enumerate(solutions)]
    return as_schedule(horizon, dispatches, float(horizon.hours @ [each.bound for each in solutions]))


def _with_late_crossings(horizon: Horizon) -> Horizon:
    """The horizon for a bound. It is the same one, unless limits send a unit across a wide gap."""
    if not any(need.limits for need in horizon.needs):
        return horizon
    functions, wide = crossable(horizon)
    if not wide.any():
        return horizon
    wider = Horizon(horizon.dispatcher, horizon.needs, horizon.places, impassable=Gaps(Costs(functions).rough))
    return horizon if np.array_equal([wider.los, wider.his], [horizon.los, horizon.his]) else wider


def _exits(horizon: Horizon) -> Floats:
    """Where each unit would be over the first few periods, were there no gaps."""
    smooth = smooth_fits(horizon.dispatcher.ranges.costs.rough)[0]
    return np.asarray(solve_convex(horizon, horizon.in_ranges(smooth), lambda: True).outputs[:3].mean(axis=0))


def _search(
    horizon: Horizon, unbiased: Horizon, effort: Effort, earlier: Floats | None, gap: float | None
) -> tuple[Candidate, float]:
    functions, wide = crossable(horizon)
    smooth, swings = smooth_fits(horizon.dispatcher.ranges.costs.rough)
    slopes = smooth.items["c1"] + smooth.items["c2"] * (smooth.items["hi"] - smooth.items["lo"])
    # A gap is a barrier too: about what it costs for a typical unit to stand in for part of its width.
    np.maximum.at(
        swings,
        horizon.gaps.units,
        (horizon.gaps.his - horizon.gaps.los) * (slopes.std() + np.abs(slopes).mean() / 50) / 4,
    )
    guess = solve_convex(horizon, horizon.in_ranges(smooth), lambda: True)
    arrays = search_arrays(horizon, functions, wide, swings)
    usual = np.full_like(horizon.demands, np.median(slopes))
    prices = usual if guess.prices is None else guess.prices
    prices = np.where(np.abs(prices) < imbalance_price(horizon) / 100, prices, usual)
    proof, best = Proof(unbiased, functions, prices, effort, gap), guess
    if len(arrays.movable):
        search = Search(horizon, arrays, swings, effort)
        starts = starts_from(horizon, arrays, guess.outputs)
        search.prepare(starts[0])
        effort.begin_search()
        best = search.run(starts, None if earlier is None else fitted(horizon, arrays, earlier), proof.ends_search)
    return best, proof.finish(best)


def describe_period(horizon: Horizon, outputs: Floats, t: int, bound: float | None, obstacle: str) -> Dispatch:
    dispatcher, need = horizon.dispatcher, horizon.needs[t]
    ranges = within(dispatcher.formulas, horizon.period_ranges[t], horizon.windows(t, outputs))
    ranges = with_transit(dispatcher.formulas, ranges, outputs[t])
    return dispatcher.describe(ranges, need.demand, outputs[t], bound, need.minutes, obstacle)


def _priced(dispatch: Dispatch, prices: Floats, shares: Floats) -> Dispatch:
    """With prices that count what a MW does to the other periods, through the ramps."""
    areas = {
        name: replace(area, marginal_price=float(price))
        for (name, area), price in zip(dispatch.areas.items(), prices, strict=False)
    }
    return replace(dispatch, marginal_price=float(shares @ prices), areas=areas)


def as_schedule(horizon: Horizon, dispatches: list[Dispatch], bound: float) -> Schedule:
    objective = float(horizon.hours @ [dispatch.objective for dispatch in dispatches])
    starts = [need.start for need in horizon.needs]
    unmet = unmet_periods(horizon.needs, [dispatch.reason for dispatch in dispatches])
    statuses = {dispatch.status for dispatch in dispatches}
    status: Status = "shortfall" if "shortfall" in statuses else "surplus" if unmet else "ok"
    return Schedule(
        status=status,
        reason="; ".join(unmet) or None,
        total_cost=float(horizon.hours @ [dispatch.cost_per_hour for dispatch in dispatches]),
        objective=objective,
        lower_bound=min(bound, objective) if np.isfinite(bound) else None,
        periods=tuple(
            Period(None if start is None else datetime.fromtimestamp(start, UTC), dispatch)
            for start, dispatch in zip(starts, dispatches, strict=True)
        ),
    )
