"""What the units may do in one period, within their limits and ramps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edaemon.curves.piece import Floats, Ragged, Records
from edaemon.curves.span import cut, lowest_at, straight_lines, true_values
from edaemon.model.outlook import UnitLimits
from edaemon.solve.units.costs import Costs
from edaemon.solve.units.formulas import Formulas
from edaemon.solve.units.holds import FIXED, HOLD, TRANSIT, UNAVAILABLE
from edaemon.solve.units.ramps import Windows


@dataclass(frozen=True, slots=True)
class UnitRanges:
    """The costs of the outputs that are allowed, and what would hold each unit."""

    costs: Costs
    holds: Records


class Limits(NamedTuple):
    """Narrower limits for a while, such as the wind or a planned outage sets; infinite where there is none."""

    los: Floats
    his: Floats


def as_limits(limits: UnitLimits, count: int) -> Limits | None:
    if not limits:
        return None
    los, his = np.full(count, -math.inf), np.full(count, math.inf)
    los[list(limits)], his[list(limits)] = zip(*limits.values(), strict=True)
    return Limits(los, his)


def full_ranges(formulas: Formulas) -> UnitRanges:
    units = formulas.fleet.units
    holds = np.zeros(len(units), HOLD)
    los, his = formulas.covered.extents()
    holds["lowest"] = np.maximum(los, [unit.p_min for unit in units])
    holds["highest"] = np.minimum(his, [unit.p_max for unit in units])
    holds["window_lo"], holds["window_hi"] = -math.inf, math.inf
    holds["mark"] = [UNAVAILABLE if not unit.available else FIXED * (unit.p_min == unit.p_max) for unit in units]
    return UnitRanges(Costs(formulas.allowed), holds)


def limited(formulas: Formulas, ranges: UnitRanges, limits: Limits | None) -> UnitRanges:
    """Where a unit's limits leave it no output, the upper one wins; below its least output, it is off."""
    if limits is None:
        return ranges
    holds, allowed = ranges.holds.copy(), ranges.costs.functions
    holds["lowest"] = np.maximum(holds["lowest"], limits.los)
    holds["highest"] = np.minimum(holds["highest"], limits.his)
    functions, instead = cut(allowed, limits.los, limits.his), {}
    for i in np.flatnonzero(np.diff(functions.starts) == 0).tolist():
        below = cut_one(allowed.part(i), -math.inf, limits.his[i])
        if len(below):
            instead[i] = cut_one(below, below["hi"].max(), math.inf)
            holds["lowest"][i] = -math.inf
        else:
            instead[i], holds["mark"][i] = formulas.off, UNAVAILABLE
    return UnitRanges(Costs(functions.replacing(instead)), holds)


def within(formulas: Formulas, ranges: UnitRanges, windows: Windows) -> UnitRanges:
    """A unit that can reach no allowed output heads for the soonest at full ramp, in transit."""
    holds, allowed = ranges.holds.copy(), ranges.costs.functions
    holds["window_lo"], holds["window_hi"] = windows.los, windows.his
    functions, instead = cut(allowed, windows.los, windows.his), {}
    for i in np.flatnonzero(np.diff(functions.starts) == 0).tolist():
        mw = way_out(allowed.part(i), windows.positions[i], windows.los[i], windows.his[i])
        instead[i], holds["mark"][i] = passing_through(formulas, i, mw, mw), TRANSIT
    return UnitRanges(Costs(functions.replacing(instead)), holds)


def with_transit(formulas: Formulas, ranges: UnitRanges, outputs: Floats) -> UnitRanges:
    """With each unit that is not at an allowed output in transit where it is."""
    holds, functions = ranges.holds.copy(), ranges.costs.functions
    passing = np.flatnonzero(true_values(*functions, outputs) == math.inf).tolist()
    holds["mark"][passing] = TRANSIT
    instead = {i: passing_through(formulas, i, outputs[i], outputs[i]) for i in passing}
    return UnitRanges(Costs(functions.replacing(instead)), holds)


def held_at(formulas: Formulas, ranges: UnitRanges, outputs: Mapping[int, float]) -> UnitRanges:
    """With these units fixed at these outputs, or in transit at one that is not allowed."""
    holds, functions, instead = ranges.holds.copy(), ranges.costs.functions, {}
    for unit, mw in outputs.items():
        allowed = cut_one(functions.part(unit), mw, mw)
        instead[unit] = allowed if len(allowed) else passing_through(formulas, unit, mw, mw)
        holds["mark"][unit] = (holds["mark"][unit] or FIXED) if len(allowed) else TRANSIT
    return UnitRanges(Costs(functions.replacing(instead)), holds)


def passing_through(formulas: Formulas, unit: int, lo: float, hi: float) -> Records:
    """Spans for outputs where the unit may not rest. Each costs what the nearest one on a segment does."""
    covered = formulas.covered.part(unit)
    ends = np.unique(np.concatenate([covered["lo"], covered["hi"]]))
    marks = np.concatenate([[lo, hi], ends, (ends[1:] + ends[:-1]) / 2])
    marks = np.unique(marks[(marks >= lo) & (marks <= hi)]).tolist()
    spans = [cut_one(covered, lo, hi)] if lo < hi else []
    for start, end in pairwise(marks) if lo < hi else [(lo, hi)]:
        middle = (start + end) / 2
        options = np.clip(middle, covered["lo"], covered["hi"])
        nearest = float(options[np.argmin(np.abs(options - middle))])
        if nearest != middle or lo == hi:
            index, value = lowest_at(covered, nearest)
            spans.append(straight_lines(np.array([start]), np.array([end]), np.zeros(1)))
            spans[-1]["c0"], spans[-1]["label"] = value, covered["label"][index]
    return Ragged.of(spans).items


def way_out(allowed: Records, position: float, lo: float, hi: float) -> float:
    """The end of a window with no allowed output that leads to one soonest."""
    above, below = allowed["lo"][allowed["lo"] > hi], allowed["hi"][allowed["hi"] < lo]
    if not len(above) or not len(below):
        return float(hi if len(above) else lo)
    sooner_up = (above.min() - position) * (position - lo) <= (position - below.max()) * (hi - position)
    return float(hi if sooner_up else lo)


def cut_one(spans: Records, lo: float, hi: float) -> Records:
    return cut(Ragged(spans, np.array([0, len(spans)])), np.array([float(lo)]), np.array([float(hi)])).items
