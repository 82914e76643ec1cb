"""What survives a stop, a kill, a full disk and a damaged file."""

import csv
import functools
import io
import json
import random
import resource
import signal
import threading
import time
from itertools import pairwise

import psutil
import pytest

from edaemon.model.times import parse_time
from tests.support.driven_site import a_battery, a_set
from tests.support.fleets import a_and_b, unit
from tests.support.plant import Plant, daemon_process


def history(cli, folder):
    run = cli("history", "--state-dir", folder, "--json")
    assert run.code == 0, run.err
    return json.loads(run.out)


def through_kills(plant, start, first, demands, cli, folder):
    """All the setpoints seen from `first` on, while daemons are started and killed under a stream of demands."""
    seen, rng, stop = [first], random.Random(0), threading.Event()

    def load():
        while not stop.wait(0.001):
            plant.send("demand", rng.choice(demands))

    (feeder := threading.Thread(target=load)).start()
    try:
        for kill in range(49):
            with start(ready=False) as daemon:
                epoch = seen[-1]["epoch"]
                while kill % 5 != 3 and seen[-1]["epoch"] == epoch:  # one in five is killed while it starts
                    seen.append(plant.next("setpoints"))
                time.sleep(rng.uniform(0, 0.08))
                daemon.process.kill()
                assert daemon.process.wait(20) == -9
            seen += plant.drain("setpoints")
    finally:
        stop.set()
        feeder.join()
    assert len({each["epoch"] for each in seen}) > 35
    ranks = [(each["epoch"], each["seq"]) for each in seen]
    assert all(before < after for before, after in pairwise(ranks))
    kept = {(each["epoch"], each["seq"]): each for each in history(cli, folder)}
    assert [kept.get(rank) for rank in ranks] == seen
    return seen


def test_fifty_kills_lose_no_set_least_time_running_hour_or_charge(need, broker, fleet_file, tmp_path, cli):
    need("mosquitto")
    units = [
        a_set("A", running=True, min_down=1),
        a_set("B", min_up=1, start_time=0),
        a_set("C", min_up=1, since=0, running=True),
    ]
    data = {"units": units, "storage": [a_battery(energy_mwh=0.05, soc_initial=0.9, discharge_mw=0.1)]}
    settings = {
        "dispatch__interval_s": 0.2,
        "dispatch__stale_after_s": 600,
        "mqtt__unit_topics": False,
        "schedule__learn": False,
    }
    start = functools.partial(daemon_process, broker, tmp_path, fleet_file(data), **settings)
    with Plant(broker, watch="setpoints") as plant:
        with start() as daemon:  # nothing is retained, so only the store has any of this
            for name in "ABC":
                plant.send(f"units/{name}/state", {"running": name != "B"})
            plant.send("units/A/state", {"running": False})
            plant.send("demand", 1.5)
            plant.until("setpoints", lambda body: body["units"]["B"]["run"])
            plant.send("units/B/state", {"running": True})
            first = plant.until("setpoints", lambda body: body["units"]["B"]["running"])
            daemon.process.kill()
        # One set would do for the first demand, and two are too few for the second.
        seen = through_kills(plant, start, first, [0.75, 2.5], cli, tmp_path)
        with start() as daemon:
            last, now = plant.ask(1), time.time()
            sets = daemon.state()["operation"]["sets"]
    assert {tuple((each["units"][name]["run"], each["units"][name]["running"]) for name in "ABC") for each in seen} == {
        ((False, False), (True, True), (True, True))
    }
    lasted_s = now - parse_time(first["ts"])
    assert (3600 * sets["B"]["hours"], sets["B"]["starts"]) == (pytest.approx(lasted_s, abs=1.5), 1)
    assert {each["units"]["BAT"]["mw"] for each in seen} == {0.1}
    assert last["units"]["BAT"]["soc"] == pytest.approx(0.9 - 0.1 * lasted_s / 3600 / 0.05, abs=0.002)


