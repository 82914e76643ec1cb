"""What a broker may do with subscriptions and retained messages."""

import json
import signal
import time

import pytest

from tests.support.brokers import wait_for
from tests.support.fleets import a_and_b, unit
from tests.support.plant import Plant, daemon_process
from tests.support.strict_broker import strict_broker

TRIP = {"available": False}


def settings_file(tmp_path, inputs):
    entries = "".join(f'[[inputs]]\nto = "{to}"\ntopic = "{topic}"\n' for to, topic in inputs.items())
    (tmp_path / "edaemon.toml").write_text(entries)
    return tmp_path / "edaemon.toml"


@pytest.mark.parametrize("clock", ["wall", "message"])
def test_a_retained_trip_that_comes_late_is_in_the_first_setpoints(clock, broker, fleet_file, tmp_path):
    with (
        strict_broker(broker, retained_delay_s=lambda topic: 0.05 * ("state" in topic)) as relay,
        Plant(broker) as plant,
    ):
        plant.send("units/A/state", TRIP, retain=True)
        plant.send("demand", {"mw": 50, "ts": time.time()}, retain=True)
        with daemon_process(relay.address, tmp_path, fleet_file(a_and_b()), clock=clock):
            first = plant.next("setpoints")
    assert (first["seq"], first["units"]["A"]["mw"], first["units"]["B"]["mw"]) == (1, 0, 50)


@pytest.mark.parametrize("late", ["breaker", "state"])
def test_of_a_retained_breaker_and_state_the_one_that_says_off_wins_in_any_order(late, broker, fleet_file, tmp_path):
    data = {"units": [unit("A", 10), unit("B", 20), unit("C", 30)]}
    config = settings_file(tmp_path, {"units/A/state": "breaker/a", "units/B/state": "breaker/b"})
    with strict_broker(broker, retained_delay_s=lambda topic: 0.05 * (late in topic)) as relay, Plant(broker) as plant:
        for topic, body in {"/breaker/a": 1, "units/A/state": TRIP, "/breaker/b": 0, "units/B/state": {}}.items():
            plant.send(topic, body, retain=True)
        with daemon_process(relay.address, tmp_path, fleet_file(data), config=config):
            assert [each["mw"] for each in plant.ask(50)["units"].values()] == [0, 0, 50]


def test_a_unit_that_a_reload_adds_has_its_late_retained_trip_honoured(broker, fleet_file, tmp_path):
    with strict_broker(broker, retained_delay_s=lambda _: 0.05) as relay, Plant(broker) as plant:
        plant.send("units/C/state", TRIP, retain=True)
        with daemon_process(relay.address, tmp_path, fleet_file(a_and_b())) as daemon:
            plant.ask(50)
            fleet_file({"units": [*a_and_b()["units"], unit("C", 1)]})
            daemon.process.send_signal(signal.SIGHUP)
            assert plant.until("setpoints", lambda body: "C" in body["units"])["units"]["C"]["mw"] == 0


def test_eight_filters_at_a_time_are_enough(broker, tmp_path):
    config = settings_file(tmp_path, {f"units/G{k}/mw": f"meter/{k}" for k in range(1, 11)})
    with (
        strict_broker(broker, most_filters=8) as relay,
        Plant(broker) as plant,
        daemon_process(relay.address, tmp_path, config=config) as daemon,
    ):
        plant.send("/meter/10", 250)
        plant.send("units/G10/state", {"p_max": 240})
        plant.send("demand", 2700)
        plant.until_outputs(G10=240)
        assert (daemon.metric('reading_megawatts{unit="G10"}'), relay.dropped) == (250, [])


@pytest.mark.parametrize(
    ("rules", "protocol"),
    [({"wildcards": False}, "5"), ({"refused": lambda name: "+" in name}, "3.1.1")],
    ids=["announced", "refused"],
)
def test_without_wildcards_each_units_topics_are_named(rules, protocol, broker, fleet_file, tmp_path):
    fleet = fleet_file(a_and_b({"ramp_up": 120}))
    with (
        strict_broker(broker, **rules) as relay,
        Plant(broker) as plant,
        daemon_process(relay.address, tmp_path, fleet, mqtt__protocol=protocol),
    ):
        plant.send("units/A/mw", 20)
        plant.send("units/B/state", {"p_max": 5})
        plant.send("demand", 50)
        plant.until_outputs(A=30, B=5)
        assert relay.dropped == []


