"""A broker, and the terms on which to speak to it."""

import ssl
from dataclasses import dataclass, field
from typing import Literal

from edaemon.service.mqtt.address import BrokerAddress

Protocol = Literal["5", "3.1.1"]


@dataclass(frozen=True, slots=True)
class Credentials:
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None


@dataclass(frozen=True, slots=True)
class Broker:
    """`qos` and `retain` are the most to use. Less is used where the broker offers less."""

    address: BrokerAddress
    protocol: Protocol | None = None  # None for the newer of those that it speaks
    credentials: Credentials = field(default_factory=Credentials)
    qos: int = 1
    retain: bool = True
