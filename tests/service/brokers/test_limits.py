"""A broker's limits on what is published, whether or not it announces them."""

import json
import signal
import time

import pytest

from tests.support.brokers import OPEN, mosquitto, wait_for
from tests.support.fleets import a_and_b, unit
from tests.support.other_brokers import nats
from tests.support.plant import Plant, daemon_process
from tests.support.strict_broker import strict_broker

both_protocols = pytest.mark.parametrize("protocol", ["5", "3.1.1"])


@pytest.fixture(autouse=True)
def _mosquitto(need):
    need("mosquitto")


def units_heard(plant, names, mw):
    """The sum of the units' own setpoints, once each has one for that demand."""
    plant.send("demand", mw)
    return sum(plant.next(f"units/{name}/setpoint")["mw"] for name in names)


@both_protocols
def test_a_schedule_over_the_packet_limit_is_served_over_http_and_costs_no_connection(protocol, tmp_path):
    with (
        mosquitto(config=f"{OPEN}max_packet_size 65536\n") as broker,
        Plant(broker) as plant,
        daemon_process(broker, tmp_path, "quadratic-40", mqtt__protocol=protocol) as daemon,
    ):
        assert daemon.get("/api/schedule") == (404, "no schedule is in force\n")
        plant.send("forecast", {"start": time.time(), "step_minutes": 60, "mw": [9000] * 3})
        assert len(plant.next("schedule")["periods"]) == 3
        plant.send("forecast", {"start": time.time(), "step_minutes": 5, "mw": [9000] * 288})
        assert plant.next("schedule") is None  # the old one is no longer in force
        assert [plant.ask(9000 + k)["demand_mw"] for k in range(20)] == list(range(9000, 9020))
        (reason,) = plant.next("status", state="degraded")["reasons"]
        assert ("/api/schedule" in reason, "limit of 65,536 bytes" in reason) == (True, protocol == "5")
        assert len(json.loads(daemon.get("/api/schedule")[1])["periods"]) >= 287
        plant.send("forecast", {"start": time.time(), "step_minutes": 60, "mw": [9000] * 4})
        assert len(plant.next("schedule")["periods"]) == 4
        plant.next("status", state="ok")
        assert daemon.losses() == []


@both_protocols
def test_units_get_their_own_setpoints_when_the_combined_message_is_too_large(protocol, tmp_path):
    names = [f"G{k}" for k in range(1, 41)]
    with (
        mosquitto(config=f"{OPEN}max_packet_size 1000\n") as broker,
        Plant(broker) as plant,
        daemon_process(broker, tmp_path, "quadratic-40", mqtt__protocol=protocol) as daemon,
    ):
        for mw in (9000, 9500, 10_000):
            assert units_heard(plant, names, mw) == pytest.approx(mw)
        assert plant.until_reason("refuses to publish on edaemon/default/setpoints")["state"] == "degraded"
        assert len(daemon.losses()) == (protocol == "3.1.1")


@both_protocols
def test_setpoints_that_the_units_have_left_do_not_stay_retained(protocol, fleet_file, tmp_path):
    with (
        mosquitto(config=f"{OPEN}max_packet_size 1000\n") as broker,
        Plant(broker) as plant,
        daemon_process(broker, tmp_path, fleet_file(a_and_b()), mqtt__protocol=protocol) as daemon,
    ):
        plant.ask(50)
        fleet_file({"units": [unit(f"G{k}", 10 + k) for k in range(30)]})
        daemon.process.send_signal(signal.SIGHUP)
        assert plant.next("units/G0/setpoint")["mw"] == 50
        assert plant.next("setpoints") is None
        plant.send("demand", 60)
        plant.next("units/G0/setpoint", mw=60)
        fleet_file(a_and_b())
        daemon.process.send_signal(signal.SIGHUP)
        assert list(plant.next("setpoints")["units"]) == ["A", "B"]  # it was cleared only once


def test_a_state_is_published_even_if_its_reasons_are_too_long(fleet_file, tmp_path):
    fleet = fleet_file({"units": [unit(f"{'G' * 60}{k}", 10, ramp_up=1) for k in range(10)]})
    with (
        mosquitto(config=f"{OPEN}max_packet_size 400\n") as broker,
        Plant(broker) as plant,
        daemon_process(broker, tmp_path, fleet) as daemon,
    ):
        assert (plant.until_reason("the status page and the log")["state"], daemon.losses()) == ("waiting", [])


@pytest.mark.parametrize("most", [10, 1])
def test_the_receive_maximum_is_kept_to(most, broker, tmp_path):
    with (
        strict_broker(broker, receive_maximum=most) as relay,
        Plant(broker) as plant,
        daemon_process(relay.address, tmp_path, "quadratic-40"),
    ):
        for mw in (9000, 10_000):
            assert units_heard(plant, [f"G{k}" for k in range(1, 41)], mw) == pytest.approx(mw)
        assert relay.dropped == []