def test_a_state_whose_exact_topic_is_refused_is_heard_by_the_wildcard(broker, fleet_file, tmp_path):
    with (
        strict_broker(broker, refused=lambda name: name.endswith("A/state")) as relay,
        Plant(broker) as plant,
        daemon_process(relay.address, tmp_path, fleet_file(a_and_b())),
    ):
        plant.send("units/A/state", TRIP)
        plant.send("demand", 50)
        plant.until_outputs(A=0, B=50)
        (note,) = plant.next("status", state="ok")["reasons"]
        assert "refused the subscription to edaemon/default/units/A/state: Quota exceeded" in note


def test_it_does_not_dispatch_if_it_could_hear_no_trip(broker, fleet_file, tmp_path):
    with (
        strict_broker(broker, refused=lambda name: name.endswith("/state")) as relay,
        daemon_process(relay.address, tmp_path, fleet_file(a_and_b()), ready=False) as daemon,
    ):
        reason = daemon.wait_until_logged("broker unavailable; retrying")["reason"]
        assert reason == "it refused the subscription to edaemon/default/units/A/state, and to 1 more: Quota exceeded"
        assert json.loads(daemon.get("/api/state")[1])["connected"] is False


def test_a_reload_finds_a_new_units_retained_trip_where_only_the_wildcard_is_allowed(broker, fleet_file, tmp_path):
    with (
        strict_broker(broker, refused=lambda topic: topic.endswith("/state") and "+" not in topic) as relay,
        Plant(broker) as plant,
    ):
        plant.send("units/C/state", TRIP, retain=True)
        with daemon_process(relay.address, tmp_path, fleet_file(a_and_b())) as daemon:
            plant.ask(50)
            fleet_file({"units": [*a_and_b()["units"], unit("C", 1)]})
            daemon.process.send_signal(signal.SIGHUP)
            reloaded = plant.until("setpoints", lambda body: "C" in body["units"])
    assert (reloaded["units"]["C"]["mw"], reloaded["units"]["C"]["limit"]) == (0, "unavailable")


def test_a_reload_that_adds_a_renewable_runs_on_if_its_potential_may_not_be_heard(broker, fleet_file, tmp_path):
    with (
        strict_broker(broker, refused=lambda topic: "potential" in topic) as relay,
        Plant(broker) as plant,
        daemon_process(relay.address, tmp_path, fleet_file(a_and_b())) as daemon,
    ):
        fleet_file({"units": [*a_and_b()["units"], {"id": "PV", "p_min": 0, "p_max": 9, "renewable": True}]})
        daemon.process.send_signal(signal.SIGHUP)
        plant.until_reason("refused the subscription to edaemon/default/units/PV/potential_mw: Quota exceeded")
        assert (list(plant.ask(50)["units"]), daemon.losses()) == (["A", "B", "PV"], [])


def test_a_subscription_that_is_granted_at_qos_0_is_noted(broker, tmp_path):
    with (
        strict_broker(broker, most_granted_qos=0) as relay,
        Plant(broker) as plant,
        daemon_process(relay.address, tmp_path),
    ):
        assert "QoS 0" in plant.next("status", state="waiting")["reasons"][-1]


def test_a_busy_meter_does_not_hold_up_the_start_where_all_is_marked_as_retained(broker, tmp_path):
    with (
        strict_broker(broker, marks_all_retained=True) as relay,
        Plant(broker, watch="setpoints") as plant,
        daemon_process(relay.address, tmp_path, ready=False) as daemon,
    ):
        assert wait_for(
            lambda: plant.send("units/G1/mw", {"mw": 200, "ts": time.time()}) or daemon.logged("ready"), "it"
        )
