"""Replays of sites, on the ideal plant and on the real one. `make bench` has a year, and whole days."""

import asyncio
import json
import re
from dataclasses import replace

import numpy as np
import pytest

import edaemon
from edaemon.control.site import commitment, views
from edaemon.files.load.reading import Extras
from edaemon.model.load import LoadPoint
from edaemon_sim.direct import DirectLink
from edaemon_sim.real.batteries import Batteries
from edaemon_sim.replay import Replay
from edaemon_sim.rule import usual_rule
from edaemon_sim.scenarios import Scenario
from edaemon_sim.series import needs_of
from edaemon_sim.yardsticks import judged
from tests.support import fleets, invented_sites
from tests.support.browser import browser_page
from tests.support.driven_site import PV, a_battery, a_set, three_sets
from tests.support.island import island_replay
from tests.support.random_sites import random_site
from tests.support.sites import score_of

DAY = "hour,load_kw,PV_kw\n" + "".join(
    f"{hour},{load},{sun}\n"
    for hour, (load, sun) in enumerate([(500, 0), (900, 300), (800, 1700), (1500, 0), (1600, 0), (400, 0)])
)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def replay(cli, *words):
    run = cli("replay", *words, "--json", program="edaemon-sim")
    assert run.out, run.err
    return json.loads(run.out)


def directly(job, **policy):
    return asyncio.run(job.drive(DirectLink(job.fleet, replace(job.policy, **policy))))


def hourly(mws):
    return [LoadPoint(minutes=60, mw=mw, start=None) for mw in mws]


@pytest.mark.parametrize("forecast", ["load", "none"])
def test_a_replay_through_a_broker_is_the_direct_one_and_passes_the_checker(forecast, cli, tmp_path):
    (tmp_path / "day.csv").write_text(DAY)
    direct, brokered = (replay(cli, "island", "day.csv", "--forecast", forecast, *how) for how in (["--direct"], []))
    assert [each["units"] for each in brokered["periods"]] == [each["units"] for each in direct["periods"]]
    limits = {"PV": {"p_max": [0, 0.3, 1.7, 0, 0, 0]}}
    assert (edaemon.check(edaemon.load_fleet("island"), direct, limits=limits), direct["unserved_mwh"]) == ([], 0)
    assert direct["hindsight"]["total_cost"] - 1e-6 <= direct["total_cost"] < 1.2 * direct["rule"]["total_cost"]
    assert direct["starts"] >= 2


@pytest.mark.parametrize("site", [invented_sites.windy, invented_sites.grid_tied])
def test_with_no_forecast_it_lies_between_hindsight_and_the_usual_rule(site):
    fleet, load, extras = site(7)
    job = Replay(fleet, load, has_forecast=False, extras=extras)
    result = judged(job, directly(job), lambda _: None).result
    assert (result["violations"], result["unserved_mwh"], result["surplus_mwh"]) == (0, 0, 0)
    assert result["hindsight"]["total_cost"] < result["total_cost"] < result["rule"]["total_cost"]


@pytest.mark.parametrize("seed", range(12))
def test_random_sites_break_no_rule(seed):
    data, series = random_site(seed, fleets.QUADRATIC, is_general=seed % 2, count=4, periods=6)
    data.pop("losses", None)  # they make a plan slow, and change no rule here
    extras = Extras(limits=series["limits"], prices=series["prices"])
    job = Replay(edaemon.parse_fleet(data), hourly(series["demands_mw"]), has_forecast=seed % 4 < 2, extras=extras)
    assert directly(job, time_limit_s=0.1, horizon_h=3)["faults"] == []


def test_a_plain_fleet_is_replayed_with_its_sun_and_its_prices():
    data = {"units": [fleets.unit("G", 10, cost={"c1": 10, "fuel": "gas"}), PV], "fuel_prices": {"gas": 1}}
    extras = Extras(limits={"PV": {"p_max": [0.5, 0]}}, prices={"gas": [1, 3]})
    job = Replay(edaemon.parse_fleet(data), hourly([2, 2]), extras=extras)
    result = judged(job, directly(job), lambda _: None).result
    assert (result["faults"], result["total_cost"], result["hindsight"]["total_cost"]) == (
        [],
        15 + 60,
        pytest.approx(75),
    )


@pytest.mark.parametrize("scenario", ["trip:from=1,to=4", "silent-meter:from=2,to=3", "price:from=1,to=3"])
def test_scenarios_break_no_rule(scenario, cli, tmp_path):
    (tmp_path / "day.csv").write_text(DAY)
    assert replay(cli, "island", "day.csv", "--direct", "--step", 20, "--scenario", scenario)["faults"] == []


