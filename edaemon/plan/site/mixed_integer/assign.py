"""Reads a plan from a solution: says which of a group's units run, and shares the group's output among them."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from edaemon.curves.piece import Flags, Floats, Ints
from edaemon.model.site import TIME_TOLERANCE_H
from edaemon.plan.site.mixed_integer.model import Model
from edaemon.plan.site.mixed_integer.program import values_of
from edaemon.plan.site.problem import Course, Site


def course_of(model: Model, solution: Floats, duals: Floats | None) -> Course:
    site, groups, commitments = model.site, model.groups, model.commitments
    counts, starts = (
        np.rint(values_of(solution, each)).astype(int) for each in (commitments.running, commitments.starts)
    )
    running = (counts > 0)[:, groups.of_unit]
    for g, members in enumerate(groups.members):
        if len(members) > 1 and site.units.committed[members[0]]:
            running[:, members] = _who_runs(site, members, counts[:, g], starts[:, g])
    exchanges = values_of(solution, model.exchanges.fed) - values_of(solution, model.exchanges.drawn)
    prices = np.zeros_like(site.demands) if duals is None else model.prices(duals)
    return Course(running, np.hstack([_outputs(model, solution, running), exchanges]), prices)


def _who_runs(site: Site, members: list[int], counts: Ints, starts: Ints) -> Flags:
    """Of the units that may stop, the one that started last does. Of those that may start, the first in the fleet does.

    Where the cost of a start depends on the time off, each start goes to the stop that it is matched with.
    """
    rules, first = site.units, members[0]
    rises = np.diff(counts, prepend=rules.was_running[members].sum())
    is_matched = len(rules.commitments[first].start_costs) > 1
    starts = starts if is_matched else rises.clip(min=0)
    stops = starts - rises
    matches = iter(_matches(site, members, starts, stops) if is_matched else [])
    is_on, free_at = (
        rules.was_running[members].tolist(),
        np.append(rules.begins, math.inf)[rules.held[members]].tolist(),
    )
    started_in, stopped = [-1] * len(members), [k for k, on in enumerate(is_on) if not on]
    running, locked_off_h = np.empty((len(counts), len(members)), bool), rules.locked_off_h(first)
    for t, now in enumerate(rules.begins.tolist()):
        free = [k for k in range(len(members)) if free_at[k] <= now + TIME_TOLERANCE_H]
        stopping = sorted((k for k in free if is_on[k]), key=lambda k: (-started_in[k], -k))[: stops[t]]
        starting = (
            [stopped[next(matches)] for _ in range(starts[t])] if is_matched else [k for k in free if not is_on[k]]
        )
        for k in starting[: starts[t]]:
            is_on[k], free_at[k], started_in[k] = True, now + rules.min_up_h[first], t
        for k in stopping:
            is_on[k], free_at[k] = False, now + locked_off_h[t]
        stopped += stopping
        running[t] = is_on
    return running


def _matches(site: Site, members: list[int], starts: Ints, stops: Ints) -> list[int]:
    """For each start, the stop that it follows. The units that begin stopped are the first stops."""
    rules, first, periods = site.units, members[0], np.arange(len(starts))
    off = [i for i in members if not rules.was_running[i]]
    start_periods, stop_periods = np.repeat(periods, starts), np.repeat(periods, stops)
    off_h = rules.begins[start_periods, None] - np.concatenate([-rules.since_h[off], rules.begins[stop_periods]])
    is_allowed = start_periods[:, None] >= np.concatenate([rules.held[off], stop_periods + 1])
    is_allowed &= off_h >= rules.least_off_h[start_periods, first, None] - TIME_TOLERANCE_H
    return [int(k) for k in linear_sum_assignment(np.where(is_allowed, rules.start_costs(first, off_h), math.inf))[1]]


def _outputs(model: Model, solution: Floats, running: Flags) -> Floats:
    """Units on one run share its output equally, except where a start or a stop caps one."""
    rules, groups, generation = model.site.units, model.groups, model.generation
    runs = generation.runs
    counts = np.rint(solution[generation.counts]).astype(int)
    parts = np.bincount(generation.run_of, values_of(solution, generation.parts), len(runs))
    levels = np.clip(runs["lo"] + parts / np.maximum(counts, 1), runs["lo"], generation.run_ends)
    # Running units, in the order of the runs: by period, then by group. The first in a group gets the highest run.
    order = np.concatenate([members[::-1] for members in groups.members])
    periods, places = np.nonzero(running[:, order])
    mw = np.zeros(running.shape)
    mw[periods, order[places]] = np.repeat(levels, counts)

    caps = np.where(running & ~np.vstack([rules.was_running, running[:-1]]), rules.start_caps, math.inf)
    caps[:-1] = np.minimum(caps[:-1], np.where(running[:-1] & ~running[1:], rules.stop_caps[1:], math.inf))
    for t, g in np.argwhere((groups.totals(mw > caps) > 0) & (groups.sizes > 1)).tolist():
        sharing = sorted((i for i in groups.members[g] if running[t, i]), key=lambda i: caps[t, i])
        left = mw[t, sharing].sum()
        for done, i in enumerate(sharing):
            mw[t, i] = min(caps[t, i], left / (len(sharing) - done), rules.his[t, i])
            left -= mw[t, i]
    return mw
