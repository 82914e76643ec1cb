"""Where a broker is."""

from typing import NamedTuple
from urllib.parse import urlsplit


class BrokerAddress(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"mqtt://[{self.host}]:{self.port}" if ":" in self.host else f"mqtt://{self.host}:{self.port}"


def parse_broker_url(url: str) -> BrokerAddress:
    """Raises ValueError. No message repeats the URL, which may hold a password."""
    try:
        parts = urlsplit(url.strip())
        host, port = parts.hostname, parts.port
        (host or "").encode("idna")
    except ValueError:
        raise ValueError("is not a broker URL; write it like mqtt://127.0.0.1:1883") from None
    if parts.scheme == "mqtts":
        raise ValueError("asks for TLS (mqtts://), which is not supported yet")
    if parts.username is not None:
        raise ValueError("holds a login, which is not supported yet")
    if parts.scheme != "mqtt" or not host or port == 0 or parts.path.strip("/") or parts.query or parts.fragment:
        raise ValueError("is not a broker URL; write it like mqtt://127.0.0.1:1883")
    return BrokerAddress(host, port or 1883)
