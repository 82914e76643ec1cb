"""The sequential approach with matrix framework (Subramanian and Ganesan, 2010).

Start every unit at its least output. Each row of a square matrix raises one unit by a step, and the row with
the least cost per MW is the next state. A row is priced with its unit covering the losses too, but the next
state leaves them out. One such walk, up to full output, serves every demand: from the state just below a
demand, one unit takes the rest of it and the losses.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edaemon.curves.piece import Floats, Ints, Ragged, Records
from edaemon.literature import features
from edaemon.literature.composite_cost import with_composite
from edaemon.literature.plant import Plant, cheapest_holding, cost_at, ranges_of
from edaemon.model.demand import Demand
from edaemon.solve import SOLVED_MW, LossModel, Network, loss_shares

STEP_MW = 1.0  # the paper's
# For a very small or very large fleet, the step moves by powers of ten until its range is this many steps.
_FEWEST_STEPS, _MOST_STEPS = 100, 100_000
_MOST_LOSS_ROUNDS = 50
_PROHIBITIVE = 1e100  # finite, since infinity marks a unit that is at its most


def _has_fuels(plant: Plant) -> list[bool]:
    return [
        len(unit.segments) > 1 and len(set(spans["label"])) > 1
        for unit, spans in zip(plant.fleet.units, plant.units, strict=True)
    ]


def _without_composite(plant: Plant) -> list[str]:
    unfit = (features.VALVE_POINTS, features.HIGHER_TERMS, features.CONCAVE, features.STRAIGHT)
    names = {name for feature in unfit for name in feature.found_in(plant)}
    several = (f"unit {unit.id}" for unit, fuels in zip(plant.fleet.units, _has_fuels(plant), strict=True) if fuels)
    return [name for name in several if name in names]


REFUSES = (
    features.THIRD_AREA,
    features.NEGATIVE_OUTPUT,  # cost per MW ranks nothing at a total of zero or less
    features.Feature("several fuels unless each is a quadratic with c2 above 0", _without_composite),
)


class Walk(NamedTuple):
    """Move k takes `units[k]` to `mws[k]`. State k is the one before it."""

    units: Ints
    mws: Floats
    generation: Floats  # by state, in the first area and in the second


class _Balance:
    """Two areas and the tie between them. A fleet of one area has an empty second one."""

    def __init__(self, plant: Plant, demand: Demand) -> None:
        network, losses = Network.of(plant.fleet), plant.fleet.losses
        self.area_of, self.tie_mw = network.area_of, float(network.limits.max())
        self.losses = LossModel.of(losses) if losses else None
        by_area = np.array(demand.by_area_mw)
        self.demands, self.loss_shares = (np.pad(each, (0, 2 - len(each))) for each in (by_area, loss_shares(by_area)))

    def miss_mw(self, exports: Floats) -> Floats:
        """The imbalance that the tie cannot remove, from pairs of what each area has to spare."""
        first, second = exports.T
        return np.asarray(np.maximum(np.abs(first + second), np.abs(first - second) - 2 * self.tie_mw))

    def exports(self, outputs: Floats, moves: Floats) -> Floats:
        """By row of the matrix, in which that row's unit alone makes its move."""
        exports = np.bincount(self.area_of, outputs, 2) - self.demands + np.eye(2)[self.area_of] * moves[:, None]
        if self.losses:
            added = moves * (self.losses.incremental(outputs) + moves * np.diag(self.losses.B))
            exports -= (self.losses.at(outputs) + added)[:, None] * self.loss_shares
        return exports


def solve(plant: Plant, demand: Demand, seed: int) -> Floats:
    balance, has_fuels = _Balance(plant, demand), _has_fuels(plant)
    if not any(has_fuels):
        return _read_off(plant, balance)[1]
    first_miss_mw, rough = _read_off(_composites(plant), balance)
    labels = tuple(
        int(spans["label"][cheapest_holding(spans, mw)]) if fuels else None
        for spans, mw, fuels in zip(plant.units, rough, has_fuels, strict=True)
    )
    miss_mw, refined = _read_off(_on_fuels(plant, labels), balance)
    return refined if miss_mw <= first_miss_mw + SOLVED_MW else rough


@lru_cache(maxsize=4)
def _composites(plant: Plant) -> Plant:
    units = zip(plant.units, _has_fuels(plant), strict=True)
    return Plant(plant.fleet, Ragged.of([with_composite(spans) if fuels else spans for spans, fuels in units]))


@lru_cache(maxsize=4)
def _on_fuels(plant: Plant, labels: tuple[int | None, ...]) -> Plant:
    units = zip(plant.units, labels, strict=True)
    kept = [spans if label is None else spans[spans["label"] == label] for spans, label in units]
    return Plant(plant.fleet, Ragged.of(kept))


