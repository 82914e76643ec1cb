"""The leader's retained note for its standbys: the overrides and prices in force, and where the units were.

For a site it also has the sets, the charges and what has been learned.

A standby hears the plant for itself. This covers what it missed by starting late, or by losing its connection.
"""

import contextlib
import json
import math
import time
from dataclasses import replace

import numpy as np

from edaemon.control import PARTS, Controller, conditions_of, site_state_of, take_conditions, take_site_state
from edaemon.service.mqtt import Incoming, Publisher


class Handover:
    def __init__(self, publisher: Publisher, topic: str, lease_s: float) -> None:
        self._publisher, self._topic, self._lease_s = publisher, topic, lease_s
        self._version: object = None
        self._sent_at = -math.inf

    async def publish_if_due(self, controller: Controller) -> bool:
        """For the leader: on any change in the conditions or the sets, and once in each lease."""
        now, sent = time.monotonic(), controller.sent
        version = controller.conditions.reports, PARTS["sets"].version(controller)
        if now - self._sent_at < self._lease_s and version == self._version:
            return False
        self._version, self._sent_at = version, now
        body = {"conditions": conditions_of(controller), **site_state_of(controller)}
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
        take_site_state(controller, body, is_live=not message.retained)
        list(take_conditions(controller, body["conditions"], outranks_retained=not message.retained))
        if held and held.rank == (body["setpoints"]["epoch"], body["setpoints"]["seq"]):
            origins = np.array([body["setpoints"]["positions"].get(name) for name in held.ids], float)
            controller.resume(replace(held, origins=origins))
