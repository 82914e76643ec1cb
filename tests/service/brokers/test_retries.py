"""What was not delivered is sent again, with no new input, and the fault ends with its cause."""

import asyncio
import signal
import time
from types import SimpleNamespace

import pytest

from edaemon.control import Rejected
from edaemon.service.inputs import rejections
from edaemon.service.mqtt import Broker, Publisher, Refusal, Suspects, client, connect
from edaemon.service.outputs import status
from tests.support.brokers import wait_for
from tests.support.fleets import a_and_b
from tests.support.plant import Plant, daemon_process
from tests.support.service import until
from tests.support.strict_broker import strict_broker

TRIP = {"available": False}
NO_REVIEW = {"dispatch__interval_s": 3600}  # which would send the setpoints again by itself


@pytest.fixture(autouse=True)
def _mosquitto(need):
    need("mosquitto")


def tells_of_the_trip(body):
    """In any of the messages. With A tripped, a demand of 160 MW is 60 MW short."""
    return bool(body) and (body.get("mw") == 0 or "60 MW short" in str(body.get("reason") or body.get("reasons")))


@pytest.mark.parametrize("most_connections", [2, 1000])
@pytest.mark.parametrize("topic", ["setpoints", "units/A/setpoint", "status"])
def test_a_trip_is_told_after_two_chance_losses(topic, most_connections, broker, fleet_file, tmp_path):
    losses = []

    def drops(name, _):
        return name.endswith(f"/{topic}") and bool(losses) and losses.pop()

    with (
        strict_broker(broker, most_connections=most_connections, drops_on=drops) as relay,
        Plant(broker) as plant,
        daemon_process(relay.address, tmp_path, fleet_file(a_and_b()), **NO_REVIEW),
    ):
        plant.ask(160)
        plant.next("status", state="ok")
        plant.next("units/A/setpoint")
        losses += [True, True]
        plant.send("units/A/state", TRIP, retain=True)
        plant.until(topic, tells_of_the_trip)
        assert losses == []


@pytest.mark.parametrize("topic", ["setpoints", "units/A/setpoint", "status"])
def test_a_trip_is_told_once_the_broker_stops_denying_it(topic, broker, fleet_file, tmp_path):
    denied = set()
    with (
        strict_broker(broker, denies=denied.__contains__) as relay,
        Plant(broker) as plant,
        daemon_process(relay.address, tmp_path, fleet_file(a_and_b()), **NO_REVIEW) as daemon,
    ):
        plant.ask(160)
        denied.add(f"edaemon/default/{topic}")
        plant.send("units/A/state", TRIP)
        wait_for(lambda: "Quota exceeded" in str(daemon.state()["reasons"]), "the denial")
        denied.clear()
        plant.until(topic, tells_of_the_trip)
        wait_for(lambda: "Quota exceeded" not in str(daemon.state()["reasons"]), "the fault to end", 60)


async def test_a_topic_that_stays_denied_is_tried_ever_less_often(broker):
    with strict_broker(broker, denies=lambda _: True) as relay:
        async with connect(Broker(relay.address), print) as main:
            publisher, began = Publisher(main, Suspects()), time.monotonic()
            for _ in range(4):
                assert not await publisher.publish("shut", 1)
                await until(lambda: publisher.take_retries(["shut"]))
                assert not publisher.take_retries(["shut"])
    assert time.monotonic() - began >= 0.25 + 0.25 + 0.5 + 1  # a slow machine only adds to it


async def test_a_message_is_tried_again_even_if_a_shorter_form_was_taken(broker):
    with strict_broker(broker, drops_on=lambda _, payload: len(payload) > 100) as relay:
        async with connect(Broker(relay.address), print) as main:
            publisher = Publisher(main, Suspects(sizes={"status": 1}, delivered={"status": 150}))
            assert not await publisher.publish("status", "long" * 40)
            await publisher.retain_instead("status", "short")
            assert publisher.refusals == {}
            await until(lambda: publisher.take_retries(["status"]))


def test_a_schedule_that_is_lost_by_chance_is_sent_again(broker, tmp_path):
    losses = []

    def drops(topic, _):
        return topic.endswith("/schedule") and bool(losses) and losses.pop()

    with (
        strict_broker(broker, drops_on=drops) as relay,
        Plant(broker) as plant,
        daemon_process(relay.address, tmp_path),
    ):
        for mw in (2600, 2700):
            plant.send("forecast", {"start": time.time(), "step_minutes": 60, "mw": [mw] * 3})
            plant.until("schedule", lambda body, mw=mw: body and body["periods"][-1]["demand_mw"] == mw)
            assert losses == []
            losses.append(True)


def test_the_refused_topic_of_a_unit_that_a_reload_removes_is_no_longer_a_fault(broker, fleet_file, tmp_path):
    with (
        strict_broker(broker, denies=lambda topic: " " in topic) as relay,
        Plant(broker) as plant,
        daemon_process(relay.address, tmp_path, fleet_file(a_and_b({"id": "GT 1"}))) as daemon,
    ):
        plant.send("demand", 50)
        plant.until_reason("refuses to publish on edaemon/default/units/GT 1/setpoint")
        fleet_file(a_and_b({"id": "GT1"}))
        daemon.process.send_signal(signal.SIGHUP)
        assert plant.next("status", state="ok")["reasons"] == []


async def test_a_refused_report_of_an_error_stops_being_a_fault(parts, monkeypatch):
    monkeypatch.setattr(rejections, "_REFUSAL_COUNTS_S", 0.05)
    daemon = parts()
    reports = rejections.Rejections(daemon.metrics, daemon.events, "edaemon/x/errors")
    daemon.broker.refusals["edaemon/x/errors"] = Refusal("too large")
    reports.note("edaemon/x/demand", Rejected("malformed", "it is not a number"))
    task = asyncio.create_task(reports.report(daemon.broker, lambda: True))
    await until(lambda: not daemon.broker.refusals)
    task.cancel()
    assert len(daemon.broker.on("errors")) == 1


async def test_the_status_is_sent_once_more_when_an_earlier_daemons_will_must_have_come(parts, monkeypatch):
    now = time.monotonic()
    monkeypatch.setattr(status, "time", SimpleNamespace(monotonic=lambda: now))
    daemon, counts = parts(), []
    for seconds in (0, 22.5, 30, 3600):
        now += seconds
        await daemon.status.publish()
        counts.append(len(daemon.broker.on("status")))
    assert counts == [1, 1, 2, 2]


async def test_messages_in_doubt_do_not_each_wait_for_a_spare_connection(broker, monkeypatch):
    with strict_broker(broker, most_connections=1, queues_connections=True) as relay:
        async with connect(Broker(relay.address, "5"), print) as main:
            monkeypatch.setattr(client, "_PATIENCE_S", 1)
            publisher = Publisher(main, Suspects(sizes=dict.fromkeys("abcd", 1)))
            await publisher.publish_together(dict.fromkeys("abcd", 1))
        assert (publisher.refusals, relay.connections) == ({}, 2)
