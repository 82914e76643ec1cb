"""Finds the large step that holds a floor down, and splits the units' functions at it."""

from typing import NamedTuple

import numpy as np

from edaemon.curves.piece import Ragged
from edaemon.curves.prices import widest_bridge
from edaemon.solve.search.groups import Group, Relaxation
from edaemon.solve.units import Costs

_FEWEST_PIECES = 8  # four ripples; the merge deals with a smaller step faster than splitting does


class Step(NamedTuple):
    unit: int
    mw: float


def find_step(costs: Costs, relaxed: Relaxation) -> Step | None:
    """Where the relaxation has a unit halfway between two outputs that lie many ripples apart."""
    unit, lo, hi = widest_bridge(*costs.rough, relaxed.prices, relaxed.minima, relaxed.outputs)
    pieces, spans = costs.rough.part(unit), costs.functions.part(unit)
    if np.count_nonzero((pieces["lo"] >= lo) & (pieces["hi"] <= hi)) < _FEWEST_PIECES or not spans["ripple"].any():
        return None
    ends = np.concatenate([spans["lo"], spans["hi"]])
    ends = ends[(ends >= lo) & (ends <= hi) & (ends > ends.min()) & (ends < ends.max())]
    if len(ends):
        return Step(unit, float(ends[np.argmin(np.abs(ends - (lo + hi) / 2))]))
    return Step(unit, float(np.clip(relaxed.outputs[unit], lo + (hi - lo) / 5, hi - (hi - lo) / 5)))


class IdenticalUnits:
    """Identical units of one group can swap outputs, so it is enough to look where they fall in order."""

    def __init__(self, functions: Ragged, root: Group) -> None:
        unlabelled = Ragged(functions.items.copy(), functions.starts)
        unlabelled.items["label"] = 0
        kinds: dict[tuple[Group, bytes], int] = {}
        self._kind = np.empty(len(functions.starts) - 1, np.int64)
        for group in root.bottom_up():
            for unit in group.units.tolist():
                self._kind[unit] = kinds.setdefault((group, unlabelled.part(unit).tobytes()), len(kinds))

    def sides(self, functions: Ragged, step: Step) -> list[Ragged]:
        """The unit and the later ones like it below the step; and it and the earlier ones above."""
        owners, spans = functions.owners(), functions.items
        alike = self._kind[owners] == self._kind[step.unit]
        below, above = alike & (owners >= step.unit), alike & (owners <= step.unit)
        lower, upper = spans.copy(), spans.copy()
        lower["hi"][below] = np.minimum(spans["hi"][below], step.mw)
        upper["lo"][above] = np.maximum(spans["lo"][above], step.mw)

        # A span that only touches the step is whole on its own side, and is left out of the other.
        sides = (
            Ragged(lower, functions.starts).only(~below | (spans["lo"] < step.mw) | (spans["hi"] <= step.mw)),
            Ragged(upper, functions.starts).only(~above | (spans["hi"] > step.mw) | (spans["lo"] >= step.mw)),
        )
        return [side for side in sides if np.diff(side.starts).all()]