def test_fifty_kills_lose_no_setpoint_trip_ramp_or_order(need, broker, fleet_file, tmp_path, cli):
    need("mosquitto")
    rate = 4.0
    data = a_and_b({"ramp_up": f"{rate} MW/s", "ramp_down": f"{rate} MW/s", "p_initial": 50})
    data["units"].append(unit("C", 1))
    settings = {"dispatch__interval_s": 2, "dispatch__stale_after_s": 600, "mqtt__unit_topics": False}
    start = functools.partial(daemon_process, broker, tmp_path, fleet_file(data), **settings)
    with Plant(broker, watch="setpoints") as plant:
        with start() as daemon:
            plant.send("units/C/state", {"available": False})  # not retained, so only the store has it
            plant.send("demand", 50)
            first = plant.until("setpoints", lambda body: body["units"]["C"]["limit"] == "unavailable")
            daemon.process.kill()
        seen = through_kills(plant, start, first, [1, 150], cli, tmp_path)
    assert {each["units"]["C"]["limit"] for each in seen} == {"unavailable"}
    position = 50.0
    for before, after in pairwise(seen):
        most = rate * (parse_time(after["ts"]) - parse_time(before["ts"]))
        position = min(max(before["units"]["A"]["mw"], position - most), position + most)
        assert abs(after["units"]["A"]["mw"] - position) <= rate * 2 + 1e-3


def test_a_trip_retained_while_it_was_down_is_honoured_and_a_demand_from_then_is_not(broker, fleet_file, tmp_path):
    fleet = fleet_file(a_and_b())
    with Plant(broker) as plant:
        with daemon_process(broker, tmp_path, fleet):
            before = plant.ask(50)
        plant.send("units/A/state", {"available": False}, retain=True)
        plant.send("demand", 60)
        plant.send("demand", {"mw": 70, "ts": time.time() - 86_400}, retain=True)
        with daemon_process(broker, tmp_path, fleet):
            assert "old" in plant.next("errors")["reason"]
            after = plant.ask(80)
    assert (after["seq"], after["epoch"] > before["epoch"], after["units"]["A"]["mw"]) == (1, True, 0)


def test_prices_the_forecast_the_plan_and_ramps_outlive_a_restart(broker, fleet_file, tmp_path):
    data = a_and_b({"ramp_up": 10, "p_initial": 10, "cost": {"c1": 10, "fuel": "gas"}}, fuel_prices={"gas": 1})
    settings = {"clock": "message", "dispatch__interval_s": 3600}
    with Plant(broker) as plant:
        with daemon_process(broker, tmp_path, fleet_file(data), **settings):
            plant.send("prices", {"gas": 2})
            plant.send("forecast", {"start": 3600, "step_minutes": 60, "mw": [100] * 3})
            assert plant.ask(100, ts=3600)["units"]["A"]["mw"] == 20
            schedule = plant.until("schedule", bool)
        plant.send("schedule", b"", retain=True)
        with daemon_process(broker, tmp_path, fleet_file(data), **settings):
            plant.until("schedule", lambda body: body and len(body["periods"]) == len(schedule["periods"]))
            assert plant.ask(100, ts=7200)["cost_per_hour"] == pytest.approx(30 * 20 + 70 * 50)
        with daemon_process(broker, tmp_path, fleet_file(data), **settings):
            assert plant.ask(100, ts=3600)["units"]["A"]["mw"] == 20  # another replay, from p_initial


def test_with_its_store_lost_it_ramps_on_from_the_retained_setpoints(broker, fleet_file, tmp_path):
    with Plant(broker) as plant:
        with daemon_process(broker, tmp_path / "lost", fleet_file(a_and_b({"ramp_up": 120, "p_initial": 10}))):
            assert plant.ask(100)["units"]["A"]["mw"] == 20
        with daemon_process(broker, tmp_path / "new", fleet_file(a_and_b({"ramp_up": 120, "p_initial": 90}))):
            assert plant.ask(100)["units"]["A"]["mw"] < 45


