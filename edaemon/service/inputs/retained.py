"""Setpoints that come in from the broker: an earlier run's, or with failover the leader's."""

import contextlib
import json
import time

from edaemon.control import CLOCK_SKEW_S, Controller, Rejected, answered_demand, parse_epoch, parse_sent
from edaemon.service.monitoring import SetpointChart
from edaemon.service.store import StateWriter


def take_setpoints(
    controller: Controller, payload: bytes, writer: StateWriter, chart: SetpointChart, *, is_standby: bool
) -> None:
    """Outrank them, and estimate positions from them if they are the last that the units heard."""
    with contextlib.suppress(ValueError, RecursionError, Rejected):
        body, now = json.loads(payload), time.time()
        controller.supersede(parse_epoch(body))
        sent, held = parse_sent(body), controller.sent
        if held and sent.rank <= held.rank:
            if last_published := writer.last_published(held, sent):
                controller.resume(last_published)
        elif controller.policy.clock == "wall" and sent.ts <= now + CLOCK_SKEW_S:
            # Setpoints that lapsed before anything known here may be a simulation's.
            if sent.valid_until <= now and not (held and sent.ts > held.ts):
                return
            controller.resume(sent)
            writer.record(sent, payload, controller)
            writer.confirm(sent)
            chart.add(sent, body)
        else:
            return
        if is_standby:
            controller.intake.adopt(answered_demand(controller.fleet, body, controller.policy.stale_after_s))
