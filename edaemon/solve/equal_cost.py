"""Chooses among dispatches of equal cost. The table, the search and the schedule all end here.

Two rules apply, and neither changes the total or raises the objective:

1. Units on straight stretches of the same slope share their output in proportion to their ratings.
2. Like units that must differ keep their order: the one that was highest takes the highest output.
"""

import math
from collections import Counter
from typing import Annotated

import numpy as np

from edaemon.curves.compiler import compiled, compiled_part, compiled_step
from edaemon.curves.piece import Floats, Ints, Record, Records, reach
from edaemon.curves.span import Spans, is_quadratic, lowest_span, onward_span
from edaemon.solve.network import Network, Problem
from edaemon.solve.units import Formulas

# Units trade output within a `group`; -1 is none. `next_like` is the next unit with the same curves, or -1.
RULE = np.dtype([("group", np.int64), ("next_like", np.int64), ("rating", np.float64)], align=True)
Rules = Annotated[Records, RULE]
_ROUNDING = 1e-12  # relative; slopes or costs that differ by less are equal


class EqualCost:
    def __init__(self, formulas: Formulas, network: Network) -> None:
        self.rules = _rules(formulas, np.zeros_like(network.area_of))
        # Trading between areas may overload a tie, so trading within each is the second choice.
        choices = [self.rules, _rules(formulas, network.area_of)] if network.size > 1 else [self.rules]
        self._choices = [rules for rules in choices if (rules["group"] >= 0).any() or (rules["next_like"] >= 0).any()]
        self.applies = bool(self._choices)

    def settled(self, problem: Problem, outputs: Floats, places: Floats) -> Floats:
        """`places` are the outputs from before. Where they are NaN or equal, the earlier unit takes more."""
        is_coupled = problem.losses is not None or problem.network.size > 1
        for rules in self._choices:
            moved = outputs.copy()
            _settle(*problem.costs.functions, rules, places, moved)
            if not is_coupled or _serves_the_same(problem, moved, outputs):
                return moved
        return outputs


def _rules(formulas: Formulas, areas: Ints) -> Records:
    """From the units' curves and not their limits, so that a derate changes no share."""
    units, covered = formulas.fleet.units, formulas.covered
    rules, kinds, latest = np.full(len(units), -1, RULE), list[int](), dict[object, int]()
    for index, unit in enumerate(units):
        before = latest.get(key := (unit.segments, int(areas[index])), index)
        if before < index:
            rules["next_like"][before] = index
        kinds.append(kinds[before] if before < index else index)
        latest[key] = index
    spans = covered.items
    straight = np.logical_or.reduceat(is_quadratic(spans) & (spans["c2"] == 0), covered.starts[:-1])
    # Where emission is weighed, units with the same objective may still differ in cost.
    groups = np.where(straight, areas if formulas.goal == "cost" else kinds, -1).tolist()
    shared = [group for group, size in Counter(groups).items() if group >= 0 and size > 1]
    numbers = {group: number for number, group in enumerate(shared)}
    rules["group"] = [numbers.get(group, -1) for group in groups]
    rules["rating"] = np.maximum(np.abs(covered.extents()).max(axis=0), 1e-9)
    return rules


def _serves_the_same(problem: Problem, moved: Floats, outputs: Floats) -> bool:
    before, after = problem.route(outputs), problem.route(moved)
    return after.balanced if before.balanced else bool(np.abs(after.imbalances - before.imbalances).sum() <= 1e-9)


@compiled
def _settle(spans: Spans, starts: Ints, rules: Rules, places: Floats, outputs: Floats) -> None:
    settle(spans, starts, rules, places, outputs)


@compiled_part
def settle(spans: Records, starts: Ints, rules: Records, places: Floats, outputs: Floats) -> None:
    """Apply both rules in place. A unit at an output that its spans do not allow is left alone."""
    groups = 0
    for i in range(len(rules)):
        groups = max(groups, rules[i].group + 1)
    for group in range(groups):
        _share(spans, starts, rules, group, outputs)
    # Each exchange brings the outputs nearer to the order of the places, so this ends.
    while _exchange(spans, starts, rules, places, outputs):
        pass