@lru_cache(maxsize=8)
def walk(plant: Plant, first_area_share: float) -> Walk:
    """From the least output to the most. Rows that overload the tie wait while any other is left."""
    network, (los, his) = Network.of(plant.fleet), plant.spans.extents()
    step_mw = _step_mw(float((his - los).sum()))
    ladders = [_ladder(spans, step_mw) for spans in plant.units]
    mws, costs, formulas = (np.concatenate(each) for each in zip(*ladders, strict=True))
    ends = np.cumsum([len(rungs) for rungs, _, _ in ladders])
    at = np.append(0, ends[:-1])
    rises, extras = np.append(np.diff(mws), 0), np.append(np.diff(costs), 0)
    rises[ends - 1], extras[ends - 1] = step_mw, math.inf
    # What a MW from each unit adds to the first area's export, once the demand has grown by that MW.
    pushes = (network.area_of == 0) - first_area_share
    total_mw, cost, export_mw, tie_mw = los.sum(), costs[at].sum(), los @ pushes, network.limits.max()
    units, reached = np.empty((2, len(mws) - len(los)), np.int64)
    losses = LossModel.of(plant.fleet.losses) if plant.fleet.losses else None
    for move in range(len(units)):
        rise, extra = rises[at], extras[at]
        fitness = (cost + extra) / (total_mw + rise)
        if losses:
            loaded = _cost_with_losses(losses, formulas[np.minimum(at + 1, ends - 1)], mws[at], rise)
            fitness = np.where(extra < math.inf, (cost + loaded - costs[at]) / (total_mw + rise), math.inf)
        if network.size > 1:
            fits = np.sign(pushes) * (export_mw + pushes * rise) <= tie_mw + SOLVED_MW
            if (fitness[fits] < math.inf).any():
                fitness[~fits] = math.inf
        unit = units[move] = fitness.argmin()
        total_mw, cost, export_mw = total_mw + rise[unit], cost + extra[unit], export_mw + pushes[unit] * rise[unit]
        at[unit] += 1
        reached[move] = at[unit]
    added = np.eye(2)[network.area_of[units]] * rises[reached - 1, None]
    return Walk(units, mws[reached], np.vstack([np.bincount(network.area_of, los, 2), added]).cumsum(axis=0))


def _cost_with_losses(losses: LossModel, formulas: Records, outputs: Floats, rises: Floats) -> Floats:
    """Equation 23: each unit's cost if it alone made its rise and covered the losses, even past its limit."""
    wanted, delivered = rises + losses.at(outputs), 1 - losses.incremental(outputs)
    with np.errstate(all="ignore"):
        # The smaller root of move = wanted + the losses that the move adds. Without one, the row ranks last.
        moves = 2 * wanted / (delivered + np.sqrt(delivered**2 - 4 * np.diag(losses.B) * wanted))
        costs = cost_at(formulas, outputs + moves)
    return np.where(np.abs(costs) < _PROHIBITIVE, costs, _PROHIBITIVE)


def _step_mw(range_mw: float) -> float:
    step_mw = STEP_MW
    while 0 < range_mw < _FEWEST_STEPS * step_mw:
        step_mw /= 10
    while range_mw > _MOST_STEPS * step_mw:
        step_mw *= 10
    return step_mw


def _ladder(spans: Records, step_mw: float) -> tuple[Floats, Floats, Records]:
    """The outputs that a unit passes through, with their costs and spans. A step into a zone lands on its far edge."""
    mws = np.concatenate([np.append(np.arange(lo, hi - step_mw * 1e-6, step_mw), hi) for lo, hi in ranges_of(spans)])
    costs, cheapest = np.full(len(mws), math.inf), np.zeros(len(mws), np.int64)
    for number, span in enumerate(spans):
        held = slice(np.searchsorted(mws, span["lo"]), np.searchsorted(mws, span["hi"], "right"))
        own = cost_at(span, mws[held])
        cheapest[held][own < costs[held]] = number
        costs[held] = np.minimum(costs[held], own)
    return mws, costs, spans[cheapest]


def _read_off(plant: Plant, balance: _Balance) -> tuple[float, Floats]:
    """The miss and the outputs. If no one unit can close a state's balance, the walk's later states are tried."""
    # Rounded, so that all the demands that the areas' shares split find the same walk.
    path = walk(plant, round(float(balance.loss_shares[0]), 12))
    start = max(0, int(balance.miss_mw(path.generation - balance.demands).round(9).argmin()) - 1)
    outputs, his = plant.spans.extents()
    widest_mw = (his - outputs).max()
    np.maximum.at(outputs, path.units[:start], path.mws[:start])
    best = _close(plant, balance, outputs)
    for unit, mw in zip(path.units[start:], path.mws[start:], strict=True):
        beyond_reach = balance.exports(outputs, np.zeros(len(outputs)))[0].sum() > widest_mw + best[0]
        if best[0] <= SOLVED_MW or beyond_reach:
            break
        outputs[unit] = mw
        if (found := _close(plant, balance, outputs))[0] < best[0] - SOLVED_MW / 2:
            best = found
    return best


def _close(plant: Plant, balance: _Balance, outputs: Floats) -> tuple[float, Floats]:
    """Equation 23: in each row, the diagonal unit balances. The cheapest of the rows that come closest wins."""
    rows, (los, his) = np.arange(len(outputs)), plant.spans.extents()
    wishes = outputs
    for _ in range(_MOST_LOSS_ROUNDS):  # the move changes the losses that it has to cover
        exports = balance.exports(outputs, wishes - outputs)
        wanted = np.clip(-exports[rows, 1 - balance.area_of], -balance.tie_mw, balance.tie_mw)
        before, wishes = wishes, np.clip(wishes + wanted - exports[rows, balance.area_of], los, his)
        if np.abs(wishes - before).max() < SOLVED_MW / 1000:
            break
    spans, owners, firsts = plant.spans.items, plant.spans.owners(), plant.spans.starts[:-1]

    def nearest(mws: Floats) -> tuple[Floats, Floats]:
        """Each unit's allowed output nearest to this one, and its cost there."""
        held = np.clip(mws[owners], spans["lo"], spans["hi"])
        costs = cost_at(spans, held)
        picked = np.lexsort((costs, np.abs(held - mws[owners]), owners))[firsts]
        return held[picked], costs[picked]

    mws, costs = nearest(wishes)
    miss_mw = balance.miss_mw(balance.exports(outputs, mws - outputs))
    extras = np.where(miss_mw <= miss_mw.min() + SOLVED_MW / 2, costs - nearest(outputs)[1], math.inf)
    unit = int(extras.argmin())
    return float(miss_mw[unit]), np.where(rows == unit, mws, outputs)
