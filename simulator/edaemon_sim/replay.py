"""Replays a load curve through a daemon, with a plant that follows its setpoints."""

import asyncio
import contextlib
import secrets
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from edaemon.control.policy import Policy
from edaemon.model.fleet import Fleet
from edaemon.model.load import LoadPoint
from edaemon.model.outlook import MOST_PERIODS
from edaemon.model.times import iso, parse_time
from edaemon.service.address import BrokerAddress
from edaemon_sim.curves import forecast_of
from edaemon_sim.daemon import private_daemon
from edaemon_sim.direct import DirectLink
from edaemon_sim.link import Json, Link, open_link
from edaemon_sim.plant import Plant
from edaemon_sim.score import score

# The year 2000. Should a daemon on the wall clock ever hear these demands, it rejects them as stale.
_START_S = 946_684_800.0
_ENVELOPE = ("id", "epoch", "seq", "ts", "reach_by", "valid_until")


@dataclass(slots=True)
class Replay:
    fleet: Fleet
    load: Sequence[LoadPoint]
    error_percent: float = 0.0
    seed: int = 0
    switch_margin: float = 0.0
    show: Callable[[float], None] = lambda done: None
    start: Sequence[float | None] = ()  # where the plant was at the beginning; set by a run

    @property
    def policy(self) -> Policy:
        lengths_s = [point.minutes * 60 for point in self.load]
        return Policy(
            clock="message",
            interval_s=min(lengths_s),
            stale_after_s=3 * max(lengths_s),
            switch_margin=self.switch_margin,
        )

    async def direct(self) -> Json:
        return await self._drive(DirectLink(self.fleet, self.policy))

    async def over_mqtt(
        self, broker: BrokerAddress, attach: str | None, fleet_source: str, say: Callable[[str], None]
    ) -> Json:
        site, policy = attach or f"sim-{secrets.token_hex(6)}", self.policy
        async with contextlib.AsyncExitStack() as stack:
            link = await stack.enter_async_context(open_link(broker, site))
            if attach is None:
                stack.push_async_callback(link.clear_site)
                settings = {
                    "fleet": fleet_source,
                    "site": site,
                    "mqtt.url": str(broker),
                    "dispatch.interval_s": policy.interval_s,
                    "dispatch.stale_after_s": policy.stale_after_s,
                    "dispatch.switch_margin": policy.switch_margin,
                }
                await stack.enter_async_context(private_daemon(settings, say, link.fail))
            await link.confirm_simulation()
            return await self._drive(link)

    async def _drive(self, link: Link | DirectLink) -> Json:
        began, self.start = _START_S, [unit.p_initial for unit in self.fleet.units]
        if earlier := link.setpoints:  # an attached daemon goes on from where its last replay ended
            began = max(began, parse_time(earlier.get("reach_by")) or began)
            self.start = [earlier.get("units", {}).get(unit.id, {}).get("mw") for unit in self.fleet.units]
        step_s, plant = self.policy.interval_s, Plant(self.fleet, self.start)
        forecast = forecast_of(self.load, step_s / 60, self.error_percent, self.seed)
        metered = [unit.id for unit in self.fleet.units if unit.ramp_limited]
        now, renew_at, run_id, periods, latencies_ms = began, 0, secrets.token_hex(4), [], []
        for number, point in enumerate(self.load):
            readings = {
                link.topics.unit(name, "mw"): {"mw": plant.outputs[name], "ts": iso(now)}
                for name in metered
                if name in plant.outputs
            }
            await link.tell(readings)
            if (step := int((now - began) / step_s + 1e-6)) >= renew_at:  # a long curve takes several forecasts
                ahead, renew_at = forecast[step : step + MOST_PERIODS], step + MOST_PERIODS // 2
                body = {"start": iso(began + step * step_s), "step_minutes": step_s / 60, "mw": ahead}
                await link.tell({link.topics.forecast: body})
            asked = time.perf_counter()
            setpoints = await link.ask({"mw": point.mw, "ts": iso(now), "id": f"{run_id}-{number}"})
            latencies_ms.append((time.perf_counter() - asked) * 1000)
            dispatch = {key: value for key, value in setpoints.items() if key not in _ENVELOPE}
            start = None if point.start is None else iso(point.start)
            periods.append({"start": start, **dispatch, "demand_mw": point.mw, "minutes": point.minutes})
            if setpoints["units"].keys() != {unit.id for unit in self.fleet.units}:
                break  # scoring says how the fleets differ
            plant.follow({name: unit["mw"] for name, unit in setpoints["units"].items()}, point.minutes)
            now += point.minutes * 60
            self.show((number + 1) / len(self.load))
            await asyncio.sleep(0)  # a direct run would otherwise never notice Ctrl-C
        return score(self.fleet, periods, self.start, latencies_ms)
