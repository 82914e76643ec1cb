"""The dispatch of a network with losses.

About a centre, with d = x - centre and g the incremental losses there, the balance of area a is

    sum over its units of (1 - g) x  +  v_a  =  a constant + its exports,
    v_a = sum over its units of g d  -  share_a (g.d + d'Bd).

Stretching each unit's axis by 1 - g makes that a lossless problem but for v. Taking v as zero gives good
candidates, which are then balanced exactly. Letting v be a free unit over all that it can be, in a box
of outputs, gives a floor; adding price * (v - what v really is) keeps the floor valid for any prices and
any B, and makes it tight for convex problems. Splitting the box closes the gap that is left.
"""

import math
from dataclasses import dataclass

import numpy as np

from edaemon.curves.piece import Floats, Ragged
from edaemon.curves.prices import shortlist
from edaemon.curves.span import cut, reshape, straight_lines
from edaemon.solve.network.areas import solve_lossless
from edaemon.solve.network.polish import polish
from edaemon.solve.network.problem import LossModel, Problem
from edaemon.solve.search import FITTED_GAP, Budget, Outcome, branch_and_bound, relax
from edaemon.solve.units import Costs

_DESCENT_STEPS = 8
_NODE_WORK = 100_000


def solve_with_losses(problem: Problem, losses: LossModel, budget: Budget, best: Outcome) -> Outcome:
    """Improve `best`, which may already hold a feasible dispatch, and bound it."""
    los, his = problem.costs.functions.extents()
    solver = _Solver(problem, losses, budget, best)
    centre, prices = solver.first_guess(los, his)
    root = _Box(los, his, centre, prices)
    root = _Box(los, his, *solver.descend(root, problem.costs.functions, _DESCENT_STEPS))
    return branch_and_bound(root, solver.explore, best, budget)


@dataclass(frozen=True, slots=True)
class _Box:
    los: Floats
    his: Floats
    centre: Floats
    prices: Floats  # of each area


@dataclass(frozen=True, slots=True)
class _Linearised:
    functions: Ragged
    scales: Floats
    demands: Floats


