"""The connection to the broker, and the names of a site's topics. Only this package knows paho."""

from edaemon.service.mqtt.address import BrokerAddress, parse_broker_url, parse_etcd_url
from edaemon.service.mqtt.broker import Broker, Credentials, Protocol
from edaemon.service.mqtt.client import Incoming
from edaemon.service.mqtt.connection import Connection, refused_subscriptions
from edaemon.service.mqtt.encoding import encode_quickly
from edaemon.service.mqtt.errors import BrokerError, Refusal, printable
from edaemon.service.mqtt.offer import KEEPALIVE_S, SETTLE_S
from edaemon.service.mqtt.opening import connect
from edaemon.service.mqtt.publisher import Publisher, Suspects
from edaemon.service.mqtt.topics import RESERVED, Topics

__all__ = [
    "KEEPALIVE_S",
    "RESERVED",
    "SETTLE_S",
    "Broker",
    "BrokerAddress",
    "BrokerError",
    "Connection",
    "Credentials",
    "Incoming",
    "Protocol",
    "Publisher",
    "Refusal",
    "Suspects",
    "Topics",
    "connect",
    "encode_quickly",
    "parse_broker_url",
    "parse_etcd_url",
    "printable",
    "refused_subscriptions",
]
