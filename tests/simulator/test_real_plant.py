"""Replays on the real plant. `make bench` has whole days, over many seeds."""

import json
from dataclasses import replace

import numpy as np
import pytest

import edaemon
from edaemon.service.mqtt import Broker, connect
from edaemon_sim.real.command import replay_real
from edaemon_sim.real.machines import Machines
from edaemon_sim.real.meters import Meters
from edaemon_sim.scenarios import Scenario
from tests.support import sites
from tests.support.browser import browser_page
from tests.support.fleets import a_and_b

FAILURES = {sites.island: ("DG1", "DG2"), sites.works: ("E1", "E2")}


def settled(machines, load_mw, seconds=200):
    for _ in range(seconds):
        excess = machines.step(load_mw, np.ones(2))
    return machines.outputs.tolist(), excess


def two_units(isochronous=None, **a):
    fleet = edaemon.parse_fleet(a_and_b(a))
    machines = Machines(fleet, fleet, isochronous, np.random.default_rng(0))
    machines.start(100, np.ones(2))
    return machines


def test_governors_meet_the_load_whatever_the_setpoints():
    (a, b), excess = settled(two_units(), 140)
    assert (a + b, excess, 65 < a < 75) == (pytest.approx(140), pytest.approx(0), True)
    assert settled(two_units("B"), 140)[0] == pytest.approx([50, 90])
    assert settled(two_units("B"), 180)[0] == pytest.approx([70, 110])
    assert settled(two_units(), 250)[1] == pytest.approx(-30)


def test_a_unit_follows_no_faster_than_its_ramp_and_a_stuck_one_not_at_all():
    machines = two_units("B", ramp_up=360)
    machines.take({"units": {"A": {"mw": 90}, "B": {"mw": 10}}})
    assert settled(machines, 100, 100)[0] == pytest.approx([60, 40])
    machines.set_conditions([Scenario("stuck", 0, 1, "A")])
    assert settled(machines, 120)[0] == pytest.approx([60, 60])


def test_each_fault_of_a_meter_shows_in_its_readings():
    meters = Meters(["A"], np.array([100.0]), 5, np.random.default_rng(0))
    for mw in range(10):
        meters.watch(np.array([float(mw)]))

    def read(kind, value=None, times=1):
        faults = [Scenario("noise", 0, 1, None, 0), Scenario(kind, 0, 1, "A", value)]
        return [meters.read(50, 1000, faults).get("A") for _ in range(times)]

    assert (read("delay", 5), read("wrong-sign")) == ([{"mw": 4, "ts": 1000}], [{"mw": -9, "ts": 1000}])
    assert (read("slow-clock", 90), read("on-change")) == ([{"mw": 9, "ts": 910}], [None])
    assert 5 < sum(each["mw"] != 9 for each in read("spikes", times=1000)) < 40
    assert np.std([meters.read(50, 0, [])["A"]["mw"] for _ in range(2000)]) == pytest.approx(0.5, rel=0.1)


@pytest.mark.parametrize("site", FAILURES)
def test_a_cloudy_morning_with_two_failures_is_safe_and_calm(site):
    stuck, tripped = FAILURES[site]
    scenarios = [f"stuck:unit={stuck},from=0.1,to=0.9", f"silent-trip:unit={tripped},from=1.3,to=1.6"]
    score = sites.score_of(sites.replay_of(site, 1, (6, 8), scenarios))
    assert [(flag["unit"], flag["is_false"]) for flag in score["flags"]] == [(stuck, False), (tripped, False)]
    assert (score["violations"], score["state_changes"], score["unserved_mwh"]) == (0, 4, 0)
    assert sites.misses(score, 60) == []


def test_the_score_shows_a_controller_that_blames_governors(monkeypatch):
    monkeypatch.setattr("edaemon.control.plant.following.excused", lambda *_: set())
    score = sites.score_of(sites.replay_of(sites.island, 1, (18, 19), ["silent-trip:unit=DG1"]))
    assert "a healthy unit was flagged" in sites.misses(score, 60)


