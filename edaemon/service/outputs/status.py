"""Keeps the retained status up to date."""

import asyncio
import math
import time
from dataclasses import replace

import structlog

from edaemon.control import Status
from edaemon.service.health import Health
from edaemon.service.monitoring import Events
from edaemon.service.mqtt import KEEPALIVE_S, Publisher, Topics

# A daemon that froze on another host has its will published up to 1.5 keep-alives later, over this one's status.
_LATE_WILL_S = 2.5 * KEEPALIVE_S
_TOO_LONG = "the broker did not take the reasons; the status page and the log have them"

log = structlog.get_logger()


class StatusPublisher:
    """One for each connection. With failover, only the leader writes the site's own topic."""

    def __init__(self, health: Health, events: Events, topics: Topics, publisher: Publisher) -> None:
        self._health, self._events, self._topics, self._publisher = health, events, topics, publisher
        self._own: Status | None = None
        self._sites: Status | None = None
        self._due, self._in_order = 0.0, asyncio.Lock()  # when to publish it even if it has not changed
        self._wills_end = time.monotonic() + _LATE_WILL_S
        self._own_topics = [topics.status, *([topics.instance(health.election.instance)] if health.election else [])]

    def repeat(self) -> None:
        self._sites = None

    async def publish(self) -> None:
        health, election, controller = self._health, self._health.election, self._health.current.controller
        self._note_refusals()
        self._events.note_conditions(controller.fleet, controller.conditions)
        self._events.note_news(controller.news)
        status, now = health.status(), time.monotonic()
        if has_changed := status != self._own:
            self._events.note_status(status)
            log.info("status", state=status.state, reasons=list(status.reasons))
        if has_changed or now >= self._due or self._publisher.take_retries(self._own_topics):
            if self._publisher.retains:
                self._due = self._wills_end if now < self._wills_end else math.inf
            else:  # a subscriber that comes late would otherwise wait for the next change
                self._due = now + controller.policy.interval_s
            self._own, self._sites = status, None
            if election:
                await self._send(self._topics.instance(election.instance), status)
        # A leader that has lost etcd may still say so, until its lease could have passed to another.
        may_speak = health.leads() or (election and election.is_unrivalled() and status.state == "degraded")
        if self._own and self._own != self._sites and may_speak and self._own.state != "standby":
            self._sites = self._own
            await self._send(self._topics.status, self._own)

    async def _send(self, topic: str, status: Status) -> None:
        """An old state must not stay retained just because the new one's reasons are long."""
        publisher = self._publisher
        async with self._in_order:
            is_taken = await publisher.publish(topic, status.to_dict(), retain=True)
            if not is_taken and not publisher.refusals[topic].is_denial:
                await publisher.retain_instead(topic, replace(status, reasons=(_TOO_LONG,)).to_dict())

    def _note_refusals(self) -> None:
        """The schedule's has a reason of its own, since dispatch loses nothing by it."""
        refusals = dict(self._publisher.refusals)
        schedule, reason = refusals.pop(self._topics.schedule, None), None
        if refusals:
            (topic, refusal), more = next(iter(refusals.items())), len(refusals) - 1
            reason = f"the broker refuses to publish on {topic}{f', and on {more} more' * bool(more)}: {refusal.cause}"
        self._set_fault("publishing", reason)
        self._set_fault(
            "schedule",
            schedule
            and f"the broker refuses to publish on {self._topics.schedule}: {schedule.cause}. "
            "The schedule is still followed, and is served over HTTP at /api/schedule",
        )

    def _set_fault(self, subject: str, reason: str | None) -> None:
        faults = self._health.faults
        if reason is None:
            faults.pop(subject, None)
            return
        if subject not in faults:
            log.error("publish refused", reason=reason)
        faults[subject] = reason
