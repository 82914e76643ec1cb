import json
import signal
import socket
import subprocess
import sys
import time
from datetime import datetime

import paho.mqtt.client as paho
import pytest

import edaemon
from edaemon.service.mqtt.address import BrokerAddress
from edaemon_sim.broker import free_port
from tests.support.brokers import any_broker, wait_for
from tests.support.fleets import a_and_b
from tests.support.plant import Plant, daemon_process


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def test_a_demand_brings_optimal_setpoints_then_each_units_own(broker, tmp_path):
    with Plant(broker) as plant, daemon_process(broker, tmp_path, forked=False) as daemon:
        assert plant.next("status") == {
            "state": "waiting",
            "reasons": ["no demand has been dispatched yet"],
            "clock": "wall",
        }
        assert (daemon.get("/healthz")[0], daemon.get("/readyz")[0]) == (200, 200)
        plant.send("demand", 2700)
        setpoints = plant.next("setpoints")
        assert setpoints["cost_per_hour"] == pytest.approx(623.8092, abs=1e-4)
        assert edaemon.check(edaemon.load_fleet("multifuel-10"), setpoints) == []
        assert (setpoints["id"], setpoints["seq"], setpoints["source"], setpoints["minutes"]) == (None, 1, "table", 5)
        assert seconds(setpoints["reach_by"]) - seconds(setpoints["ts"]) == pytest.approx(300)
        assert seconds(setpoints["valid_until"]) - seconds(setpoints["ts"]) == pytest.approx(900, abs=5)
        for name, unit in setpoints["units"].items():
            shared = {key: setpoints[key] for key in ("epoch", "seq", "reach_by", "valid_until")}
            assert plant.next(f"units/{name}/setpoint") == {"mw": unit["mw"], "fuel": unit["fuel"], **shared}
        assert plant.next("status")["state"] == "ok"
        assert plant.ask(3700)["status"] == "shortfall"
        assert "5 MW short" in plant.next("status", state="degraded")["reasons"][0]
        with Plant(broker) as late:
            assert late.next("setpoints")["seq"] == 2


def test_mosquitto_pub_drives_it_and_promtool_accepts_its_metrics(need, broker, tmp_path):
    need("mosquitto")
    publish, promtool = need("mosquitto_pub"), need("promtool")
    with Plant(broker) as plant, daemon_process(broker, tmp_path) as daemon:
        subprocess.run([promtool, "check", "metrics"], input=daemon.get("/metrics")[1], text=True, check=True)
        where = ["-h", broker.host, "-p", str(broker.port)]
        subprocess.run([publish, *where, "-t", "edaemon/default/demand", "-m", "2700"], check=True)
        assert round(plant.next("setpoints")["cost_per_hour"], 4) == 623.8092
        plant.next("status", state="ok")
        metrics = wait_for(lambda: "megawatts 2700.0" in (text := daemon.get("/metrics")[1]) and text, "the gauge")
        subprocess.run([promtool, "check", "metrics"], input=metrics, text=True, check=True)
    for sample in (
        'setpoint_megawatts{unit="G9"} 428.5',
        "imbalance_megawatts 0.0",
        "dispatch_duration_seconds_count 1.0",
    ):
        assert f"edaemon_{sample}" in metrics


def test_bad_messages_are_rejected_counted_and_change_nothing(broker, tmp_path):
    bad = [b"NaN", b"null", b"true", b"", b"\xff\xfe", b"-2147483647", b'{"mw": 1, "ts": "2999-01-01T00:00:00Z"}']
    with Plant(broker) as plant, daemon_process(broker, tmp_path) as daemon:
        plant.ask(2400)
        for payload in bad:
            plant.send("demand", payload)
            error = plant.next("errors")
            assert error["topic"] == "edaemon/default/demand"
            assert error["reason"]
        assert plant.ask(2500)["seq"] == 2
        for _ in range(300):
            plant.send("demand", b"x")
        plant.ask(2600)
        assert plant.inbox("errors").qsize() < 200
        metrics = daemon.get("/metrics")[1]
    for cause, count in (("malformed", 305), ("out_of_range", 1), ("future", 1)):
        assert f'edaemon_rejected_messages_total{{reason="{cause}"}} {count}.0' in metrics


def test_a_retained_demand_without_a_time_is_not_acted_on(broker, tmp_path):
    with Plant(broker) as plant:
        plant.send("demand", 2700, retain=True)
        with daemon_process(broker, tmp_path):
            assert "retained" in plant.next("errors")["reason"]
            assert plant.ask(2400)["seq"] == 1


def test_a_silent_feed_degrades_and_the_next_reading_recovers(broker, tmp_path):
    with Plant(broker) as plant, daemon_process(broker, tmp_path, dispatch__stale_after_s=3):
        plant.ask(2400)
        assert "stale" in plant.next("status", state="degraded")["reasons"][0]
        plant.ask(2400)
        assert plant.next("status")["state"] == "ok"


