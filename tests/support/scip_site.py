"""A site's schedule for SCIP, on the true curves, from the fleet's dictionary. It uses none of the product's code.

The rules are written one by one, as the manual states them, with no regard for speed. Durations are numbers.
"""

import itertools
import math

import pyscipopt as scip

from tests.support.brute_force import resting_parts
from tests.support.scip import add_balance, curve_terms, new_model, optimise

FAR = 1000  # more than any power in these sites


def _output(model, unit, on, top, prices, emission_price):
    parts = resting_parts({"cost": {}} | unit)
    chosen = [model.addVar(vtype="B") for _ in parts]
    mws, cost = [model.addVar(lb=-FAR, ub=FAR) for _ in parts], 0
    for (lo, hi, curve), is_chosen, mw in zip(parts, chosen, mws, strict=True):
        model.addCons(mw >= lo * is_chosen)
        model.addCons(mw <= min(hi, top) * is_chosen)
        cost += prices.get(curve.get("fuel"), 1) * curve_terms(model, curve, mw, is_chosen)
        if emission_price and "emission" in unit:
            cost += emission_price * curve_terms(model, unit["emission"], mw, is_chosen)
    model.addCons(scip.quicksum(chosen) == on)
    return scip.quicksum(mws), cost


def _changes(model, rules, ons, begins):
    """Keeps the least times, and returns what the starts and stops cost."""
    was_on, since = rules.get("running", True), rules.get("since", math.inf)
    history, cost = [int(was_on), *ons], 0
    steps = rules.get("start_cost", 0)
    steps = steps if isinstance(steps, list) else [[0, steps]]
    for t, now in enumerate(begins):
        rise = history[t + 1] - history[t]
        if since + now < rules.get("min_up" if was_on else "min_down", 0) - 1e-9:
            model.addCons(ons[t] == int(was_on))
        for later in range(t + 1, len(begins)):
            if begins[later] - now < rules.get("min_up", 0) - 1e-9:
                model.addCons(ons[later] >= rise)
            if begins[later] - now < rules.get("min_down", 0) - 1e-9:
                model.addCons(1 - ons[later] >= -rise)
        change = model.addVar()
        model.addCons(change >= -rules.get("stop_cost", 0) * rise)
        for after, price in [(0, steps[0][1]), *steps[1:]]:
            if now + (0 if was_on else since) >= after - 1e-9:
                lately = [ons[s - 1] for s in range(1, t + 1) if now - begins[s] < after - 1e-9]
                model.addCons(change >= price * (rise - scip.quicksum(lately)))
        cost += change
    return cost


def _unit(model, data, unit, forecast, hours, emission_price):
    """Its output and reserve by period, and its whole cost."""
    rules, begins = unit.get("commitment"), [0, *itertools.accumulate(hours)][:-1]
    ons = [model.addVar(vtype="B", lb=int(rules is None)) for _ in hours]
    cost, rules = _changes(model, rules, ons, begins) if rules else 0, rules or {}
    tops = forecast["limits"].get(unit["id"], {}).get("p_max", [None] * len(hours))
    up, down, within = (
        unit.get("ramp_up", FAR * 99),
        unit.get("ramp_down", FAR * 99),
        data.get("reserve", {}).get("within"),
    )
    was_on, before, outputs, reserves = int(rules.get("running", True)), unit.get("p_initial"), [], []
    before = before if was_on else 0
    for t, (h, on) in enumerate(zip(hours, ons, strict=True)):
        top = min(unit["p_max"], FAR if tops[t] is None else tops[t])
        prices = data.get("fuel_prices", {}) | {name: each[t] for name, each in forecast["prices"].items()}
        mw, running_cost = _output(model, unit, on, top, prices, emission_price)
        spare = model.addVar(ub=FAR * unit.get("reserve", not unit.get("renewable")))
        model.addCons(mw + spare <= top * on)
        reach = mw + spare if within is None else mw
        if within is not None:
            model.addCons(spare <= up * within)
        model.addCons(reach <= min(rules.get("start_mw", FAR), unit["p_min"] + up * h) + FAR * (1 - on + was_on))
        if t + 1 < len(hours):
            model.addCons(reach <= rules.get("stop_mw", FAR) + FAR * (1 - on + ons[t + 1]))
        if before is not None:
            model.addCons(reach - before <= up * h + FAR * (2 - on - was_on))
            model.addCons(before - mw <= down * h + FAR * (2 - on - was_on))
            model.addCons(FAR * (1 - was_on + on) >= before - min(rules.get("stop_mw", FAR), unit["p_min"] + down * h))
        was_on, before, cost = on, mw, cost + h * running_cost
        outputs.append(mw)
        reserves.append(spare)
    return outputs, reserves, cost


def _two_way(model, most_fed, most_drawn):
    fed, drawn, feeds = model.addVar(), model.addVar(), model.addVar(vtype="B")
    model.addCons(fed <= most_fed * feeds)
    model.addCons(drawn <= most_drawn * (1 - feeds))
    return fed, drawn


def _battery(model, battery, hours):
    soc, outputs, cost = battery["soc_initial"], [], 0
    for h in hours:
        fed, drawn = _two_way(model, battery["discharge_mw"], battery["charge_mw"])
        stored = drawn * battery["charge_efficiency"] - fed / battery["discharge_efficiency"]
        before, soc = soc, model.addVar(lb=battery["soc_min"], ub=battery["soc_max"])
        model.addCons(soc == before + stored * h / battery["energy_mwh"])
        outputs.append(fed - drawn)
        cost += h * battery["wear_per_mwh"] * fed
    model.addCons(soc >= battery.get("soc_final", battery["soc_initial"]))
    return outputs, [(battery["discharge_mw"] - mw) * battery["reserve"] for mw in outputs], cost


def _grid(model, grid, forecast, hours):
    outputs, cost = [], 0
    for t, h in enumerate(hours):
        fed, drawn = _two_way(model, grid["import_mw"], grid["export_mw"])
        outputs.append(fed - drawn)
        cost += h * (forecast["prices"]["import"][t] * fed - forecast["prices"]["export"][t] * drawn)
    return outputs, [0] * len(hours), cost


def solve_site(data, forecast, emission_price=None, time_limit_s=30):
    """`forecast` has the keywords of `edaemon.schedule`. The objective is infinite if not all can be met."""
    model, hours = new_model(time_limit_s, 1e-7), [minutes / 60 for minutes in forecast["minutes"]]
    parts = [_unit(model, data, unit, forecast, hours, emission_price) for unit in data["units"]]
    parts += [_battery(model, battery, hours) for battery in data.get("storage", [])]
    parts += [_grid(model, data["grid"], forecast, hours)] if "grid" in data else []
    rule = data.get("reserve", {})
    for t, demand in enumerate(forecast["demands_mw"]):
        outputs, reserves = ([part[k][t] for part in parts] for k in (0, 1))
        add_balance(model, data, outputs, demand)
        fixed = forecast["reserve_mw"][t] if forecast["reserve_mw"] else rule.get("mw", 0)
        sun = scip.quicksum(outputs[k] for k, unit in enumerate(data["units"]) if unit.get("renewable"))
        needed = fixed + rule.get("demand_share", 0) * demand + rule.get("renewable_share", 0) * sun
        model.addCons(scip.quicksum(reserves) >= needed)
        for k, unit in enumerate(data["units"] if rule.get("largest_unit") else []):
            if not unit.get("renewable"):
                model.addCons(scip.quicksum(reserves) - reserves[k] >= outputs[k])
    return optimise(model, scip.quicksum(part[2] for part in parts))
