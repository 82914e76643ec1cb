"""Tidies what the units do in a plan, at no more cost. The batteries and the grid stay as they are."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from edaemon.curves.piece import Floats, Ragged
from edaemon.curves.span import cut
from edaemon.model.demand import Demand
from edaemon.plan.site.problem import Review, Watch
from edaemon.solve import Costs

_EFFORT = 0.05  # of one dispatch's work budget, for each period


def without_idle_starts(review: Review) -> Review:
    """A unit that was started stays stopped where it would give nothing, if the plan is no worse for that."""
    is_idle = review.course.running & (review.unit_mw == 0) & np.logical_or.accumulate(review.starts)
    for i in np.flatnonzero((is_idle & review.site.units.committed).any(axis=0)).tolist():
        running = review.course.running.copy()
        running[:, i] &= ~is_idle[:, i]
        fewer = Review(review.site, replace(review.course, running=running))
        review = fewer if fewer.is_usable and fewer.score <= review.score else review
    return review


def shared_equally(review: Review) -> Review:
    """Among outputs of equal cost, takes those that a single dispatch would."""
    dispatcher = review.site.dispatcher
    if not dispatcher.equal_cost.applies or not np.isfinite(review.objective):
        return review

    def settled(costs: Costs, demand: Demand, outputs: Floats) -> Floats:
        return dispatcher.equal_cost.settled(dispatcher.problem(costs, demand), outputs, outputs)

    return _redispatched(review, settled, holds_renewables=False)


def dispatched_exactly(review: Review, watch: Watch) -> Review:
    """Each period's generators at their optimum on the true curves, given the periods beside it."""
    dispatcher = review.site.dispatcher

    def optimal(costs: Costs, demand: Demand, outputs: Floats) -> Floats:
        effort = _EFFORT / 10 if watch.is_over() else _EFFORT
        return dispatcher.optimise(costs, demand, effort, outputs).outputs

    return _redispatched(review, optimal, holds_renewables=True)


def _redispatched(review: Review, move: Callable[[Costs, Demand, Floats], Floats], *, holds_renewables: bool) -> Review:
    """A period keeps its new outputs only if they cost no more and miss no more. Neighbours never move together."""
    site, count = review.site, review.site.unit_count
    areas = site.network.area_of[count:, None] == np.arange(site.network.size)
    stride = 2 if site.dispatcher.ramps.any else 1
    for first in range(stride):
        los, his = _windows(review)
        is_held = ~review.course.running | (site.units.renewable & holds_renewables)
        los, his = np.where(is_held, review.unit_mw, los), np.where(is_held, review.unit_mw, his)
        spans, starts = cut(review.functions, los.ravel(), his.ravel())
        served = site.demands + review.imbalances - review.course.mw[:, count:] @ areas
        outputs, wanted = review.course.mw.copy(), served.tolist()
        for t in range(first, len(outputs), stride):
            own = starts[t * count : (t + 1) * count + 1]
            costs = Costs(Ragged(spans[own[0] : own[-1]], own - own[0]))
            outputs[t, :count] = move(costs, Demand(sum(wanted[t]), tuple(wanted[t])), outputs[t, :count].copy())
        if np.array_equal(outputs, review.course.mw):
            continue
        moved = Review(site, replace(review.course, mw=outputs))
        is_worse = moved.unsafe & ~review.unsafe
        for new, old in zip(moved.misses[:2], review.misses[:2], strict=True):
            is_worse |= new > old + 1e-9
        if stride > 1:  # an output also sets the next period's reach
            is_worse[:-1] |= is_worse[1:]
        is_worse |= moved.objectives > review.objectives + 1e-11 * np.abs(review.objectives)
        if is_worse.any():
            moved = Review(site, replace(review.course, mw=np.where(is_worse[:, None], review.course.mw, outputs)))
        review = moved
    return review


def _windows(review: Review) -> tuple[Floats, Floats]:
    """What each running unit can do without moving in the periods before and after. Its own output is included."""
    rules, mw = review.site.units, review.unit_mw
    los, his, goes_on = review.ramp_los.copy(), review.ramp_his.copy(), review.course.running[1:]
    los[:-1] = np.maximum(los[:-1], np.where(goes_on, mw[1:] - rules.up[1:], -math.inf))
    his[:-1] = np.minimum(his[:-1], np.where(goes_on, mw[1:] + rules.down[1:], rules.stop_caps[1:]))
    return np.minimum(los, mw), np.maximum(his, mw)
