"""The daemon, through a real Mosquitto."""

import asyncio
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import psutil

from edaemon.service.mqtt import Broker, connect
from tests.benchmarks.report import duration, line, slower
from tests.support.brokers import MOSQUITTO, any_broker, mosquitto, wait_for
from tests.support.fleets import bundled_data
from tests.support.plant import Plant, daemon_process

_ROUNDS, _BLOCK = 40, 100


async def _round_trips(broker, demands):
    """Blocks alternate between the two services, so both meet the same conditions."""
    times, answers = {"default": [], "echo": []}, asyncio.Queue()
    async with connect(
        Broker(broker), lambda each: answers.put_nowait((time.perf_counter(), each.payload))
    ) as connection:
        await connection.subscribe("edaemon/+/setpoints")
        for block in np.random.default_rng(0).uniform(*demands, (_ROUNDS + 1, _BLOCK)):
            for site, taken in times.items():
                for demand in block.tolist():
                    await asyncio.sleep(0.001)  # until the last exchange has been acknowledged
                    started = time.perf_counter()
                    await connection.publish(f"edaemon/{site}/demand", demand)
                    answered = None
                    while answered != demand:  # a site's meters bring setpoints of their own
                        heard, payload = await asyncio.wait_for(answers.get(), 10)
                        answered = body["demand_mw"] if isinstance(body := json.loads(payload), dict) else body
                    taken.append(heard - started)
    return times["default"][_BLOCK:], times["echo"][_BLOCK:]


def compare_with_echo(broker, prefix="", most=(1.7, 3), demands=(1400, 3600)):
    command = [sys.executable, "-m", "tests.benchmarks.echo", str(broker.port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as echo:
        try:
            echo.stdout.readline()
            ours, theirs = asyncio.run(_round_trips(broker, demands))
        finally:
            echo.terminate()
    for label, rank, at_most in zip(("median", "p99"), (50, 99), most, strict=True):
        slower(prefix + label, np.percentile(ours, rank), "aiomqtt echo", np.percentile(theirs, rank), at_most)


def latency():
    """demand to setpoints on multifuel-10, store on, unit topics off, 4,000 round trips each"""
    if not MOSQUITTO:
        line("skipped", "Mosquitto is not installed")
        return
    with tempfile.TemporaryDirectory() as state, mosquitto() as broker:
        with daemon_process(broker, state, forked=False, mqtt__unit_topics=False):
            compare_with_echo(broker)
        # Ramps that bind a plan's steps, but not a setpoint that has a day to be reached.
        data, fleet = bundled_data("multifuel-10"), Path(state) / "fleet.json"
        fleet.write_text(json.dumps({"units": [unit | {"ramp_up": 60, "ramp_down": 60} for unit in data["units"]]}))
        settings = {"dispatch__interval_s": 86_400, "dispatch__assume_positions": True, "schedule__time_limit_s": 3600}
        with daemon_process(broker, state, fleet, forked=False, mqtt__unit_topics=False, **settings) as daemon:
            with Plant(broker) as plant:
                mws = np.random.default_rng(0).uniform(2400, 2800, 96).tolist()
                plant.send("forecast", {"start": time.time() + 60, "step_minutes": 15, "mw": mws})
            (planner,) = wait_for(psutil.Process(daemon.process.pid).children, "the planner")
            wait_for(lambda: planner.cpu_times().user > 5, "the search")
            compare_with_echo(broker, "during a re-plan, ", most=(None, None))
            assert not daemon.logged("planned")


def startup():
    """`edaemon run` on multifuel-10, from launch until ready"""
    with (
        tempfile.TemporaryDirectory() as state,
        any_broker() as broker,
        mock.patch.dict(os.environ, NUMBA_CACHE_DIR=state),
    ):
        for label in ("first start, compiling", "later starts"):
            started = time.perf_counter()
            with daemon_process(broker, state, forked=False) as daemon, Plant(broker) as plant:
                seconds = time.perf_counter() - started
                plant.ask(2700)
                megabytes = psutil.Process(daemon.process.pid).memory_info().rss / 1e6
            line(label, f"{duration(seconds)}, {megabytes:.0f} MB resident", "under 350 MB", megabytes < 350)
