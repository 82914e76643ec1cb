"""Where a broker, or an etcd member, is."""

from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import urlsplit


class BrokerAddress(NamedTuple):
    host: str
    port: int
    tls: bool = False

    def __str__(self) -> str:
        return f"{'mqtts' if self.tls else 'mqtt'}://{_joined(self.host, self.port)}"


def parse_broker_url(url: str) -> BrokerAddress:
    """Raises ValueError. No message repeats the URL, which may hold a password."""
    if "@" in url:
        raise ValueError("holds a login; give that as mqtt.username and mqtt.password_file")
    scheme, host, port = _split(url, {"mqtt": 1883, "mqtts": 8883}, "a broker URL; write it like mqtt://127.0.0.1:1883")
    return BrokerAddress(host, port, scheme == "mqtts")


def parse_etcd_url(url: str) -> str:
    """Raises ValueError."""
    if "@" in url:
        raise ValueError("holds a login; etcd is reached with a client certificate, failover.cert_file")
    scheme, host, port = _split(url, {"http": 2379, "https": 2379}, "an etcd URL; write it like http://127.0.0.1:2379")
    return f"{scheme}://{_joined(host, port)}"


def _split(url: str, default_ports: Mapping[str, int], what: str) -> tuple[str, str, int]:
    try:
        parts = urlsplit(url.strip())
        host, port = parts.hostname, parts.port
        (host or "").encode("idna")
    except ValueError:
        raise ValueError(f"is not {what}") from None
    rest = parts.path.strip("/") + parts.query + parts.fragment
    if parts.scheme not in default_ports or not host or port == 0 or rest:
        raise ValueError(f"is not {what}")
    return parts.scheme, host, port or default_ports[parts.scheme]


def _joined(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
