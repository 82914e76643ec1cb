import gc
import json
import os
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Compiled code stays in the checkout between runs; nothing is written to the user's own folders.
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).parent.parent / ".numba_cache"))


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    for name in [name for name in os.environ if name.startswith("EDAEMON_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def broker():
    from tests.support.brokers import any_broker

    with any_broker() as address:
        yield address


@pytest.fixture
def fleet_file(tmp_path):
    def write(data):
        (tmp_path / "fleet.json").write_text(json.dumps(data))
        return tmp_path / "fleet.json"

    return write


@pytest.fixture
def need():
    """Skips a test that needs a missing program; in CI, which installs them all, it fails instead."""

    def find(program):
        from tests.support.brokers import MOSQUITTO
        from tests.support.other_brokers import NATS, RABBITMQ

        brokers = {"mosquitto": MOSQUITTO, "nats-server": NATS, "rabbitmq-server": RABBITMQ}
        path = brokers[program] if program in brokers else shutil.which(program)
        if path is None:
            (pytest.fail if os.environ.get("TEST_REQUIRE_TOOLS") else pytest.skip)(f"{program} is not installed")
        return path

    return find


class Run(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs `edaemon` or `edaemon-sim` in this process."""

    def run(*words, program="edaemon"):
        from edaemon.cli.main import main
        from edaemon_sim.cli import main as simulator_main

        monkeypatch.setattr(sys, "argv", [program, *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            (main if program == "edaemon" else simulator_main)()
        gc.unfreeze()  # a command takes its end for the end of the process
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run
