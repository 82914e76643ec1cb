"""Live inputs, mapped meters, floods and reloads, through a real daemon."""

import json
import signal
import time

import pytest

from edaemon.service.inputs.mapping import translated
from edaemon.service.settings.models import InputMapping
from tests.support.brokers import mosquitto, wait_for
from tests.support.fleets import a_and_b
from tests.support.plant import Plant, daemon_process

FUELLED = a_and_b({"cost": {"c1": 10, "fuel": "gas"}}, fuel_prices={"gas": 1})


def test_each_live_input_is_answered_with_no_new_demand_and_the_table_is_rebuilt(broker, fleet_file, tmp_path):
    with Plant(broker) as plant, daemon_process(broker, tmp_path, fleet_file(FUELLED)) as daemon:
        first = plant.ask(80)
        plant.send("units/A/state", {"available": False}, retain=True)
        tripped = plant.until_outputs(A=0, B=80)
        assert (tripped["id"], tripped["valid_until"]) == (first["id"], first["valid_until"])
        assert plant.next("units/A/setpoint", seq=tripped["seq"])["mw"] == 0
        plant.send("units/A/state", {"p_max": 30}, retain=True)
        plant.until_outputs(A=30, B=50)
        plant.send("prices", {"gas": 6}, retain=True)
        assert plant.until_outputs(A=0, B=80)["cost_per_hour"] == 4000
        wait_for(lambda: plant.ask(110)["source"] == "table", "the table")
        assert plant.ask(110)["cost_per_hour"] == 100 * 50 + 10 * 60
        assert daemon.metric('rejected_messages_total{reason="malformed"}') == 0


def test_setpoints_follow_a_ramping_unit_and_the_others_cover_for_a_stuck_one(broker, fleet_file, tmp_path):
    fleet = fleet_file(a_and_b({"ramp_up": "30 MW/s", "p_initial": 0}))
    settings = {"dispatch__interval_s": 0.5, "dispatch__stale_after_s": 600}
    with Plant(broker) as plant, daemon_process(broker, tmp_path, fleet, **settings):
        assert plant.ask(80)["units"]["A"]["mw"] == pytest.approx(15)
        plant.until_outputs(A=80, B=0)

        def covered():
            plant.send("units/A/mw", 20)
            return [each for each in plant.drain("setpoints") if each["units"]["A"]["limit"] == "fixed"]

        assert wait_for(covered, "cover")[0]["units"]["B"]["mw"] == 60
        assert plant.until_reason("A is not following")["state"] == "degraded"


def test_existing_meters_are_read_as_they_are(broker, fleet_file, tmp_path):
    (tmp_path / "settings.toml").write_text(
        """inputs = [
        { to = "demand", topic = "tele/main/SENSOR", field = "ENERGY.Power", ts_field = "Time", unit = "kW" },
        { to = "units/A/mw", topic = "tele/main/SENSOR", field = "gens.0.p.ac", unit = "W" },
        { to = "units/B/mw", unit = "kW" },
        { to = "units/A/state", topic = "plc/A", field = "dispatch" },
        ]"""
    )
    fleet = fleet_file(a_and_b({"ramp_up": 120}, {"ramp_up": 120}))
    with Plant(broker) as plant, daemon_process(broker, tmp_path, fleet, config=tmp_path / "settings.toml"):
        plant.send("units/B/mw", 45_000)
        reading = {"Time": time.time(), "ENERGY": {"Power": "80000.0"}, "gens": [{"p.ac": 20e6}]}
        plant.send("/tele/main/SENSOR", reading)
        assert plant.until_outputs(A=30, B=50)["demand_mw"] == 80
        plant.send("/plc/A", {"dispatch": {"available": False}, "temperature": 81})
        plant.until_outputs(A=0)
        plant.send("/tele/main/SENSOR", reading | {"ENERGY": {"power": 1}, "gens": [{"p.ac": "n/a"}]})
        assert "must be a finite number" in plant.next("errors", topic="tele/main/SENSOR")["reason"]
        assert "no field 'ENERGY.Power'; did you mean 'power'?" in plant.next("errors")["reason"]


def test_a_mapping_to_an_unknown_unit_is_bad_input(broker, tmp_path):
    inputs = json.dumps([{"to": "units/G11/mw", "topic": "meter"}])
    with daemon_process(broker, tmp_path, ready=False, inputs=inputs) as daemon:
        assert daemon.process.wait(120) == 2
    assert "names the unit 'G11', which is not in fleet multifuel-10; did you mean" in daemon.lines[-1]


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_flood_that_overflows_the_brokers_queue_pushes_out_no_trip_or_price(protocol, need, fleet_file, tmp_path):
    need("mosquitto")
    with (
        mosquitto() as broker,
        Plant(broker, watch="setpoints") as plant,
        daemon_process(broker, tmp_path, fleet_file(FUELLED), mqtt__protocol=protocol) as daemon,
    ):
        daemon.process.send_signal(signal.SIGSTOP)
        for number in range(2500):
            plant.send("demand" if number % 2 else "units/B/mw", 60, wait=number % 10 == 0)
        plant.send("units/B/state", {"available": False})
        plant.send("prices", {"gas": 2})
        daemon.process.send_signal(signal.SIGCONT)
        assert plant.next("setpoints", cost_per_hour=1200)["units"]["B"]["limit"] == "unavailable"


