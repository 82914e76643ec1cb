"""A fleet's costs and emissions as spans, and the objective that a goal makes of them.

A part is a stretch of one segment on which cost and emission each have a single formula. Every span
carries its part's number as its label, which leads back to the fuel, the cost and the emission.
"""

import bisect
import math
from itertools import combinations, pairwise

import numpy as np

from edaemon.curves.piece import Floats, Ragged, Records
from edaemon.curves.span import SPAN, lowest_at
from edaemon.model.dispatch import Goal
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Curve, Fleet, Segment, Unit
from edaemon.model.numbers import finite
from edaemon.model.readable import filed_power

GOALS = ("cost", "emission", "combined")
_OFF = Segment(p_min=0.0, p_max=0.0, cost=Curve())
# Clear of the tolerance within which a checker may take either of two touching segments.
_SEAM_MW = 2e-5


class Formulas:
    """`cost` and `emission` hold one span for each part, and `covered` the objective on each.

    `allowed` is the objective again, cut to where each unit may rest.
    """

    def __init__(self, fleet: Fleet, goal: Goal = "cost", emission_price: float | None = None) -> None:
        _check_goal(fleet, goal, emission_price)
        self.fleet, self.goal = fleet, goal
        self.fuels: list[str | None] = []
        costs: list[tuple[float, ...]] = []
        emissions, starts = [], [0]
        resting: list[tuple[int, float, float]] = []
        resting_starts = [0]
        for unit in fleet.units:
            segments = unit.segments if unit.available else (_OFF,)
            ranges = unit.allowed_ranges() if unit.available else [(0.0, 0.0)]
            usable = _usable_ranges(fleet, unit, segments) if goal != "cost" else {}
            for number, segment in enumerate(segments):
                least, most = usable.get(number, (segment.p_min, segment.p_max))
                for lo, hi in _parts(segment):
                    label = len(costs)
                    costs.append(_span(segment.cost, _fuel_price(fleet, segment), segment, lo, hi, label))
                    emissions.append(_span(segment.emission or _OFF.cost, 1.0, segment, lo, hi, label))
                    self.fuels.append(segment.fuel)
                    cuts = ((max(lo, a, least), min(hi, b, most)) for a, b in ranges)
                    resting += [(label, a, b) for a, b in cuts if a <= b]
            starts.append(len(costs))
            resting_starts.append(len(resting))
        # One more part, which belongs to no unit, is for any that is out of service for a while.
        self.off = np.array([_span(_OFF.cost, 1.0, _OFF, 0.0, 0.0, len(costs))], SPAN)
        self.cost, self.emission = (np.append(np.array(each, SPAN), self.off) for each in (costs, emissions))
        self.fuels.append(None)
        labels, los, his = (np.array(column) for column in zip(*resting, strict=True))

        def cut_to_resting(spans: Records) -> Ragged:
            kept = spans[labels]
            kept["lo"], kept["hi"] = los, his
            return Ragged(kept, np.array(resting_starts))

        weights = np.full(len(fleet.units), float(goal == "emission") or emission_price or 0.0)
        if goal == "combined" and emission_price is None:
            weights = self._penalty_factors(cut_to_resting(self.cost))
        by_part = np.repeat(weights, np.diff(starts))
        self.covered = Ragged(
            _blend(self.cost[:-1], float(goal != "emission"), self.emission[:-1], by_part), np.array(starts)
        )
        self.allowed = cut_to_resting(self.covered.items)

    def _penalty_factors(self, costs: Ragged) -> Floats:
        """Each unit's cost divided by its emission, both at its highest output."""
        factors = np.zeros(len(self.fleet.units))
        for i, (unit, top) in enumerate(zip(self.fleet.units, costs.extents()[1], strict=True)):
            if not unit.available or not any(segment.emission for segment in unit.segments):
                continue
            index, cost = lowest_at(costs.part(i), top)
            label = costs.part(i)["label"][index]
            emission = lowest_at(self.emission[label : label + 1], top)[1]
            if emission > 0 and cost >= 0:
                factors[i] = cost / emission
            elif emission != 0:
                raise InputError(
                    f"unit {unit.id}: its cost or emission at {filed_power(top)} is negative, so it has no "
                    "price penalty factor (its cost for each unit of emission); give an emission price instead"
                )
        return factors


