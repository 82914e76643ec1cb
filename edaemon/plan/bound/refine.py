"""Chooses the split bound's grids: a coarse one first, and half the step whenever that pays and can be afforded."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from edaemon.plan.bound.relaxation import Relaxation
from edaemon.plan.bound.split import InterruptedSweepError, Split
from edaemon.plan.horizon import Horizon

# About what a round takes in each period: once, for each node, and for each pair of nodes.
_PERIOD_S, _NODE_S, _PAIR_S = 1.5e-4, 1e-7, 5e-10
_FIRST_NODES = 600  # in a period, at least; a round on fewer would be hardly any quicker
_FIRST_NODES_PER_UNIT = 32
_MOST_NODES = 2e6  # in all periods; each takes about 50 bytes
_MOST_PERIOD_NODES = 4e4  # a period's merges then take half a second, and cannot be stopped
_RECENT_ROUNDS = 10
_HOPE = 2.0  # how many times its estimate the gain from finer grids may be
# The share of the gap that the recent rounds must have closed: to stay on a grid, and to go on with the last one.
_SLOW, _STALLED = 0.01, 0.001


class Refinement:
    """Work is counted in the seconds that it is expected to take, so that a fixed amount is repeatable."""

    def __init__(self, horizon: Horizon) -> None:
        self._widths_mw = (horizon.his - horizon.los).sum(axis=1)
        self._count = horizon.count
        nodes = max(_FIRST_NODES, _FIRST_NODES_PER_UNIT * horizon.count)
        # With a power of two, ramps and limits in whole MW come to lie on the nodes.
        self._first_step_mw: float = 2.0 ** math.floor(math.log2(self._widths_mw.max() / nodes or 1.0))
        self._split: Split | None = None
        self._recent: deque[float] = deque(maxlen=_RECENT_ROUNDS + 1)
        self._finished = not self._widths_mw.any()
        self.bound, self._coarser_bound, self.spent_s = -math.inf, -math.inf, 0.0

    def is_worth(self, seconds: float) -> bool:
        """Whether this long is likely to raise the bound. A long horizon needs more rounds to improve on prices."""
        if self._split:
            return not self._finished and self._affords(self._split.step_mw, 1, seconds)
        rounds = min(4 * len(self._widths_mw), 100)
        return not self._finished and self._affords(self._first_step_mw, rounds, seconds)

    def advance(
        self, relaxation: Relaxation, known: float, objective: float, left_s: float, stop: Callable[[], bool]
    ) -> bool:
        """One round, on a finer grid if this one has little more to give. False if there is nothing more to do.

        `known` is a bound that was proven in another way.
        """
        split, gap = self._split, objective - self.bound
        gain = self.bound - self._recent[0] if len(self._recent) > _RECENT_ROUNDS else math.inf
        # A grid loses in proportion to its step, so all further halvings gain about what the last one did.
        to_come = _HOPE * (self.bound - self._coarser_bound)
        try:
            if split is None:
                split = Split(relaxation, self._first_step_mw, stop)
            elif gain < _SLOW * gap and self.bound + to_come < max(known, self.bound + _SLOW * gap):
                return False
            elif gain < _SLOW * gap and self._affords(split.step_mw / 2, _RECENT_ROUNDS, left_s):
                split, self._coarser_bound = Split(relaxation, split.step_mw / 2, stop, split), self.bound
                self._recent.clear()
            elif gain < _STALLED * gap or not self._affords(split.step_mw, 1, left_s):
                return False
            self._split, self.bound = split, max(self.bound, split.improve(stop))
        except InterruptedSweepError:
            self._finished = True
            return False
        self._recent.append(self.bound)
        self.spent_s += self._round_s(split.step_mw)
        return True

    def _affords(self, step_mw: float, rounds: int, seconds: float) -> bool:
        nodes = self._widths_mw / step_mw + self._count
        fits = nodes.sum() <= _MOST_NODES and nodes.max() <= _MOST_PERIOD_NODES
        return bool(fits and rounds * self._round_s(step_mw) <= seconds)

    def _round_s(self, step_mw: float) -> float:
        nodes = self._widths_mw / step_mw + self._count
        return float(np.sum(_PERIOD_S + _NODE_S * nodes + _PAIR_S * nodes**2))
