"""An MQTT 5 broker on a free loopback port, for when none is given."""

import contextlib
import signal
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path

from edaemon.model.errors import InputError
from edaemon.service.mqtt import BrokerAddress

_LOOPBACK = "127.0.0.1"
_CONFIG = """
id = 0
[router]
max_connections = 100
max_outgoing_packet_count = 200
max_segment_size = 104857600
max_segment_count = 2
[v5.1]
name = "v5"
listen = "{host}:{port}"
next_connection_delay_ms = 1
[v5.1.connections]
connection_timeout_ms = 60000
max_payload_size = 67108864
max_inflight_count = 100
dynamic_filters = true
"""


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((_LOOPBACK, 0))
        return int(probe.getsockname()[1])


@contextlib.contextmanager
def embedded_broker(port: int | None = None) -> Iterator[BrokerAddress]:
    try:
        import iotcore
    except ImportError:
        raise InputError(
            "the embedded broker is not installed; install edaemon with its sim extra, "
            "or `pip install iotcore`, or give `edaemon-sim replay` a --broker"
        ) from None
    address = BrokerAddress(_LOOPBACK, port or free_port())
    with tempfile.TemporaryDirectory(prefix="edaemon-broker-") as folder:
        config = Path(folder) / "broker.toml"
        config.write_text(_CONFIG.format(host=address.host, port=address.port))
        broker = iotcore.Broker(config_path=str(config))
        try:
            # Its process inherits the mask, so Ctrl-C leaves it up until the daemon has said goodbye.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            try:
                broker.start()
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            yield address
        finally:
            broker.stop()
