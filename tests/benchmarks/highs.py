"""Valve-point dispatch as a mixed-integer program for HiGHS.

Each cost is interpolated by straight lines, with a breakpoint at every valve point. That is coarser than
the curves edaemon answers for, and the model's build time is not counted; both favour HiGHS.
"""

import math
import time

import highspy
import numpy as np

LINES_PER_RIPPLE = 8


def true_cost(unit, mw):
    cost = unit["cost"]
    ripple = np.abs(cost["valve_amplitude"] * np.sin(cost["valve_frequency"] * (unit["p_min"] - mw)))
    return cost["c0"] + cost["c1"] * mw + cost["c2"] * mw**2 + ripple


def _breakpoints(unit):
    step = math.pi / unit["cost"]["valve_frequency"] / LINES_PER_RIPPLE
    marks = np.append(np.arange(unit["p_min"], unit["p_max"], step), unit["p_max"])
    return marks, true_cost(unit, marks)


def incremental(model, unit):
    """A line fills only when the one before is full. Returns the output and the constant cost."""
    marks, costs = _breakpoints(unit)
    fills = [model.addVariable(0, 1, obj=rise) for rise in np.diff(costs)]
    for k in range(len(fills) - 1):
        full = model.addBinary()
        model.addConstr(fills[k + 1] <= full)
        model.addConstr(full <= fills[k])
    return model.qsum([width * fill for width, fill in zip(np.diff(marks), fills, strict=True)]) + marks[0], costs[0]


def logarithmic(model, unit):
    """Weights on the breakpoints, with the line chosen by the bits of a Gray code."""
    marks, costs = _breakpoints(unit)
    weights, lines = [model.addVariable(0, 1, obj=cost) for cost in costs], len(marks) - 1
    model.addConstr(model.qsum(weights) == 1)
    for bit in range(max(lines - 1, 0).bit_length()):
        chosen = model.addBinary()
        beside = [{(k ^ k >> 1) >> bit & 1 for k in (j - 1, j) if 0 <= k < lines} for j in range(lines + 1)]
        for value, limit in ((1, chosen), (0, 1 - chosen)):
            model.addConstr(
                model.qsum([w for w, bits in zip(weights, beside, strict=True) if bits == {value}]) <= limit
            )
    return model.qsum([mark * weight for mark, weight in zip(marks, weights, strict=True)]), 0


# Both are locally ideal: a unit's relaxation is its convex hull.
FORMS = (incremental, logarithmic)


def solve(data, demands_mw, time_limit_s, form):
    """The true cost of what it finds, the seconds taken, and whether it finished. Several demands are hours."""
    model = highspy.Highs()
    model.silent()
    hours = [[form(model, unit) for unit in data["units"]] for _ in demands_mw]
    model.changeObjectiveOffset(sum(constant for hour in hours for _, constant in hour))
    for number, (hour, demand_mw) in enumerate(zip(hours, demands_mw, strict=True)):
        model.addConstr(model.qsum([output for output, _ in hour]) == demand_mw)
        for unit, (output, _), (before, _) in zip(data["units"], hour, hours[number - 1], strict=True):
            if number and unit["p_min"] < unit["p_max"]:
                model.addConstr(-unit["ramp_down"] <= output - before <= unit["ramp_up"])
    model.setOptionValue("mip_rel_gap", 1e-6)
    model.setOptionValue("time_limit", float(time_limit_s))
    started = time.perf_counter()
    model.run()
    seconds = time.perf_counter() - started
    if model.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return math.inf, seconds, False
    cost = sum(
        true_cost(unit, model.val(output))
        for hour in hours
        for unit, (output, _) in zip(data["units"], hour, strict=True)
    )
    return float(cost), seconds, model.getModelStatus() == highspy.HighsModelStatus.kOptimal
