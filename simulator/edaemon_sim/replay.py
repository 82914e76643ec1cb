"""Replays a load curve through a daemon, with a plant that follows its setpoints."""

import asyncio
import contextlib
import secrets
import time
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass, field

from edaemon.control import MOST_ANSWERS, Policy
from edaemon.files.load.reading import Extras
from edaemon.model.fleet import Fleet
from edaemon.model.load import LoadPoint
from edaemon.model.outlook import MOST_PERIODS, Need
from edaemon.model.times import iso, parse_time
from edaemon.model.wire import Json
from edaemon.service.mqtt import BrokerAddress, Topics
from edaemon_sim.curves import forecast_of
from edaemon_sim.daemon import private_daemon
from edaemon_sim.direct import DirectLink
from edaemon_sim.latency import Span
from edaemon_sim.link import Link, open_link
from edaemon_sim.plant import Plant
from edaemon_sim.relay import relay_to
from edaemon_sim.scenarios import Circumstances, Scenario, changes, circumstances, of_period
from edaemon_sim.score import score
from edaemon_sim.series import as_forecast, at_times, needs_of, part
from edaemon_sim.site_plant import SitePlant, as_left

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
    extras: Extras = field(default_factory=Extras)  # the series beside the load
    start: Sequence[float | None] = ()  # where the plant was at the beginning; set by a run
    forecast: Sequence[float] = ()  # that the daemon was given, at its interval; set by a run
    latencies_ms: list[float | None] = field(default_factory=list)  # of each period that had a demand; set by a run
    answers: list[Span] = field(default_factory=list)  # from each demand to its setpoints; set by a run
    plans: list[Span] = field(default_factory=list)  # that a daemon of the replay's own has logged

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
        own_site: str | None = None,
    ) -> AsyncIterator[Link]:
        """To the daemon of the site `attach`, or else to one of the replay's own.

        The latter has a site of a random name, so that it can command no real plant. Name `own_site` only on a broker
        that nothing else uses.
        """
        site, policy = attach or own_site or f"sim-{secrets.token_hex(6)}", self.policy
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
                await stack.enter_async_context(private_daemon(settings, say, link.fail, self.plans.append))
            await link.confirm_simulation()
            yield link

    async def drive(self, link: Link | DirectLink, show: Callable[[float], None] = lambda done: None) -> Json:
        began, self.start = _START_S, [unit.p_initial for unit in self.fleet.units]
        if earlier := link.setpoints:  # an attached daemon goes on from where its last replay ended
            began = max(began, parse_time(earlier.get("reach_by")) or began)
            self.start = [earlier.get("units", {}).get(unit.id, {}).get("mw") for unit in self.fleet.units]
            self.fleet = as_left(self.fleet, earlier.get("units", {}))
        fleet, step_s, needs = self.fleet, self.policy.interval_s, needs_of(self.fleet, self.load, self.extras)
        plant = (SitePlant if fleet.site_features else Plant)(fleet, self.start)
        self.forecast = forecast_of(self.load, step_s / 60, self.error_percent, self.seed)
        series = at_times(fleet, self.extras, self.load, [step_s / 60 * k for k in range(len(self.forecast))])
        now, renew_at, run_id, told = began, 0, secrets.token_hex(4), circumstances((), 0)
        periods, fleets, self.latencies_ms, self.answers = list[Json](), list[Fleet](), [], []
        for number, (point, need) in enumerate(zip(self.load, needs, strict=True)):
            usual = of_period(fleet, need, has_forecast=self.has_forecast)
            present = circumstances(self.scenarios, (now - began) / 3600, usual)
            fleets.append(present.fleet(fleet) if present.states or present.prices else fleet)
            plant.trip(fleets[-1])
            await link.set_cut(present.cut_off)
            if not present.cut_off:
                await link.tell(self._reports(link.topics, plant, need, now, told, present))
                told, step = present, int((now - began) / step_s + 1e-6)
                if step >= renew_at and self.has_forecast:  # a long curve takes several forecasts
                    ahead, renew_at = slice(step, step + MOST_PERIODS), step + MOST_PERIODS // 2
                    body = {
                        "start": iso(began + step * step_s),
                        "step_minutes": step_s / 60,
                        "mw": self.forecast[ahead],
                    }
                    await link.tell({link.topics.forecast: body | as_forecast(part(series, ahead))})
            if present.cut_off or present.silent:
                why = (
                    f"the {'broker was out' if present.cut_off else 'meter was silent'}, so the units held their output"
                )
                dispatch = plant.holding(fleets[-1], need, why)
                self.latencies_ms.append(None)
            else:
                dispatch = await self._dispatch(link, plant, present, point, now, f"{run_id}-{number}")
            start = None if point.start is None else iso(point.start)
            periods.append({"start": start, **dispatch, "demand_mw": point.mw, "minutes": point.minutes})
            if dispatch["units"].keys() != set(fleet.output_ids):
                break  # scoring says how the fleets differ
            plant.follow({name: unit["mw"] for name, unit in dispatch["units"].items()}, point.minutes)
            now += point.minutes * 60
            show((number + 1) / len(self.load))
            await asyncio.sleep(self.pace_s)  # even at zero, this lets a direct run notice Ctrl-C
        await link.set_cut(False)
        await link.tell(changes(fleet, link.topics, told, circumstances((), 0)))  # for an attached daemon's sake
        latencies_ms = [each for each in self.latencies_ms if each is not None]
        return score(fleets, periods, self.start, latencies_ms, part(self.extras, slice(len(periods))))

    async def _dispatch(
        self, link: Link | DirectLink, plant: Plant, present: Circumstances, point: LoadPoint, now: float, name: str
    ) -> Json:
        """The last answer, once the plant has nothing more to report. The latency is that of the first."""
        demand, asked = {"mw": point.mw, "ts": iso(now)}, time.perf_counter()
        setpoints = await link.ask(demand | {"id": name})
        seconds, answered = time.perf_counter() - asked, time.time()
        self.latencies_ms.append(seconds * 1000)
        self.answers.append(Span(answered - seconds, answered))
        for turn in range(MOST_ANSWERS if setpoints["units"].keys() == set(self.fleet.output_ids) else 0):
            if not plant.react(setpoints["units"], now, now + 60 * point.minutes):
                break
            await link.tell(plant.reports(link.topics, present.states, now))
            setpoints = await link.ask(demand | {"id": f"{name}-{turn}"})
        return {key: value for key, value in setpoints.items() if key not in _ENVELOPE}

    def _reports(
        self, topics: Topics, plant: Plant, need: Need, now: float, told: Circumstances, present: Circumstances
    ) -> dict[str, Json]:
        """With no series for it, a renewable can always give its p_max."""
        messages = changes(self.fleet, topics, told, present)
        if self.fleet.site_features and (present.prices or told.prices):  # the ts ranks them against the forecast's
            messages[topics.prices] = {**self.fleet.prices, **present.prices, "ts": iso(now)}
        for index, unit in enumerate(self.fleet.units):
            if unit.renewable:
                mw = min(unit.p_max, need.limits.get(index, (0.0, unit.p_max))[1])
                messages[topics.unit(unit.id, "potential_mw")] = {"mw": mw, "ts": iso(now)}
        for unit in self.fleet.units:
            if unit.ramp_limited and not unit.commitment and unit.id in plant.outputs:
                messages[topics.unit(unit.id, "mw")] = {"mw": plant.outputs[unit.id], "ts": iso(now)}
        return messages | plant.reports(topics, present.states, now)
