"""RabbitMQ's MQTT plugin and NATS's MQTT listener, each started for a test on free loopback ports.

Debian's builds of both speak only MQTT 3.1.1.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from edaemon.service.mqtt.address import BrokerAddress
from edaemon_sim.broker import free_port
from tests.support.brokers import SEARCH_PATH, listens, wait_for

# Debian's /usr/sbin/rabbitmq-server would switch to the system's user and folders, so the script behind it comes first.
RABBITMQ = os.environ.get("TEST_RABBITMQ") or shutil.which(
    "rabbitmq-server", path=f"/usr/lib/rabbitmq/bin:{SEARCH_PATH}"
)
NATS = shutil.which("nats-server", path=SEARCH_PATH)


@contextlib.contextmanager
def _serving(command, port, folder, env=None):
    """It runs in a process group of its own, so that its children end with it."""
    log = Path(folder) / "output.log"
    with (
        log.open("w") as output,
        subprocess.Popen(
            command, cwd=folder, env=env, stdin=subprocess.DEVNULL, stdout=output, stderr=output, process_group=0
        ) as process,
    ):
        try:
            wait_for(lambda: listens(port) or process.poll() is not None, command[0])
            assert process.poll() is None, log.read_text()
            yield BrokerAddress("127.0.0.1", port)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@contextlib.contextmanager
def nats(port=None, config=""):
    port = port or free_port()
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "nats.conf").write_text(
            f'server_name: test\nlisten: "127.0.0.1:{free_port()}"\n'
            f'jetstream {{ store_dir: "{folder}" }}\nmqtt {{ listen: "127.0.0.1:{port}" }}\n{config}'
        )
        with _serving([NATS, "-c", "nats.conf"], port, folder) as address:
            yield address


@contextlib.contextmanager
def rabbitmq(port=None):
    """It has an Erlang port mapper of its own, and reads none of the system's settings."""
    port, mapper_port = port or free_port(), free_port()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "plugins").write_text("[rabbitmq_mqtt].\n")
        (folder / "rabbitmq.conf").write_text(
            f"listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:{port}\n"
            "distribution.listener.interface = 127.0.0.1\n"
        )
        env = os.environ | {
            "HOME": name,
            "ERL_EPMD_PORT": str(mapper_port),
            "RABBITMQ_CONF_ENV_FILE": f"{name}/none",
            "RABBITMQ_ADVANCED_CONFIG_FILE": f"{name}/none.config",
            "RABBITMQ_CONFIG_FILE": f"{name}/rabbitmq.conf",
            "RABBITMQ_ENABLED_PLUGINS_FILE": f"{name}/plugins",
            "RABBITMQ_MNESIA_BASE": f"{name}/data",
            "RABBITMQ_LOG_BASE": f"{name}/log",
            "RABBITMQ_NODENAME": f"test{port}@localhost",
            "RABBITMQ_DIST_PORT": str(free_port()),
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "-start_epmd false +sbwt none +sbwtdcpu none +sbwtdio none",
        }
        mapper = ["epmd", "-address", "127.0.0.1", "-port", str(mapper_port)]
        with _serving(mapper, mapper_port, name), _serving([RABBITMQ], port, name, env) as address:
            yield address
