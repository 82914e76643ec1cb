"""Seeded random sites that mix every feature, each with a forecast in the keywords of `edaemon.schedule`."""

import copy

import numpy as np

from tests.support.brute_force import resting_parts
from tests.support.fleets import add_areas, add_losses, random_unit


def _pick(rng, *options):
    return copy.deepcopy(options[rng.integers(len(options))])


def _commitment(rng):
    cost = _pick(rng, 0, 30, 200, [[0, 40], [2, 300]], [[1, 20], [1.5, 90], [3, 400]])
    least = {"min_up": _pick(rng, 0, 0.75, 2, 3), "min_down": _pick(rng, 0, 0.5, 2)}
    return {"start_cost": cost, "stop_cost": _pick(rng, 0, 0, 25), **least}


def _units(rng, count, kinds, has_ramps):
    units = []
    while len(units) < count:
        unit = random_unit(rng, "", kinds)
        if unit["p_min"] < 0 or not (parts := resting_parts(unit)):
            continue
        if "cost" in unit and rng.random() < 0.5:
            unit["cost"]["fuel"] = "oil"
        if rng.random() < 0.85:
            unit["commitment"] = _commitment(rng)
        elif rng.random() < 0.4:
            unit["reserve"] = False
        if has_ramps and rng.random() < 0.5:
            unit["ramp_up"], unit["ramp_down"] = rng.uniform(30, 120, 2).round().tolist()
        for key in ("start_mw", "stop_mw") if has_ramps and "commitment" in unit else ():
            if rng.random() < 0.4:
                unit["commitment"][key] = min(part[0] for part in parts) + _pick(rng, 0, 20, 35)
        for _ in range(_pick(rng, 1, 1, 2, 3)):
            units.append(twin := copy.deepcopy(unit) | {"id": f"U{len(units)}"})
            if "commitment" in twin:
                twin["commitment"] |= {"running": bool(rng.random() < 0.6), "since": _pick(rng, 0.25, 1, 1, 9)}
            if has_ramps and twin.get("commitment", {}).get("running", True) and rng.random() < 0.6:
                twin["p_initial"] = _pick(rng, *(end for part in parts for end in part[:2]))
    return units[:count]


def _battery(rng, name):
    efficiency = _pick(rng, 1, 0.95, 0.8)
    battery = {"id": name, "energy_mwh": _pick(rng, 20, 100), "charge_mw": _pick(rng, 10, 40), "discharge_mw": 30}
    battery |= {"charge_efficiency": efficiency, "discharge_efficiency": _pick(rng, efficiency, 0.9)}
    battery |= {"soc_min": 0.1, "soc_max": 0.9, "soc_initial": _pick(rng, 0.1, 0.5, 0.9)}
    return (
        battery
        | {"wear_per_mwh": _pick(rng, 0, 2), "reserve": bool(rng.random() < 0.7)}
        | _pick(rng, {}, {"soc_final": 0.3})
    )


def random_site(seed, kinds, *, is_general=False, count=3, periods=5):
    """Unless `is_general`, it has no ramps, areas, losses or second battery, so both methods can solve it."""
    rng = np.random.default_rng(seed)
    units = _units(rng, count, kinds, is_general)
    size = max(sum(unit["p_max"] for unit in units), 50)
    minutes = _pick(rng, [60] * periods, [30] * periods, rng.choice([20, 45, 60, 120], periods).tolist())
    demands = (size * np.clip(0.45 + np.cumsum(rng.normal(0, 0.13, periods)), 0.1, 0.8)).round(1).tolist()
    forecast = {"demands_mw": demands, "minutes": minutes, "limits": {}, "prices": {}, "reserve_mw": None}
    data = {"units": units}
    if any(unit.get("cost", {}).get("fuel") for unit in units):
        data["fuel_prices"] = {"oil": 1.2}
        forecast["prices"] |= _pick(rng, {}, {"oil": rng.choice([0.8, 1.5], periods).tolist()})
    if rng.random() < 0.3:
        forecast["limits"]["U0"] = {"p_max": [None, *(_pick(rng, None, units[0]["p_max"] - 10) for _ in demands[1:])]}
        if is_general or min(part[0] for part in resting_parts(units[0])) > units[0]["p_max"] - 10:
            forecast["limits"] = {}
    for name in ("PV", "wind")[: _pick(rng, 0, 1, 1, 2)]:
        units.append({"id": name, "p_min": 0, "p_max": 80, "renewable": True} | _pick(rng, {}, {"cost": {"c1": 3}}))
        forecast["limits"][name] = {"p_max": rng.uniform(-30, 80, periods).clip(min=0).round(1).tolist()}
    if storage := [_battery(rng, f"B{k}") for k in range(_pick(rng, 0, 1, 1, 1 + is_general))]:
        data["storage"] = storage
    if rng.random() < 0.5:
        data["grid"] = {"import_mw": _pick(rng, 20, 60), "export_mw": _pick(rng, 0, 30), "import_price": 12}
        forecast["prices"] |= {name: rng.choice([-5, 4, 11, 25], periods).tolist() for name in ("import", "export")}
    rule = _pick(rng, {"mw": 5}, {"demand_share": 0.1, "renewable_share": 0.25}, {"renewable_share": 1}, {"mw": 0})
    data["reserve"] = (
        rule | _pick(rng, {}, {}, {"largest_unit": True}) | (_pick(rng, {}, {"within": 0.2}) if is_general else {})
    )
    if rng.random() < 0.2:
        forecast["reserve_mw"] = rng.uniform(0, 0.2 * size, periods).round(1).tolist()
    if is_general and rng.random() < 0.25:
        add_losses(rng, data, definite=rng.random() < 0.8)
    if is_general and rng.random() < 0.25:
        add_areas(rng, data, 2)
        for each in [*storage, *([data["grid"]] if "grid" in data else [])]:
            each["area"] = _pick(rng, "area 0", "area 1")
    return data, forecast
