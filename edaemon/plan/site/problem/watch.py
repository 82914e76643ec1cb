"""When a search for a site's plan must end, and how it reports its progress. All its searches share one clock."""

import math
import time
from dataclasses import replace

from edaemon.model.numbers import relative_gap
from edaemon.plan.effort import Effort
from edaemon.plan.site.problem.course import Found
from edaemon.plan.site.problem.site import Site

_REPORT_EVERY_S = 0.1
_SHARE_FOR_MISSES = 0.5  # of the time limit; the rest is kept for the cost
# When time is up, a search goes on until it has a plan and a bound. A first plan can be far too dear, so it then
# goes on until the two are within a gap. Each wait has its own limit.
_FIRST_PLAN_S, _WIDEST_GAP, _CLOSING_S = 60.0, 0.1, 10.0


def _is_fair(score: float, bound: float) -> bool:
    return math.isfinite(score - bound) and relative_gap(score, bound) <= _WIDEST_GAP


class Watch:
    def __init__(self, effort: Effort) -> None:
        self.effort, self.has_own_limit = replace(effort), effort.time_limit_s is not None
        self._has_begun, self._report_due, self._share = False, 0.0, 1.0
        self._deadlines: dict[bool, float] = {}  # by whether there is a plan and a bound

    def next_search(self, site: Site) -> None:
        self._share, self._deadlines = _SHARE_FOR_MISSES if site.sought else 1.0, {}

    def begin(self) -> None:
        """Called once the compiled code that the search needs is ready."""
        if not self._has_begun:
            self._has_begun = True
            self.effort.begin_search()

    def set_usual_limit(self, seconds: float) -> None:
        self.effort.time_limit_s = self.effort.time_limit_s or seconds

    def is_over(self) -> bool:
        return self.effort.over(self._share)

    def may_end(self, score: float, bound: float) -> bool:
        """The score is infinite while there is no plan."""
        if not self.is_over():
            return False
        has_both, now = math.isfinite(score - bound), time.monotonic()
        deadline = self._deadlines.setdefault(has_both, now + (_CLOSING_S if has_both else _FIRST_PLAN_S))
        return now > deadline or _is_fair(score, bound)

    def most_seconds_left(self, score: float, bound: float) -> float:
        """Infinite while the search might have to go on after its time is up."""
        if not (self.effort.time_limit_s and _is_fair(score, bound)):
            return math.inf
        return max(self._share - self.effort.used(), 0.0) * self.effort.time_limit_s

    def report(self, site: Site, found: Found, done: float, unfinished: float = math.inf) -> None:
        """`unfinished` is the score of a plan that is not yet in `found`. The objective is NaN until there is one."""
        if self.effort.progress and time.monotonic() >= self._report_due:
            self._report_due = time.monotonic() + _REPORT_EVERY_S
            best = min(found.score, unfinished)
            self.effort.progress(min(done, 0.99), best if best < math.inf and not site.sought else math.nan)
