"""A broker of the tests' own on a free loopback port: Mosquitto where it is installed, else the embedded one."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from edaemon.service.mqtt.address import BrokerAddress
from edaemon_sim.broker import embedded_broker, free_port

SEARCH_PATH = f"{os.environ.get('PATH', '')}:/usr/sbin:/usr/local/sbin"
MOSQUITTO = shutil.which("mosquitto", path=SEARCH_PATH)
if os.environ.get("TEST_BROKER") == "embedded":
    MOSQUITTO = None
OPEN = "listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"


def wait_for(condition, what, seconds=120):
    """Generous, since a first run compiles."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.01)
    return result


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def mosquitto(port=None, config=OPEN):
    port = port or free_port()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mosquitto.conf"
        path.write_text(config.replace("{port}", str(port)))
        with subprocess.Popen([MOSQUITTO, "-c", path], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            try:
                wait_for(lambda: listens(port) or process.poll() is not None, "Mosquitto", 20)
                assert process.poll() is None, "Mosquitto did not start"
                yield BrokerAddress("127.0.0.1", port)
            finally:
                process.terminate()


def any_broker(port=None):
    return mosquitto(port) if MOSQUITTO else embedded_broker(port)
