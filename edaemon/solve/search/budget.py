"""How hard a solve tries, and when it may stop.

Work is counted, not timed, so the same input gives the same answer on any machine and under any load.
One unit is about one pair of pieces compared: a few nanoseconds.
"""

import math
from dataclasses import dataclass

from edaemon.curves.piece import Floats

DEFAULT_WORK = 5e8

# Relative gaps. Quadratic fleets are solved to rounding; fitted ones to a tenth of what is promised.
EXACT_GAP = 1e-10
FITTED_GAP = 1e-7
PROMISED_GAP = 1e-6


@dataclass(slots=True)
class Budget:
    limit: float = DEFAULT_WORK
    spent: float = 0.0
    parent: "Budget | None" = None

    @property
    def left(self) -> float:
        return self.limit - self.spent

    def spend(self, work: float) -> None:
        self.spent += work
        if self.parent:
            self.parent.spend(work)

    def share(self, fraction: float) -> "Budget":
        """A fraction of what is left, for a step that must not use it all."""
        return Budget(max(self.left, 0.0) * fraction, parent=self)


@dataclass(slots=True)
class Outcome:
    """The best outputs found, if any, and a floor under all that are feasible (infinite if none is)."""

    outputs: Floats | None = None
    value: float = math.inf
    bound: float = -math.inf
    size: float = 0.0  # the sum of the magnitudes of the terms of `value`

    def offer(self, outputs: Floats, value: float, size: float) -> bool:
        """Keep feasible outputs if they are the best so far."""
        if value >= self.value:
            return False
        self.outputs, self.value, self.size = outputs, value, size
        return True

    def slack(self, gap: float, cutoff: float = math.inf) -> float:
        """How far a bound may lie below the value to be within a relative gap, even of a value near zero."""
        scale = next((abs(each) for each in (self.value, cutoff, self.bound) if math.isfinite(each)), 0.0)
        return max(gap * max(scale, 1e-6), 1e-12 * self.size)

    def within(self, gap: float, cutoff: float = math.inf) -> bool:
        return self.bound >= min(self.value, cutoff) - self.slack(gap, cutoff)
