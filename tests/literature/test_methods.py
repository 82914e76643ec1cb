"""What every method for one demand has in common: sound results, or a refusal by name."""

import subprocess
import sys

import numpy as np
import pytest

import edaemon
from edaemon.literature import ga
from edaemon.literature.methods import METHODS
from edaemon.solve.dispatcher import Dispatcher
from tests.support import fleets
from tests.support.brute_force import least_costs
from tests.support.fleets import a_and_b, unit

CONVEX = {"c1": 10, "c2": 0.01}


def bent(name, price, **keys):
    return unit(name, price) | {"cost": {"c1": price, "c2": 0.01}, **keys}


@pytest.mark.parametrize("method", METHODS)
def test_each_finds_the_equal_price_point_without_the_exact_solver_and_claims_no_bound(method, monkeypatch):
    monkeypatch.delattr(Dispatcher, "optimise")
    fleet = edaemon.parse_fleet({"units": [bent("A", 10), bent("B", 11), bent("C", 1, available=False)]})
    result = edaemon.dispatch(fleet, 110, method=method)
    # 10 + 0.02 * 80 = 11 + 0.02 * 30
    assert [each.mw for each in result.units.values()] == pytest.approx([80, 30, 0], abs=1e-6)
    assert (result.status, result.lower_bound) == ("ok", None)
    assert result.marginal_price == pytest.approx(11.6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("demand", "status", "mws"), [(500, "shortfall", [65, 7]), (0, "surplus", [40, 7])])
def test_an_unmeetable_demand_gets_the_ends_of_the_ramp_windows(method, demand, status, mws):
    ramping = bent("A", 10, p_initial=50, ramp_up=30, ramp_down=20)
    fleet = edaemon.parse_fleet({"units": [ramping, unit("B", 5, p_min=7, p_max=7)]})
    result = edaemon.dispatch(fleet, demand, minutes=30, method=method)
    assert (result.status, [each.mw for each in result.units.values()]) == (status, mws)
    assert "ramp limits" in result.reason


