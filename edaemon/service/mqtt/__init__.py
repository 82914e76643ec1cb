"""The connection to the broker, and the names of a site's topics. Only this package knows aiomqtt."""

from edaemon.service.mqtt.address import BrokerAddress, parse_broker_url, parse_etcd_url
from edaemon.service.mqtt.client import Incoming
from edaemon.service.mqtt.connection import BrokerError, Connection, Credentials, Protocol, connect
from edaemon.service.mqtt.encoding import encode_quickly
from edaemon.service.mqtt.topics import RESERVED, Topics

__all__ = [
    "RESERVED",
    "BrokerAddress",
    "BrokerError",
    "Connection",
    "Credentials",
    "Incoming",
    "Protocol",
    "Topics",
    "connect",
    "encode_quickly",
    "parse_broker_url",
    "parse_etcd_url",
]
