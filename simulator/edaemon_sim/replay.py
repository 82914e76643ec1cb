"""Replays a load curve through a daemon over MQTT."""

import contextlib
import secrets
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from edaemon.model.fleet import Fleet
from edaemon.model.load import LoadPoint
from edaemon.model.times import iso, parse_time
from edaemon.service.address import BrokerAddress
from edaemon_sim.daemon import private_daemon
from edaemon_sim.link import Json, Link, open_link
from edaemon_sim.score import score

# The year 2000. Should a daemon on the wall clock ever hear these demands, it rejects them as stale.
_START_S = 946_684_800.0


@dataclass(frozen=True, slots=True)
class Replay:
    fleet: Fleet
    fleet_source: str
    load: Sequence[LoadPoint]
    say: Callable[[str], None]
    advance: Callable[[], None]

    async def run(self, broker: BrokerAddress, attach: str | None) -> Json:
        site = attach or f"sim-{secrets.token_hex(6)}"
        async with contextlib.AsyncExitStack() as stack:
            link = await stack.enter_async_context(open_link(broker, site))
            if attach is None:
                stack.push_async_callback(link.clear_site)
                settings = {
                    "fleet": self.fleet_source,
                    "site": site,
                    "mqtt.url": str(broker),
                    "dispatch.interval_s": self.load[0].minutes * 60,
                }
                await stack.enter_async_context(private_daemon(settings, self.say, link.fail))
            await link.confirm_simulation()
            return await self._drive(link)

    async def _drive(self, link: Link) -> Json:
        now, start = _START_S, [unit.p_initial for unit in self.fleet.units]
        if earlier := link.setpoints:  # an attached daemon goes on from where its last replay ended
            now = max(now, parse_time(earlier.get("reach_by")) or now)
            start = [earlier.get("units", {}).get(unit.id, {}).get("mw") for unit in self.fleet.units]
        run_id, periods, latencies_ms = secrets.token_hex(4), [], []
        for number, point in enumerate(self.load):
            asked = time.perf_counter()
            setpoints = await link.ask({"mw": point.mw, "ts": iso(now), "id": f"{run_id}-{number}"})
            latencies_ms.append((time.perf_counter() - asked) * 1000)
            dispatch = {key: value for key, value in setpoints.items() if key not in _ENVELOPE}
            periods.append({"start": None, **dispatch, "demand_mw": point.mw, "minutes": point.minutes})
            now += point.minutes * 60
            self.advance()
        return score(self.fleet, periods, start, latencies_ms)


_ENVELOPE = ("id", "epoch", "seq", "ts", "reach_by", "valid_until")
