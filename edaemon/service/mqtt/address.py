"""Where a broker, or an etcd member, is."""

import re
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import urlsplit

_BROKER_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_PATH = re.compile(r"[!-~]*")


class BrokerAddress(NamedTuple):
    host: str
    port: int
    tls: bool = False
    websocket_path: str | None = None

    def __str__(self) -> str:
        scheme = ("ws" if self.websocket_path else "mqtt") + "s" * self.tls
        return f"{scheme}://{_joined(self.host, self.port)}{self.websocket_path or ''}"


def parse_broker_url(url: str) -> BrokerAddress:
    """Raises ValueError. No message repeats the URL, which may hold a password."""
    if "@" in url:
        raise ValueError("holds a login; give that as mqtt.username and mqtt.password_file")
    what = "a broker URL; write it like mqtt://127.0.0.1:1883, or with mqtts://, or like wss://broker.example/mqtt"
    scheme, host, port, path = _split(url, _BROKER_PORTS, what)
    return BrokerAddress(host, port, scheme in ("mqtts", "wss"), (path or "/mqtt") if scheme.startswith("ws") else None)


def parse_etcd_url(url: str) -> str:
    """Raises ValueError."""
    if "@" in url:
        raise ValueError("holds a login; etcd is reached with a client certificate, failover.cert_file")
    what = "an etcd URL; write it like http://127.0.0.1:2379"
    scheme, host, port, _ = _split(url, {"http": 2379, "https": 2379}, what)
    return f"{scheme}://{_joined(host, port)}"


def _split(url: str, default_ports: Mapping[str, int], what: str) -> tuple[str, str, int, str]:
    """Only a WebSocket has a path. Nothing has a query, since that could hold a token, and the URL is logged."""
    try:
        parts = urlsplit(url.strip())
        host, port = parts.hostname, parts.port
        (host or "").encode("idna")
    except ValueError:
        raise ValueError(f"is not {what}") from None
    path_fits = _PATH.fullmatch(parts.path) if parts.scheme.startswith("ws") else not parts.path.strip("/")
    if parts.scheme not in default_ports or not host or port == 0 or parts.query or parts.fragment or not path_fits:
        raise ValueError(f"is not {what}")
    return parts.scheme, host, port or default_ports[parts.scheme], parts.path


def _joined(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
