"""What a broker offers to one connection."""

from dataclasses import dataclass, replace

from paho.mqtt.properties import Properties

from edaemon.service.mqtt.errors import Refusal

KEEPALIVE_S = 15
SETTLE_S = 0.25  # how long after a subscription a retained message is waited for
_MOST_IN_FLIGHT = 20


@dataclass(frozen=True, slots=True)
class Offer:
    """The defaults are all that is ever used, and are assumed of a broker that announces nothing."""

    qos: int = 1
    retain: bool = True
    wildcards: bool = True
    in_flight: int = _MOST_IN_FLIGHT
    keepalive_s: int = KEEPALIVE_S
    packet_bytes: int = 268_435_455

    def narrowed(self, announced: Properties) -> "Offer":
        """By the properties of an MQTT 5 CONNACK. A keep-alive of 0 is none, and pings are then still allowed."""
        return replace(
            self,
            qos=min(self.qos, getattr(announced, "MaximumQoS", self.qos)),
            retain=self.retain and bool(getattr(announced, "RetainAvailable", True)),
            wildcards=bool(getattr(announced, "WildcardSubscriptionAvailable", True)),
            in_flight=min(self.in_flight, getattr(announced, "ReceiveMaximum", self.in_flight)),
            keepalive_s=min(self.keepalive_s, getattr(announced, "ServerKeepAlive", 0) or self.keepalive_s),
            packet_bytes=min(self.packet_bytes, getattr(announced, "MaximumPacketSize", self.packet_bytes)),
        )

    def refusal_of(self, topic: str, payload: bytes) -> Refusal | None:
        """The topic's length takes two bytes, the packet's id two more at QoS 1, and the properties one."""
        size = packet_size(2 + len(topic.encode()) + 2 * self.qos + 1 + len(payload))
        if size <= self.packet_bytes:
            return None
        return Refusal(f"the message is larger than its limit of {self.packet_bytes:,} bytes; raise that limit")

    def losses(self) -> list[str]:
        """What the plant must do without."""
        lacks = {
            "messages are not retained, so a trip or a price that is sent while the daemon is away is missed": (
                not self.retain
            ),
            "messages go at QoS 0, so the broker may drop a setpoint or a trip unnoticed": self.qos == 0,
        }
        return [text for text, is_lacking in lacks.items() if is_lacking]


def packet_size(content_bytes: int) -> int:
    """With the fixed header: one byte, and then the length in seven bits to a byte."""
    return 1 + -(-content_bytes.bit_length() // 7) + content_bytes
