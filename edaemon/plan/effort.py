"""How long a plan may take, and how it is watched and stopped."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(slots=True)
class Effort:
    """Without a time limit the work is fixed, so the seed alone decides the plan, on any number of cores."""

    time_limit_s: float | None = None
    seed: int = 0
    share: float = 1.0  # of the usual fixed work
    cores: int = field(default_factory=core_count)
    progress: Callable[[float, float], None] | None = None  # given the fraction done and the best objective
    stop: threading.Event = field(default_factory=threading.Event)
    tight_bound: bool = False  # whether to spend time on a tighter bound than prices give
    _started: float = field(default_factory=time.monotonic)

    def begin_search(self) -> None:
        """Count at most a fifth of the limit as spent on getting ready, which on a first run is compiling."""
        self._started = max(self._started, time.monotonic() - (self.time_limit_s or 0.0) / 5)

    @contextmanager
    def uncounted(self) -> Iterator[None]:
        """Leave this time out of the limit. It is for compiling."""
        began = time.monotonic()
        yield
        self._started += time.monotonic() - began

    def used(self) -> float:
        """The fraction of the time limit; zero without one."""
        return (time.monotonic() - self._started) / self.time_limit_s if self.time_limit_s else 0.0

    def over(self, fraction: float = 1.0) -> bool:
        return self.stop.is_set() or self.used() >= fraction
