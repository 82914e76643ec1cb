"""Finishes a plan on the true curves and the true losses, with the same units running."""

import math

import numpy as np

from edaemon.curves.convexity import all_convex
from edaemon.curves.lines import lines_under
from edaemon.curves.piece import Floats, Records, steepest
from edaemon.curves.span import cut
from edaemon.plan.site.mixed_integer import highs
from edaemon.plan.site.mixed_integer.assign import course_of
from edaemon.plan.site.mixed_integer.groups import Groups
from edaemon.plan.site.mixed_integer.losses import Centres
from edaemon.plan.site.mixed_integer.model import Model
from edaemon.plan.site.problem import MISS_WEIGHT, Found, Review, Watch
from edaemon.plan.site.redispatch import dispatched_exactly

# How far each step may move a unit, as a share of its range. The losses are only a tangent in each step, so a
# step may overshoot. Steps that halve can still make up for that.
_RADII, _RADII_WITH_LOSSES = 0.5 / 6.0 ** np.arange(6), 0.25 / 2.0 ** np.arange(13)
# Where the lines touch the curve, as shares of that distance.
_KNOTS = np.array([-2, -1, -0.5, 0.5, 1, 2]) / 3
_MISS_PRICE = 1e4  # times the steepest cost


def finished(review: Review, watch: Watch) -> Review:
    """The best plan that is found near this one. It may be unusable, if losses cannot be balanced there."""
    site = review.site
    found = Found().with_plan(review)
    if not site.sought and not all_convex(*site.dispatcher.ranges.costs.functions):
        found = found.with_plan(review := dispatched_exactly(review, watch))
    groups = Groups(site, counted=False)
    for radius in _RADII_WITH_LOSSES if site.losses else _RADII:
        if (found.best and watch.is_over()) or not (moved := _step(review, groups, radius)):
            break
        found = found.with_plan(review := moved)
    return found.best or review


def _step(review: Review, groups: Groups, radius: float) -> Review | None:
    """One linear program, on lines near the present outputs."""
    site, rules, first = review.site, review.site.units, groups.first
    mw = np.where(review.course.running, review.unit_mw, rules.los)[:, first].ravel()
    spans = site.cells.functions.take(site.cells.numbers[:, first].ravel())
    reach = radius * (rules.his - rules.los)[:, first].ravel()
    lines = lines_under(*cut(spans, mw - reach, mw + reach), mw[:, None] + reach[:, None] * _KNOTS, 1)
    prices = steepest(site.dispatcher.ranges.costs.rough.items), np.abs(site.cells.exchanges[..., 2:]).max(initial=0)
    price = _MISS_PRICE * (MISS_WEIGHT if site.sought else max(prices))
    model = Model(site, groups, _run_at(lines, mw), Centres([review.unit_mw], is_tangent=True), review.course, price)
    outcome = highs.run(model.arrays, lambda value, bound: False)
    return None if outcome.solution is None else Review(site, course_of(model, outcome.solution, outcome.duals))


def _run_at(lines: Records, mw: Floats) -> Records:
    """For each owner, only the run that is lowest at its output."""
    x = mw[lines["owner"]]
    is_there = (lines["lo"] - 1e-7 <= x) & (x <= lines["hi"] + 1e-7)
    values = np.where(is_there, lines["value"] + lines["slope"] * (x - lines["lo"]), math.inf)
    order = np.lexsort((values, lines["owner"]))
    run_of = np.cumsum(lines["opens_run"]) - 1
    lowest = order[np.searchsorted(lines["owner"], np.arange(len(mw)))]
    return lines[np.isin(run_of, run_of[lowest])]
