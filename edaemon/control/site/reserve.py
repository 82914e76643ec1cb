"""How much reserve a dispatch holds and needs, and how to hold more of it at least cost."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from edaemon.curves.piece import Floats, steepest
from edaemon.curves.span import hinged
from edaemon.model.fleet import Curve, Fleet
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.model.site import Reserve
from edaemon.solve import Costs

_HIGHEST_PRICE = 100.0  # of reserve, times the steepest cost
_PRICE_HALVINGS, _BLEND_HALVINGS = 14, 30


class ReserveRule:
    """`tops` is the most that each output could rise to. It is 0 for one that is not on load."""

    def __init__(self, filed: Fleet, flat: Fleet) -> None:
        self.rule = rule = filed.reserve or Reserve()
        units = flat.units
        rates = [
            math.inf if unit.ramp_up is None or rule.within_h is None else unit.ramp_up * rule.within_h
            for unit in units
        ]
        self._caps = [rate if unit.gives_reserve else 0.0 for unit, rate in zip(units, rates, strict=True)]
        self._renewables = [index for index, unit in enumerate(units) if unit.renewable]
        self._generators = [index for index, unit in enumerate(filed.units) if not unit.renewable and rule.largest_unit]
        # Otherwise every MW that one output gives up, another must take from its own reserve.
        self.can_be_raised = any(
            cap < math.inf and (not unit.renewable or any(each.cost != Curve() for each in unit.segments))
            for unit, cap in zip(units, self._caps, strict=True)
        )

    def base_mw(self, demand_mw: float, fixed_mw: float | None) -> float:
        """What is needed before the renewables' part. A forecast may give the fixed part."""
        return (self.rule.mw if fixed_mw is None else fixed_mw) + self.rule.demand_share * demand_mw

    def held_and_needed(self, outputs: Sequence[float], tops: Sequence[float], base_mw: float) -> tuple[float, float]:
        own = [min(max(top - mw, 0.0), cap) for mw, top, cap in zip(outputs, tops, self._caps, strict=True)]
        needed = base_mw + self.rule.renewable_share * sum(outputs[unit] for unit in self._renewables)
        # A trip takes a generator's reserve with its output.
        return sum(own), max([needed, *(outputs[unit] + own[unit] for unit in self._generators)])

    def lack_mw(self, outputs: Floats, tops: Sequence[float], base_mw: float) -> float:
        held, needed = self.held_and_needed(outputs.tolist(), tops, base_mw)
        return needed - held if needed - held > BALANCE_TOLERANCE_MW else 0.0

    def raised(
        self, solve: Callable[[Costs], Floats], costs: Costs, cheapest: Floats, tops: Sequence[float], base_mw: float
    ) -> Floats:
        """From outputs that lack reserve: those with enough at the lowest price for it, or else those with the most."""
        knees, weights = np.array(tops) - self._caps, np.array([float(cap > 0) for cap in self._caps])
        knees[self._renewables], weights[self._renewables] = -math.inf, self.rule.renewable_share
        knees, no_floor = np.maximum(knees, costs.functions.extents()[0]), np.full(len(knees), -math.inf)

        def at(price: float) -> Floats:
            return solve(Costs(hinged(costs.functions, no_floor, knees, price * weights)))

        low, high = 0.0, _HIGHEST_PRICE * steepest(costs.rough.items)
        safe = at(high)
        if (lack_mw := self.lack_mw(safe, tops, base_mw)) > 0:
            return safe if lack_mw < self.lack_mw(cheapest, tops, base_mw) - BALANCE_TOLERANCE_MW else cheapest
        for _ in range(_PRICE_HALVINGS):
            if self.lack_mw(outputs := at(price := (low + high) / 2), tops, base_mw):
                low, cheapest = price, outputs
            else:
                high, safe = price, outputs
        # On straight costs the outputs jump at one price, and the answer lies between its two sides.
        near = safe
        for _ in range(_BLEND_HALVINGS):
            middle = (cheapest + near) / 2
            held, needed = self.held_and_needed(middle.tolist(), tops, base_mw)
            cheapest, near = (middle, near) if held < needed else (cheapest, middle)
        return near if costs.total(near)[0] <= costs.total(safe)[0] else safe