def _check_goal(fleet: Fleet, goal: str, emission_price: float | None) -> None:
    if goal not in GOALS:
        raise InputError(f"goal must be one of {', '.join(GOALS)}, not {shown(goal)}")
    if emission_price is not None:
        if goal != "combined":
            raise InputError(f"an emission price needs the goal combined, not {goal}")
        if finite(emission_price) is None or not 0 <= emission_price <= 1e15:
            raise InputError(f"the emission price must be a number from 0 to 1e15, not {shown(emission_price)}")
    if goal != "cost" and not fleet.has_emissions:
        raise InputError(f"the goal {goal} needs emission curves, and no unit of fleet {fleet.name} has one")


def _fuel_price(fleet: Fleet, segment: Segment) -> float:
    return 1.0 if segment.fuel is None else fleet.fuel_prices.get(segment.fuel, 1.0)


def _usable_ranges(fleet: Fleet, unit: Unit, segments: tuple[Segment, ...]) -> dict[int, tuple[float, float]]:
    """Narrower ranges for segments that the fuel's name alone could not select.

    A setpoint names only a fuel, and within a fuel the cheapest segment applies, so a goal that weighs
    emission must not count on a dearer, cleaner one.
    """
    usable = {number: (segment.p_min, segment.p_max) for number, segment in enumerate(segments)}
    for pair in combinations(range(len(segments)), 2):
        a, b = (segments[number] for number in pair)
        lo, hi = max(a.p_min, b.p_min), min(a.p_max, b.p_max)
        if lo > hi or a.emission == b.emission or (a.fuel != b.fuel and a.fuel and b.fuel):
            continue
        if lo < hi:
            raise InputError(
                f"unit {unit.id}: segments {pair[0] + 1} and {pair[1] + 1} overlap with different emissions; "
                "give each its own fuel name, so that a setpoint can say which to use"
            )
        costs = [
            lowest_at(np.array([_span(each.cost, _fuel_price(fleet, each), each, lo, lo, 0)], SPAN), lo)[1]
            for each in (a, b)
        ]
        dearer = pair[costs[1] >= costs[0]]
        least, most = usable[dearer]
        usable[dearer] = (least + _SEAM_MW, most) if least == lo else (least, most - _SEAM_MW)
    return usable


def _parts(segment: Segment) -> list[tuple[float, float]]:
    points = segment.cost.points + (segment.emission.points if segment.emission else ())
    inner = sorted({mw for mw, _ in points if segment.p_min < mw < segment.p_max})
    return list(pairwise([segment.p_min, *inner, segment.p_max]))


def _span(curve: Curve, price: float, segment: Segment, lo: float, hi: float, label: int) -> tuple[float, ...]:
    """The fields of SPAN, with the polynomial taken about `lo`."""
    if len(curve.points) > 1:
        after = bisect.bisect_right(curve.points, (lo, math.inf), 1, len(curve.points) - 1)
        (mw0, value0), (mw1, value1) = curve.points[after - 1 : after + 1]
        slope = (value1 - value0) / (mw1 - mw0)
        terms = value0 + slope * (lo - mw0), slope, 0.0, 0.0
    elif curve.points:
        terms = curve.points[0][1], 0.0, 0.0, 0.0
    else:
        c0, c1, c2, c3 = curve.c0, curve.c1, curve.c2, curve.c3
        terms = c0 + lo * (c1 + lo * (c2 + lo * c3)), c1 + lo * (2 * c2 + 3 * lo * c3), c2 + 3 * lo * c3, c3
    ripple = price * abs(curve.valve_amplitude) if curve.valve_frequency else 0.0
    return (
        *(lo, hi, lo),
        *(price * term for term in terms),
        *(ripple, abs(curve.valve_frequency), segment.p_min),
        *(curve.exp_amplitude, curve.exp_rate, label),
    )


def _blend(cost: Records, cost_weight: float, emission: Records, emission_weights: Floats) -> Records:
    """Only costs ripple and only emissions grow exponentially, so one span can hold their sum."""
    blend = cost.copy()
    for term in ("c0", "c1", "c2", "c3", "ripple", "growth"):
        blend[term] = cost_weight * cost[term] + emission_weights * emission[term]
    blend["rate"] = emission["rate"]
    return blend
