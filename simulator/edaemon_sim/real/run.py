"""Replays a load curve through a controller on the wall clock, against the real plant."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from edaemon.control import Policy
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
from edaemon_sim.real.weather import MEAN_SKY, Floats, clear_sky, load_by_second, sun_by_second
from edaemon_sim.scenarios import Scenario, changes, circumstances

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
    trace: Trace = field(default_factory=Trace)  # set by a run

    @property
    def start(self) -> float:
        return _START_S if self.load[0].start is None else self.load[0].start

    @property
    def settings(self) -> Json:
        """The daemon's, by their dotted names."""
        quiet = dict.fromkeys(each.subject for each in self.scenarios if each.kind == "on-change")
        return {
            "dispatch.interval_s": self.interval_s,
            "dispatch.switch_margin": self.switch_margin,
            "inputs": [{"to": f"units/{name}/mw", "on_change": True} for name in quiet],
        }

    def simulated_time(self) -> SimulatedTime:
        policy = Policy(interval_s=self.interval_s, stale_after_s=3 * self.interval_s, switch_margin=self.switch_margin)
        return SimulatedTime(self.fleet, policy, [InputMapping(**each) for each in self.settings["inputs"]], self.start)

    async def drive(self, link: SimulatedTime | RealTime, show: Callable[[float], None] = lambda done: None) -> Json:
        fleet, rng, ids = self.fleet, np.random.default_rng(self.seed), [unit.id for unit in self.fleet.units]
        loads = load_by_second(self.load, rng)
        skies = {
            index: sun_by_second(self.start, len(loads), rng)
            for index, unit in enumerate(fleet.units)
            if unit.renewable
        }
        machines, sun = Machines(fleet, self.isochronous, rng), np.zeros(len(ids))
        delays = [each.value or 0.0 for each in self.scenarios if each.kind == "delay"]
        meters = Meters(ids, machines.ratings, max(delays, default=0.0), rng)
        conduct, energy = Conduct(fleet, machines, self.scenarios, self.interval_s), Energy(fleet, self.load, machines)
        topics = {None: link.topics.demand} | {name: link.topics.unit(name, "mw") for name in ids}
        poll_s, sample_s = max(round(self.interval_s / _POLLS), 1), math.ceil(len(loads) / _MOST_SAMPLES)
        active, told, self.trace = list[Scenario](), circumstances((), 0), Trace()
        for second, load_mw in enumerate(loads.tolist()):
            now, retained = link.start + second, dict[str, Json]()
            for index, sky in skies.items():
                sun[index] = sky[second]
            if second == 0:
                machines.start(load_mw, sun)
                machines.step(load_mw, sun)
                retained = {link.topics.forecast: self._forecast(now)} if self.has_forecast else {}
            if (begun := [each for each in self.scenarios if each.covers(second / 3600)]) != active:
                active, present = begun, circumstances(begun, second / 3600)
                machines.set_conditions(active)
                retained, told = retained | changes(fleet, link.topics, told, present), present
                await link.set_cut(present.cut_off)
            energy.note(second, load_mw, machines.step(load_mw, sun), sun, conduct.setpoints, told.prices)
            meters.watch(machines.outputs)
            readings = meters.read(load_mw, now, active) if second % poll_s == 0 else {}
            if readings:
                conduct.note_readings(readings)
            for kind, body in await link.exchange(
                now, {topics[name]: each for name, each in readings.items()}, retained
            ):
                if kind == "status":
                    conduct.note_status(body, second)
                else:
                    machines.take(body)
                    conduct.note_setpoints(body, second)
            conduct.note_second(second)
            if second % sample_s == 0:
                self._sample(second, load_mw, conduct.setpoints, machines.outputs, machines.available_mw(sun))
                show(second / len(loads))
        return (
            energy.score()
            | conduct.score()
            | {"scenarios": [each.to_dict() for each in self.scenarios], "periods": energy.periods()}
        )

    def _sample(self, second: int, load_mw: float, setpoints: Floats, outputs: Floats, available: Floats) -> None:
        trace = self.trace
        for series, value in ((trace.setpoints, setpoints), (trace.outputs, outputs), (trace.available, available)):
            series.append(value)
        trace.seconds.append(second)
        trace.load_mw.append(load_mw)

    def _forecast(self, now: float) -> Json:
        """The load, and for each renewable the average sky. Nobody forecasts single clouds."""
        minutes = max(
            min(point.minutes for point in self.load), sum(point.minutes for point in self.load) / MOST_PERIODS * 1.001
        )
        mws = forecast_of(self.load, minutes, self.error_percent, self.seed)
        sky = MEAN_SKY * clear_sky(self.start + 60 * minutes * (np.arange(len(mws)) + 0.5))
        limits = {unit.id: {"p_max": (unit.p_max * sky).tolist()} for unit in self.fleet.units if unit.renewable}
        return {"start": now, "step_minutes": minutes, "mw": mws, "units": limits}
