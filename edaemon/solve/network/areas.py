"""The lossless dispatch of a network.

A search honours any nested family of cuts exactly, and that is all a radial network has. In a meshed
one, cuts cross. The convex optimum is still held by a nested family, found here level by level, so that
gives a floor and, for convex fleets, the answer. Where a nonconvex answer overloads another cut, the
areas' exports are split and searched again. Fixing the flows that close loops gives feasible dispatches.
"""

import math
from dataclasses import dataclass

import numpy as np

from edaemon.curves.piece import Floats
from edaemon.solve.network.tie_lines import SOLVED_MW, Cut, Network, Range, Routing
from edaemon.solve.search import Budget, Outcome, branch_and_bound, relax, search
from edaemon.solve.units import Costs

_AREA_WORK = 30_000  # of one pass over the groups, for each area


def solve_lossless(
    costs: Costs, network: Network, demands: Floats, budget: Budget, cutoff: float = math.inf
) -> Outcome:
    if network.radial:
        return search(costs, network.groups(demands, network.branches), budget, cutoff)
    mesh = _Mesh(costs, network, demands, budget, Outcome())
    whole = _Node(tuple(network.export_range(frozenset([area])) for area in range(network.size)), ())
    return branch_and_bound(whole, mesh.explore, mesh.best, budget, cutoff)


@dataclass(frozen=True, slots=True)
class _Node:
    exports: tuple[Range, ...]  # of each area
    overloaded: tuple[Cut, ...]  # on the way here, the latest first


@dataclass(slots=True)
class _Mesh:
    costs: Costs
    network: Network
    demands: Floats
    budget: Budget
    best: Outcome

    def explore(self, node: _Node, cutoff: float) -> tuple[float, list[_Node]]:
        single = {frozenset([area]): limits for area, limits in enumerate(node.exports)}
        chain = self._convex_chain(single)
        if chain is None:
            return math.inf, []
        floor, overloaded = -math.inf, node.overloaded
        cuts = self._nested(single, (*chain, *overloaded))
        for attempt in range(2):
            found = search(self.costs, self.network.groups(self.demands, cuts), self.budget.share(0.5), cutoff)
            floor = max(floor, found.bound)
            if found.outputs is None or found.value >= cutoff:
                return floor, []
            exports = self.network.generation(found.outputs) - self.demands
            routing = self.network.route(exports)
            if routing.balanced:
                self.best.offer(found.outputs, found.value, found.size)
                return floor, []
            if attempt == 0:
                overloaded = tuple(dict.fromkeys((routing.congested, *overloaded)))
                cuts = self._nested(single, (routing.congested, *chain, *overloaded))
                children = self._split(_Node(node.exports, overloaded), exports, routing.congested)
            self._fix_loops(routing, cutoff)
            cutoff = min(cutoff, self.best.value)
        return floor, children

    def _convex_chain(self, single: dict[Cut, Range]) -> list[Cut] | None:
        """The cuts that hold the hulls' optimum, each inside the next; None if the hulls are infeasible.

        The most overloaded cut is full at the optimum, so the problem separates on either side of it.
        """
        network, everything = self.network, frozenset(range(self.network.size))
        chain: list[Cut] = []
        while True:
            self.budget.spend(_AREA_WORK * network.size + 30 * len(self.costs.rough.items))
            full = {cut: (network.capacity(cut),) * 2 for cut in chain}
            relaxed = relax(self.costs.rough, network.groups(self.demands, single | full))
            if relaxed is None:
                return None
            exports = network.generation(relaxed.outputs) - self.demands
            worst = network.route(exports).congested
            layers = zip([frozenset(), *chain], [*chain, everything], strict=True)
            overloaded = [
                cut
                for inner, outer in layers
                if (cut := inner | (worst & outer)) not in (inner, outer)
                and exports[list(cut)].sum() > network.capacity(cut) + SOLVED_MW / network.size
            ]
            if not overloaded:
                return chain
            chain = sorted([*chain, *overloaded], key=len)

    def _nested(self, single: dict[Cut, Range], wanted: tuple[Cut, ...]) -> dict[Cut, Range]:
        """As many of the cuts as can be nested, first come first served. A cut may stand as its complement."""
        cuts, everything = dict(single), frozenset(range(self.network.size))
        for cut in (*wanted, *self.network.branches):
            for side in (cut, everything - cut):
                if 0 < len(side) < len(everything) and all(
                    side <= other or other <= side or side.isdisjoint(other) for other in cuts
                ):
                    cuts.setdefault(side, self.network.export_range(side))
                    break
        return cuts

    def _fix_loops(self, routing: Routing, cutoff: float) -> None:
        """Hold the fullest tie of each loop where it is, and solve the radial network that is left."""
        kept, _ = self.network.forest(self.network.limits - np.abs(routing.flows))
        radial = Network(self.network.area_of, self.network.limits * kept)
        demands = self.demands + (routing.flows * ~kept).sum(axis=1)
        found = solve_lossless(self.costs, radial, demands, self.budget.share(0.25), cutoff)
        if found.outputs is not None:
            self.best.offer(found.outputs, found.value, found.size)

    def _split(self, node: _Node, exports: Floats, cut: Cut) -> list[_Node]:
        """To relieve the cut, some area in it must export less by its share of the overload."""
        capacity = self.network.capacity(cut)
        others = frozenset(range(self.network.size)) - cut
        # Seen from the smaller side, with imports as exports, there are fewer children.
        sign, areas = (1.0, sorted(cut)) if len(cut) <= len(others) else (-1.0, sorted(others))
        limits = np.sort(sign * np.array(node.exports), axis=1)
        marks = sign * exports[areas] - (sign * exports[areas].sum() - capacity) / len(areas)
        children = []
        for area, mark in zip(areas, marks, strict=True):
            child = limits.copy()
            child[area, 1] = min(child[area, 1], mark)
            spare = capacity - child[areas, 0].sum()
            child[areas, 1] = np.minimum(child[areas, 1], child[areas, 0] + max(spare, 0.0))
            if spare >= -SOLVED_MW and (child[:, 0] <= child[:, 1]).all():
                ranges = tuple((lo, hi) for lo, hi in np.sort(sign * child, axis=1).tolist())
                children.append(_Node(ranges, node.overloaded))
            limits[area, 0] = max(limits[area, 0], mark)
        return children