def test_faulty_meters_flag_nobody_and_those_that_matter_are_reported():
    quiet = ["spikes:unit=DG1,from=0", "spikes:unit=PV,from=0", "delay:unit=DG2,from=0", "on-change:unit=DG3,from=0"]
    loud = ["wrong-sign:unit=DG4,from=0.5,to=0.6", "slow-clock:unit=DG5,from=0.8,to=0.9"]
    score = sites.score_of(sites.replay_of(sites.island, 2, (16, 17), quiet + loud))
    assert (score["flags"], score["violations"], score["state_changes"]) == ([], 0, 4)


@pytest.fixture
def replay(cli, fleet_file, tmp_path):
    data = sites.island()[0]
    data["units"][0]["id"] = "</script><b>DG1"
    (tmp_path / "load.csv").write_text("time,load_kw\n2026-06-01T12:00Z,150\n2026-06-01T12:05Z,160\n")
    words = ("replay", fleet_file(data), tmp_path / "load.csv")
    return lambda *flags: cli(*words, *flags, program="edaemon-sim")


def test_the_command_scores_it_and_draws_output_against_setpoint(replay, need, tmp_path):
    run = replay("--plant", "real", "--direct", "--report", tmp_path / "day.html")
    assert (run.code, *(word in run.out for word in ("travelled", "reversals", "false flags", "state changes"))) == (
        0,
        *[True] * 4,
    )
    header, first, _ = replay("--plant", "real", "--direct", "--csv").out.splitlines()
    assert float(dict(zip(header.split(","), first.split(","), strict=True))["setpoint_mw:PV"]) == pytest.approx(
        0.075, abs=0.02
    )
    with browser_page(need("chromium")) as (page, errors, _):
        page.goto((tmp_path / "day.html").as_uri())
        assert page.locator("#unit-0 .legend li").all_inner_texts()[:2] == ["output", "setpoint"]
        assert ("</script><b>DG1, kW" in page.inner_text("body"), errors) == (True, [])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--plant", "realistic"], "--plant must be one of ideal, real"),
        (["--scenario", "stuck"], "it needs --plant real"),
        (["--interval", 10], "--interval cannot go with --plant ideal"),
        (["--plant", "real", "--isochronous", "PV"], "is no unit with a governor"),
        (["--plant", "real", "--scenario", "noise:percent=-1"], "percent must be from 0 to 50"),
        (["--plant", "real", "--scenario", "stuck:from=5"], "is no part of the curve"),
        (
            ["--plant", "real", "--broker", "mqtt://127.0.0.1:1", "--attach", "site"],
            "--attach cannot go with --plant real",
        ),
    ],
)
def test_flags_that_do_not_fit_are_refused(replay, flags, words):
    run = replay(*flags)
    assert (run.code, words in run.err) == (2, True)


def test_the_ideal_plant_takes_all_of_a_renewable_that_there_is_room_for(replay):
    periods = json.loads(replay("--direct", "--json", "--forecast", "none").out)["periods"]
    assert [period["units"]["PV"]["mw"] for period in periods] == pytest.approx([0.0705, 0.0805])


async def test_on_the_wall_clock_through_a_broker_a_trip_is_found_and_nothing_is_left(broker, fleet_file):
    job = sites.replay_of(
        sites.island, 0, (12, 13), ["silent-trip:unit=DG1,from=0.0005,to=1"], interval_s=2, has_forecast=False
    )
    job.load = [replace(job.load[0], minutes=0.2)]
    score = await replay_real(job, broker, str(fleet_file(sites.island()[0])))
    assert ("DG1" in [flag["unit"] for flag in score["flags"]], score["violations"]) == (True, 0)
    heard = []
    async with connect(Broker(broker), heard.append) as connection:
        await connection.subscribe("edaemon/#")
        await connection.round_trip()
    assert [message for message in heard if message.payload] == []
