"""Hands incoming messages to the controller, and rejects those that it cannot use."""

import contextlib
import json
import time
from collections.abc import Callable

from edaemon.control.controller import Controller, Order
from edaemon.control.forecast import parse_forecast
from edaemon.control.messages import Rejected, parse_demand, parse_telemetry
from edaemon.service.mqtt import Incoming
from edaemon.service.topics import Topics

_LARGEST_EPOCH = 2**52  # receivers may hold it in a double


class Inputs:
    def __init__(self, controller: Controller, topics: Topics, reject: Callable[[str, Rejected], None]) -> None:
        self._controller, self._topics, self._reject = controller, topics, reject
        self._meters = {topics.unit(unit.id, "mw"): index for index, unit in enumerate(controller.fleet.units)}
        self.subscriptions = (topics.forecast, topics.every_unit("mw"), topics.demand)

    def apply(self, message: Incoming) -> Order | None:
        """Returns the order, if the message is a demand that was accepted."""
        controller, fleet, now = self._controller, self._controller.fleet, time.time()
        try:
            if message.topic == self._topics.demand:
                return controller.accept(parse_demand(fleet, message.payload), now, retained=message.retained)
            if message.topic == self._topics.forecast and not message.payload:
                controller.planning.withdraw()
            elif message.topic == self._topics.forecast:
                controller.expect(parse_forecast(fleet, message.payload, controller.intake.believed), now)
            elif message.topic in self._meters:
                reading = parse_telemetry(fleet, self._meters[message.topic], message.payload)
                controller.measure(reading, now, retained=message.retained)
            else:
                raise Rejected("unknown_unit", f"fleet {fleet.name} has no unit with that id")
        except Rejected as rejection:
            self._reject(message.topic, rejection)
        return None

    def note_epoch(self, setpoints: bytes) -> None:
        """From the setpoints that an earlier run left retained."""
        with contextlib.suppress(ValueError, TypeError, KeyError, RecursionError):
            epoch = json.loads(setpoints)["epoch"]
            if isinstance(epoch, int) and epoch < _LARGEST_EPOCH:
                self._controller.supersede(epoch)
