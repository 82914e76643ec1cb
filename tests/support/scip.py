"""A dispatch as a mixed-integer nonlinear program for SCIP, on the true curves, from the fleet's dictionary."""

import math
from typing import NamedTuple

import pyscipopt as scip

from tests.support.brute_force import resting_parts


class Answer(NamedTuple):
    objective: float  # infinite if nothing feasible was found
    bound: float
    seconds: float


def curve_terms(model, curve, mw, on):
    """The curve at `mw` when `on` is 1, and zero when both are 0."""
    total = curve.get("c0", 0) * on + curve.get("c1", 0) * mw
    bends = [curve[f"c{k}"] * mw**k for k in (2, 3) if curve.get(f"c{k}")]
    if curve.get("exp_amplitude"):
        bends.append(curve["exp_amplitude"] * (scip.exp(curve["exp_rate"] * mw) - 1 + on))
    if curve.get("valve_amplitude"):
        bends.append(curve["valve_amplitude"] * abs(scip.sin(curve["valve_frequency"] * (curve["p_min"] * on - mw))))
    if not bends:
        return total
    bent = model.addVar(lb=None)
    model.addCons(bent >= sum(bends[1:], bends[0]))
    return total + bent


def add_unit(model, unit, cost_weight=1.0, emission_weight=0.0):
    """One binary for each part, in the disaggregated form, whose relaxation holds the hull of the ranges."""
    parts = resting_parts(unit)
    output, objective = model.addVar(lb=unit["p_min"], ub=unit["p_max"]), 0
    ons = [model.addVar(vtype="B") for _ in parts] if len(parts) > 1 else [1]
    mws = [model.addVar(lb=min(lo, 0), ub=max(hi, 0)) for lo, hi, _ in parts]
    for (lo, hi, curve), on, mw in zip(parts, ons, mws, strict=True):
        model.addCons(mw >= lo * on)
        model.addCons(mw <= hi * on)
        if cost_weight:
            objective += cost_weight * curve_terms(model, curve, mw, on)
        if emission_weight:
            objective += emission_weight * curve_terms(model, unit["emission"], mw, on)
    if len(parts) > 1:
        model.addCons(scip.quicksum(ons) == 1)
    model.addCons(output == scip.quicksum(mws))
    return output, objective


def add_balance(model, data, outputs, demand_mw):
    """`outputs` are those of the units, then of any batteries, then of any grid."""
    sources = [*data["units"], *data.get("storage", []), *([data["grid"]] if "grid" in data else [])]
    loss, mws = 0, outputs[: len(data["units"])]
    if losses := data.get("losses"):
        loss = model.addVar(lb=None)
        square = scip.quicksum(
            b * x * y for row, x in zip(losses["B"], mws, strict=True) for b, y in zip(row, mws, strict=True)
        )
        model.addCons(
            loss == square + scip.quicksum(b * x for b, x in zip(losses["B0"], mws, strict=True)) + losses["B00"]
        )
    flows = [(tie, model.addVar(lb=-tie["limit"], ub=tie["limit"])) for tie in data.get("ties", [])]
    for area in data.get("areas") or [{"id": None, "demand_share": 1}]:
        made = scip.quicksum(x for x, each in zip(outputs, sources, strict=True) if each.get("area") == area["id"])
        sent = scip.quicksum(((tie["from"] == area["id"]) - (tie["to"] == area["id"])) * flow for tie, flow in flows)
        model.addCons(made - sent == area["demand_share"] * (demand_mw + loss))


def new_model(time_limit_s, gap):
    model = scip.Model()
    model.hideOutput()
    model.setParams({"limits/time": time_limit_s, "limits/gap": gap})
    return model


def optimise(model, objective):
    model.setObjective(objective)
    model.optimize()
    if model.getStatus() == "infeasible":
        return Answer(math.inf, math.inf, model.getSolvingTime())
    return Answer(model.getObjVal() if model.getNSols() else math.inf, model.getDualbound(), model.getSolvingTime())


def solve(data, demand_mw, cost_weight=1.0, emission_weight=0.0, time_limit_s=20, gap=1e-7):
    model = new_model(time_limit_s, gap)
    outputs, objectives = zip(
        *(add_unit(model, unit, cost_weight, emission_weight) for unit in data["units"]), strict=True
    )
    for unit, output in zip(data["units"], outputs, strict=True):
        if "p_initial" in unit and "ramp_up" in unit:
            model.addCons(output <= unit["p_initial"] + unit["ramp_up"])
            model.addCons(output >= unit["p_initial"] - unit["ramp_down"])
    add_balance(model, data, outputs, demand_mw)
    return optimise(model, scip.quicksum(objectives))


def solve_schedule(data, demands_mw, time_limit_s=20, gap=1e-6, minutes=None, limits=None):
    """With every output allowed: no unit is ever in transit. Periods are hours, unless `minutes` lists them."""
    model, objective = new_model(time_limit_s, gap), 0
    before = [unit.get("p_initial") for unit in data["units"]]
    for t, demand_mw in enumerate(demands_mw):
        hours = minutes[t] / 60 if minutes else 1
        outputs, costs = zip(*(add_unit(model, unit) for unit in data["units"]), strict=True)
        for unit, output, earlier in zip(data["units"], outputs, before, strict=True):
            if earlier is not None and "ramp_up" in unit:
                model.addCons(output - earlier <= unit["ramp_up"] * hours)
                model.addCons(earlier - output <= unit["ramp_down"] * hours)
            for key, mws in (limits or {}).get(unit["id"], {}).items():
                if mws[t] is not None:
                    model.addCons(output >= mws[t] if key == "p_min" else output <= mws[t])
        add_balance(model, data, outputs, demand_mw)
        before, objective = outputs, objective + hours * scip.quicksum(costs)
    return optimise(model, objective)
