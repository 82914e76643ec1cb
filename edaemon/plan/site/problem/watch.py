"""When a search for a site's plan must end, and how it reports its progress."""

import copy
import math
import time
from dataclasses import replace

from edaemon.plan.effort import Effort
from edaemon.plan.site.problem.course import Found
from edaemon.plan.site.problem.site import Site

_REPORT_EVERY_S = 0.1


class Watch:
    def __init__(self, effort: Effort) -> None:
        self.effort = effort
        self._has_begun, self._report_due = False, 0.0

    def begin(self) -> None:
        """Called once the compiled code that the search needs is ready."""
        if not self._has_begun:
            self._has_begun = True
            self.effort.begin_search()

    def with_usual_limit(self, seconds: float) -> "Watch":
        watch = copy.copy(self)
        watch.effort = replace(self.effort, time_limit_s=self.effort.time_limit_s or seconds)
        return watch

    def is_over(self) -> bool:
        return self.effort.over()

    def report(self, site: Site, found: Found, done: float, unfinished: float = math.inf) -> None:
        """`unfinished` is the score of a plan that is not yet in `found`. The objective is NaN until there is one."""
        if self.effort.progress and time.monotonic() >= self._report_due:
            self._report_due = time.monotonic() + _REPORT_EVERY_S
            best = min(found.best.score if found.best else math.inf, unfinished)
            self.effort.progress(min(done, 0.99), best if best < math.inf and not site.miss_weights else math.nan)
