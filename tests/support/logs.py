"""Logs of plants that the usual rule or edaemon has run, and what edaemon really saves on them."""

import asyncio
import math
from datetime import UTC

import numpy as np

import edaemon
from edaemon.files.load.options import LoadOptions
from edaemon.files.load.reading import Extras
from edaemon.files.log_reader import read_log
from edaemon.model.load import LoadPoint
from edaemon.model.times import iso
from edaemon.savings import log_savings
from edaemon_sim.direct import DirectLink
from edaemon_sim.replay import Replay
from edaemon_sim.rule import usual_rule
from edaemon_sim.score import add_start_costs, period_cost
from edaemon_sim.series import at_times, needs_of
from tests.support.invented_sites import drift

START = 1_767_225_600.0  # 2026-01-01


def in_steps(fleet, load, extras, minutes, hours=None):
    """Hourly series, joined by straight lines."""
    times = np.arange(0, 60 * (hours or len(load)), minutes)
    mws = np.interp(times, 60 * np.arange(len(load)), [point.mw for point in load]).tolist()
    points = [LoadPoint(minutes=minutes, mw=mw, start=None) for mw in mws]
    return fleet, points, at_times(fleet, extras, load, times.tolist())


def by_the_rule(fleet, load, extras):
    periods = usual_rule(fleet, needs_of(fleet, load, extras))
    add_start_costs(fleet, periods)
    return periods


def by_edaemon(fleet, load, extras):
    job = Replay(fleet, load, has_forecast=False, extras=extras)
    return asyncio.run(job.drive(DirectLink(fleet, job.policy)))["periods"]


def cost_of(periods):
    return sum(map(period_cost, periods))


def log_text(fleet, periods, extras, *, has_potential=False):
    """In kW, as a historian might export it."""
    columns = {f"{name}_kw": [1000 * each["units"][name]["mw"] for each in periods] for name in fleet.output_ids}
    columns |= {f"{name} price": values for name, values in extras.prices.items()}
    for name, limits in extras.limits.items() if has_potential else ():
        columns[f"{name} potential (kW)"] = [1000 * mw for mw in limits["p_max"]]
    starts = START + 60 * np.cumsum([0, *(each["minutes"] for each in periods[:-1])])
    rows = (
        ",".join([iso(start), *(f"{value:.3f}" for value in row)])
        for start, *row in zip(starts.tolist(), *columns.values(), strict=True)
    )
    return "\n".join([",".join(["time", *columns]), *rows]) + "\n"


def savings_of(fleet, path, text=None, **options):
    if text is not None:
        path.write_text(text)
    return log_savings(fleet, read_log(path, fleet, LoadOptions(**options)), UTC, -math.inf, math.inf, lambda _: None)


def bundled_system(name, days, seed=0):
    """A bundled fleet with no renewables, on a load that drifts around a daily shape. All in 5-minute steps."""
    fleet, rng, hours = edaemon.load_fleet(name), np.random.default_rng(seed), 24 * days
    least, most = fleet.range_mw()
    shares = 0.55 - 0.2 * np.cos(np.arange(hours) * np.pi / 12) + 0.05 * drift(rng, hours, 0.9)
    load = [LoadPoint(minutes=60, mw=least + share * (most - least), start=None) for share in shares.tolist()]
    return in_steps(fleet, load, Extras(), 5)
