import json
import time

import psutil
import pytest

import edaemon
from tests.support.brokers import wait_for
from tests.support.fleets import a_and_b
from tests.support.plant import Plant, daemon_process


@pytest.fixture
def fleet(tmp_path):
    (tmp_path / "fleet.json").write_text(json.dumps(a_and_b(b={"ramp_up": 20})))
    return tmp_path / "fleet.json"


def test_a_retained_forecast_is_planned_once_the_positions_are_known(broker, fleet, tmp_path):
    with Plant(broker) as plant:
        plant.send("forecast", {"start": time.time(), "step_minutes": 60, "mw": [50, 50, 150]}, retain=True)
        with daemon_process(broker, tmp_path, fleet):
            assert "units/<id>/mw" in plant.next("status", state="waiting")["reasons"][0]
            plant.send("demand", {"mw": 50, "id": "early"})
            plant.send("units/C/mw", 5)
            assert "no unit with that id" in plant.next("errors")["reason"]
            plant.send("units/B/mw", 0)
            schedule = plant.next("schedule")
            assert [period["units"]["B"]["mw"] for period in schedule["periods"]] == pytest.approx([10, 30, 50])
            assert edaemon.check(edaemon.load_fleet(fleet), schedule) == []
            assert plant.next("setpoints")["id"] == "early"


def test_a_schedule_is_cleared_when_it_runs_out_or_is_left_over(broker, fleet, tmp_path):
    with Plant(broker) as plant:
        plant.send("schedule", {"left": "over"}, retain=True)
        assert plant.next("schedule")
        with daemon_process(broker, tmp_path, fleet, clock="message"):
            assert plant.next("schedule") is None
            plant.send("forecast", {"start": 0, "step_minutes": 60, "mw": [50]})
            assert plant.next("schedule")["periods"][0]["start"] == "1970-01-01T00:00:00Z"
            plant.ask(50, ts=3600)
            assert plant.next("schedule") is None


def test_setpoints_go_on_during_a_plan_and_after_the_planner_dies(broker, tmp_path):
    settings = {
        "schedule__profile": "ramp-valve-10",
        "schedule__time_limit_s": 1000,
        "dispatch__assume_positions": True,
    }
    with Plant(broker) as plant, daemon_process(broker, tmp_path, "ramp-valve-10", **settings) as daemon:
        (planner,) = wait_for(psutil.Process(daemon.process.pid).children, "the planner")
        assert plant.ask(1500)["status"] == "ok"
        assert not daemon.logged("planned")
        planner.kill()
        assert "planning failed" in plant.next("status", state="degraded")["reasons"][0]
        assert plant.ask(1501)["status"] == "ok"
        assert "edaemon_planning_failures_total 1.0" in daemon.get("/metrics")[1]
    assert daemon.logged("no switch margin")


def test_a_stop_ends_the_planner_too(broker, tmp_path):
    settings = {
        "schedule__profile": "ramp-valve-10",
        "schedule__time_limit_s": 1000,
        "dispatch__assume_positions": True,
    }
    with daemon_process(broker, tmp_path, "ramp-valve-10", **settings) as daemon:
        (planner,) = wait_for(psutil.Process(daemon.process.pid).children, "the planner")
        daemon.process.terminate()
        assert daemon.process.wait(20) == 0
    assert not planner.is_running()