def test_two_daemons_cannot_share_a_state_folder(broker, tmp_path):
    with daemon_process(broker, tmp_path), daemon_process(broker, tmp_path, ready=False, site="other") as second:
        assert second.process.wait(120) == 2
    assert f"another daemon is using the state folder {tmp_path}" in second.lines[-1]


def test_on_a_full_disk_dispatch_goes_on_and_the_history_catches_up(broker, fleet_file, tmp_path, cli):
    with Plant(broker) as plant, daemon_process(broker, tmp_path, fleet_file(a_and_b())) as daemon:
        seen, process = [plant.ask(10)], psutil.Process(daemon.process.pid)
        process.rlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
        seen += [plant.ask(mw) for mw in (20, 30)]
        assert plant.until_reason("cannot be written")["state"] == "degraded"
        assert daemon.metric("store_healthy") == 0
        process.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
        plant.next("status", state="ok")
        assert history(cli, tmp_path) == seen


def test_a_damaged_store_is_kept_and_reported_until_it_is_moved_away(broker, fleet_file, tmp_path, cli):
    (tmp_path / "state.db").write_bytes(b"not a database" * 500)
    with Plant(broker) as plant, daemon_process(broker, tmp_path, fleet_file(a_and_b())):
        setpoints = plant.ask(50)
        assert "was damaged" in plant.next("status", state="degraded")["reasons"][0]
        (kept,) = tmp_path.glob("state.db.damaged-*")
        assert kept.read_bytes() == b"not a database" * 500
        kept.unlink()
        plant.next("status", state="ok")
    assert history(cli, tmp_path) == [setpoints]


def test_the_history_is_exported_with_users_text_as_text(broker, fleet_file, tmp_path, cli):
    fleet = fleet_file(a_and_b({"id": "=1+1", "p_min": -10, "p_initial": 5}))
    with Plant(broker) as plant, daemon_process(broker, tmp_path, fleet):
        plant.send("demand", {"mw": -5, "id": "@SUM(A1)\n,\ud800"})
        first, second = plant.next("setpoints"), plant.ask(50)
    rows = list(csv.DictReader(io.StringIO(cli("history", "--state-dir", tmp_path, "--csv").out)))
    assert [(row["unit"], round(float(row["mw"]))) for row in rows] == [
        ("'=1+1", -5),
        ("B", 0),
        ("'=1+1", 50),
        ("B", 0),
    ]
    assert (rows[0]["id"][:11], rows[0]["position_mw"], rows[1]["position_mw"]) == ("'@SUM(A1)\n,", "5.0", "")
    for flags, wanted in (
        (("--since", second["ts"]), second),
        (("--until", second["ts"]), first),
        (("--last", 1), second),
    ):
        assert json.loads(cli("history", "--state-dir", tmp_path, "--json", *flags).out) == [wanted]
    assert cli("history", "--state-dir", tmp_path).out.count(" ok ") == 2
    assert cli("history", "--state-dir", tmp_path, "--since", "noon")[:2] == (2, "")
    assert "there is no history" in cli("history", "--json").err


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_start_on_a_full_disk_still_knows_the_stored_trips(number, broker, fleet_file, tmp_path):
    fleet = fleet_file(a_and_b())
    with Plant(broker) as plant:
        with daemon_process(broker, tmp_path, fleet) as daemon:
            plant.send("units/A/state", {"available": False})
            plant.send("demand", 50)
            plant.until_outputs(A=0)  # the demand comes on another connection, and may be answered first
            daemon.process.send_signal(number)
        with daemon_process(broker, tmp_path, fleet, ready=False) as daemon:
            psutil.Process(daemon.process.pid).rlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
            daemon.wait_until_logged("ready")
            assert plant.ask(50)["units"]["A"]["mw"] == 0
            plant.until_reason("cannot be written")
