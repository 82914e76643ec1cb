"""Why a connection ends, and what the daemon does next."""

import contextlib
import time

import pytest

from edaemon.model.times import parse_time
from edaemon.service.mqtt import Broker, BrokerError, connect
from tests.support.other_brokers import nats
from tests.support.plant import Plant, daemon_process
from tests.support.strict_broker import strict_broker

LOST = "broker unavailable; retrying"


def test_the_brokers_own_reason_is_reported(broker, tmp_path):
    with strict_broker(broker) as relay, daemon_process(relay.address, tmp_path) as daemon:
        for count, (code, words) in enumerate([(0x98, "back at\nnoon"), (0x8E, None), (None, None)], 1):
            relay.disconnect_all(code, words)
            daemon.wait_until_logged("ready", count + 1)
        events = [event["text"] for event in daemon.state()["events"]]
    assert daemon.losses()[:2] == [
        "it ended the connection: Administrative action (back at noon)",
        "it ended the connection: Session taken over",
    ]
    assert daemon.losses()[2].startswith("the connection was lost: ")
    assert any("Administrative action (back at noon)" in text for text in events)


def test_connections_that_do_not_last_are_made_ever_less_often(broker, tmp_path):
    with strict_broker(broker) as relay, daemon_process(relay.address, tmp_path) as daemon:
        for count in range(2, 7):
            relay.disconnect_all(0x89)
            daemon.wait_until_logged("ready", count)
    lost, back = (parse_time(daemon.logged(event)[-1]["timestamp"]) for event in (LOST, "ready"))
    assert back - lost >= 0.8  # the least that the fifth wait can be; a slow machine only adds to it


def test_a_short_keep_alive_that_the_broker_sets_is_kept(broker, tmp_path):
    with (
        strict_broker(broker, keepalive_s=3) as relay,
        Plant(broker) as plant,
        daemon_process(relay.address, tmp_path),
    ):
        time.sleep(5)
        assert (plant.ask(2700)["seq"], relay.dropped) == (1, [])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"mqtt__protocol": "5"}, "it refused the connection: Unsupported protocol version"),
        ({"site": "St. Agnes"}, "it takes no connection with a will on edaemon/St. Agnes/status"),
    ],
)
def test_a_refusal_by_nats_names_its_cause(settings, cause, need, tmp_path):
    need("nats-server")
    with nats() as broker, daemon_process(broker, tmp_path, ready=False, **settings) as daemon:
        assert cause in daemon.wait_until_logged(LOST)["reason"]


@pytest.mark.parametrize("protocol", [None, "3.1.1"])
@pytest.mark.parametrize("closed", [(1,), (1, 2), (1, 3), (1, 3, 5, 7), (1, 2, 4)], ids=str)
async def test_connections_that_close_by_chance_lower_no_terms(closed, protocol, need, broker):
    need("mosquitto")
    with strict_broker(broker, hangs_up_on=closed.__contains__) as relay:
        for _ in closed * 2:
            with contextlib.suppress(BrokerError):
                async with connect(Broker(relay.address, protocol), print, ("will", 0)) as connection:
                    break
    assert (connection.broker.protocol, connection.losses()) == (protocol or "5", [])
