"""Fleets as plain dictionaries: small fixed ones, and seeded random ones that mix every feature."""

import copy
import tomllib

import numpy as np

from edaemon.files import bundled

EVERY_SITE_KEY = tomllib.loads("""
name = "mine"
currency = "EUR"
fuel_units = { diesel = "L" }
reserve = { mw = "50 kW", demand_share = "10%", renewable_share = 0.25, largest_unit = true, within = "10 min" }

[[units]]
id = "DG"
p_min = "225 kW"
p_max = "750 kW"
p_initial = "0 W"
ramp_up = "50 kW/s"
reserve = false
prohibited_zones = [["300 kW", 0.35]]
cost = { fuel = "diesel", points = [["30%", 70], ["500 kW", 130], ["100%", 200]] }

[units.commitment]
start_cost = [[0, 15], ["90 min", 30]]
stop_cost = 2
min_up = 1
min_down = "15 min"
start_time = "90 s"
start_mw = "400 kW"
stop_mw = 0.25
running = false
since = "2 h"

[[storage]]
id = "BAT"
energy_mwh = "400 kWh"
charge_mw = "75 kW"
discharge_mw = 0.1
charge_efficiency = "95%"
discharge_efficiency = 0.9
soc_min = 0.2
soc_max = "95 %"
soc_initial = 0.1
soc_final = 0.5
wear_per_mwh = 20
reserve = false

[grid]
id = "mains"
import_mw = "1 MW"
export_mw = "200 kW"
import_price = -5
export_price = 40
""")


def bundled_data(name):
    return tomllib.loads(bundled.path(name, ".toml").read_text())


def unit(name, price, p_max=100, p_min=0, **keys):
    return {"id": name, "p_min": p_min, "p_max": p_max, "cost": {"c1": price}, **keys}


def a_and_b(a=None, b=None, **keys):
    """A and B cost 10 and 50 per MWh, and run from 0 to 100 MW."""
    return {"units": [unit("A", 10) | (a or {}), unit("B", 50) | (b or {})], **keys}


# A and B cost 0.30 and 0.50 per kWh.
KILOWATT_SITE = {"currency": "EUR", "units": [unit("A", 300, "100 kW"), unit("B", 500, "200 kW")]}


def multiplied(data, times, spread=0.0, seed=0):
    """The fleet's units several times over, each cost coefficient moved by up to `spread`."""
    rng, units = np.random.default_rng(seed), []
    for number in range(times):
        for original in data["units"]:
            each = copy.deepcopy(original) | {"id": f"{original['id']}-{number}"}
            for curve in each.get("segments") or [each["cost"]]:
                for key in ("c0", "c1", "c2", "valve_amplitude"):
                    if key in curve and spread:
                        curve[key] *= 1 + rng.uniform(-spread, spread)
            units.append(each)
    return {"units": units}


def random_curve(rng, lo, hi, kinds):
    kind = rng.choice(kinds)
    # Few distinct round figures, so that slopes tie and pieces touch exactly.
    curve = {"c0": float(rng.choice([0, 50, 120])), "c1": float(rng.choice([8, 10, 10, 12, rng.uniform(5, 15)]))}
    bend = float(rng.choice([0.01, 0.02, rng.uniform(0.001, 0.05)]))
    if kind == "points" and hi > lo:
        mws = np.linspace(lo, hi, rng.integers(2, 5))
        costs = curve["c0"] + np.cumsum(np.diff(mws, prepend=0) * rng.choice([6, 10, 10, 14], len(mws)))
        return {"points": np.column_stack([mws, costs]).tolist()}
    if kind in ("convex", "concave"):
        curve["c2"] = bend if kind == "convex" else -bend
    if kind == "valve":
        curve |= {"c2": bend / 4, "valve_amplitude": rng.uniform(5, 150), "valve_frequency": rng.uniform(0.03, 0.15)}
    if kind == "cubic":
        curve |= {"c2": bend * rng.choice([1, -0.5]), "c3": rng.uniform(-3e-5, 1e-4)}
    if kind == "convex cubic":
        curve |= {"c2": bend, "c3": rng.uniform(0, 1e-4)}
    return curve


QUADRATIC = ("convex", "concave", "linear", "points")
EVERY_KIND = (*QUADRATIC, "valve", "valve", "cubic")


def random_unit(rng, name, kinds):
    """Segments touch, overlap, leave gaps or are single points; zones may touch or pass the limits."""
    lo = int(rng.choice([-20, 0, 10, 10, 30]))
    hi = lo + int(rng.choice([0, 40, 60, 100, 100, 150]))
    made = {"id": name, "p_min": lo, "p_max": hi}
    if hi == lo or rng.random() < 0.4:
        made["cost"] = random_curve(rng, lo, hi, kinds)
    else:
        points = [lo, *sorted(rng.choice(np.arange(lo, hi + 1, 10), rng.integers(1, 3)).tolist()), hi]
        made["segments"] = []
        for number in range(len(points) - 1):
            start = max(lo, points[number] + int(rng.choice([0, 0, -10, 5]))) if number else lo
            start, end = min(start, points[number + 1]), points[number + 1]
            curve = random_curve(rng, start, end, kinds)
            made["segments"].append({"fuel": f"fuel {number}", "p_min": start, "p_max": end, **curve})
    if hi > lo and rng.random() < 0.4:
        start = int(rng.choice(np.arange(lo, hi, 10)))
        made["prohibited_zones"] = [[start, start + int(rng.choice([5, 10, 20, 50]))]]
    return made


