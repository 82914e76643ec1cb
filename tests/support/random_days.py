"""Small random schedules with zones and fuels, in which no figure is round, and SCIP's answers to them."""

from typing import NamedTuple
from unittest import mock

import numpy as np

import edaemon
from edaemon.plan import planner
from tests.support import fleets, scip
from tests.support.brute_force import resting_parts


class Day(NamedTuple):
    data: dict
    demands: list
    minutes: list
    limits: dict

    def resized(self, scale):
        """Every power multiplied. The optimum stays as it is."""
        limits = {
            name: {key: [None if mw is None else mw * scale for mw in mws] for key, mws in own.items()}
            for name, own in self.limits.items()
        }
        return Day(fleets.resized(self.data, scale), [mw * scale for mw in self.demands], self.minutes, limits)

    def by_scip(self, time_limit_s=20):
        return scip.solve_schedule(self.data, self.demands, time_limit_s, 1e-7, self.minutes, self.limits)

    def planned(self, **options):
        """The schedule, and its bound before that is cut to the objective, which would hide one that is too high."""
        fleet = edaemon.parse_fleet(self.data)
        with mock.patch.object(planner, "as_schedule", wraps=planner.as_schedule) as spy:
            schedule = edaemon.schedule(fleet, self.demands, minutes=self.minutes, limits=self.limits, **options)
        assert edaemon.check(fleet, schedule) == []
        return schedule, spy.call_args.args[2]


def random_day(seed, units=4, periods=4, areas=0, kinds=fleets.QUADRATIC):
    """The demands are those of a random walk of the units, so they can be met with no unit in transit."""
    rng = np.random.default_rng(seed)
    data, minutes = fleets.random_fleet(rng, units, kinds), rng.uniform(20, 90, periods).tolist()
    demands, limits = np.zeros(periods), {}
    for unit in data["units"]:
        unit["ramp_up"], unit["ramp_down"] = rng.uniform(12, 50, 2).tolist()
        start, *path = _walk(rng, unit, minutes)
        demands += path
        if rng.random() < 0.5:
            unit["p_initial"] = start
        if rng.random() < 0.4:
            key, side = (("p_min", -1), ("p_max", 1))[rng.integers(2)]
            mws = [mw + side * rng.uniform(0, 15) if rng.random() < 0.5 else None for mw in path]
            limits[unit["id"]] = {key: mws}
    return Day(fleets.add_areas(rng, data, areas) if areas else data, demands.tolist(), minutes, limits)


def _walk(rng, unit, minutes):
    allowed = np.concatenate([rng.uniform(lo, hi, 30) for lo, hi, _ in resting_parts(unit)])
    path = [rng.choice(allowed)]
    for hours in np.array(minutes) / 60:
        changes = allowed - path[-1]
        path.append(rng.choice(allowed[(changes <= unit["ramp_up"] * hours) & (-changes <= unit["ramp_down"] * hours)]))
    return [float(mw) for mw in path]
