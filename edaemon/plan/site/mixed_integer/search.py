"""Searches one program for its best solution and a bound.

A small program goes straight to HiGHS. In a large one HiGHS is slow to find good solutions, so it gets help.
The relaxation is rounded first. Then parts of the solution are chosen again, one after another, while HiGHS
works on the whole program in a second thread.
"""

import itertools
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from edaemon.curves.piece import Flags, Floats, Ints
from edaemon.model.numbers import relative_gap
from edaemon.plan.site.mixed_integer import highs
from edaemon.plan.site.mixed_integer.model import Model
from edaemon.plan.site.mixed_integer.program import Arrays
from edaemon.plan.site.problem import Watch

_MOST_DIRECT = 1_000  # decisions in a small program
_FIRST_PART = 300  # decisions
_ROUNDING_S, _PART_S = 5.0, 2.0
_ROUNDING_GAP, _PART_GAP = 1e-3, 1e-4


class Search:
    """`bound` is one that is already known. `is_over` is asked from two threads, with the best value and the bound."""

    def __init__(
        self, model: Model, gap: float, bound: float, watch: Watch, is_over: Callable[[float, float], bool]
    ) -> None:
        self.solution: Floats | None = None
        self.value, self.bound = math.inf, bound
        self._arrays, self._decisions, self._gap, self._is_over = model.arrays, model.decisions(), gap, is_over
        self._watch, self._random = watch, np.random.default_rng(watch.effort.seed)
        self._lock, self._ended = threading.Lock(), threading.Event()

    def start_from(self, columns: Ints, values: Floats) -> None:
        """Takes the first solution that has these values, even if time is up."""
        self._offer(highs.run(self._arrays.fixing(columns, values), lambda value, _: value < math.inf).solution)

    def run(self) -> None:
        if len(self._decisions.columns) <= _MOST_DIRECT:
            self._solve_whole()
            return
        relaxed = highs.run(self._arrays.relaxed(), lambda *_: self._is_done())
        self.bound = max(self.bound, relaxed.bound)
        if relaxed.solution is None:
            return
        values = relaxed.solution[self._decisions.columns]
        self._solve_part(np.abs(values - np.rint(values)) > 1e-6, relaxed.solution, _ROUNDING_GAP, _ROUNDING_S)
        with ThreadPoolExecutor(1) as pool:
            try:
                whole = pool.submit(self._solve_whole)
                self._improve(relaxed.solution)
            finally:
                self._ended.set()
            whole.result()

    def _is_done(self) -> bool:
        is_close = self.solution is not None and relative_gap(self.value, self.bound) <= self._gap
        return is_close or self.bound == math.inf or self._ended.is_set() or self._is_over(self.value, self.bound)

    def _solve_whole(self) -> None:
        def is_over(_: float, bound: float) -> bool:
            self.bound = max(self.bound, bound) if bound < math.inf else self.bound
            return self._is_done()

        try:
            if not self._is_done():
                outcome = self._solve(self._arrays, is_over, self._gap, self.solution)
                self.bound = max(self.bound, outcome.bound)
        finally:
            self._ended.set()

    def _improve(self, relaxed: Floats) -> None:
        """Takes three kinds of part in turn. Each kind grows while it is solved quickly, and shrinks if it is not."""
        sizes = dict.fromkeys((self._some_periods, self._some_units, self._most_doubtful), float(_FIRST_PART))
        for ranking in itertools.cycle(sizes):
            while self.solution is None and not self._is_done():
                self._ended.wait(0.05)
            if (best := self.solution) is None or self._is_done():
                return
            ranks, began = ranking(np.abs(best - relaxed)[self._decisions.columns]), time.monotonic()
            free = ranks <= np.sort(ranks)[int(min(sizes[ranking], len(ranks) - 1))]
            if not self._solve_part(free, best, _PART_GAP, _PART_S):
                sizes[ranking] *= 0.7
            elif time.monotonic() - began < _PART_S / 2:
                sizes[ranking] *= 1.3

    # Each ranks the decisions, lowest first. A decision's doubt is how far it is from the relaxation's.

    def _some_periods(self, doubts: Floats) -> Floats:
        periods = self._decisions.periods
        return np.asarray(np.abs(periods - self._random.uniform(0, periods.max())))

    def _some_units(self, doubts: Floats) -> Floats:
        weights = np.bincount(self._decisions.owners, doubts)
        ranks = self._random.exponential(size=len(weights)) / (weights + weights.mean() / 10 + 1e-9)
        return np.asarray(ranks[self._decisions.owners])

    def _most_doubtful(self, doubts: Floats) -> Floats:
        owners = self._decisions.owners
        return np.asarray(1e-3 * self._random.random(owners.max() + 1)[owners] - doubts)

    def _solve_part(self, free: Flags, values: Floats, gap: float, seconds: float) -> bool:
        """Chooses the free decisions, with the rest as in `values`. Returns whether it finished in about that time."""
        fixed, end = self._decisions.columns[~free], time.monotonic() + seconds

        def is_over(value: float, _: float) -> bool:
            return self._is_done() or (value < math.inf and time.monotonic() > end)

        part, start = self._arrays.fixing(fixed, np.rint(values[fixed])), values if values is self.solution else None
        return self._solve(part, is_over, gap, start).is_finished

    def _solve(
        self, arrays: Arrays, is_over: Callable[[float, float], bool], gap: float, start: Floats | None
    ) -> highs.Outcome:
        seconds = self._watch.most_seconds_left(self.value, self.bound)
        outcome = highs.run(arrays, is_over, gap=gap, start=start, offer=self._offer, seconds=seconds)
        self._offer(outcome.solution)
        return outcome

    def _offer(self, solution: Floats | None) -> None:
        with self._lock:
            if solution is not None and (value := float(self._arrays.costs @ solution)) < self.value:
                self.solution, self.value = solution, value
