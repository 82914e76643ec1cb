"""Takes each incoming message to the controller that is running."""

import time

import structlog

from edaemon.control import Controller, Kind, Rejected
from edaemon.service.inputs.meters import MeterMemory, rival_entries
from edaemon.service.inputs.rejections import Rejections
from edaemon.service.inputs.routes import Routes
from edaemon.service.monitoring import Activity
from edaemon.service.mqtt import Incoming, Topics
from edaemon.service.settings import Settings

log = structlog.get_logger()


class Receiver:
    def __init__(self, settings: Settings, controller: Controller, activity: Activity) -> None:
        """Raises InputError if the settings' inputs do not fit the fleet, and so does `routes_to`."""
        self._topics, self._mappings, self._heard = Topics(settings.site), settings.inputs, activity.heard
        self.rejections = Rejections(activity.metrics, activity.events, self._topics.errors)
        self._memory = MeterMemory(settings.inputs, controller.policy)
        self.routes = self.routes_to(controller)
        for warning in rival_entries(settings.inputs):
            log.warning("inputs replace each other", reason=warning)
            activity.events.add(warning)

    def routes_to(self, controller: Controller) -> Routes:
        return Routes(controller, self._topics, self.rejections.note, self._mappings, self._memory)

    def take(self, message: Incoming) -> list[Kind]:
        """Returns the kinds of input that were accepted."""
        now = time.time()
        try:
            accepted = self.routes.apply(message, now)
        except Exception as error:  # a retained message that broke the connection would break the next one too
            log.exception("message failed", topic=message.topic)
            self.rejections.note(message.topic, Rejected("malformed", f"it could not be handled: {error!r}"))
            return []
        self._heard.update(dict.fromkeys(accepted, now))
        return accepted
