"""Seeded random fleets, against brute force and SCIP."""

import math

import numpy as np
import pytest

import edaemon
from tests.support import fleets, scip
from tests.support.brute_force import least_costs


@pytest.mark.parametrize("seed", range(60))
def test_a_solve_equals_brute_force(seed):
    rng = np.random.default_rng(1000 + seed)
    data = fleets.random_fleet(rng, 3)
    fleet = edaemon.parse_fleet(data)
    lo, hi = fleet.range_mw()
    demands = [*rng.choice(np.arange(lo, hi + 1, 5), 5), *rng.uniform(lo, hi, 5)]
    for demand, least in zip(demands, least_costs(data, demands), strict=True):
        dispatch = edaemon.dispatch(fleet, demand)
        assert edaemon.check(fleet, dispatch) == []
        assert (dispatch.status == "ok") == (least < math.inf)
        if dispatch.status == "ok":
            assert (dispatch.cost_per_hour, dispatch.lower_bound) == pytest.approx((least, least), rel=1e-9, abs=1e-6)


FEATURES = {
    "ramps": lambda rng, data: fleets.add_ramps(rng, data),
    "emissions": lambda rng, data: fleets.add_emissions(rng, data),
    "losses": lambda rng, data: fleets.add_losses(rng, data),
    "indefinite losses": lambda rng, data: fleets.add_losses(rng, data, definite=False),
    "radial": lambda rng, data: fleets.add_areas(rng, data, 3),
    "meshed": lambda rng, data: fleets.add_areas(rng, data, 5, loops=3),
}


def compare(seed, kinds, count, features):
    """Returns the proven gap."""
    rng = np.random.default_rng(seed)
    data = fleets.random_fleet(rng, count, kinds)
    for name in features:
        FEATURES[name](rng, data)
    fleet, price = edaemon.parse_fleet(data), 3.0 if "emissions" in features else None
    lo, hi = fleet.range_mw()
    demand = lo + (hi - lo) * rng.uniform(0.3, 0.7)
    dispatch = edaemon.dispatch(fleet, demand, goal="combined" if price else "cost", emission_price=price)
    assert edaemon.check(fleet, dispatch) == []
    # Whatever SCIP has by its time limit is a feasible cost and a valid bound, so this never depends on speed.
    peer, scale = scip.solve(data, demand, emission_weight=price or 0, time_limit_s=1.5), abs(dispatch.objective)
    if dispatch.status != "ok":
        assert peer.objective == math.inf
        return 0.0
    assert peer.bound - 2e-6 * scale <= dispatch.objective <= peer.objective + 1e-4 * scale
    assert dispatch.lower_bound <= peer.objective + 2e-6 * scale  # SCIP's own feasibility tolerance
    return (dispatch.objective - dispatch.lower_bound) / scale


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("features", [(), ("ramps", "emissions"), ("radial",), ("radial", "ramps")], ids=str)
def test_lossless_radial_fleets_are_proven(seed, features):
    assert compare(seed, fleets.EVERY_KIND, 6, features) <= 1e-6


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("features", [("losses",), ("meshed",), ("losses", "meshed", "emissions", "ramps")], ids=str)
def test_convex_fleets_are_proven_with_any_coupling(seed, features):
    assert compare(seed, None, 15, features) <= 1e-6


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "features", [("losses",), ("indefinite losses",), ("meshed",), ("losses", "radial"), ("losses", "meshed")], ids=str
)
def test_nonconvex_fleets_with_losses_or_loops_match_scip(seed, features):
    assert compare(seed, fleets.EVERY_KIND, 8, features) >= 0