def test_on_a_default_broker_a_trip_is_in_the_answer_to_the_next_demand(need, fleet_file, tmp_path):
    """The two come on different connections, so nothing promises their order. A late trip still takes effect."""
    need("mosquitto")
    with (
        mosquitto(config="listener {port} 127.0.0.1\nallow_anonymous true\n") as broker,
        Plant(broker, watch="setpoints") as plant,
        daemon_process(broker, tmp_path, fleet_file(a_and_b())),
    ):
        overtaken = 0
        for most in range(10, 30):
            plant.send("units/A/state", {"p_max": most})
            if plant.ask(50)["units"]["A"]["mw"] != most:
                overtaken += 1
                plant.until_outputs(A=most)
    assert overtaken <= 2


def test_sighup_reloads_the_fleet_and_a_bad_file_leaves_the_old_one(need, broker, fleet_file, tmp_path):
    need("mosquitto")  # the embedded broker does not send retained messages again
    data = a_and_b({"ramp_up": 120, "p_initial": 20})
    with Plant(broker) as plant, daemon_process(broker, tmp_path, fleet_file(data)) as daemon:
        plant.send("units/C/state", {"p_max": 5}, retain=True)
        first = plant.ask(100)
        fleet_file(a_and_b({"p_max": -1}))
        daemon.process.send_signal(signal.SIGHUP)
        status = plant.until_reason("the fleet was not reloaded")
        assert (status["state"], "unit A" in status["reasons"][0]) == ("degraded", True)
        assert plant.ask(100)["status"] == "ok"
        data["units"] = [{"id": "C", "p_min": 0, "p_max": 50, "cost": {"c1": 1}}, *data["units"]]
        data["units"][1]["p_initial"] = 90
        fleet_file(data)
        daemon.process.send_signal(signal.SIGHUP)
        reloaded = plant.until("setpoints", lambda body: "C" in body["units"])
        assert (reloaded["units"]["C"]["mw"], reloaded["epoch"]) == (5, first["epoch"])
        assert 30 <= reloaded["units"]["A"]["mw"] < 35
        assert plant.next("units/C/setpoint")["mw"] == 5
        plant.next("status", state="ok")


def test_a_demand_that_wobbles_across_a_changeover_does_not_flip_the_fuel(broker, tmp_path):
    with Plant(broker) as plant, daemon_process(broker, tmp_path, dispatch__switch_margin=1):
        assert len({plant.ask(mw)["units"]["G9"]["fuel"] for mw in (2613, 2616) * 3}) == 1


def test_setpoints_come_back_by_themselves_after_a_broker_restart(need, fleet_file, tmp_path):
    need("mosquitto")
    with mosquitto() as unused:
        port = unused.port
    with daemon_process(unused, tmp_path, fleet_file(a_and_b()), ready=False) as daemon:
        with mosquitto(port) as broker, Plant(broker) as plant:
            daemon.wait_until_logged("ready")
            plant.send("units/A/state", {"available": False})
            plant.send("demand", {"mw": 50, "id": "before"})
            before = plant.until_outputs(A=0, B=50)
        with mosquitto(port) as broker, Plant(broker) as plant:
            after = plant.until_outputs(A=0, B=50)
    assert (after["id"], after["valid_until"], after["seq"]) == (before["id"], before["valid_until"], before["seq"] + 1)


def test_a_reload_that_would_stop_dispatch_is_refused(broker, fleet_file, tmp_path):
    data = a_and_b()
    with Plant(broker) as plant, daemon_process(broker, tmp_path, fleet_file(data)) as daemon:
        plant.ask(50)
        fleet_file({"units": [*data["units"], data["units"][0] | {"id": "C", "ramp_up": 1}]})
        daemon.process.send_signal(signal.SIGHUP)
        plant.until_reason("the position of C is unknown, which would stop all dispatch")
        assert list(plant.ask(60)["units"]) == ["A", "B"]


@pytest.mark.parametrize(("closed", "available"), [(True, True), (0, False)])
def test_a_mapped_breaker_says_whether_a_unit_is_available(closed, available):
    mapping, payload = InputMapping(to="units/A/state", field="cb"), json.dumps({"cb": closed, "ts": 5}).encode()
    assert translated(mapping, payload, 100) == {"available": available, "ts": 5}


def test_a_reload_may_make_a_site_of_a_plain_fleet_and_back(broker, fleet_file, tmp_path):
    with Plant(broker) as plant, daemon_process(broker, tmp_path, fleet_file(a_and_b())) as daemon:
        plant.ask(50)
        fleet_file(a_and_b(reserve={"mw": 5}))
        daemon.process.send_signal(signal.SIGHUP)
        assert plant.until("setpoints", lambda body: "reserve_mw" in body)["reserve_mw"] == 150
        fleet_file(a_and_b())
        daemon.process.send_signal(signal.SIGHUP)
        assert plant.until("setpoints", lambda body: "reserve_mw" not in body)["units"]["A"]["mw"] == 50
