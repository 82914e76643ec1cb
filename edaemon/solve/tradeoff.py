"""The trade-off between cost and emission at one demand."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from edaemon.model.dispatch import Dispatch, Goal


@dataclass(frozen=True, slots=True)
class TradeoffPoint:
    """The optimum when emission has this price; None stands for emission alone."""

    emission_price: float | None
    dispatch: Dispatch

    def to_dict(self) -> dict[str, Any]:
        return {"emission_price": self.emission_price, **self.dispatch.to_dict()}


def trace_tradeoff(solve: Callable[[Goal, float | None], Dispatch], most_points: int) -> list[TradeoffPoint]:
    """From cheapest to cleanest. The widest step is split at the price that makes its ends equal."""
    cleanest = TradeoffPoint(None, solve("emission", None))
    points = [TradeoffPoint(0.0, solve("cost", None)), cleanest]
    full_cost, full_emission = _step(*points)
    if not _distinct(*points):
        return [cleanest] if full_emission > 0 and full_cost <= 0 else points[:1]
    straight: set[int] = set()
    while len(points) < most_points:
        steps = {k: _step(*pair) for k, pair in enumerate(pairwise(points)) if id(pair[0]) not in straight}
        if not steps:
            break
        k = max(steps, key=lambda k: steps[k][0] / full_cost + steps[k][1] / full_emission)
        price = steps[k][0] / steps[k][1]
        between = TradeoffPoint(price, solve("combined", price))
        if _distinct(points[k], between) and _distinct(between, points[k + 1]):
            points.insert(k + 1, between)
        else:
            straight.add(id(points[k]))
    return points


def _step(cheaper: TradeoffPoint, cleaner: TradeoffPoint) -> tuple[float, float]:
    """The cost added and the emission saved."""
    a, b = cheaper.dispatch, cleaner.dispatch
    return b.cost_per_hour - a.cost_per_hour, (a.emission_per_hour or 0.0) - (b.emission_per_hour or 0.0)


def _distinct(cheaper: TradeoffPoint, cleaner: TradeoffPoint) -> bool:
    cost, emission = _step(cheaper, cleaner)
    dispatch = cheaper.dispatch
    return cost > 1e-9 * abs(dispatch.cost_per_hour) and emission > 1e-9 * abs(dispatch.emission_per_hour or 0.0)