@both_protocols
@pytest.mark.parametrize(
    ("limits", "losses"),
    [
        ("retain_available false", ["not retained"]),
        ("max_qos 0", ["QoS 0"]),
        ("retain_available false\nmax_qos 0", ["not retained", "QoS 0"]),
    ],
    ids=["no-retain", "qos-0", "neither"],
)
def test_it_runs_without_retain_or_qos_and_says_what_is_lost(limits, losses, protocol, fleet_file, tmp_path):
    with (
        mosquitto(config=f"{OPEN}{limits}\n") as broker,
        Plant(broker, qos=int("max_qos" not in limits)) as plant,
        daemon_process(broker, tmp_path, fleet_file(a_and_b()), mqtt__protocol=protocol) as daemon,
    ):
        assert units_heard(plant, "AB", 120) == 120
        reasons = plant.next("status", state="ok")["reasons"]
        assert [loss in reason for loss, reason in zip(losses, reasons, strict=True)] == [True] * len(losses)
        assert daemon.losses() == []
        daemon.process.kill()
        plant.next("status", state="offline")


def test_the_settings_lower_what_is_used_and_a_late_subscriber_still_gets_the_status(broker, tmp_path):
    settings = {"mqtt__qos": 0, "mqtt__retain": False, "dispatch__interval_s": 0.5, "dispatch__stale_after_s": 600}
    with Plant(broker) as plant, daemon_process(broker, tmp_path, **settings):
        plant.ask(2700)
        plant.next("status", state="ok")
        with Plant(broker) as late:
            status = late.inbox("status").get(timeout=60)
            assert (status.qos, status.retain, late.drain("setpoints")) == (0, False, [])


@both_protocols
def test_topics_that_the_broker_closes_the_connection_on_cost_one_connection(protocol, broker, tmp_path):
    allowed = [f"G{k}" for k in range(1, 41) if k % 4]

    def is_forbidden(topic, _):
        return topic.endswith("/setpoint") and topic.split("/")[3] not in allowed

    with (
        strict_broker(broker, drops_on=is_forbidden) as relay,
        Plant(broker) as plant,
        daemon_process(relay.address, tmp_path, "quadratic-40", mqtt__protocol=protocol) as daemon,
    ):
        plant.send("demand", 9000)
        plant.until_reason("and on 9 more")
        for mw in range(9001, 9009):
            seq = plant.ask(mw)["seq"]
            assert all(
                plant.until(f"units/{name}/setpoint", lambda body, seq=seq: body["seq"] >= seq) for name in allowed
            )
        assert len(daemon.losses()) == 1
        assert len(relay.dropped) <= 1 + 4 * 10  # not one for each demand


def test_on_nats_an_id_with_a_space_stops_no_other_unit(need, fleet_file, tmp_path):
    need("nats-server")
    with (
        nats() as broker,
        Plant(broker, protocol=4) as plant,
        daemon_process(broker, tmp_path, fleet_file(a_and_b({"id": "GT 1"}))) as daemon,
    ):
        plant.send("demand", 120)
        reasons = plant.until_reason("refuses to publish on edaemon/default/units/GT 1/setpoint")["reasons"]
        assert "refused the subscription to edaemon/default/units/GT 1/state" in reasons[-1]
        seq = plant.ask(130)["seq"]
        assert (plant.until("units/B/setpoint", lambda body: body["seq"] >= seq)["mw"], len(daemon.losses())) == (30, 1)


def test_with_no_spare_connection_a_schedule_goes_on_the_main_one_but_cannot_keep_breaking_it(broker, tmp_path):
    def is_large(_, payload):
        return len(payload) > 10_000

    with (
        strict_broker(broker, most_connections=2, drops_on=is_large) as relay,
        Plant(broker) as plant,
        daemon_process(relay.address, tmp_path) as daemon,
    ):
        plant.send("forecast", {"start": time.time(), "step_minutes": 60, "mw": [2700] * 2})
        assert len(plant.until("schedule", bool)["periods"]) == 2
        plant.send("forecast", {"start": time.time(), "step_minutes": 60, "mw": [2700] * 24})
        plant.until_reason("/api/schedule")
        assert [plant.ask(mw)["demand_mw"] for mw in (2500, 2600)] == [2500, 2600]
        assert (relay.dropped, daemon.metric("mqtt_connected")) == (["edaemon/default/schedule"], 1)


def test_a_message_that_was_in_flight_by_chance_is_not_held_back(broker, fleet_file, tmp_path):
    chances = iter([True])
    with (
        strict_broker(broker, drops_on=lambda topic, _: topic.endswith("setpoints") and next(chances, False)) as relay,
        Plant(broker) as plant,
        daemon_process(relay.address, tmp_path, fleet_file(a_and_b())) as daemon,
    ):
        assert [plant.ask(50)["demand_mw"] for _ in range(20)] == [50] * 20
        wait_for(lambda: daemon.state()["state"] == "ok", "the state to be ok")
        assert relay.connections < 15  # spare connections stop once the topic is trusted again


def test_with_no_spare_connection_an_old_schedule_is_cleared_and_a_small_one_still_goes(broker, tmp_path):
    with (
        strict_broker(broker, most_connections=2, drops_on=lambda _, payload: len(payload) > 10_000) as relay,
        Plant(broker) as plant,
        daemon_process(relay.address, tmp_path),
    ):
        assert plant.next("schedule") is None  # it could not look for one that was left over
        for periods, published in ((2, 2), (24, None), (3, 3)):
            plant.send("forecast", {"start": time.time(), "step_minutes": 60, "mw": [2600] * periods})
            schedule = plant.next("schedule")
            assert (schedule and len(schedule["periods"])) == published
