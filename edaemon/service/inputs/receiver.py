"""Takes each incoming message to the controller that is running."""

import time
from collections.abc import Iterable

import structlog

from edaemon.control import Controller, Kind, Rejected
from edaemon.service.inputs.doubts import rival_entries, shared_meters, unheard_topic
from edaemon.service.inputs.meters import MeterMemory
from edaemon.service.inputs.rejections import Rejections
from edaemon.service.inputs.routes import Routes
from edaemon.service.monitoring import Activity
from edaemon.service.mqtt import Incoming
from edaemon.service.settings import Settings

log = structlog.get_logger()


class Receiver:
    def __init__(self, settings: Settings, controller: Controller, activity: Activity) -> None:
        self._topics, self._mappings, self._heard = settings.topics, settings.inputs, activity.heard
        self.rejections = Rejections(activity.metrics, activity.events, self._topics.errors)
        self._memory = MeterMemory(settings.inputs, controller.policy)
        self.routes = self.routes_to(controller)
        self._events, self._patience_s = activity.events, controller.policy.interval_s
        self._unheard = {
            each.topic: each for each in settings.inputs if each.topic and (each.is_power or each.is_charge)
        }
        self._listening_since: float | None = None
        self._warn("inputs replace each other", rival_entries(settings.inputs))
        self._warn("inputs share a meter", shared_meters(settings.inputs))

    def routes_to(self, controller: Controller) -> Routes:
        return Routes(controller, self._topics, self.rejections.note, self._mappings, self._memory)

    def take(self, message: Incoming) -> list[Kind]:
        """Returns the kinds of input that were accepted."""
        now = time.time()
        self._unheard.pop(message.topic, None)
        try:
            accepted = self.routes.apply(message, now)
        except Exception as error:  # a retained message that broke the connection would break the next one too
            log.exception("message failed", topic=message.topic)
            self.rejections.note(message.topic, Rejected("malformed", f"it could not be handled: {error!r}"))
            return []
        self._heard.update(dict.fromkeys(accepted, now))
        return accepted

    def review(self, now: float) -> None:
        """Call it often while connected. It repeats standing values, and names once each meter that never spoke."""
        self.routes.repeat_standing(now)
        if self._listening_since is None:
            self._listening_since = now
        elif self._unheard and now - self._listening_since >= self._patience_s:
            self._warn("input never heard", map(unheard_topic, self._unheard.values()))
            self._unheard = {}

    def _warn(self, event: str, reasons: Iterable[str]) -> None:
        for reason in reasons:
            log.warning(event, reason=reason)
            self._events.add(reason)
