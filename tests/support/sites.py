"""Two invented sites with PV, for replays on the real plant."""

import asyncio

import edaemon
from edaemon.model.load import LoadPoint
from edaemon_sim.real.run import RealReplay
from edaemon_sim.scenarios import read_scenario

# Each hour's load, as a share of the peak.
DAY = [0.5, 0.46, 0.44, 0.44, 0.46, 0.52, 0.64, 0.76, 0.8, 0.78, 0.76, 0.78]
DAY += [0.8, 0.76, 0.72, 0.72, 0.78, 0.9, 1.0, 0.98, 0.9, 0.78, 0.66, 0.56]


def island():
    """Four like 60 kW sets, a 25 kW one and 150 kW of PV. Its peak is 190 kW."""
    large = [[0.015, 5.6], [0.03, 9.2], [0.045, 13.2], [0.06, 17.9]]
    small = [[0.006, 2.6], [0.0125, 4.2], [0.019, 5.95], [0.025, 7.8]]
    sets = [{"id": f"DG{k}", "p_min": 0.018, "p_max": 0.06, "cost": {"points": large}} for k in (1, 2, 3, 4)]
    sets.append({"id": "DG5", "p_min": 0.0075, "p_max": 0.025, "cost": {"points": small}})
    return {"name": "island", "units": [*sets, {"id": "PV", "p_min": 0, "p_max": 0.15, "renewable": True}]}, 0.19


def works():
    """Four like engines, a turbine with two fuels, one with a zone, and 40 MW of PV. Its peak is 130 MW."""
    engine = {"p_min": 4, "p_max": 18, "ramp_up": "6 MW/min", "ramp_down": "6 MW/min"}
    engines = [engine | {"id": f"E{k}", "cost": {"c0": 90, "c1": 70, "c2": 0.9}} for k in (1, 2, 3, 4)]
    turbine = {"p_min": 12, "p_max": 45, "ramp_up": "5 MW/min", "ramp_down": "5 MW/min"}
    fuels = [
        {"p_max": 32, "fuel": "gas", "c0": 400, "c1": 62, "c2": 0.45},
        {"p_min": 32, "fuel": "oil", "c0": 560, "c1": 66, "c2": 0.35},
    ]
    zoned = {"id": "GT2", "cost": {"c0": 380, "c1": 66, "c2": 0.5}, "prohibited_zones": [[20, 23]]}
    units = [*engines, turbine | {"id": "GT1", "segments": fuels}, turbine | zoned]
    return {"name": "works", "units": [*units, {"id": "PV", "p_min": 0, "p_max": 40, "renewable": True}]}, 130.0


def replay_of(site, seed, hours=(0, 24), scenarios=(), **options):
    """Scenarios' hours count from the first of `hours`."""
    data, peak_mw = site()
    fleet, (first, last) = edaemon.parse_fleet(data), hours
    load = [
        LoadPoint(minutes=60, mw=peak_mw * DAY[hour], start=946_684_800.0 + 3600 * hour) for hour in range(first, last)
    ]
    read = [read_scenario(text, fleet, (), last - first, is_real=True) for text in scenarios]
    return RealReplay(fleet, load, seed=seed, scenarios=read, switch_margin=peak_mw / 5, **options)


def score_of(job):
    return asyncio.run(job.drive(job.simulated_time()))


def travel_ratio(score):
    return (score["travelled_mw"] - score["switching_mw"]) / score["net_demand_travelled_mw"]


def misses(score, interval_s):
    """The targets that a replay did not meet."""
    targets = {
        "a healthy unit was flagged": score["false_flags"] == 0,
        "a failed unit went unflagged for three intervals": score["longest_unflagged_s"] <= 3 * interval_s,
        "like units were over 2% apart": score["like_spread"] <= 0.02,
        "setpoints travelled over 1.2 times the net demand": travel_ratio(score) <= 1.2,
        "under 98% of the sun was used": score["sun_used"] is None or score["sun_used"] >= 0.98,
        "a setpoint broke a limit": score["violations"] == 0,
    }
    return [miss for miss, is_met in targets.items() if not is_met]
