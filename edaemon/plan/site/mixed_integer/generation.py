"""The program's part for the units' outputs: their cost, their ramps, and how high they could have gone.

Each running unit is on one convex run of lines. Its output is the run's low end plus a part of each line.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from edaemon.curves.piece import Flags, Floats, Ints, Records
from edaemon.model.site import TIME_TOLERANCE_H
from edaemon.plan.site.mixed_integer.commitment import Commitments
from edaemon.plan.site.mixed_integer.groups import Groups
from edaemon.plan.site.mixed_integer.program import ABSENT, Program, Term, shifted
from edaemon.plan.site.problem import Site

_MOST_RAMP_LAGS = 8


class Generation:
    """A line's `owner` is its period and group, counted period by period."""

    def __init__(
        self, program: Program, site: Site, groups: Groups, commitments: Commitments, lines: Records, weight: float
    ) -> None:
        self._program, self._site, self._groups, self._commitments = program, site, groups, commitments
        rules, first = site.units, groups.first
        self._start_caps = rules.start_caps[:, first]
        self._stop_caps = np.vstack([rules.stop_caps[1:, first], np.full(len(first), math.inf)])  # by the last period
        los, his = rules.los[:, first], rules.his[:, first]
        self.mw = program.columns(groups.sizes * np.minimum(los, 0), groups.sizes * np.maximum(his, 0))
        self.lines, self.run_of = lines, np.cumsum(lines["opens_run"]) - 1
        self.runs = lines[lines["opens_run"]]
        self.run_ends = np.maximum.reduceat(lines["hi"], np.flatnonzero(lines["opens_run"]))
        self._add_lines(weight)
        self._every = np.arange(los.size).reshape(los.shape)
        self._cap([(self.mw, 1)], self._every, lambda cap: np.minimum(cap, his), self._stop_caps, self._has_choice)
        # What each group's output and reserve add up to.
        self.reach: list[Term] = self._add_reserve() if site.needs_reserve else [(self.mw, 1)]
        self._add_ramps()

    def _add_lines(self, weight: float) -> None:
        program, commitments, lines, runs = self._program, self._commitments, self.lines, self.runs
        running, most, shape = commitments.running.ravel(), commitments.most_running.ravel(), self.mw.shape
        hours = weight * np.repeat(self._site.hours, shape[1])
        has_choice = np.bincount(runs["owner"], minlength=len(running)) > 1
        self._has_choice = has_choice.reshape(shape)
        self.chosen = program.columns(0, most[runs["owner"]], integer=True, where=has_choice[runs["owner"]])
        program.put(program.rows(0, 0, (running, -1), where=has_choice)[runs["owner"]], (self.chosen, 1))
        self.counts = np.where(self.chosen == ABSENT, running[runs["owner"]], self.chosen)  # of units on each run
        program.charge(self.counts, runs["value"] * hours[runs["owner"]])

        owners, widths = lines["owner"], lines["hi"] - lines["lo"]
        self.parts = program.columns(0, widths * most[owners], where=widths > 0)
        program.charge(self.parts, lines["slope"] * hours[owners])
        totals = program.rows(0, 0, (self.mw.ravel(), -1))
        program.put(totals[runs["owner"]], (self.counts, runs["lo"]))
        program.put(totals[owners], (self.parts, 1))
        shared = has_choice[owners] & (widths > 0)
        program.at_most(0, (self.parts, 1), (self.counts[self.run_of], -widths), where=shared)
        alone = ~has_choice[owners] & (widths > 0)
        needs_row = alone & ~commitments.is_settled.ravel()[owners]

        def room(cap: Floats) -> Floats:
            return np.asarray(np.clip(cap - lines["lo"], 0, widths))

        self._cap([(self.parts, 1)], owners, room, self._stop_caps, alone, always=needs_row)

    def _cap(
        self,
        terms: list[Term],
        owners: Ints,
        room: Callable[[Floats], Floats],
        stop_caps: Floats,
        where: Flags,
        always: ArrayLike = False,
    ) -> None:
        """Keeps the terms under `room(cap)` for each running unit, where the cap is set by a start or a stop.

        Rows are made `where` a cap takes something away, and in any case where `always` says so.
        """
        program, rules, commitments = self._program, self._site.units, self._commitments

        def own(by_cell: ArrayLike) -> Records:
            return np.broadcast_to(by_cell, self.mw.shape).ravel()[owners]

        full = room(np.full(owners.shape, math.inf))
        starts, stops = own(commitments.starts), own(shifted(commitments.stops, -1))
        by_start = (full - room(own(self._start_caps))) * (starts != ABSENT)
        by_stop = (full - room(own(stop_caps))) * (stops != ABSENT)
        terms, min_up_h = [*terms, (own(commitments.running), -full)], rules.min_up_h[self._groups.first]
        # A unit that may run for a single period loses only the larger of the two. That takes two rows.
        overlap = np.minimum(by_start, by_stop) * own(rules.hours[:, None] >= min_up_h - TIME_TOLERANCE_H)
        wanted = (where & (by_start + by_stop > 0)) | always
        rows = program.at_most(0, *terms, (starts, by_start), (stops, by_stop - overlap), where=wanted)
        program.at_most(0, *terms, (starts, by_start - overlap), (stops, by_stop), where=where & (overlap > 0))
        # A unit that started a little earlier, and cannot stop yet, is still on its way up.
        caps = self._start_caps
        for lag in range(1, min(_MOST_RAMP_LAGS, len(rules.hours))):
            caps = np.roll(caps, 1, axis=0) + rules.up[:, self._groups.first]
            stays = commitments.elapsed(lag) + rules.hours[:, None] < min_up_h - TIME_TOLERANCE_H
            if not (stays & (caps < self._groups.tops)).any():
                break
            program.put(rows, (own(shifted(commitments.starts, lag)), (full - room(own(caps))) * own(stays)))

    def _add_reserve(self) -> list[Term]:
        program, site, groups, running = self._program, self._site, self._groups, self._commitments.running
        gives, tops = site.units.gives_reserve[groups.first], groups.tops
        # The ramp down limits the output before a stop, but not the reserve.
        stop_caps = np.maximum(self._stop_caps, site.units.stop_mw[groups.first])
        if site.reserve.within_h is None:
            is_limited = groups.ramps_bind | (np.minimum(self._start_caps, stop_caps) < tops).any(axis=0)
        else:
            is_limited = groups.within_mw < (tops - site.units.los[:, groups.first]).max(axis=0)
        has_column = np.broadcast_to(gives & is_limited, tops.shape)
        most = groups.sizes * (tops - site.units.los[:, groups.first])
        self._spare = program.columns(0, most, where=has_column)
        terms: list[Term] = [(self.mw, 1), (self._spare, 1)]
        if site.reserve.within_h is None:
            self._cap(terms, self._every, lambda cap: np.minimum(cap, tops), stop_caps, has_column, always=has_column)
        else:
            program.at_most(0, *terms, (running, -tops), where=has_column)
            program.at_most(0, (self._spare, 1), (running, -groups.within_mw), where=has_column)
        is_plain = gives & ~is_limited
        return [(self.mw, ~is_plain), (self._spare, 1), (running, tops * is_plain)]

    def _add_ramps(self) -> None:
        """Written for the output above a base, which is zero for a stopped unit. Such groups have one unit."""
        program, site, groups, commitments = self._program, self._site, self._groups, self._commitments
        rules, first, running = site.units, groups.first, commitments.running
        before, was_running = rules.before_mw[first], rules.was_running[first]
        base = np.where(rules.out, math.inf, rules.los)[:, first].min(axis=0, initial=1e9)
        base = np.fmin(base, np.where(was_running, before, math.nan))
        span = np.fmax(groups.tops.max(axis=0), before) - base
        up, down = np.minimum(rules.up[:, first], span), np.minimum(rules.down[:, first], span)
        initial, binds = np.zeros(up.shape), np.tile(groups.ramps_bind, (len(up), 1))
        initial[0], binds[0] = np.nan_to_num((before - base) * was_running), binds[0] & ~np.isnan(before)
        mw_before, running_before = shifted(self.mw, 1), shifted(running, 1)
        rises: list[Term] = [(self.mw, 1), (running, -base), (mw_before, -1), (running_before, base)]
        falls: list[Term] = [(columns, np.negative(sizes)) for columns, sizes in rises]
        if site.needs_reserve and site.reserve.within_h is None:
            rises.append((self._spare, 1))
        at_start = np.minimum(self._start_caps - base, span)
        at_stop = np.minimum(rules.stop_caps[:, first] - base, span)
        program.at_most(initial, *rises, (running, -up), (commitments.starts, up - at_start), where=binds & (up < span))
        initial[0] -= down[0] * was_running
        program.at_most(
            -initial, *falls, (running_before, -down), (commitments.stops, down - at_stop), where=binds & (down < span)
        )
