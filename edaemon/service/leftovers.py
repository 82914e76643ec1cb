"""Setpoints that come in from the broker: an earlier run's, or with failover the leader's."""

import contextlib
import json
import time

from edaemon.control import CLOCK_SKEW_S, Rejected, answered_demand, number, parse_epoch, parse_sent
from edaemon.service.runtime import Runtime


def take_setpoints(runtime: Runtime, payload: bytes) -> None:
    """Outrank them, and estimate positions from them if they are the last that the units heard."""
    with contextlib.suppress(ValueError, RecursionError, Rejected):
        controller, body, now = runtime.controller, json.loads(payload), time.time()
        controller.supersede(parse_epoch(body))
        sent, held = parse_sent(body), controller.sent
        if held and sent.rank <= held.rank:
            if really_last := runtime.keeper.really_last(held, sent):
                controller.resume(really_last)
        elif controller.policy.clock == "wall" and sent.ts <= now + CLOCK_SKEW_S:
            # Setpoints that lapsed before anything known here may be a simulation's.
            if sent.valid_until <= now and not (held and sent.ts > held.ts):
                return
            controller.resume(sent)
            runtime.keeper.record(sent, payload)
            runtime.keeper.confirm(sent)
            runtime.trail.add(sent, number(body.get("demand_mw"), "demand_mw"))
        else:
            return
        if runtime.election:
            controller.intake.adopt(answered_demand(controller.fleet, body, controller.policy.stale_after_s))
