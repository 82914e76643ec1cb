"""The units' curves as values at evenly spaced nodes, such that straight lines between those lie under the curves."""

import math
from typing import NamedTuple

import numpy as np

from edaemon.curves.piece import Floats, Ints, Ragged, Records

_ON_NODE = 1e-9  # in steps: a position this close to a node has missed it only by rounding


class Nodes(NamedTuple):
    """One period's nodes, unit after unit. A unit's node number k is k steps above its origin."""

    firsts: Ints  # the number of each unit's first node
    starts: Ints  # where each unit's nodes begin in `costs`, and then where the last unit's end
    costs: Floats  # infinite at a node that is not within a step of an allowed output

    @property
    def sizes(self) -> Ints:
        return self.starts[1:] - self.starts[:-1]

    def minima(self, values: Floats) -> Floats:
        """Each unit's least."""
        return np.minimum.reduceat(values, self.starts[:-1])


def in_steps(mw: Floats, step_mw: float) -> Floats:
    steps = mw / step_mw
    nearest = np.round(steps)
    return np.where(np.abs(steps - nearest) <= _ON_NODE, nearest, steps)


def nodes_under(curves: Ragged, step_mw: float) -> Nodes:
    """The curves' outputs are counted from each unit's origin.

    Between two nodes, take the line that passes through the curve's lowest point there, and is as steep as it can
    be while it stays under the curve. So it is level where that point is a valve point or an edge between the
    nodes. Each node takes the lower of the two lines that end at it.
    """
    los, his = (in_steps(ends, step_mw) for ends in curves.extents())
    firsts = np.floor(los).astype(np.int64)
    starts = np.concatenate([[0], np.cumsum(np.ceil(his).astype(np.int64) - firsts + 1)])
    pieces, below, places, values = _control_points(curves.items, step_mw)
    below += (starts[:-1] - firsts)[curves.owners()[pieces]]
    least, costs = np.full(starts[-1], math.inf), np.full(starts[-1], math.inf)
    np.minimum.at(least, below, values)
    for nodes, weights in ((below, 1 - places), (below + 1, places)):
        counted = weights > 0
        floors = least[below[counted]]
        np.minimum.at(costs, nodes[counted], floors + (values[counted] - floors) / weights[counted])
    return Nodes(firsts, starts, costs)


def _control_points(pieces: Records, step_mw: float) -> tuple[Ints, Ints, Floats, Floats]:
    """Cut the pieces at the nodes. A line is under a part if it is under its ends, and where their tangents cross.

    For each such point: its piece, the node below its part, its place from that node (0) to the next (1), its value.
    """
    los, his = in_steps(pieces["lo"], step_mw), in_steps(pieces["hi"], step_mw)
    counts = np.maximum(np.ceil(his) - np.floor(los), 1).astype(np.int64)
    owners = np.repeat(np.arange(len(pieces)), counts)
    below = (np.floor(los).astype(np.int64) - np.cumsum(counts) + counts)[owners] + np.arange(len(owners))
    lo, hi = np.maximum(los[owners], below), np.minimum(his[owners], below + 1)
    a, b = (lo - los[owners]) * step_mw, (hi - los[owners]) * step_mw
    value, slope, curvature = (pieces[name][owners] for name in ("value", "slope", "curvature"))
    values = [value + slope * (u + v) / 2 + curvature * u * v for u, v in ((a, a), (a, b), (b, b))]
    places = [lo - below, (lo + hi) / 2 - below, hi - below]
    return np.tile(owners, 3), np.tile(below, 3), np.concatenate(places), np.concatenate(values)


def resampled(values: Floats, coarse: Nodes, fine: Nodes) -> Floats:
    """The finite values at the coarse nodes, joined by straight lines, at nodes half as far apart."""
    parts = []
    for i, known in enumerate(np.split(values, coarse.starts[1:-1])):
        finite = np.flatnonzero(np.isfinite(known))
        wanted = (fine.firsts[i] + np.arange(fine.starts[i + 1] - fine.starts[i])) / 2
        parts.append(np.interp(wanted, coarse.firsts[i] + finite, known[finite]))
    return np.concatenate(parts)
