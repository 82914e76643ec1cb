"""Replays a load curve through a daemon, with a plant that follows its setpoints."""

import asyncio
import contextlib
import secrets
import time
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass, field

from edaemon.control import Policy
from edaemon.model.fleet import Fleet
from edaemon.model.load import LoadPoint
from edaemon.model.outlook import MOST_PERIODS
from edaemon.model.times import iso, parse_time
from edaemon.model.wire import Json
from edaemon.service.mqtt import BrokerAddress, Topics
from edaemon_sim.curves import forecast_of
from edaemon_sim.daemon import private_daemon
from edaemon_sim.direct import DirectLink
from edaemon_sim.link import Link, open_link
from edaemon_sim.plant import Plant
from edaemon_sim.relay import relay_to
from edaemon_sim.scenarios import Scenario, changes, circumstances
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
    scenarios: Sequence[Scenario] = ()
    pace_s: float = 0.0
    has_forecast: bool = True
    start: Sequence[float | None] = ()  # where the plant was at the beginning; set by a run
    forecast: Sequence[float] = ()  # that the daemon was given, at its interval; set by a run
    latencies_ms: list[float | None] = field(default_factory=list)  # of each period that had a demand; set by a run

    @property
    def policy(self) -> Policy:
        lengths_s = [point.minutes * 60 for point in self.load]
        return Policy(
            clock="message",
            interval_s=min(lengths_s),
            stale_after_s=3 * max(lengths_s),
            switch_margin=self.switch_margin,
        )

    @contextlib.asynccontextmanager
    async def connected(
        self,
        broker: BrokerAddress,
        attach: str | None,
        fleet_source: str,
        say: Callable[[str], None],
        http_port: int = 0,
    ) -> AsyncIterator[Link]:
        """To the daemon of the site `attach`, or else to one of the replay's own."""
        site, policy = attach or f"sim-{secrets.token_hex(6)}", self.policy
        async with contextlib.AsyncExitStack() as stack:
            link = await stack.enter_async_context(open_link(broker, site))
            if attach is None:
                stack.push_async_callback(link.clear_site)
                if any(each.kind == "broker-outage" for each in self.scenarios):
                    link.relay = await stack.enter_async_context(relay_to(broker))
                settings = {
                    "fleet": fleet_source,
                    "site": site,
                    "http.port": http_port,
                    "mqtt.url": str(link.relay.address if link.relay else broker),
                    "dispatch.interval_s": policy.interval_s,
                    "dispatch.stale_after_s": policy.stale_after_s,
                    "dispatch.switch_margin": policy.switch_margin,
                }
                await stack.enter_async_context(private_daemon(settings, say, link.fail))
            await link.confirm_simulation()
            yield link

    async def drive(self, link: Link | DirectLink, show: Callable[[float], None] = lambda done: None) -> Json:
        began, self.start = _START_S, [unit.p_initial for unit in self.fleet.units]
        if earlier := link.setpoints:  # an attached daemon goes on from where its last replay ended
            began = max(began, parse_time(earlier.get("reach_by")) or began)
            self.start = [earlier.get("units", {}).get(unit.id, {}).get("mw") for unit in self.fleet.units]
        step_s, plant = self.policy.interval_s, Plant(self.fleet, self.start)
        self.forecast = forecast_of(self.load, step_s / 60, self.error_percent, self.seed)
        now, renew_at, run_id, told = began, 0, secrets.token_hex(4), circumstances((), 0)
        periods, fleets, self.latencies_ms = list[Json](), list[Fleet](), []
        for number, point in enumerate(self.load):
            present = circumstances(self.scenarios, (now - began) / 3600)
            fleets.append(present.fleet(self.fleet) if self.scenarios else self.fleet)
            plant.trip(fleets[-1])
            await link.set_cut(present.cut_off)
            if not present.cut_off:
                await link.tell(changes(self.fleet, link.topics, told, present))
                await link.tell(self._readings(link.topics, plant, now))
                told, step = present, int((now - began) / step_s + 1e-6)
                if step >= renew_at and self.has_forecast:  # a long curve takes several forecasts
                    ahead, renew_at = self.forecast[step : step + MOST_PERIODS], step + MOST_PERIODS // 2
                    body = {"start": iso(began + step * step_s), "step_minutes": step_s / 60, "mw": ahead}
                    await link.tell({link.topics.forecast: body})
            if present.cut_off or present.silent:
                why = (
                    f"the {'broker was out' if present.cut_off else 'meter was silent'}, so the units held their output"
                )
                dispatch = plant.holding(fleets[-1], point.mw, point.minutes, why)
                self.latencies_ms.append(None)
            else:
                asked = time.perf_counter()
                setpoints = await link.ask({"mw": point.mw, "ts": iso(now), "id": f"{run_id}-{number}"})
                self.latencies_ms.append((time.perf_counter() - asked) * 1000)
                dispatch = {key: value for key, value in setpoints.items() if key not in _ENVELOPE}
            start = None if point.start is None else iso(point.start)
            periods.append({"start": start, **dispatch, "demand_mw": point.mw, "minutes": point.minutes})
            if dispatch["units"].keys() != {unit.id for unit in self.fleet.units}:
                break  # scoring says how the fleets differ
            plant.follow({name: unit["mw"] for name, unit in dispatch["units"].items()}, point.minutes)
            now += point.minutes * 60
            show((number + 1) / len(self.load))
            await asyncio.sleep(self.pace_s)  # even at zero, this lets a direct run notice Ctrl-C
        await link.set_cut(False)
        await link.tell(changes(self.fleet, link.topics, told, circumstances((), 0)))  # for an attached daemon's sake
        return score(fleets, periods, self.start, [each for each in self.latencies_ms if each is not None])

    def _readings(self, topics: Topics, plant: Plant, now: float) -> dict[str, Json]:
        """This plant has no weather, so a renewable can always give its p_max."""
        potentials = {
            topics.unit(unit.id, "potential_mw"): {"mw": unit.p_max, "ts": iso(now)}
            for unit in self.fleet.units
            if unit.renewable
        }
        return potentials | {
            topics.unit(unit.id, "mw"): {"mw": plant.outputs[unit.id], "ts": iso(now)}
            for unit in self.fleet.units
            if unit.ramp_limited and unit.id in plant.outputs
        }
