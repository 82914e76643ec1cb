"""Works out setpoints when they are due, and publishes them."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import structlog

from edaemon.control import MOST_ANSWERS, Controller, Setpoints, UnsafeError
from edaemon.service.concurrency import in_thread
from edaemon.service.current import RunningController
from edaemon.service.monitoring import Activity
from edaemon.service.mqtt import Publisher, encode_quickly
from edaemon.service.store import StateWriter

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Dispatching:
    current: RunningController
    writer: StateWriter
    activity: Activity
    leads: Callable[[], bool]
    topic: str
    has_unit_topics: bool

    async def answer(self, publisher: Publisher) -> Setpoints | None:
        """The setpoints, if there were any and the units can hear them."""
        controller, metrics, started = self.current.controller, self.activity.metrics, time.perf_counter()
        earlier = controller.sent
        try:
            setpoints = await self._work_out(controller)
        except UnsafeError as error:
            log.error("setpoints withheld", reason=str(error))
            metrics.withheld.inc()
            controller.fail(f"the last demand could not be dispatched: the checker refused its setpoints: {error}")
            return None
        except Exception as error:  # one demand's failure must not end the daemon
            log.exception("dispatch failed")
            metrics.failures.inc()
            controller.fail(f"the last demand could not be dispatched: {error!r}")
            return None
        if setpoints is None or (sent := controller.sent) is None:
            return None
        seconds, whole = time.perf_counter() - started, setpoints.to_dict()
        body, measured = encode_quickly(whole), controller.positions.measured(sent.ts)
        self.writer.record(sent, body, controller)
        # The write may have stalled for longer than the lease.
        if not (self.leads() and await self._publish(publisher, body)):
            # No unit heard these setpoints, so none is moving toward them.
            self.current.controller.resume(earlier or replace(sent, targets=sent.origins))
            return None
        self.writer.confirm(sent)
        metrics.note(setpoints, seconds)
        self.activity.published = setpoints
        self.activity.chart.add(sent, whole, measured, controller.following.flags)
        facts = {key: setpoints.checked[key] for key in ("status", "demand_mw", "cost_per_hour")}
        log.info("advice" if setpoints.beside else "setpoints", seq=setpoints.seq, **facts, source=setpoints.source)
        return setpoints

    async def _publish(self, publisher: Publisher, body: bytes) -> bool:
        """If the broker cannot carry the combined message, each unit's own will do. If it forbids it, none goes out."""
        if await publisher.publish(self.topic, body, retain=True, first=True):
            return True
        if not self.has_unit_topics or publisher.refusals[self.topic].is_denial:
            return False
        await publisher.clear_outdated(self.topic)  # the units are about to leave the setpoints that are retained
        return True

    async def _work_out(self, controller: Controller) -> Setpoints | None:
        setpoints = None
        for _ in range(MOST_ANSWERS):
            if (job := controller.dispatch_job(time.time())) is None:
                break
            result = job.look_up() or await in_thread(job.solve)
            if controller is not self.current.controller or not self.leads():
                return None
            setpoints = controller.issue(job, result) or setpoints
            if not controller.answers_again:
                break
        return setpoints
