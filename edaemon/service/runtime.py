"""What the daemon's parts share, and what outlives any one connection to the broker."""

import asyncio
import time

import structlog

from edaemon.control import Controller, Rejected, Setpoints, Status
from edaemon.service.failover.election import Election
from edaemon.service.inputs import Inputs, Kind
from edaemon.service.metrics import Metrics
from edaemon.service.mqtt_client import Incoming
from edaemon.service.page.events import Events
from edaemon.service.page.trail import Trail
from edaemon.service.rejections import Rejections
from edaemon.service.settings import Settings
from edaemon.service.storage.keeper import Keeper
from edaemon.service.storage.store import Store
from edaemon.service.topics import Topics

log = structlog.get_logger()


class Runtime:
    """A reload replaces `controller` and `inputs`, so hold neither across an await."""

    def __init__(self, settings: Settings, controller: Controller, store: Store, metrics: Metrics) -> None:
        self.settings, self.store, self.metrics = settings, store, metrics
        self.topics, self.keeper = Topics(settings.site), Keeper(store)
        self.events, self.trail = Events(self.now), Trail()
        self.published: Setpoints | None = None  # the last
        self.rejections = Rejections(metrics, self.events, self.topics.errors)
        self.election = Election(settings) if settings.failover.etcd else None
        self.controller, self.inputs = controller, self.inputs_for(controller)
        self.faults: dict[str, str] = {}  # by what each is about
        self.wake = asyncio.Event()  # a dispatch may be due
        self.planned_at = time.time()
        self._heard: dict[str, float] = {}

    def inputs_for(self, controller: Controller) -> Inputs:
        return Inputs(controller, self.topics, self.rejections.note, self.settings.inputs)

    def take(self, message: Incoming) -> list[Kind]:
        """Returns the kinds of input that were accepted."""
        now = time.time()
        try:
            accepted = self.inputs.apply(message, now)
        except Exception as error:  # a retained message that broke the connection would break the next one too
            log.exception("message failed", topic=message.topic)
            self.rejections.note(message.topic, Rejected("malformed", f"it could not be handled: {error!r}"))
            return []
        for kind in accepted:
            self._heard[kind] = now
        return accepted

    def heard(self) -> dict[str, float]:
        """When each kind of input was last accepted. On the wall clock, a demand counts from its own time."""
        demand_time = self.controller.intake.time if self.settings.clock == "wall" else None
        return self._heard if demand_time is None else self._heard | {"demand": demand_time}

    def now(self) -> float:
        """By the daemon's clock."""
        return time.time() if self.settings.clock == "wall" else self.controller.intake.time or 0.0

    def leads(self) -> bool:
        return self.election is None or self.election.holds()

    def status(self) -> Status:
        faults = (*self.store.faults, *self.faults.values())
        if self.election is None or self.election.holds():
            return self.controller.status(time.time(), *faults)
        if self.election.problem:
            return Status("degraded", (self.election.problem, *faults), self.settings.clock)
        return Status("standby", faults, self.settings.clock)
