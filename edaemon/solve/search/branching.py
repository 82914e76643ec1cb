"""Best-first branch and bound, for what one merge cannot hold: loops of ties, losses, and large steps among ripples."""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from edaemon.solve.search.budget import PROMISED_GAP, Budget, Outcome

Node = TypeVar("Node")

# Proof can come slowly here, so after this share of the budget the second, wider gap will do.
_STRICT_SHARE = 0.1


def branch_and_bound(
    root: Node,
    explore: Callable[[Node, float], tuple[float, Sequence[Node]]],
    best: Outcome,
    budget: Budget,
    cutoff: float = math.inf,
    gaps: tuple[float, float] = (PROMISED_GAP / 2, 5e-5),
) -> Outcome:
    """Explore until the gap closes or the budget runs out, and set the bound of `best`.

    `explore(node, cutoff)` offers what it finds to `best`. It returns a floor for the node, and children
    that cover whatever in it may still be below the cutoff.
    """
    ticket = itertools.count()
    waiting, closed = [(-math.inf, next(ticket), root)], math.inf
    while waiting:
        floor, _, node = heapq.heappop(waiting)
        found, children = explore(node, min(best.value, cutoff))
        floor = max(floor, found)
        if not children:
            closed = min(closed, floor)
        for child in children:
            heapq.heappush(waiting, (floor, next(ticket), child))
        best.bound = min(closed, waiting[0][0] if waiting else math.inf, best.value)
        gap = gaps[budget.spent >= _STRICT_SHARE * budget.limit]
        next_floor = waiting[0][0] if waiting else math.inf
        if budget.left <= 0 or next_floor >= min(best.value, cutoff) - best.slack(gap, cutoff):
            break
    return best
