"""A horizon as arrays for the compiled search.

After the real units comes one for each area that makes up any imbalance at a high price. So every state
of the search is balanced, and curing an imbalance is a move like any other.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from edaemon.curves.fit import RANGE, Ranges
from edaemon.curves.piece import Flags, Floats, Floats2D, Floats3D, Ints, Ragged, Records
from edaemon.curves.span import Spans
from edaemon.plan.convex import imbalance_price
from edaemon.plan.horizon import Horizon
from edaemon.solve import Network, imbalance_units, passing_through

CELL = np.dtype([(name, np.float64) for name in ("lo", "hi", "up", "down")], align=True)
_TREES = 8


class SearchArrays(NamedTuple):
    spans: Spans  # with those across wide gaps, at a surcharge
    span_starts: Ints
    corners: Floats  # ends of spans and valve points, sorted
    corner_starts: Ints
    gaps: Ranges  # those too wide to jump in one period
    gap_starts: Ints
    smooth: Flags  # whether the unit has a convex bend, and so may rest between corners
    movable: Ints  # the real units that have any choice
    start: Floats
    cells: Annotated[Records, CELL, 2]  # by period and unit
    hours: Floats
    loss_matrix: Floats2D  # empty without losses
    loss_vector: Floats
    shares: Floats2D
    area_of: Ints
    tie_limits: Floats
    routes: Floats3D  # by tree, area and tie: the flows that carry 1 MW from the area to its tree's root
    islands: Ints  # by area; power cannot pass between two


def crossable(horizon: Horizon) -> tuple[Ragged, Flags]:
    """The units' functions with their wide gaps filled in at the cost of passing through; and those gaps."""
    gaps, dispatcher = horizon.gaps, horizon.dispatcher
    wide = gaps.his - gaps.los > np.minimum(horizon.up, horizon.down).min(axis=0)[gaps.units]
    allowed, filled = dispatcher.ranges.costs.functions, {}
    for i in np.unique(gaps.units[wide]).tolist():
        own = np.flatnonzero(wide & (gaps.units == i))
        fills = [passing_through(dispatcher.formulas, i, gaps.los[k], gaps.his[k]) for k in own]
        filled[i] = Ragged.of([allowed.part(i), *fills]).items
    return allowed.replacing(filled), wide


def search_arrays(horizon: Horizon, functions: Ragged, wide: Flags, surcharges: Floats) -> SearchArrays:
    dispatcher, gaps, count = horizon.dispatcher, horizon.gaps, horizon.count
    network, losses, allowed = dispatcher.network, dispatcher.losses, dispatcher.ranges.costs.functions
    spans, owners = functions.items.copy(), functions.owners()
    # So that a unit crosses a gap because the far side is worth it, and never lingers in one.
    spans["c0"] += surcharges[owners] * (
        np.arange(len(spans)) - functions.starts[owners] >= np.diff(allowed.starts)[owners]
    )
    most = (
        4 * float(np.abs(horizon.demands).sum(axis=1).max() + np.abs([horizon.los, horizon.his]).sum(axis=2).max()) + 1
    )
    slack = imbalance_units(network.size, most, imbalance_price(horizon))
    corners = Ragged.of([*(_corners(allowed.part(i)) for i in range(count)), *[np.zeros(1)] * network.size])
    cells = np.empty((len(horizon.hours), count + network.size), CELL)
    cells[:, count:] = (-most, most, math.inf, math.inf)
    for name, values in zip(CELL.names or (), (horizon.los, horizon.his, horizon.up, horizon.down), strict=True):
        cells[name][:, :count] = values
    ranges = np.empty(int(wide.sum()), RANGE)
    ranges["lo"], ranges["hi"] = gaps.los[wide], gaps.his[wide]
    own = allowed.items
    bends = (2 * own["c2"] > own["ripple"] * own["frequency"] ** 2 / 4) | (own["c3"] != 0) | (own["growth"] != 0)
    padded = losses.with_lossless_units(network.size) if losses else None
    return SearchArrays(
        *Ragged(spans, functions.starts).followed_by(slack),
        *corners,
        ranges,
        np.searchsorted(gaps.units[wide], np.arange(count + network.size + 1)),
        np.pad(np.logical_or.reduceat(bends, allowed.starts[:-1]), (0, network.size)),
        np.flatnonzero((horizon.los < horizon.his).any(axis=0)),
        horizon.start,
        cells,
        horizon.hours,
        padded.B if padded else np.empty((0, 0)),
        padded.b if padded else np.empty(0),
        horizon.shares,
        network.with_a_unit_in_each_area().area_of,
        network.limits[network.ties],
        _routes(network),
        np.argmax(network.can_supply(np.zeros_like(network.limits)), axis=1),
    )


def search_state(horizon: Horizon, outputs: Floats) -> tuple[Floats, Floats]:
    """The outputs with each area's imbalance unit after them, and the flows on the ties."""
    network = horizon.dispatcher.network
    routings = [network.route(exports) for exports in horizon.exports(outputs)]
    flows = np.array([routing.flows[network.ties] for routing in routings])
    return np.hstack([outputs, -np.array([routing.imbalances for routing in routings])]), flows


def _corners(spans: Records) -> Floats:
    corners = [spans["lo"], spans["hi"]]
    for span in spans[spans["ripple"] != 0]:
        period = math.pi / span["frequency"]
        first, last = ((span[end] - span["phase"]) / period for end in ("lo", "hi"))
        corners.append(span["phase"] + period * np.arange(math.ceil(first), math.floor(last) + 1))
    return np.unique(np.concatenate(corners))


def _routes(network: Network) -> Floats:
    """A few spanning trees between them use every tie, which lets power go round a full one."""
    starts, ends = network.ties
    routes = np.zeros((1 if network.radial else _TREES, network.size, len(starts)))
    rng = np.random.default_rng(0)
    for tree in routes if len(starts) else ():
        weights = rng.random(network.limits.shape)
        kept, branches = network.forest(weights + weights.T)
        for branch in branches:
            inside = np.isin(np.arange(network.size), list(branch))
            leaving = kept[starts, ends] * (inside[starts].astype(float) - inside[ends])
            tree[inside] += leaving
    return routes
