"""Invented sites with their weather, to replay beside the bundled island."""

import numpy as np

import edaemon
from edaemon.files.load.reading import Extras
from edaemon.model.load import LoadPoint


def _diesel(name, mw, running=False):
    points = [[share * mw, mw * litres] for share, litres in ((0.25, 88), (0.5, 143), (0.75, 203), (1, 272))]
    rules = {"start_cost": 25 * mw, "min_up": "1 h", "min_down": "10 min", "start_time": "90 s", "running": running}
    cost = {"fuel": "diesel", "points": points}
    return {"id": name, "p_min": 0.3 * mw, "p_max": mw, "cost": cost, "commitment": rules}


def _battery(mwh, mw, wear):
    efficiencies = {"charge_efficiency": 0.94, "discharge_efficiency": 0.94}
    socs = {"soc_min": 0.15, "soc_max": 0.95, "soc_initial": 0.5}
    return (
        {"id": "BAT", "energy_mwh": mwh, "charge_mw": mw, "discharge_mw": mw, "wear_per_mwh": wear}
        | efficiencies
        | socs
    )


def drift(rng, hours, kept):
    """Of standard deviation 1; each hour keeps this share of the one before."""
    values = rng.normal(size=hours)
    for k in range(1, hours):
        values[k] = kept * values[k - 1] + np.sqrt(1 - kept**2) * values[k]
    return values


def _bump(hours, at, width):
    return np.exp(-(((np.arange(hours) % 24 - at) / width) ** 2))


def _replayable(data, mws, **series):
    return (
        edaemon.parse_fleet(data),
        [LoadPoint(minutes=60, mw=mw, start=None) for mw in mws.tolist()],
        Extras(**series),
    )


def windy(days, seed=0):
    """A village with three sets, two wind turbines and a battery. The wind has no daily pattern."""
    rng, hours = np.random.default_rng(seed), 24 * days
    units = [_diesel("G1", 1.0, running=True), _diesel("G2", 1.0), _diesel("G3", 0.4)]
    data = {
        "name": "windy",
        "fuel_prices": {"diesel": 1.1},
        "units": [*units, {"id": "WIND", "p_min": 0, "p_max": 1.8, "renewable": True}],
        "storage": [_battery(1.5, 0.7, 25)],
        "reserve": {"demand_share": 0.1, "renewable_share": 0.3},
    }
    mws = (0.7 + 0.4 * _bump(hours, 8, 2.5) + 0.7 * _bump(hours, 19, 3)) * (1 + 0.07 * drift(rng, hours, 0.9))
    speeds = 5.5 * np.hypot(drift(rng, hours, 0.96), drift(rng, hours, 0.96))
    wind = 1.8 * np.clip((speeds**3 - 3**3) / (12**3 - 3**3), 0, 1)
    return _replayable(data, mws, limits={"WIND": {"p_max": wind.tolist()}})


def grid_tied(days, seed=0):
    """A works with PV, a battery and one set, on a tariff that follows the market and is sometimes negative."""
    rng, hours = np.random.default_rng(seed), 24 * days
    data = {
        "name": "grid-tied",
        "fuel_prices": {"diesel": 0.9},
        "units": [_diesel("G1", 1.0), {"id": "PV", "p_min": 0, "p_max": 2.5, "renewable": True}],
        "storage": [_battery(4, 1.2, 15)],
        "grid": {"import_mw": 2.2, "export_mw": 1, "import_price": 120, "export_price": 50},
    }
    is_working = np.arange(hours) // 24 % 7 < 5
    mws = (0.8 + 1.3 * _bump(hours, 13, 6) * np.where(is_working, 1, 0.3)) * (1 + 0.05 * drift(rng, hours, 0.8))
    sky = np.clip(0.7 + 0.25 * drift(rng, hours, 0.93), 0.1, 1)
    sun = 2.5 * np.maximum(np.sin(2 * np.pi * (np.arange(hours) / 24 - 0.25)), 0) * sky
    market = 70 + 70 * _bump(hours, 8, 2) + 170 * _bump(hours, 19, 2.5) - 40 * sun + 25 * drift(rng, hours, 0.85)
    prices = {"import": (market + 35).tolist(), "export": (market - 10).tolist()}
    return _replayable(data, mws, limits={"PV": {"p_max": sun.round(6).tolist()}}, prices=prices)


MINE = {
    "name": "mine",
    "fuel_prices": {"diesel": 1.0},
    "units": [
        *(_diesel(f"G{k + 1}", mw, running=k < 3) for k, mw in enumerate([2.0] * 4 + [1.2] * 2 + [0.6] * 2)),
        {"id": "PV", "p_min": 0, "p_max": 5, "renewable": True},
    ],
    "storage": [_battery(3, 2, 20)],
    "reserve": {"demand_share": 0.1, "renewable_share": 0.3},
}


def mine(days, seed=0):
    """Ten units: eight sets of three sizes, PV and a battery. The load follows two shifts."""
    rng, hours = np.random.default_rng(seed), 24 * days
    mws = (4 + 2.5 * _bump(hours, 10, 4) + 2 * _bump(hours, 19, 3)) * (1 + 0.06 * drift(rng, hours, 0.85))
    sky = np.clip(0.75 + 0.2 * drift(rng, hours, 0.93), 0.1, 1)
    sun = 5 * np.maximum(np.sin(2 * np.pi * (np.arange(hours) / 24 - 0.25)), 0) * sky
    return _replayable(MINE, mws, limits={"PV": {"p_max": sun.round(6).tolist()}})