@dataclass(slots=True)
class _Solver:
    problem: Problem
    losses: LossModel
    budget: Budget
    best: Outcome

    def first_guess(self, los: Floats, his: Floats) -> tuple[Floats, Floats]:
        """The hulls' dispatch, with the losses of the one before added to the demand."""
        problem, outputs, price = self.problem, (los + his) / 2, 0.0
        for _ in range(2):
            total = np.clip(problem.demands.sum() + self.losses.at(outputs), los.sum(), his.sum())
            relaxed = relax(problem.costs.rough, problem.network.groups(np.array([total]), {}))
            if relaxed:
                outputs, price = relaxed.outputs, float(relaxed.prices[0])
        return outputs, np.full(problem.network.size, price)

    def descend(self, box: _Box, functions: Ragged, steps: int) -> tuple[Floats, Floats]:
        """Solve with v as zero and balance the answer, again from there while that improves on the best."""
        centre, prices = best_point = box.centre, box.prices
        for _ in range(steps):
            loss_price = max(float(self.problem.shares @ prices), 0.0)
            model = self._linearise(functions, centre, prices, loss_price * np.diag(self.losses.B))
            found = solve_lossless(Costs(model.functions), self.problem.network, model.demands, self.budget.share(0.1))
            before = self.best.value
            start = centre if found.outputs is None else found.outputs / model.scales
            balanced = polish(self.problem, self.losses, start, prices, self.best, self.budget)
            centre, prices = balanced or (start, prices)
            if self.best.value < before or before == math.inf:
                best_point = centre, prices
            if found.outputs is None or self.best.value > before - self.best.slack(FITTED_GAP):
                break
        return best_point

    def explore(self, box: _Box, cutoff: float) -> tuple[float, list[_Box]]:
        problem, count = self.problem, self.problem.costs.count
        self.budget.spend(_NODE_WORK + 2 * count**2)
        functions = cut(problem.costs.functions, box.los, box.his)
        if not np.diff(functions.starts).all():
            return math.inf, []
        los, his = functions.extents()
        # More output always delivers more, so the corners of the box bound what it can deliver.
        if problem.exports(los).sum() > 1e-6 or problem.exports(his).sum() < -1e-6:
            return math.inf, []
        box = _Box(los, his, np.clip(box.centre, los, his), box.prices)
        costs, model = self._relaxation(box, functions)
        network = problem.network.with_a_unit_in_each_area()
        found = solve_lossless(costs, network, model.demands, self.budget.share(0.1), cutoff)
        if found.outputs is None or found.value >= cutoff:
            return found.bound, []
        outputs = found.outputs[:count] / model.scales
        if problem.route(outputs).balanced:
            self.best.offer(outputs, *problem.costs.total(outputs))
        if found.bound >= self.best.value - self.best.slack(FITTED_GAP):
            return found.bound, []
        if self._one_sided(box):
            balanced = polish(problem, self.losses, outputs, box.prices, self.best, self.budget)
        else:
            balanced = self.descend(_Box(los, his, outputs, box.prices), functions, 1)
        relaxed = relax(costs.rough, network.groups(model.demands, network.branches))
        if relaxed and self.best.value < math.inf:
            allowance = max(self.best.value - relaxed.bound, 0.0) + self.best.slack(FITTED_GAP)
            least, most = Ragged(*shortlist(*costs.rough, relaxed.prices, relaxed.minima, allowance)).extents()
            los, his = np.maximum(los, least[:count] / model.scales), np.minimum(his, most[:count] / model.scales)
        return found.bound, self._split(_Box(los, his, box.centre, box.prices), outputs, balanced)

    def _one_sided(self, box: _Box) -> bool:
        """Whether v can only waste power, which the balance already charges for."""
        return self.problem.network.size == 1 and self.losses.convex and bool(box.prices[0] > 0)

    def _linearise(self, functions: Ragged, centre: Floats, prices: Floats, curvatures: Floats) -> _Linearised:
        problem, incremental = self.problem, self.losses.incremental(centre)
        slopes = (problem.shares @ prices - prices[problem.network.area_of]) * incremental
        demands = problem.demands + problem.shares * self.losses.at(centre)
        return _Linearised(
            reshape(functions, centre, slopes, curvatures, 1 - incremental),
            1 - incremental,
            demands - problem.network.generation(incremental * centre),
        )

    def _relaxation(self, box: _Box, functions: Ragged) -> tuple[Costs, _Linearised]:
        """The units, followed by each area's v."""
        problem, (least, most) = self.problem, self.losses.diagonal_bounds
        prices = np.zeros(1) if self._one_sided(box) else box.prices
        loss_price = float(problem.shares @ prices)
        model = self._linearise(functions, box.centre, prices, loss_price * (least if loss_price > 0 else most))
        down, up = box.los - box.centre, box.his - box.centre
        far = np.maximum(-down, up)
        bend = float(far @ np.abs(self.losses.B) @ far)
        bend_lo, bend_hi = max(np.minimum(least, 0) @ far**2, -bend), min(np.maximum(most, 0) @ far**2, bend)
        inside = problem.network.area_of == np.arange(problem.network.size)[:, None]
        weights = (inside - problem.shares[:, None]) * (1 - model.scales)
        los = np.minimum(weights * down, weights * up).sum(axis=1) - problem.shares * bend_hi
        his = np.maximum(weights * down, weights * up).sum(axis=1) - problem.shares * bend_lo
        # A little slack, so that rounding cannot make a feasible box look empty.
        free = Ragged(straight_lines(los - 5e-8, his + 5e-8, prices), np.arange(len(prices) + 1))
        return Costs(model.functions.followed_by(free)), model

    def _split(self, box: _Box, outputs: Floats, balanced: tuple[Floats, Floats] | None) -> list[_Box]:
        """Halve the box where its floor is loosest. The half with the new outputs is centred on them."""
        weights = np.abs(self.losses.B).max(axis=1)
        if self.problem.network.size > 1:
            weights = weights + np.abs(self.losses.incremental(box.centre)) / (1 + (box.his - box.los).max())
        moved, widths = np.abs(outputs - box.centre), box.his - box.los
        scores = weights * np.minimum(np.maximum(moved, widths / 8), widths) ** 2
        unit = int(np.argmax(scores))
        if scores[unit] <= 0 or widths[unit] < 1e-6:
            return []
        lo, hi, width = box.los[unit], box.his[unit], widths[unit]
        mark = np.clip((outputs[unit] + box.centre[unit]) / 2, lo + width / 10, hi - width / 10)
        children = []
        for child_lo, child_hi in ((lo, mark), (mark, hi)):
            los, his = box.los.copy(), box.his.copy()
            los[unit], his[unit] = child_lo, child_hi
            options = [*([balanced] if balanced else []), (outputs, box.prices)]
            holding = (
                each
                for each in options
                if child_lo <= min(each[0][unit], outputs[unit]) and max(each[0][unit], outputs[unit]) <= child_hi
            )
            children.append(_Box(los, his, *next(holding, (box.centre, box.prices))))
        return children