@compiled_part
def _share(spans: Records, starts: Ints, rules: Records, group: int, outputs: Floats) -> None:
    """At an optimum no unit can fall on a steeper slope than one can rise on, so only the least slope is shared."""
    slope = math.inf
    for i in range(len(outputs)):
        k = _straight_span(spans, starts, i, outputs[i], 1.0) if rules[i].group == group else -1
        slope = min(slope, spans[k].c1) if k >= 0 else slope
    los, his = np.empty(len(outputs)), np.empty(len(outputs))
    for i in range(len(outputs)):
        los[i] = his[i] = outputs[i]
        if rules[i].group == group and slope < math.inf:
            los[i] = _straight_until(spans, starts, i, outputs[i], slope, -1.0)
            his[i] = _straight_until(spans, starts, i, outputs[i], slope, 1.0)
    while _fill(los, his, rules, outputs):
        pass


@compiled_step
def _fill(los: Floats, his: Floats, rules: Records, outputs: Floats) -> bool:
    """Give the free units one share of their ratings. If some cannot take it, fix them at an end and return True.

    Those on the side that oversteps by more are at that end in the answer too.
    """
    total = ratings = excess = 0.0
    free = 0
    for i in range(len(outputs)):
        if los[i] < his[i]:
            total, ratings, free = total + outputs[i], ratings + rules[i].rating, free + 1
    if free < 2:
        return False
    for i in range(len(outputs)):
        if los[i] < his[i]:
            outputs[i] = total * (rules[i].rating / ratings)
            excess += outputs[i] - min(max(outputs[i], los[i]), his[i])
    spare, last = 0.0, -1
    for i in range(len(outputs)):
        if los[i] < his[i] and ((excess >= 0 and outputs[i] > his[i]) or (excess <= 0 and outputs[i] < los[i])):
            end = min(max(outputs[i], los[i]), his[i])
            spare, free = spare + outputs[i] - end, -1
            outputs[i] = los[i] = his[i] = end
        elif los[i] < his[i]:
            last = i
    if last >= 0:
        outputs[last] += spare  # the next pass spreads it
    return free < 0


@compiled_step
def _straight_span(spans: Records, starts: Ints, unit: int, mw: float, side: float) -> int:
    """The span on which the unit leaves this output to that side, if it is straight; else -1."""
    here, mw, value = lowest_span(spans, starts[unit], starts[unit + 1], mw)
    k = onward_span(spans, starts[unit], starts[unit + 1], mw, value, side) if here >= 0 else -1
    return k if k >= 0 and _is_straight(spans[k]) else -1


@compiled_step
def _is_straight(span: Record) -> bool:
    return bool(span.c2 == 0 and span.c3 == 0 and span.ripple == 0 and span.growth == 0)


@compiled_step
def _straight_until(spans: Records, starts: Ints, unit: int, mw: float, slope: float, side: float) -> float:
    k = _straight_span(spans, starts, unit, mw, side)
    while k >= 0 and abs(spans[k].c1 - slope) <= _ROUNDING * abs(slope):
        mw = spans[k].hi if side > 0 else spans[k].lo
        k = _straight_span(spans, starts, unit, mw, side)
    return mw


@compiled_step
def _exchange(spans: Records, starts: Ints, rules: Records, places: Floats, outputs: Floats) -> bool:
    """Swap the outputs of each two like units that are out of order, where that costs nothing; whether any were."""
    swapped = False
    for a in range(len(outputs)):
        b = rules[a].next_like
        while b >= 0:
            a_leads = not _known(places[b]) > _known(places[a])
            if (outputs[b] - outputs[a] if a_leads else outputs[a] - outputs[b]) > reach(outputs[a]):
                kept = _value(spans, starts, a, outputs[a]) + _value(spans, starts, b, outputs[b])
                other = _value(spans, starts, a, outputs[b]) + _value(spans, starts, b, outputs[a])
                if other <= kept + _ROUNDING * abs(kept) < math.inf:
                    outputs[a], outputs[b], swapped = outputs[b], outputs[a], True
            b = rules[b].next_like
    return swapped


@compiled_step
def _known(place: float) -> float:
    return -math.inf if math.isnan(place) else place


@compiled_step
def _value(spans: Records, starts: Ints, unit: int, mw: float) -> float:
    return lowest_span(spans, starts[unit], starts[unit + 1], mw)[2]