def test_the_usual_rule_uses_the_battery_first_and_loads_no_set_above_nine_tenths():
    fleet = edaemon.parse_fleet({"units": [a_set("A"), a_set("B", 0.5), PV], "storage": [a_battery()]})
    periods = usual_rule(
        fleet, needs_of(fleet, hourly([0.2, 1.0, 0.96, 0.4]), Extras(limits={"PV": {"p_max": [0, 0, 0, 2]}}))
    )
    outputs = [[each["mw"] for each in period["units"].values()] for period in periods]
    assert np.array(outputs) == pytest.approx(
        np.array([[0, 0, 0, 0.2], [0.9, 0, 0, 0.1], [0.64, 0.32, 0, 0], [0, 0, 0.9, -0.5]])
    )


@pytest.mark.parametrize(
    ("data", "words", "reason"),
    [
        (three_sets(), ["--scenario", "failed-start"], "it needs --plant real"),
        (three_sets(), ["--plant", "real", "--scenario", "battery-size"], "has no storage"),
        (fleets.a_and_b(), ["--plant", "real", "--scenario", "failed-start"], "has no commitment"),
        (
            three_sets() | {"storage": [{"id": "B1", "energy_mwh": 1, "charge_mw": 1, "discharge_mw": 1}]},
            [],
            "needs its soc_initial",
        ),
    ],
)
def test_what_cannot_be_replayed_is_refused_with_its_cause(data, words, reason, cli, fleet_file, tmp_path):
    (tmp_path / "day.csv").write_text("hour,load_mw\n0,1\n1,1\n")
    run = cli("replay", fleet_file(data), "day.csv", "--direct", *words, program="edaemon-sim")
    assert (run.code, reason in run.err) == (2, True), run.err


def test_a_real_battery_may_be_smaller_and_less_efficient_than_the_file_says():
    batteries = Batteries(edaemon.parse_fleet({"units": [PV], "storage": [a_battery()]}))
    batteries.set_conditions(
        [Scenario("battery-size", 0, 1, "BAT", 50), Scenario("battery-efficiency", 0, 1, "BAT", 80)]
    )
    batteries.step(np.array([0, 0.36]))
    assert batteries.socs[1] == pytest.approx(0.5 - 0.36 / 0.8 / 3600 / 0.5)


@pytest.mark.parametrize("trip", ["trip", "silent-trip"])
def test_on_the_real_plant_a_trip_and_a_failed_start_leave_nothing_unserved(trip):
    scenarios = [f"{trip}:from=0.5,to=1", "failed-start:from=0.5,to=1", "battery-size"]
    score = score_of(island_replay(1, 21, 1, scenarios, largest_unit=True))
    assert (score["faults"], score["unserved_mwh"], score["false_flags"]) == ([], 0, 0)
    changes = [(each["change"], each["unit"]) for each in score["changes"] if each["hour"] >= 0.5]
    assert (changes[0], changes[1][0], score["scenarios"][1]["unit"] != changes[1][1]) == (
        ("trip", "DG1"),
        "start",
        True,
    )


def test_the_real_plant_notices_a_careless_stop_and_a_start_that_is_never_ordered(monkeypatch):
    monkeypatch.setattr("edaemon.control.site.controller.site_faults", lambda *_: ())
    monkeypatch.setattr("edaemon.control.site.job.SiteJob._is_first_stop", lambda *_: False)
    monkeypatch.setattr(commitment._Review, "_is_enough", lambda *_: True)
    for name in ("_topped_up", "_cheapest"):
        monkeypatch.setattr(commitment._Review, name, lambda *_, **__: frozenset())
    monkeypatch.setattr(views, "_UNLOADED", 1)
    score = score_of(island_replay(1, 18, 1))
    assert ("short of the load and the reserve" in score["faults"][0], score["longest_unanswered_s"] > 600) == (
        True,
        True,
    )


@pytest.mark.parametrize(("plant", "charts"), [("ideal", 7), ("real", 8)])
def test_a_sites_report_opens(plant, charts, need, cli, tmp_path):
    (tmp_path / "day.csv").write_text("minute,load_kw,PV_kw\n0,500,0\n10,1500,100\n")
    cli("replay", "island", "day.csv", "--direct", "--plant", plant, "--report", "r.html", program="edaemon-sim")
    with browser_page(need("chromium")) as (page, errors, _):
        page.goto((tmp_path / "r.html").as_uri())
        assert (page.locator(".uplot").count(), "Starts and stops" in page.inner_text("body"), errors) == (
            charts,
            True,
            [],
        )


def test_the_island_demo_shows_a_day(cli):
    run = cli("demo", "island", program="edaemon-sim")
    assert (run.code, "96 (24 hours)" in run.out, "the usual rule" in run.out) == (0, True, True)
    assert re.search(r"(?m)^latency .* to dispatch a demand\nplanning .* for \d+ plans", run.out)
    assert "on its first use" not in run.err
    assert cli("demo", "moon", program="edaemon-sim").code == 2
