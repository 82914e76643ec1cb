"""Nested limits on sums of outputs, and the best prices for them.

The root group's total is the demand. A group inside it is a set of areas, whose total the ties around
it limit. Each group gets its own price: its parent's, unless one of its limits holds it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edaemon.curves.piece import Floats, Ints, Ragged, reach
from edaemon.curves.prices import clearing_price, net_minima


@dataclass(eq=False)
class Group:
    """The total of its own units and of its children must lie from `lo` to `hi`."""

    lo: float
    hi: float
    units: Ints
    children: tuple["Group", ...] = ()

    @cached_property
    def members(self) -> Ints:
        if not self.children:
            return self.units
        return np.concatenate([self.units, *(child.members for child in self.children)])

    def bottom_up(self) -> Iterator["Group"]:
        for child in self.children:
            yield from child.bottom_up()
        yield self


@dataclass(slots=True)
class Relaxation:
    """The problem with every curve replaced by its convex hull."""

    bound: float
    outputs: Floats
    prices: Floats  # that each unit sees
    minima: Floats  # of each unit's cost less price * output
    group_prices: dict[Group, float]
    group_bounds: dict[Group, float]  # of its cost less its parent's price * its total


def relax(curves: Ragged, root: Group) -> Relaxation | None:
    """None if even the hulls cannot meet the limits."""
    los, his = curves.items["lo"][curves.starts[:-1]], curves.items["hi"][curves.starts[1:] - 1]
    held: dict[Group, tuple[float, float]] = {}
    # Bottom up, a group's limits become limits on its members: their outputs with the group at each.
    for group in root.bottom_up():
        members = group.members
        least, most = float(los[members].sum()), float(his[members].sum())
        if least > group.hi + reach(least) or most < group.lo - reach(most):
            return None
        if group is root:
            break
        low = clearing_price(*curves, members, los, his, min(group.lo, most)) if least < group.lo else None
        high = clearing_price(*curves, members, los, his, max(group.hi, least)) if most > group.hi else None
        held[group] = (low[0] if low else -math.inf, high[0] if high else math.inf)
        if low:
            los[members] = low[1]
        if high:
            his[members] = np.maximum(high[1], los[members])
    outputs, prices = np.empty(len(los)), np.empty(len(los))
    price, outputs[members] = clearing_price(*curves, members, los, his, min(max(root.lo, least), most))
    group_prices, outside = {root: price}, {root: 0.0}
    for group in (root, *reversed(held)):
        prices[group.units] = price = group_prices[group]
        for child in group.children:
            group_prices[child], outside[child] = min(max(price, held[child][0]), held[child][1]), price
    minima = net_minima(*curves, prices)
    bounds: dict[Group, float] = {}
    for group in (*held, root):
        spread = group_prices[group] - outside[group]
        own = float(minima[group.units].sum()) + min(spread * group.lo, spread * group.hi)
        bounds[group] = own + sum(bounds[child] for child in group.children)
    return Relaxation(bounds[root], outputs, prices, minima, group_prices, bounds)
