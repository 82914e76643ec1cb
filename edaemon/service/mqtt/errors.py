"""How a broker says no."""

from typing import NamedTuple

_LONGEST = 200


class BrokerError(Exception):
    """The connection could not be made, or has ended. The text gives the cause, and calls the broker "it"."""


class UnansweredError(BrokerError):
    """The listener closed the connection without a word of MQTT."""


class UnsupportedError(BrokerError):
    """The broker refused the connection for its version of MQTT, or for its will's QoS or retain flag."""


class Refusal(NamedTuple):
    """Why one message was not delivered."""

    cause: str
    is_denial: bool = False  # the broker said no, and not because of the message's size


def printable(text: str) -> str:
    """The other side's own words, fit for one line of a log."""
    return " ".join("".join(each if each.isprintable() else " " for each in text[:_LONGEST]).split())
