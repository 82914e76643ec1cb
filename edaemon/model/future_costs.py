"""What a plan hands to real time: the cost of the future, for each set of running units and each stored energy."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, slots=True, eq=False)
class FutureCosts:
    """Only differences at one time have a meaning."""

    hours: Floats  # from the plan's start
    energies: Floats  # from the battery's least to its most; just 0 where there is none
    costs: Floats  # by time, by the set that has been running until then, and by energy
    steps: Mapping[int, int]  # what each unit adds to the number of a set that it is in

    def at(self, hours: float, running: Iterable[int]) -> Floats:
        """By energy. It is on a straight line between two of its times, and holds beyond them."""
        own = self.costs[:, sum(self.steps.get(unit, 0) for unit in running)]
        before, share = divmod(float(np.interp(hours, self.hours, np.arange(len(self.hours)))), 1.0)
        return np.asarray((1 - share) * own[int(before)] + share * own[min(int(before) + 1, len(own) - 1)])