@pytest.mark.parametrize("method", METHODS)
def test_fuel_prices_and_emission_prices_count(method):
    gas = bent("A", 5, cost={"fuel": "gas", "c1": 5, "c2": 0.005})
    fleet = edaemon.parse_fleet({"units": [gas, bent("B", 10, emission={"c1": 0.5})], "fuel_prices": {"gas": 2}})
    result = edaemon.dispatch(fleet, 110, goal="combined", emission_price=2, method=method)
    assert result.units["A"].mw == pytest.approx(80, abs=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_on_any_fleet_a_method_refuses_by_name_or_passes_the_checker(seed, monkeypatch):
    monkeypatch.setattr(ga, "GENERATIONS", 5)
    rng = np.random.default_rng(seed)
    data = fleets.random_fleet(rng, 1 + seed % 5, (None, ("convex",), fleets.EVERY_KIND)[seed % 3])
    if seed % 2:
        fleets.add_ramps(rng, data)
    if seed % 7 == 0:
        fleets.add_losses(rng, data)
    if seed % 10 == 4:
        fleets.add_areas(rng, data, 2)
    fleet = edaemon.parse_fleet(data)
    lo, hi = fleet.range_mw()
    for method in METHODS:
        try:
            results = [edaemon.dispatch(fleet, mw, method=method) for mw in (lo - 1, rng.uniform(lo, hi), hi + 1)]
            refusal = None
        except edaemon.InputError as error:
            refusal = str(error)
        if refusal:
            assert f"method {method} cannot honour" in refusal
        else:
            assert edaemon.check(fleet, results) == []


@pytest.mark.parametrize("seed", range(15))
def test_all_combinations_equals_brute_force_on_fuels_zones_lines_and_points(seed):
    rng = np.random.default_rng(seed)
    data = fleets.random_fleet(rng, 3, ("convex", "linear", "points"))
    fleet = edaemon.parse_fleet(data)
    demands = np.linspace(*fleet.range_mw(), 9)
    results = [edaemon.dispatch(fleet, mw, method="all-combinations") for mw in demands]
    costs = [each.cost_per_hour if each.status == "ok" else np.inf for each in results]
    assert costs == pytest.approx(least_costs(data, demands), rel=1e-9)


@pytest.mark.parametrize("method", ["lambda-p", "lambda-p-table", "sequential-matrix"])
def test_convex_points_and_straight_lines_fill_in_order_of_price(method):
    points = {"cost": {"points": [[0, 0], [40, 400], [70, 1300], [100, 3100]]}}  # 10, 30 and 60 per MWh
    fleet = edaemon.parse_fleet(a_and_b(a=points))
    found = [edaemon.dispatch(fleet, mw, method=method).cost_per_hour for mw in (30, 55.5, 120, 180)]
    assert found == pytest.approx([300, 865, 3800, 6900])


def test_the_table_form_takes_a_cubic():
    fleet = edaemon.parse_fleet(a_and_b(a={"cost": {"c1": 2, "c3": 0.01}}))
    # 2 + 0.03 * 40^2 = 50
    assert edaemon.dispatch(fleet, 90, method="lambda-p-table").units["A"].mw == pytest.approx(40, abs=1e-3)


FUELS = [{"fuel": "gas", "p_min": 0, "p_max": 50, "c1": 20}, {"fuel": "oil", "p_min": 50, "p_max": 100, "c1": 10}]
TWO_FUELS = {"units": [{"id": "A", "p_min": 0, "p_max": 100, "segments": FUELS}]}


@pytest.mark.parametrize(
    ("method", "fleet", "words"),
    [
        ("lambda-p", "valve-3", "valve points (unit G1 and 2 more)"),
        ("lambda-p", a_and_b(b={"cost": CONVEX | {"c3": 1e-5}}), "cubic or exponential terms (unit B)"),
        ("lambda-p", TWO_FUELS, "do not join into one convex curve (unit A)"),
        ("lambda-p", a_and_b(b={"cost": {"points": [[0, 0], [50, 900], [100, 1000]]}}), "one convex curve (unit B)"),
        ("lambda-p-table", "zones-15", "prohibited zones or gaps between segments (unit G2 and 3 more)"),
        ("lambda-p-table", a_and_b(b={"cost": CONVEX | {"c3": -1e-4}}), "concave curves (unit B)"),
        ("all-combinations", a_and_b(a={"cost": {"c1": 9, "c2": -0.01}}), "concave curves (unit A)"),
        ("all-combinations", fleets.multiplied(fleets.bundled_data("multifuel-10"), 2), "at most 1,000,000 comb"),
        ("ga", "emission-6", "network losses"),
        ("ga", "two-area-4", "areas (area A1 and 1 more)"),
        ("composite-cost", a_and_b(a={"cost": CONVEX}), "linear or points curves (unit B)"),
        ("sequential-matrix", "four-area-16", "more than two areas"),
        ("sequential-matrix", a_and_b(b={"p_min": -5}), "negative output (unit B)"),
        ("sequential-matrix", TWO_FUELS, "several fuels unless each is a quadratic"),
        ("epso", "valve-3", "method epso does not make a dispatch; use one of exact, all-combinations"),
        ("lamda-p", "valve-3", "did you mean 'lambda-p'?"),
        (None, "valve-3", "unknown method null"),
    ],
)
def test_a_refusal_names_the_cause(method, fleet, words):
    model = edaemon.load_fleet(fleet) if isinstance(fleet, str) else edaemon.parse_fleet(fleet)
    with pytest.raises(edaemon.InputError) as refusal:
        edaemon.dispatch(model, 50, method=method)
    assert words in str(refusal.value)


@pytest.mark.parametrize("options", [{"seed": -1}, {"seed": 1.5}, {"effort": 2}])
def test_a_bad_option_is_named(options):
    with pytest.raises(edaemon.InputError, match=next(iter(options))):
        edaemon.dispatch(edaemon.load_fleet("valve-3"), 850, method="ga", **options)


def test_neither_the_commands_nor_the_daemon_load_the_methods_on_starting():
    script = """
import sys, edaemon.cli.main, edaemon.service.daemon, edaemon.control
print([name for name in sys.modules if name.startswith("edaemon.literature")])
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"