def convex_unit(rng, name):
    lo = int(rng.choice([0, 10, 30]))
    hi = lo + int(rng.choice([40, 100, 150]))
    return {
        "id": name,
        "p_min": lo,
        "p_max": hi,
        "cost": random_curve(rng, lo, hi, ("convex", "linear", "convex cubic")),
    }


def random_fleet(rng, count, kinds=QUADRATIC):
    """`kinds` of None gives a convex fleet."""
    return {"units": [random_unit(rng, f"U{k}", kinds) if kinds else convex_unit(rng, f"U{k}") for k in range(count)]}


def resized(data, scale):
    """The same fleet with every power multiplied, and each cost per hour left as it is."""
    powers = {"p_min", "p_max", "p_initial", "ramp_up", "ramp_down", "limit", "B00", "prohibited_zones"}
    factors = dict.fromkeys(powers, scale) | {
        "points": np.array([scale, 1]),
        "B": 1 / scale,
        "valve_frequency": 1 / scale,
    }
    factors |= {f"c{power}": scale**-power for power in (1, 2, 3)}
    if isinstance(data, list):
        return [resized(each, scale) for each in data]
    if not isinstance(data, dict):
        return data
    return {
        key: (np.array(value) * factors[key]).tolist() if key in factors else resized(value, scale)
        for key, value in data.items()
    }


def add_ramps(rng, data):
    for each in data["units"]:
        if rng.random() < 0.6:
            start = each["p_min"] if each.get("segments") or each.get("prohibited_zones") else None
            each["p_initial"] = rng.uniform(each["p_min"], each["p_max"]) if start is None else start
            each["ramp_up"], each["ramp_down"] = rng.uniform(20, 120, 2).tolist()
    return data


def add_emissions(rng, data):
    for each in data["units"]:
        each["emission"] = {"c0": 40.0, "c1": rng.uniform(-0.3, 0.6), "c2": rng.uniform(0.002, 0.01)}
        if rng.random() < 0.5:
            each["emission"] |= {"exp_amplitude": rng.uniform(0.1, 1), "exp_rate": rng.uniform(0.005, 0.03)}
    return data


def add_losses(rng, data, definite=True):
    """Losses of a few percent. B is not symmetric, and unless `definite` not positive semidefinite."""
    count = len(data["units"])
    root = rng.normal(size=(count, count)) + 0.5
    matrix = root @ root.T / count + np.diag(rng.uniform(0.2, 1.5, count)) if definite else root + root.T
    skew = rng.normal(size=(count, count)) / 10
    capacity = max(50, sum(abs(each["p_max"]) for each in data["units"]))
    matrix = (matrix + skew - skew.T) * 0.06 / capacity
    data["losses"] = {"B": matrix.tolist(), "B0": rng.uniform(-0.003, 0.003, count).tolist(), "B00": 0.2}
    return data


def add_areas(rng, data, count, loops=0):
    """A tree of ties, with `loops` more. Each area's share of the demand is not its share of the units."""
    for number, each in enumerate(data["units"]):
        each["area"] = f"area {number % count}"
    sizes = np.array([sum(abs(each["p_max"]) for each in data["units"][k::count]) + 10.0 for k in range(count)])
    shares = sizes * rng.uniform(0.7, 1.3, count)
    data["areas"] = [{"id": f"area {k}", "demand_share": share} for k, share in enumerate(shares / shares.sum())]
    pairs = [(int(rng.integers(k)), k) for k in range(1, count)]
    spare = [(a, b) for b in range(count) for a in range(b) if (a, b) not in pairs]
    pairs += [spare[k] for k in rng.permutation(len(spare))[:loops]]
    data["ties"] = [
        {"from": f"area {a}", "to": f"area {b}", "limit": round(sizes.mean() * rng.uniform(0.01, 0.15), 1)}
        for a, b in pairs
    ]
    return data


def random_day(rng, data, hours, lo, hi):
    """Gives most units tight ramps, and returns a load from `lo` to `hi` that uses much of them."""
    for each in data["units"]:
        if rng.random() < 0.85:
            each["ramp_up"], each["ramp_down"] = rng.uniform(12, 40, 2).round().tolist()
    swing = min(0.2 * (hi - lo), 9 * len(data["units"]))
    walk = (lo + hi) / 2 + np.cumsum(rng.uniform(-swing, swing, hours))
    return np.clip(walk, lo + 0.1 * (hi - lo), hi - 0.15 * (hi - lo)).tolist()
