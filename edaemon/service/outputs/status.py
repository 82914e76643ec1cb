"""Keeps the retained status and schedule up to date."""

import structlog

from edaemon.control import Plan, Status
from edaemon.service.health import Health
from edaemon.service.monitoring import Events
from edaemon.service.mqtt import Connection, Topics

log = structlog.get_logger()


class StatusPublisher:
    """One for each connection. With failover, only the leader writes the site's own topics."""

    def __init__(self, health: Health, events: Events, topics: Topics, connection: Connection) -> None:
        self._health, self._events, self._topics, self._connection = health, events, topics, connection
        self._own: Status | None = None
        self._sites: Status | None = None
        self._plan: Plan | None = None
        self.plan_owed = False  # to be published, or cleared, even if it has not changed

    def begin_leading(self) -> None:
        self._sites, self.plan_owed = None, True

    def repeat_status(self) -> None:
        """A deposed leader's last word may have landed after this one's."""
        self._sites = None

    async def publish_plan(self) -> None:
        """A schedule that another run left retained is cleared, since nothing is following it."""
        plan = self._health.current.controller.planning.plan
        if (plan is not self._plan or self.plan_owed) and self._health.leads():
            self._plan, self.plan_owed = plan, False
            await self._connection.publish(self._topics.schedule, plan and plan.body, retain=True)

    async def publish_status(self) -> None:
        health, election, controller = self._health, self._health.election, self._health.current.controller
        self._note_refusals()
        self._events.note_conditions(controller.fleet, controller.conditions)
        status = health.status()
        if status != self._own:
            self._own = status
            self._events.note_status(status)
            log.info("status", state=status.state, reasons=list(status.reasons))
            if election:
                await self._connection.publish(self._topics.instance(election.instance), status.to_dict(), retain=True)
        # A leader that has lost etcd may still say so, until its lease could have passed to another.
        may_speak = health.leads() or (election and election.is_unrivalled() and status.state == "degraded")
        if self._own != self._sites and may_speak and self._own.state != "standby":
            self._sites = self._own
            await self._connection.publish(self._topics.status, self._own.to_dict(), retain=True)

    def _note_refusals(self) -> None:
        faults, refusals = self._health.faults, self._connection.refusals
        if not refusals:
            faults.pop("publishing", None)
            return
        (topic, cause), more = next(iter(refusals.items())), len(refusals) - 1
        others = f", and on {more} more" if more else ""
        reason = f"the broker refuses to publish on {topic}{others}: {cause}; check its access rules"
        if "publishing" not in faults:
            log.error("publish refused", reason=reason)
        faults["publishing"] = reason
