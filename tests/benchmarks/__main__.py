"""Measures edaemon beside its peers, in one run. Name parts to run only those."""

import os
import platform
import sys
import tempfile
import time
from importlib.metadata import version

from tests.benchmarks import autonomy, endurance, files, first_minute, plant, savings, schedules, service, single, sites

PARTS = {
    "lookup": single.lookup,
    "latency": service.latency,
    "startup": service.startup,
    "commands": first_minute.commands,
    "demo": first_minute.demo,
    "soak": endurance.soak,
    "recovery": endurance.recovery,
    "valve": single.valve,
    "scale": single.scale,
    "coupled": single.coupled,
    "convex": schedules.convex,
    "search": schedules.search,
    "bound": schedules.bound,
    "large": schedules.large,
    "island": sites.island,
    "sets": sites.sets,
    "commitment": sites.commitment,
    "pglib": sites.pglib,
    "replay": schedules.replay,
    "forecast": schedules.forecast,
    "plant": plant.plant,
    "flags": plant.flags,
    "unforecast": autonomy.unforecast,
    "autonomy": autonomy.autonomy,
    "site-latency": autonomy.site_latency,
    "savings": savings.savings,
    "shadow": savings.shadow,
    "savings-year": savings.savings_year,
    "reading": files.reading,
}

if __name__ == "__main__":
    chosen = sys.argv[1:] or list(PARTS)
    if unknown := set(chosen) - set(PARTS):
        sys.exit(f"unknown: {', '.join(unknown)}; the parts are {', '.join(PARTS)}")
    peers = ", ".join(
        f"{name} {version(name)}" for name in ("numba", "numpy", "highspy", "pyscipopt", "pypsa", "aiomqtt")
    )
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {peers}")
    with tempfile.TemporaryDirectory() as state:
        os.environ["XDG_STATE_HOME"] = state
        for name in chosen:
            print(f"\n{name}: {PARTS[name].__doc__}", flush=True)
            started = time.perf_counter()
            PARTS[name]()
            print(f"  ({time.perf_counter() - started:.0f} s)", flush=True)
