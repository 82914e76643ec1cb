"""One set of tests, on each broker that the manual says was tried. The daemon is given only the URL."""

import contextlib
import json
import os
import time
from typing import NamedTuple

import paho.mqtt.client as paho
import pytest

import edaemon
from edaemon.service.mqtt import BrokerAddress
from edaemon_sim.broker import embedded_broker
from tests.support.brokers import mosquitto, wait_for
from tests.support.fleets import a_and_b
from tests.support.other_brokers import nats, rabbitmq
from tests.support.plant import Plant, daemon_process

# By name: how it is started, the program that it needs, and what the plant speaks to it.
BROKERS = {
    "mosquitto": (mosquitto, "mosquitto", paho.MQTTv5),
    "embedded": (embedded_broker, None, paho.MQTTv5),
    "rabbitmq": (rabbitmq, "rabbitmq-server", paho.MQTTv311),
    "nats": (nats, "nats-server", paho.MQTTv311),
}


class Running(NamedTuple):
    name: str
    address: BrokerAddress
    stack: contextlib.ExitStack

    def start_again(self):
        self.stack.enter_context(BROKERS[self.name][0](self.address.port))


@pytest.fixture(scope="module")
def running():
    """By name. RabbitMQ is slow to start, so the tests share each broker, and have a site each."""
    brokers = {}
    yield brokers
    for each in brokers.values():
        each.stack.close()


@pytest.fixture(params=[pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in BROKERS])
def site(request, running, need, tmp_path):
    name = request.param
    start, program, protocol = BROKERS[name]
    if program:
        need(program)
    if name not in running:
        stack = contextlib.ExitStack()
        running[name] = Running(name, stack.enter_context(start()), stack)

    class Site:
        broker, id = running[name], os.urandom(4).hex()

        def plant(self, watch="#"):
            return Plant(self.broker.address, self.id, protocol, watch=watch)

        def daemon(self, fleet):
            return daemon_process(self.broker.address, tmp_path, fleet, site=self.id)

    return Site()


def test_forty_units_each_get_their_setpoint(site):
    with site.plant() as plant, site.daemon("quadratic-40") as daemon:
        for mw in (9000, 10_500):
            setpoints = plant.ask(mw)
            assert edaemon.check(edaemon.load_fleet("quadratic-40"), setpoints) == []
            heard = {name: plant.next(f"units/{name}/setpoint", seq=setpoints["seq"]) for name in setpoints["units"]}
            assert (len(heard), sum(each["mw"] for each in heard.values())) == (40, pytest.approx(mw))
        assert (plant.next("status", state="ok")["reasons"], daemon.losses()) == ([], [])


def test_a_trip_that_was_retained_before_the_start_is_in_the_first_setpoints(site):
    with site.plant() as plant:
        plant.send("units/G40/state", {"available": False}, retain=True)
        plant.send("demand", {"mw": 9000, "ts": time.time()}, retain=True)
        with site.daemon("quadratic-40"):
            first = plant.next("setpoints")
    assert (first["seq"], first["units"]["G40"]["mw"], first["status"]) == (1, 0, "ok")


def test_each_live_state_is_taken_once_and_one_for_no_unit_is_named(site, fleet_file):
    with site.plant() as plant, site.daemon(fleet_file(a_and_b())) as daemon:
        plant.send("units/A/state", {"available": False, "ts": time.time()}, retain=True)
        plant.send("units/a/state", {"available": False})
        plant.send("demand", 50)
        plant.until_outputs(A=0, B=50)
        assert plant.next("errors")["topic"].endswith("units/a/state")
        assert daemon.state()["rejected_total"] == 1


def test_a_trip_is_heard_for_an_id_with_a_dot(site, fleet_file):
    if site.broker.name == "nats":
        pytest.skip("NATS 2.9 allows no dot in a topic")
    with site.plant() as plant:
        plant.send("units/DG.1/state", {"available": False}, retain=True)
        with site.daemon(fleet_file(a_and_b({"id": "DG.1"}))):
            assert plant.ask(50)["units"]["DG.1"]["mw"] == 0


def test_the_will_says_that_a_killed_daemon_is_offline(site):
    with site.plant() as plant, site.daemon("multifuel-10") as daemon:
        plant.next("status", state="waiting")
        daemon.process.kill()
        assert plant.next("status")["reasons"] == ["the connection to the daemon was lost"]


def test_a_large_schedule_comes_whole_and_dispatch_goes_on(site):
    with site.plant() as plant, site.daemon("quadratic-40") as daemon:
        plant.send("forecast", {"start": time.time(), "step_minutes": 5, "mw": [9000 + k for k in range(288)]})
        payload = plant.inbox("schedule").get(timeout=120).payload
        assert len(payload) > 500_000
        assert json.loads(payload) == json.loads(daemon.get("/api/schedule")[1])
        assert (plant.ask(9000)["status"], daemon.losses()) == ("ok", [])


def test_after_the_broker_restarts_the_setpoints_are_retained_again_and_trips_are_heard(site, fleet_file):
    with site.daemon(fleet_file(a_and_b())) as daemon:
        with site.plant() as plant:
            before = plant.ask(50)
        daemon.wait_until_logged("setpoints")
        site.broker.stack.close()
        wait_for(daemon.losses, "the loss to be noticed")
        site.broker.start_again()
        daemon.wait_until_logged("setpoints", 2)
        with site.plant("setpoints") as plant:
            assert plant.next("setpoints")["id"] == before["id"]
            plant.send("units/A/state", {"available": False})
            plant.until_outputs(A=0, B=50)
