"""The leader's retained note for its standbys: the overrides and prices in force, and where the units were.

A standby hears the plant for itself. This covers what it missed by starting late, or by losing its connection.
"""

import contextlib
import json
import math
import time
from dataclasses import replace

import numpy as np

from edaemon.control import Controller, conditions_of, take_conditions
from edaemon.service.mqtt import Incoming, Publisher


class Handover:
    def __init__(self, publisher: Publisher, topic: str, lease_s: float) -> None:
        self._publisher, self._topic, self._lease_s = publisher, topic, lease_s
        self._reports, self._sent_at = -1, -math.inf

    async def publish_if_due(self, controller: Controller) -> bool:
        """For the leader: on any change in the conditions, and once in each lease."""
        now, sent = time.monotonic(), controller.sent
        if now - self._sent_at < self._lease_s and controller.conditions.reports == self._reports:
            return False
        self._reports, self._sent_at = controller.conditions.reports, now
        body = {"conditions": conditions_of(controller)}
        if sent:
            positions = zip(sent.ids, sent.origins.tolist(), strict=True)
            body["setpoints"] = {
                "epoch": sent.epoch,
                "seq": sent.seq,
                "positions": {name: mw for name, mw in positions if not math.isnan(mw)},
            }
        await self._publisher.publish(self._topic, body, retain=True)
        return True


def take_handover(controller: Controller, message: Incoming) -> None:
    """A live one is from a leader that has heard every retained message too, and whatever came after."""
    with contextlib.suppress(ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
        body, held = json.loads(message.payload), controller.sent
        list(take_conditions(controller, body["conditions"], outranks_retained=not message.retained))
        if held and held.rank == (body["setpoints"]["epoch"], body["setpoints"]["seq"]):
            origins = np.array([body["setpoints"]["positions"].get(name) for name in held.ids], float)
            controller.resume(replace(held, origins=origins))
