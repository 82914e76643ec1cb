"""Checks against reference material kept beside the checkout. They are skipped where it is absent."""

import json
import random
import runpy

import pytest

from edaemon import check, load_fleet, parse_fleet
from edaemon.files import bundled
from tests.support.fleets import bundled_data
from tests.support.referees import SHARED, site_referee
from tests.support.site_results import BATTERY, GRID, OFF, period, site

GENERATED = bundled.path("island", ".csv")
pytestmark = pytest.mark.skipif(not (SHARED / "referee.py").exists(), reason="the reference material is not here")


def faults(name, output):
    referee = runpy.run_path(str(SHARED / "referee.py"))
    return referee["check"](referee["read_fleet"](SHARED / "cases" / f"{name}.toml"), json.loads(output))[1]


def test_the_bundled_cases_are_the_reference_ones():
    for suffix in (".toml", ".csv"):
        for path in {bundled.path(name, suffix) for name in bundled.names(suffix)} - {GENERATED}:
            assert path.read_bytes() == (SHARED / "cases" / path.name).read_bytes()


def test_the_referee_accepts_every_expected_dispatch(cli):
    for case in json.loads((SHARED / "cases" / "expected.json").read_text()):
        out = cli("dispatch", case["fleet"], case["demand_mw"], "--goal", case.get("goal", "cost"), "--json").out
        assert faults(case["fleet"], out) == []
        assert json.loads(out)["cost_per_hour"] == pytest.approx(case["cost_per_hour"], abs=0.01)


def test_the_referee_accepts_a_replay(cli):
    load = SHARED / "cases" / "ramp-valve-10.csv"
    run = cli("replay", "multifuel-10", load, "--peak", 3300, "--json", program="edaemon-sim")
    assert (run.code, faults("multifuel-10", run.out)) == (0, [])


@pytest.mark.parametrize("name", [name for name in bundled.names(".csv") if not load_fleet(name).site_features])
def test_the_referee_accepts_each_schedule(cli, name):
    assert faults(name, cli("schedule", name, "--time-limit", 0.5, "--json").out) == []


def random_site_run(rng):
    """A fleet, a forecast and four periods. The outputs are random, and the costs are still to be filled in."""
    pick = rng.choice
    rules = {"start_cost": [[1, 5], [2, 9]], "stop_cost": 2, "running": pick([True, False]), "since": pick([0.5, 9])}
    rules |= {"min_up": pick([0, 1]), "min_down": pick([0, 1]), "start_mw": pick([30, 99]), "stop_mw": pick([30, 99])}
    reserve = {"demand_share": 0.3, "largest_unit": pick([True, False])} | pick([{}, {"within": "10 min"}])
    battery = BATTERY | {"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "soc_min": 0.4, "wear_per_mwh": 3}
    ramps = {"ramp_up": pick([20, 200]), "ramp_down": pick([20, 200])}
    fleet = site(ramps, {"p_max": 50}, rules=rules, storage=[battery], grid=GRID, reserve=reserve)
    forecast = {"prices": {"import": [-5, 0, 20, 90]}, "reserve_mw": [pick([0, 0, 60]) for _ in range(4)]}
    periods, soc = [], battery["soc_initial"]
    for _ in range(4):
        minutes, mw = pick([30, 60]), pick([-10, 0, 8])
        soc -= (mw / 0.8 if mw > 0 else mw * 0.9) * minutes / 60 / battery["energy_mwh"]
        others = {"BAT": {"mw": mw, "soc": soc}, "grid": pick([-10, 0, 40])}
        periods.append(period(pick([OFF, 20, 30, 45]), pick([0, 40]), others, minutes=minutes, status="ok"))
    return fleet, forecast, periods


def test_the_checker_and_the_site_referee_agree_on_random_schedules():
    referee, rng, sound = site_referee(), random.Random(0), 0
    for _ in range(1000):
        fleet, forecast, periods = random_site_run(rng)
        parts = [referee["follow_unit"](fleet, unit, periods, forecast) for unit in fleet["units"]]
        parts += [referee["follow_battery"](fleet["storage"][0], periods, False)]
        parts += [referee["follow_grid"](fleet["grid"], periods, forecast)]
        for each, *costs in zip(periods, *parts, strict=True):
            each["cost_per_hour"], each["start_cost"] = (sum(cost[k] for cost in costs) for k in (0, 1))
        run = {"periods": periods, "total_cost": 0, "objective": 0}
        run["total_cost"], expected = referee["check"](fleet, run, forecast)
        expected = [fault for fault in expected if "total cost" not in fault]
        found = check(parse_fleet(fleet), run, **forecast)
        assert bool(found) == bool(expected), (fleet, run, found, expected)
        sound += not found
    assert sound > 50


@pytest.fixture
def site_faults(cli, tmp_path):
    """Plans a fleet and a forecast through the command. Returns the result and what the referee finds."""

    def judge(fleet, forecast, *flags):
        for name, content in (("fleet.json", fleet), ("forecast.json", forecast)):
            (tmp_path / name).write_text(json.dumps(content))
        result = json.loads(cli("schedule", tmp_path / "fleet.json", tmp_path / "forecast.json", "--json", *flags).out)
        return result, site_referee()["check"](fleet, result, forecast)[1]

    return judge


def test_the_reference_sites_cost_what_is_known(site_faults):
    days = json.loads((SHARED / "real" / "sites" / "ouessant-days.json").read_text())
    for case in json.loads((SHARED / "cases" / "sites.json").read_text()) + days:
        result, found = site_faults(case.get("fleet") or bundled_data("island"), case["forecast"], "--gap", "1e-4")
        assert (found, result["total_cost"]) == ([], pytest.approx(case["total_cost"], rel=1e-4))
        assert result["lower_bound"] <= case["total_cost"] + 1e-4
