"""Works out setpoints when they are due, and publishes them."""

import time
from dataclasses import replace

import structlog

from edaemon.control import Controller, SentSetpoints, Setpoints, UnsafeError
from edaemon.service.encoding import encode_quickly
from edaemon.service.mqtt import Connection
from edaemon.service.runtime import Runtime
from edaemon.service.threads import in_thread

log = structlog.get_logger()


async def answer(runtime: Runtime, connection: Connection) -> Setpoints | None:
    """The setpoints, if there were any and the broker took them."""
    controller, metrics, started = runtime.controller, runtime.metrics, time.perf_counter()
    earlier = controller.sent
    try:
        setpoints = await _decide(runtime, controller)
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
    sent = controller.sent
    if setpoints is None or sent is None:
        return None
    seconds, body = time.perf_counter() - started, encode_quickly(setpoints.to_dict())
    runtime.keeper.record(sent, body)
    # The write may have stalled for longer than the lease.
    if not (runtime.leads() and await connection.publish(runtime.topics.setpoints, body, retain=True)):
        _take_back(runtime.controller, sent, earlier)
        return None
    runtime.keeper.confirm(sent)
    metrics.note(setpoints, seconds)
    runtime.published, dispatch = setpoints, setpoints.dispatch
    runtime.trail.add(sent, dispatch.demand_mw)
    log.info(
        "setpoints",
        seq=setpoints.seq,
        status=dispatch.status,
        demand_mw=dispatch.demand_mw,
        cost_per_hour=dispatch.cost_per_hour,
        source=setpoints.source,
    )
    return setpoints


async def _decide(runtime: Runtime, controller: Controller) -> Setpoints | None:
    job = controller.dispatch_job(time.time())
    if job is None:
        return None
    steering, situation = job.steering, job.situation
    result = steering.look_up(situation) or await in_thread(lambda: steering.solve(situation))
    if controller is not runtime.controller or not runtime.leads():
        return None
    return controller.issue(job, result)


def _take_back(controller: Controller, unheard: SentSetpoints, earlier: SentSetpoints | None) -> None:
    """No unit heard these setpoints, so none is moving toward them."""
    controller.resume(earlier or replace(unheard, targets=unheard.origins))
