"""The daemon under a long flood, and how soon it is back after a fault."""

import asyncio
import contextlib
import json
import random
import shutil
import signal
import tempfile
import time
from pathlib import Path

import psutil

from edaemon.control.rejection import CAUSES
from edaemon.service import mqtt
from tests.benchmarks.report import duration, line
from tests.benchmarks.service import compare_with_echo
from tests.support.brokers import MOSQUITTO, mosquitto, wait_for
from tests.support.etcd import etcd
from tests.support.fleets import bundled_data
from tests.support.plant import Plant, daemon_process

_MESSAGES, _BURST, _WARM_UP = 1_000_000, 1000, 100_000
_LEASE_S = 5
_TRIALS = 5


def _message(rng, number):
    """Of each hundred: ten bad ones, 35 readings, 54 demands and a derate or a price."""
    unit = f"units/G{rng.randint(1, 10)}"
    if number % 10 == 0:
        bad = (b"NaN", b"", b"\xff\xfe", b"-2147483647", b'{"mw": 1, "ts": 4000000000}', b'{"mw": [%d' % number)
        return rng.choice(("demand", f"{unit}/mw", f"{unit}/state", "prices", f"units/{number}/mw")), rng.choice(bad)
    if number % 100 == 1:
        return rng.choice([(f"{unit}/state", {"p_max": rng.uniform(240, 400)}), ("prices", {"1": rng.uniform(1, 2)})])
    return (f"{unit}/mw", rng.uniform(100, 250)) if number % 100 < 40 else ("demand", rng.uniform(1400, 3000))


async def _flood(broker, process):
    """Each burst ends with a demand whose answer is waited for, so that the broker drops nothing."""
    rng, answered, resident = random.Random(0), asyncio.Queue(), []
    async with mqtt.connect(mqtt.Broker(broker), lambda message: answered.put_nowait(message.payload)) as connection:
        await connection.subscribe("edaemon/default/setpoints")
        for first in range(0, _MESSAGES, _BURST):
            burst = [_message(rng, number) for number in range(first, first + _BURST - 1)]
            burst.append(("demand", {"mw": 2700, "id": first}))
            await asyncio.gather(*(connection.publish(f"edaemon/default/{topic}", body) for topic, body in burst))
            while json.loads(await asyncio.wait_for(answered.get(), 30))["id"] != first:
                pass
            if first + _BURST >= _WARM_UP:
                resident.append(process.memory_info().rss / 1e6)
        for topic, body in (("prices", {"1": 1}), *((f"units/G{k}/state", {}) for k in range(1, 11))):
            await connection.publish(f"edaemon/default/{topic}", body)
    return resident


def soak():
    """a million messages to multifuel-10, one in ten of them bad, with the store on"""
    if not MOSQUITTO:
        line("skipped", "Mosquitto is not installed")
        return
    with tempfile.TemporaryDirectory() as state, mosquitto() as broker:
        fleet = Path(state) / "fleet.json"
        fleet.write_text(json.dumps(bundled_data("multifuel-10") | {"fuel_prices": {"1": 1}}))
        settings = {"mqtt__unit_topics": False, "dispatch__follow_tolerance": 10, "store__max_mb": 20}
        with daemon_process(broker, state, fleet, forked=False, **settings) as daemon:
            started = time.perf_counter()
            resident = asyncio.run(_flood(broker, psutil.Process(daemon.process.pid)))
            line("the last demand is answered", f"after {duration(time.perf_counter() - started)} in all")
            rejected = sum(daemon.metric(f'rejected_messages_total{{reason="{cause}"}}') for cause in CAUSES)
            line("rejected and counted", f"{rejected:,.0f}", f"{_MESSAGES // 10:,}", rejected == _MESSAGES // 10)
            growth = max(resident) / resident[0] - 1
            text = f"{resident[0]:.1f} MB after warm-up, at most {max(resident):.1f} MB later: {growth:+.1%}"
            line("resident memory", text, "under 10% more", growth < 0.1)
            megabytes = sum(path.stat().st_size for path in Path(state).glob("state.db*")) / 1e6
            line("the store, limited to 20 MB, with its log", f"{megabytes:.0f} MB")
            with Plant(broker) as plant:
                wait_for(lambda: plant.ask(2700)["source"] == "table", "the table")
            compare_with_echo(broker, "afterwards, ")


def recovery():
    """seconds until setpoints resume; the worst of five trials each"""
    if not (MOSQUITTO and shutil.which("etcd")):
        line("skipped", "Mosquitto or etcd is not installed")
        return
    worst = max(_after_a_broker_restart(outage_s) for outage_s in (0, 1, 3, 6, 10))
    line("from a broker's return", duration(worst), "within 5 s", worst <= 5)
    for label, number in (("killed", signal.SIGKILL), ("frozen", signal.SIGSTOP)):
        worst = max(_after_losing_the_leader(number, trial / _TRIALS) for trial in range(_TRIALS))
        line(
            f"from the leader being {label}",
            duration(worst),
            f"within the {_LEASE_S} s lease + 2",
            worst <= _LEASE_S + 2,
        )


def _after_a_broker_restart(outage_s):
    with tempfile.TemporaryDirectory() as state, contextlib.ExitStack() as stack:
        with mosquitto() as broker, Plant(broker) as plant:
            stack.enter_context(daemon_process(broker, state))
            plant.ask(2700)
        time.sleep(outage_s)
        started = time.perf_counter()
        with mosquitto(broker.port), Plant(broker) as plant:
            plant.next("setpoints")
            return time.perf_counter() - started


def _after_losing_the_leader(number, phase_s):
    with tempfile.TemporaryDirectory() as state, etcd() as members, mosquitto() as broker, Plant(broker) as plant:
        settings = {"failover__etcd": members.url, "failover__lease_s": _LEASE_S}
        with daemon_process(broker, Path(state) / "a", **settings) as leader:
            epoch = plant.ask(2700)["epoch"]
            with daemon_process(broker, Path(state) / "b", **settings):
                time.sleep(1 + phase_s)
                started = time.perf_counter()
                leader.process.send_signal(number)
                plant.until("setpoints", lambda body: body["epoch"] > epoch)
                return time.perf_counter() - started