@pytest.mark.parametrize(("number", "code"), [(signal.SIGTERM, 0), (signal.SIGINT, 0), (signal.SIGKILL, -9)])
def test_however_it_ends_the_status_is_offline(number, code, broker, tmp_path):
    with Plant(broker) as plant, daemon_process(broker, tmp_path, forked=number != signal.SIGTERM) as daemon:
        plant.next("status", state="waiting")
        daemon.process.send_signal(number)
        assert daemon.process.wait(20) == code
        assert plant.next("status")["state"] == "offline"
    assert all(json.loads(line)["level"] != "error" for line in daemon.lines)


def test_a_stop_during_the_first_compilation_is_clean(broker, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    with daemon_process(broker, tmp_path, ready=False, forked=False) as daemon:
        wait_for(lambda: any("compiling" in line for line in daemon.lines), "the notice")
        assert daemon.get("/readyz") == (503, "starting\n")
        daemon.process.terminate()
        assert daemon.process.wait(20) == 0
    assert daemon.logged("stopped")


def test_it_connects_when_a_broker_replaces_a_silent_listener_and_again_after_a_restart(tmp_path):
    address = BrokerAddress("127.0.0.1", free_port())
    silent = socket.create_server(address[:2])
    with daemon_process(address, tmp_path, ready=False) as daemon:
        silent.settimeout(120)
        with silent:
            held, _ = silent.accept()
        with held:
            assert daemon.get("/readyz")[0] == 503
            for start in (1, 2):
                with any_broker(address.port), Plant(address) as plant:
                    daemon.wait_until_logged("ready", start)
                    assert plant.ask(2700 + start)["demand_mw"] == 2700 + start
                wait_for(lambda: daemon.get("/readyz")[0] == 503, "the loss to be noticed")
    assert all(json.loads(line)["level"] != "error" for line in daemon.lines)


def test_the_epoch_outranks_a_retained_one(broker, tmp_path):
    ahead = int(time.time()) + 10**6
    with Plant(broker) as plant:
        plant.send("setpoints", {"epoch": ahead, "id": None}, retain=True)
        with daemon_process(broker, tmp_path):
            assert plant.ask(2400)["epoch"] == ahead + 1


def test_under_the_message_clock_each_demand_is_answered_once_and_in_order(broker, tmp_path):
    with Plant(broker) as plant, daemon_process(broker, tmp_path, "valve-13", clock="message", mqtt__unit_topics=False):
        for number in range(20):
            plant.send("demand", {"mw": 1000 + number, "ts": 1000 + 300 * number, "id": number})
        answers = [plant.next("setpoints") for _ in range(20)]
        assert [(each["id"], seconds(each["ts"])) for each in answers] == [(k, 1000 + 300 * k) for k in range(20)]
        assert plant.inbox("units/G1/setpoint").empty()


def test_unit_ids_stay_one_level_of_a_topic_and_mqtt_3_works(need, broker, tmp_path):
    need("mosquitto")
    (tmp_path / "fleet.json").write_text(json.dumps(a_and_b({"id": "GT/1 #+%"}, {"id": 'é"\\'})))
    with (
        Plant(broker, protocol=paho.MQTTv311) as plant,
        daemon_process(broker, tmp_path, tmp_path / "fleet.json", mqtt__protocol="3.1.1") as daemon,
    ):
        plant.ask(120)
        assert plant.next("units/GT%2F1 %23%2B%25/setpoint")["mw"] == 100
        assert plant.next('units/é"\\/setpoint')["mw"] == 20
        assert 'unit="é\\"\\\\"} 20.0' in daemon.get("/metrics")[1]


@pytest.mark.parametrize(
    ("fleet", "settings", "demand", "cost"),
    [
        ("emission-6", {"dispatch__goal": "combined"}, {"mw": 700}, 37_190.28),
        ("losses-15", {"dispatch__interval_s": 3600}, {"mw": 2630}, 32_704.45),
        ("two-area-4", {}, {"areas": {"A1": 560, "A2": 240}}, 7812.20),
        ("multifuel-valve-10", {}, {"mw": 2700}, 623.8266),
    ],
)
def test_fleets_with_no_table_are_solved_on_each_demand(fleet, settings, demand, cost, broker, tmp_path):
    with Plant(broker) as plant, daemon_process(broker, tmp_path, fleet, **settings) as daemon:
        plant.send("demand", demand)
        setpoints = plant.next("setpoints")
    assert (setpoints["cost_per_hour"], setpoints["source"]) == (pytest.approx(cost, abs=0.01), "solve")
    assert daemon.logged("no table")


def test_a_log_that_nobody_reads_does_not_stop_the_dispatch():
    script = "import structlog; from edaemon.service.logs import configure_logs; configure_logs('info')\n"
    script += "for _ in range(1000): structlog.get_logger().info('x' * 5000)"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        try:
            assert process.wait(60) == 0
        finally:
            process.kill()
