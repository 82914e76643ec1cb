"""Which totals a group can make up at all, whatever they cost, and some way of making one up."""

import numpy as np

from edaemon.curves.piece import Floats, Ragged, reach
from edaemon.solve.search.groups import Group
from edaemon.solve.units import resting_ranges

# Units that only run at single points make this a subset sum. Past this many ranges, some are left out.
_MOST_RANGES = 2_000_000


class Reachable:
    """`totals` holds a row [lo, hi] for each range of totals. Unless `complete`, there are more."""

    def __init__(self, curves: Ragged, group: Group, by_unit: Ragged | None = None) -> None:
        by_unit = by_unit or resting_ranges(curves)
        gapless = np.diff(by_unit.starts)[group.units] == 1
        self._gapless, self._gapped = group.units[gapless], group.units[~gapless]
        self._gapless_ranges = by_unit.items[by_unit.starts[self._gapless]]
        self._children = [Reachable(curves, child, by_unit) for child in group.children]
        self._terms = [by_unit.part(unit) for unit in self._gapped]
        self._terms += [
            _clipped(reachable.totals, child) for reachable, child in zip(self._children, group.children, strict=True)
        ]
        self.complete: bool = all(child.complete for child in self._children)
        self._sums = [self._gapless_ranges.sum(axis=0, keepdims=True)]
        most = max(2, _MOST_RANGES // max(1, len(by_unit.items)))
        for term in self._terms:
            total = _added(self._sums[-1], term)
            if len(total) > most:
                total, self.complete = total[np.linspace(0, len(total) - 1, most).astype(int)], False
            self._sums.append(total)
        self.totals: Floats = self._sums[-1]

    def nearest(self, total: float) -> float:
        """Of two that are as near, the higher: it leaves no load unserved."""
        options = np.clip(total, self.totals[::-1, 0], self.totals[::-1, 1])
        return float(options[np.argmin(np.abs(options - total))])

    def holds(self, total: float) -> bool:
        return len(self.totals) > 0 and abs(self.nearest(total) - total) <= reach(total)

    def place(self, total: float, outputs: Floats) -> None:
        """Move the members' outputs, no further than need be, so that they are allowed and make up the total."""
        for k in reversed(range(len(self._terms))):
            child = self._children[k - len(self._gapped)] if k >= len(self._gapped) else None
            wish = child._total(outputs) if child else outputs[self._gapped[k]]
            term, rest = self._terms[k][:, None], self._sums[k][None, :]
            los, his = np.maximum(term[..., 0], total - rest[..., 1]), np.minimum(term[..., 1], total - rest[..., 0])
            options = np.clip(np.clip(wish, los, his), term[..., 0], term[..., 1])
            misses = np.maximum(los - his - reach(total), 0.0)
            part = float(options.flat[np.argmin(np.where(misses == misses.min(), np.abs(options - wish), np.inf))])
            if child:
                child.place(part, outputs)
            else:
                outputs[self._gapped[k]] = part
            total -= part
        los, his = self._gapless_ranges.T
        now = np.clip(outputs[self._gapless], los, his)
        missing = total - now.sum()
        room = his - now if missing > 0 else now - los
        outputs[self._gapless] = now + np.sign(missing) * np.clip(abs(missing) - (np.cumsum(room) - room), 0, room)

    def _total(self, outputs: Floats) -> float:
        own = outputs[self._gapless].sum() + outputs[self._gapped].sum()
        return float(own + sum(child._total(outputs) for child in self._children))


def _clipped(ranges: Floats, group: Group) -> Floats:
    meets = (ranges[:, 1] >= group.lo - reach(group.lo)) & (ranges[:, 0] <= group.hi + reach(group.hi))
    return np.clip(ranges[meets], group.lo, group.hi)


def _added(first: Floats, second: Floats) -> Floats:
    """Every sum of a number from each."""
    sums = (second[:, None] + first[None, :]).reshape(-1, 2)
    if len(sums) <= 1:
        return sums
    sums = sums[np.argsort(sums[:, 0], kind="stable")]
    tops = np.maximum.accumulate(sums[:, 1])
    opens = np.ones(len(sums) + 1, bool)
    opens[1:-1] = sums[1:, 0] > tops[:-1] + 1e-9
    return np.column_stack([sums[opens[:-1], 0], tops[opens[1:]]])
