"""The program's part for starts and stops: how many of each group run, start and stop in each period."""

import numpy as np

from edaemon.curves.piece import Flags, Floats
from edaemon.model.site import TIME_TOLERANCE_H
from edaemon.plan.site.mixed_integer.groups import Groups
from edaemon.plan.site.mixed_integer.program import Program, Term, shifted
from edaemon.plan.site.problem import Site


class Commitments:
    def __init__(self, program: Program, site: Site, groups: Groups, money_weight: float, fixed: Flags | None) -> None:
        """With `fixed`, which says who runs, nothing is left to choose."""
        rules, first = site.units, groups.first
        self._program, self._rules, self._groups = program, rules, groups
        least = groups.totals(rules.must_run if fixed is None else fixed)
        most = groups.totals(rules.may_run if fixed is None else fixed)
        self.running = program.columns(least, most, integer=least < most)
        self.is_settled = least == most
        self.most_running = most
        before = groups.totals(rules.was_running)
        least_before, most_before = np.vstack([before, least[:-1]]), np.vstack([before, most[:-1]])
        can_start = (most > 0) & (least_before < groups.sizes) & (rules.start_caps >= rules.los - 1e-9)[:, first]
        can_stop = (most_before > 0) & (least < groups.sizes)
        can_stop[1:] &= (rules.stop_caps[1:] >= rules.los[:-1] - 1e-9)[:, first]
        self.starts = program.columns(0, groups.sizes, integer=fixed is None, where=can_start)
        self.stops = program.columns(0, groups.sizes, integer=fixed is None, where=can_stop)
        initial = np.vstack([before, np.zeros_like(least[1:])])
        changes = (self.running, 1), (shifted(self.running, 1), -1), (self.starts, -1), (self.stops, 1)
        program.rows(initial, initial, *changes)
        self._keep_least_times()
        program.charge(self.stops, money_weight * rules.stop_cost[first])
        program.charge(self.starts, [money_weight * rules.commitments[i].start_costs[-1][1] for i in first])
        for g, i in enumerate(first.tolist()):
            if money_weight and fixed is None and len(rules.commitments[i].start_costs) > 1:
                self._credit_warm_starts(g)

    def _keep_least_times(self) -> None:
        """Units that started too lately to stop are running, and those that stopped too lately to start are not."""
        program, rules, groups = self._program, self._rules, self._groups
        held_on, may_run = groups.totals(rules.must_run & rules.committed), groups.totals(rules.may_run | rules.out)
        for changes, least_h, sign, limit in (
            (self.starts, rules.min_up_h, -1, -held_on),
            (self.stops, rules.least_off_h, 1, may_run),
        ):
            rows = program.at_most(limit, (self.running, sign), (changes, 1))
            for lag in range(1, len(rules.hours)):
                too_late = self.elapsed(lag) < least_h[..., groups.first] - TIME_TOLERANCE_H
                if not too_late.any():
                    break
                program.put(rows, (shifted(changes, lag), too_late))

    def elapsed(self, lag: int) -> Floats:
        """As a column: the hours from the beginning of the period `lag` earlier; infinite if there is none."""
        begins = self._rules.begins
        return np.concatenate([np.full(lag, np.inf), begins[lag:] - begins[: len(begins) - lag]])[:, None]

    def _credit_warm_starts(self, g: int) -> None:
        """Every start is charged as cold. One that is matched to a recent stop gets the difference back."""
        program, rules, members = self._program, self._rules, self._groups.members[g]
        cold_h, cold_cost = rules.commitments[members[0]].start_costs[-1]
        by_start = program.at_most(0, (self.starts[:, g], -1))
        by_stop = program.at_most(0, (self.stops[:, g], -1))

        def match(off_h: Floats, is_possible: Flags) -> Term:
            saving = cold_cost - rules.start_costs(members[0], off_h)
            pairs = program.columns(0, len(members), where=is_possible & (saving > 0))
            program.charge(pairs, -saving)
            program.put(by_start, (pairs, 1))
            return pairs, 1

        for lag in range(1, len(rules.hours)):
            off_h = self.elapsed(lag)[:, 0]
            if off_h.min() >= cold_h - TIME_TOLERANCE_H:
                break
            program.put(
                shifted(by_stop, lag), match(off_h, off_h >= rules.least_off_h[:, members[0]] - TIME_TOLERANCE_H)
            )
        for i in members:
            if not rules.was_running[i]:
                program.put(program.rows(0, [1]), match(rules.since_h[i] + rules.begins, rules.may_run[:, i]))
