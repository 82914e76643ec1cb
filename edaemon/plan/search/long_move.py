"""The long move: one unit leaves its present course for another corner, for as long as that pays.

With short periods, a ripple or a zone takes many steps to cross and no short move can see the far side.
Here the only choices are when to leave and when to return; in between, the pair moves as fast as it can.
"""

import math

from edaemon.curves.compiler import compiled_step
from edaemon.curves.piece import Ints, Record, Records
from edaemon.plan.search.arrays import SearchArrays
from edaemon.plan.search.pair import MOST_NODES, SLACK_MW, pair_cost, pick, uniform, x_for, y_for
from edaemon.plan.search.short_move import first_corner

# Nodes 0 and 1 of each period are these two courses. Any other node is on its way to one of them.
_PRESENT, _TARGET = 0, 1


@compiled_step
def long_move(
    arrays: SearchArrays, pair: Record, frames: Records, nodes: Records, counts: Ints, temperature: float
) -> int:
    """Fill `nodes`, and return the last period's node on the best path."""
    begin, end = arrays.corner_starts[pair.i], arrays.corner_starts[pair.i + 1]
    nearest = first_corner(arrays.corners, begin, end, frames[pick(pair, pair.length)].x - 1e-6)
    corner = nearest + pick(pair, 3) - 1 if uniform(pair) < 0.8 else begin + pick(pair, end - begin)
    target = arrays.corners[min(max(corner, begin), end - 1)]
    bonus = -temperature * math.log(uniform(pair))  # for each hour at the target
    for s in range(pair.length):
        frame, t = frames[s], pair.start + s
        a, b = arrays.cells[t, pair.i], arrays.cells[t, pair.j]
        roomy = frame.hi - frame.lo > 10 * SLACK_MW
        courses = (frame.x, min(max(target, frame.lo), frame.hi) if roomy else frame.x)
        for goal in (_PRESENT, _TARGET):
            node = nodes[s, goal]
            node.x, node.y = courses[goal], y_for(pair, frame, courses[goal])
            node.cost, node.back, node.goal = 0.0 if s == 0 else math.inf, 0, goal
        count = 2
        for p in range(counts[s - 1] if s else 0):
            before = nodes[s - 1, p]
            lo = max(before.x - a.down, x_for(pair, frame, min(before.y + b.up, frame.y_hi)), frame.lo)
            hi = min(before.x + a.up, x_for(pair, frame, max(before.y - b.down, frame.y_lo)), frame.hi)
            if lo > hi + SLACK_MW or before.cost == math.inf:
                continue
            for goal in (_PRESENT, _TARGET):
                if lo - SLACK_MW <= courses[goal] <= hi + SLACK_MW:
                    if before.cost < nodes[s, goal].cost:
                        nodes[s, goal].cost, nodes[s, goal].back = before.cost, p
                elif (p <= _TARGET or before.goal == goal) and count < MOST_NODES:
                    node, x = nodes[s, count], min(max(courses[goal], lo), hi)
                    node.x, node.y, node.cost, node.back, node.goal = x, y_for(pair, frame, x), before.cost, p, goal
                    count += 1
        counts[s] = count
        for k in range(count):
            node = nodes[s, k]
            if node.cost < math.inf:
                cost = pair_cost(arrays, pair, frame, node.x, node.y)
                cost -= 1e-12 * abs(cost) if k == _PRESENT else 0.0
                node.cost += arrays.hours[t] * (cost - (bonus if abs(node.x - target) <= SLACK_MW else 0.0))
    best, last = 0, pair.length - 1
    for k in range(counts[last]):
        best = k if nodes[last, k].cost < nodes[last, best].cost else best
    return best if nodes[last, best].cost < math.inf else -1
