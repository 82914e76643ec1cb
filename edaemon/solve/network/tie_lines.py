"""Areas and the ties between them. A fleet without areas is a network of one.

Exports can be carried if and only if no set of areas exports more than the ties around it hold. Such a
set is called a cut.
"""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edaemon.curves.piece import Flags, Floats, Ints
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.solve.search import Group

Cut = frozenset[int]
Range = tuple[float, float]

# What a solver may leave unbalanced: small enough that the sum stays inside the stated tolerance.
SOLVED_MW = BALANCE_TOLERANCE_MW / 4
_NOTHING_MW = 1e-11


@dataclass(frozen=True, slots=True)
class Routing:
    flows: Floats  # from the row's area to the column's
    imbalances: Floats  # what each area could not send (above zero) or did not receive (below)
    congested: Cut  # the set whose exports exceed its ties by the most

    @property
    def balanced(self) -> bool:
        return bool(np.abs(self.imbalances).sum() <= SOLVED_MW)


@dataclass(frozen=True, eq=False)
class Network:
    area_of: Ints  # each unit's
    limits: Floats  # between each two areas; symmetric

    @classmethod
    def of(cls, fleet: Fleet) -> "Network":
        index = {area.id: k for k, area in enumerate(fleet.areas)}
        limits = np.zeros((len(index) or 1,) * 2)
        for tie in fleet.ties:
            a, b = index[tie.from_area], index[tie.to_area]
            limits[a, b] = limits[b, a] = tie.limit
        return cls(np.array([index[unit.area] if unit.area else 0 for unit in fleet.units]), limits)

    @property
    def size(self) -> int:
        return len(self.limits)

    @cached_property
    def ties(self) -> tuple[Ints, Ints]:
        """The areas at which the ties start and end, in the order that every array by tie has."""
        starts, ends = np.nonzero(np.triu(self.limits))
        return starts, ends

    @cached_property
    def incidence(self) -> Floats:
        """By area and tie: what one MW on the tie brings to the area."""
        (starts, ends), areas = self.ties, np.arange(self.size)[:, None]
        incidence: Floats = (areas == ends).astype(float) - (areas == starts)
        return incidence

    def with_a_unit_in_each_area(self) -> "Network":
        return Network(np.concatenate([self.area_of, np.arange(self.size)]), self.limits)

    def generation(self, outputs: Floats) -> Floats:
        return np.bincount(self.area_of, outputs, self.size).astype(float)

    def capacity(self, cut: Cut) -> float:
        inside = np.zeros(self.size, bool)
        inside[list(cut)] = True
        return float(self.limits[inside][:, ~inside].sum())

    def forest(self, weights: Floats) -> tuple[Flags, list[Cut]]:
        """The heaviest ties that form no loop, and the areas that hang from each area by them."""
        kept, below = np.zeros((self.size, self.size), bool), [{area} for area in range(self.size)]
        joined, best = np.zeros(self.size, bool), np.full(self.size, -np.inf)
        parent, order = np.full(self.size, -1), []
        for _ in range(self.size):
            waiting = np.flatnonzero(~joined)
            area = int(waiting[np.argmax(best[waiting])])
            joined[area] = True
            order.append(area)
            closer = ~joined & (self.limits[area] > 0) & (weights[area] > best)
            best[closer], parent[closer] = weights[area, closer], area
        for area in reversed(order):
            if (above := parent[area]) >= 0:
                kept[area, above] = kept[above, area] = True
                below[above] |= below[area]
        return kept, [frozenset(areas) for areas in below if len(areas) < self.size]

    @cached_property
    def branches(self) -> dict[Cut, Range]:
        """Nested cuts with their export limits. In a radial network, no other cut matters."""
        return {cut: self.export_range(cut) for cut in self.forest(self.limits)[1]}

    @cached_property
    def radial(self) -> bool:
        return bool((self.forest(self.limits)[0] == (self.limits > 0)).all())

    def export_range(self, cut: Cut) -> Range:
        capacity = self.capacity(cut)
        return -capacity, capacity

    @cached_property
    def _units_by_area(self) -> list[Ints]:
        return [np.flatnonzero(self.area_of == area) for area in range(self.size)]

    def groups(self, demands: Floats, exports: Mapping[Cut, Range]) -> Group:
        """The limits as groups of units. Any two cuts must be disjoint, or one inside the other."""
        if not exports:
            total = float(demands.sum())
            return Group(total, total, np.arange(len(self.area_of)))
        outermost: dict[int, Group] = {}
        for cut in (*sorted(exports, key=len), frozenset(range(self.size))):
            demand, (lo, hi) = float(demands[list(cut)].sum()), exports.get(cut, (0.0, 0.0))
            own = [self._units_by_area[area] for area in sorted(cut) if area not in outermost]
            children = dict.fromkeys(outermost[area] for area in sorted(cut) if area in outermost)
            group = Group(demand + lo, demand + hi, np.concatenate([*own, np.empty(0, int)]), tuple(children))
            outermost.update(dict.fromkeys(cut, group))
        return group

    def route(self, exports: Floats) -> Routing:
        """Carry as much as the ties allow, always along a shortest path with room."""
        flows, imbalances = np.zeros((self.size, self.size)), exports.astype(float)
        while True:
            room = self.limits - flows
            came_from = {int(area): -1 for area in np.flatnonzero(imbalances > _NOTHING_MW)}
            queue, sink = deque(came_from), -1
            while queue and sink < 0:
                area = queue.popleft()
                if imbalances[area] < -_NOTHING_MW:
                    sink = area
                for neighbour in np.flatnonzero(room[area] > _NOTHING_MW).tolist():
                    if neighbour not in came_from:
                        came_from[neighbour] = area
                        queue.append(neighbour)
            if sink < 0:
                return Routing(np.clip(flows, -self.limits, self.limits), imbalances, frozenset(came_from))
            path, source = [], sink
            while came_from[source] >= 0:
                path.append((came_from[source], source))
                source = came_from[source]
            mw = min(imbalances[source], -imbalances[sink], *(room[step] for step in path))
            for start, end in path:
                flows[start, end] += mw
                flows[end, start] -= mw
            imbalances[source] -= mw
            imbalances[sink] += mw

    def can_supply(self, flows: Floats) -> Flags:
        """Whether the row's area could send more to the column's, by any path."""
        linked = (self.limits - flows > BALANCE_TOLERANCE_MW) | np.eye(self.size, dtype=bool)
        for area in range(self.size):
            linked |= linked[:, area, None] & linked[area]
        return linked
