"""Replays a load curve through a controller on the wall clock, against the real plant."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo

import numpy as np

from edaemon.control import Policy, flattened
from edaemon.display.clock import offset_s
from edaemon.files.load.reading import Extras
from edaemon.model.fleet import Fleet
from edaemon.model.load import LoadPoint
from edaemon.model.outlook import MOST_PERIODS
from edaemon.model.wire import Json
from edaemon.service.settings import InputMapping
from edaemon_sim.curves import forecast_of
from edaemon_sim.real.conduct import Conduct
from edaemon_sim.real.energy import Energy
from edaemon_sim.real.links import RealTime, SimulatedTime
from edaemon_sim.real.machines import Machines
from edaemon_sim.real.meters import Meters
from edaemon_sim.real.set_events import aimed, breaker_reports, is_open
from edaemon_sim.real.site_conduct import SiteConduct
from edaemon_sim.real.weather import MEAN_SKY, Floats, clear_sky, load_by_second, sun_by_second
from edaemon_sim.scenarios import Scenario, changes, circumstances, of_period
from edaemon_sim.series import as_forecast, at_times, needs_of
from edaemon_sim.unit_totals import summed

_START_S = 946_684_800.0  # of an undated curve: a midnight in the year 2000
_POLLS = 12  # of the meters, in each interval
_MOST_SAMPLES = 2880
MOST_DAYS = 31


@dataclass(slots=True)
class Trace:
    """For the charts: the plant at even times, in seconds from the start."""

    seconds: list[int] = field(default_factory=list)
    load_mw: list[float] = field(default_factory=list)
    setpoints: list[Floats] = field(default_factory=list)
    outputs: list[Floats] = field(default_factory=list)
    available: list[Floats] = field(default_factory=list)
    socs: list[list[float]] = field(default_factory=list)


@dataclass(slots=True)
class RealReplay:
    fleet: Fleet
    load: Sequence[LoadPoint]
    interval_s: float = 60.0
    isochronous: str | None = None
    error_percent: float = 0.0
    seed: int = 0
    switch_margin: float = 0.0
    scenarios: Sequence[Scenario] = ()
    has_forecast: bool = True
    extras: Extras = field(default_factory=Extras)  # the series beside the load
    zone: tzinfo = UTC  # of the site
    trace: Trace = field(default_factory=Trace)  # set by a run

    @property
    def start(self) -> float:
        return _START_S if self.load[0].start is None else self.load[0].start

    @property
    def _local_start(self) -> float:
        """By the site's clock, which the invented sun follows."""
        return self.start + offset_s(self.start, self.zone)

    @property
    def settings(self) -> Json:
        """The daemon's, by their dotted names."""
        quiet = dict.fromkeys(each.subject for each in self.scenarios if each.kind == "on-change")
        return {
            "timezone": str(self.zone),
            "dispatch.interval_s": self.interval_s,
            "dispatch.switch_margin": self.switch_margin,
            "inputs": [{"to": f"units/{name}/mw", "on_change": True} for name in quiet],
        }

    def simulated_time(self) -> SimulatedTime:
        policy = Policy(interval_s=self.interval_s, stale_after_s=3 * self.interval_s, switch_margin=self.switch_margin)
        return SimulatedTime(self.fleet, policy, [InputMapping(**each) for each in self.settings["inputs"]], self.start)

    async def drive(self, link: SimulatedTime | RealTime, show: Callable[[float], None] = lambda done: None) -> Json:
        site, fleet, rng, ids = (
            self.fleet,
            flattened(self.fleet),
            np.random.default_rng(self.seed),
            self.fleet.output_ids,
        )
        loads, needs = load_by_second(self.load, rng), needs_of(site, self.load, self.extras)
        skies, scenarios = self.skies(len(loads), rng), list(self.scenarios)
        machines, sun = Machines(fleet, site, self.isochronous, rng), np.zeros(len(ids))
        delays = [each.value or 0.0 for each in scenarios if each.kind == "delay"]
        meters = Meters(ids, machines.ratings, max(delays, default=0.0), rng)
        conduct, energy = Conduct(fleet, machines, scenarios, self.interval_s), Energy(fleet, site, self.load, machines)
        site_conduct = SiteConduct(site, machines) if site.site_features else None
        judges: list[Conduct | SiteConduct] = [conduct, site_conduct] if site_conduct else [conduct]
        topics = {None: link.topics.demand} | {name: link.topics.unit(name, "mw") for name in ids}
        poll_s, sample_s = max(round(self.interval_s / _POLLS), 1), math.ceil(len(loads) / _MOST_SAMPLES)
        starts = dict(
            zip(np.cumsum([0, *(point.minutes * 60 for point in self.load)]).round().tolist(), needs, strict=False)
        )
        active, told, need, self.trace = list[Scenario](), circumstances((), 0), needs[0], Trace()
        breakers: dict[str, Json] = {}
        for second, load_mw in enumerate(loads.tolist()):
            now, retained = link.start + second, dict[str, Json]()
            for index, sky in skies.items():
                sun[index] = sky[second]
            if second == 0:
                machines.start(load_mw, sun)
                machines.step(load_mw, sun)
                retained = {link.topics.forecast: self._forecast(now)} if self.has_forecast else {}
            scenarios[:] = [aimed(each, second / 3600, machines, ids) for each in scenarios]
            begun = [each for each in scenarios if each.covers(second / 3600) and not is_open(each)]
            if begun != active or second in starts:
                active, need = begun, starts.get(second, need)
                present = circumstances(begun, second / 3600, of_period(site, need, has_forecast=self.has_forecast))
                machines.set_conditions(active)
                retained, told = retained | changes(site, link.topics, told, present), present
                await link.set_cut(present.cut_off)
            moved = machines.switch(second)
            retained |= breaker_reports(link.topics, site, machines, told, breakers)
            energy.note(second, load_mw, machines.step(load_mw, sun), sun, conduct.setpoints, told.prices)
            if site_conduct:
                site_conduct.note_second(second, load_mw, sun, need.reserve_mw, moved)
            meters.watch(machines.outputs)
            messages = {}
            if second % poll_s == 0:
                conduct.note_readings(readings := meters.read(load_mw, now, active))
                messages = {
                    link.topics.unit(name, "soc"): {"soc": soc, "ts": now}
                    for name, soc in machines.batteries.read(rng).items()
                }
                messages |= {topics[name]: each for name, each in readings.items()}
            for kind, body in await link.exchange(now, messages, retained):
                if kind == "setpoints":
                    machines.take(body)
                for judge in judges:
                    (judge.note_status if kind == "status" else judge.note_setpoints)(body, second)
            conduct.note_second(second)
            if second % sample_s == 0:
                self._sample(second, load_mw, conduct.setpoints, machines, sun)
                show(second / len(loads))
        result = (
            energy.score()
            | conduct.score()
            | {"scenarios": [each.to_dict() for each in scenarios], "periods": energy.periods()}
        )
        if site_conduct:
            result = site_conduct.added_to(result)
        by_unit = energy.units.by_unit(
            Counter(each["unit"] for each in result.get("changes", ()) if each["change"] == "start")
        )
        return result | (summed(by_unit) if site_conduct else {}) | {"by_unit": by_unit}

    def skies(self, seconds: int, rng: np.random.Generator) -> dict[int, Floats]:
        """For each renewable, as a share of its p_max."""
        starts_s, skies = np.cumsum([0.0, *(point.minutes * 60 for point in self.load)])[:-1], {}
        for index, unit in enumerate(self.fleet.units):
            if unit.renewable:
                given, means = self.extras.limits.get(unit.id, {}).get("p_max"), None
                if given:
                    mws = [unit.p_max if mw is None else mw for mw in given]
                    means = np.interp(np.arange(seconds), starts_s, mws) / (unit.p_max or 1.0)
                skies[index] = sun_by_second(self._local_start, seconds, rng, means)
        return skies

    def _sample(self, second: int, load_mw: float, setpoints: Floats, machines: Machines, sun: Floats) -> None:
        trace = self.trace
        for series, value in (
            (trace.setpoints, setpoints),
            (trace.outputs, machines.outputs),
            (trace.available, machines.available_mw(sun)),
        ):
            series.append(value)
        trace.seconds.append(second)
        trace.load_mw.append(load_mw)
        trace.socs.append(list(machines.batteries.socs.values()))

    def _forecast(self, now: float) -> Json:
        """The load and its series. A renewable with none gets the average sky. Nobody forecasts single clouds."""
        minutes = max(
            min(point.minutes for point in self.load), sum(point.minutes for point in self.load) / MOST_PERIODS * 1.001
        )
        mws = forecast_of(self.load, minutes, self.error_percent, self.seed)
        middles = minutes * (np.arange(len(mws)) + 0.5)
        sky, series = (
            MEAN_SKY * clear_sky(self._local_start + 60 * middles),
            at_times(self.fleet, self.extras, self.load, middles.tolist()),
        )
        limits = {unit.id: {"p_max": (unit.p_max * sky).tolist()} for unit in self.fleet.units if unit.renewable}
        return {
            "start": now,
            "step_minutes": minutes,
            "mw": mws,
            **as_forecast(series),
            "units": {**limits, **series.limits},
        }
