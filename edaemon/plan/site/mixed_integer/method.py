"""Lets HiGHS choose what runs, on lines under the true curves, and then finishes the plan on the true curves.

If the two costs differ by more than the gap, the lines are made exact at the outputs found, and it goes again.
The bounds on the losses do not always close that way. Once they stall, the losses are taken as their tangent
at the last outputs instead. That finds better plans, but proves nothing.
"""

import math
from dataclasses import replace

import numpy as np

from edaemon.curves.lines import lines_under
from edaemon.curves.piece import Floats, Records
from edaemon.model.errors import InputError
from edaemon.plan.site.mixed_integer import highs
from edaemon.plan.site.mixed_integer.assign import course_of
from edaemon.plan.site.mixed_integer.finish import finished
from edaemon.plan.site.mixed_integer.groups import Groups
from edaemon.plan.site.mixed_integer.losses import Centres
from edaemon.plan.site.mixed_integer.model import Model
from edaemon.plan.site.mixed_integer.search import Search
from edaemon.plan.site.problem import Found, Review, Site, Watch
from edaemon.plan.site.redispatch import shared_equally, without_idle_starts

_MOST_CHOICES = 100_000  # periods times units with commitment
_USUAL_SECONDS = 60.0
# With no gap given, the first is the aim. Without a time limit either, the second is enough after a third of the time.
_AIM, _ENOUGH = 1e-6, 1e-4
_FIRST_GAP = 1e-3
_CUTS = 8
_LEAST_WEAR = 1e-5  # per MWh, and just above what HiGHS takes for no cost at all
_FINEST = 1e-9
_MOST_ROUNDS, _MOST_TANGENTS = 30, 3
_LEAST_GAIN = 0.05  # of the gap that is left; a round that raises the bound by less has stalled
_LOADINGS = 0.25, 0.5, 0.75  # at which the losses are first made exact


def solve_with_highs(site: Site, gap: float | None, watch: Watch, found: Found) -> Found:
    """Goes on from what is found already. Where the least unmet demand is sought, it always returns a plan."""
    if (choices := int(site.units.committed.sum()) * len(site.hours)) > _MOST_CHOICES:
        raise InputError(
            f"this schedule is too large: its periods times its units with commitment are {choices:,}, "
            f"and the limit is {_MOST_CHOICES:,}; plan fewer periods at a time, or longer ones"
        )
    rounds = _Rounds(site, gap, watch, found)
    rounds.run()
    return rounds.found


class _Rounds:
    def __init__(self, site: Site, gap: float | None, watch: Watch, found: Found) -> None:
        self.found, self._site, self._groups = found, site, Groups(site, counted=True)
        self._watch, self._aim = watch, _AIM if gap is None else max(gap, _FINEST)
        self._may_settle = gap is None and not watch.has_own_limit
        watch.set_usual_limit(_USUAL_SECONDS)
        self._seen: list[Floats] = []  # outputs at which the lines and the losses are exact

    def run(self) -> None:
        site, tangents = self._site, 0
        loadings = [share * site.units.his for share in _LOADINGS]
        for number in range(_MOST_ROUNDS):
            centres = Centres(self._seen[-1:], is_tangent=True) if tangents else Centres([*loadings, *self._seen])
            # The first lines under a bent curve are too coarse to be worth an exact answer.
            gap = self._aim if site.is_straight else self._aim / 2 if number else max(self._aim / 2, _FIRST_GAP)
            bound_before, rough = self.found.bound, self._choose(centres, gap)
            if rough is None:
                return
            review = rough if site.is_straight else finished(rough, self._watch)
            self.found = self.found.with_plan(shared_equally(without_idle_starts(review)))
            score, bound = self.found.score, self.found.bound
            if self.found.is_within(self._aim) or site.is_straight or self._is_over(score, bound):
                return
            is_repeat = number > 1 and any(np.array_equal(rough.unit_mw, each) for each in self._seen)
            is_stalled = is_repeat or (number > 0 and bound - bound_before < _LEAST_GAIN * (score - bound))
            tangents += bool(site.losses and (tangents or is_stalled))
            if tangents > _MOST_TANGENTS or (is_repeat and not site.losses):
                return
            self._seen += [review.unit_mw, rough.unit_mw]

    def _choose(self, centres: Centres, gap: float) -> Review | None:
        """The plan of the best solution found to one program."""
        site, groups, (best, bound) = self._site, self._groups, self.found
        model = Model(site, groups, _lines(site, groups, self._seen), centres)
        self._watch.begin()
        search = Search(model, gap, bound, self._watch, self._is_over)
        if best:
            search.start_from(model.commitments.running, groups.totals(best.course.running))
        search.run()
        if not centres.is_tangent:
            self.found = self.found.with_bound(search.bound)
        return None if search.solution is None else _settled(model, search.solution)

    def _is_over(self, value: float, bound: float) -> bool:
        used = self._watch.effort.used()
        self._watch.report(self._site, self.found, used, value if self._site.is_straight else math.inf)
        if value == math.inf and self._site.sought == "demand":
            return False
        is_enough = self._may_settle and used > 1 / 3 and value - bound <= _ENOUGH * abs(value) < math.inf
        return is_enough or self._watch.may_end(value, bound)


def _lines(site: Site, groups: Groups, seen: list[Floats]) -> Records:
    cells = site.cells.functions.take(site.cells.numbers[:, groups.first].ravel())
    knots = np.full((len(site.hours), len(groups.first), max(len(seen) * groups.sizes.max(), 1)), math.inf)
    for g, members in enumerate(groups.members if seen else []):
        knots[:, g, : len(seen) * len(members)] = np.hstack([outputs[:, members] for outputs in seen])
    return lines_under(*cells, np.sort(knots.reshape(-1, knots.shape[-1])), _CUTS)


def _settled(model: Model, solution: Floats) -> Review:
    """Solves once more with the integers exact. That clears their rounding from the outputs, and gives prices."""
    arrays, flows = model.arrays, model.exchanges.fed[:, : len(model.site.batteries)]
    # Of equal plans, the one that uses the batteries least wins.
    costs = arrays.costs.copy()
    costs[flows] += _LEAST_WEAR * (costs[flows] == 0) * model.site.hours[:, None]
    fixed = replace(arrays, costs=costs).fixing(arrays.is_integer, np.rint(solution[arrays.is_integer]))
    exact = highs.run(fixed.relaxed(), lambda *_: False)
    return Review(model.site, course_of(model, solution if exact.solution is None else exact.solution, exact.duals))
