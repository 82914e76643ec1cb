"""The real plant, with droop and noisy meters, run by the usual rule or by edaemon while a shadow watches."""

import asyncio
import math
from dataclasses import replace
from datetime import UTC

from edaemon.control import Policy
from edaemon.model.demand import Demand
from edaemon.model.outlook import Need
from edaemon.savings import history_savings
from edaemon.service.store import Entry
from edaemon_sim.real.links import SimulatedTime
from edaemon_sim.rule import usual_rule

_RULE_EVERY_S, _RULE_MINUTES = 15, 5


class RuleOperator:
    """Applies the usual rule to the last readings. It looks for more sun in steps."""

    def __init__(self, fleet, topics):
        self._fleet, self._topics, self._said = fleet, topics, {}
        self._runs = {unit.id: (unit.commitment.running, -math.inf) for unit in fleet.units if unit.commitment}

    async def exchange(self, now, messages, retained):
        self._said |= messages
        if round(now) % _RULE_EVERY_S:
            return []
        fleet, units, limits = self._fleet, [], {}
        for index, unit in enumerate(fleet.units):
            if unit.commitment:
                runs, since = self._runs[unit.id]
                unit = replace(unit, commitment=replace(unit.commitment, running=runs, since_h=(now - since) / 3600))
            if unit.renewable:
                limits[index] = (0.0, max(self._read(unit.id, "mw"), 0.0))
            units.append(unit)
        storage = tuple(replace(each, soc_initial=self._read(each.id, "soc")) for each in fleet.storage)
        need = Need(_RULE_MINUTES, Demand(self._said[self._topics.demand]["mw"], ()), limits)
        (period,) = usual_rule(replace(fleet, units=tuple(units), storage=storage), [need])
        for index, unit in enumerate(fleet.units):
            entry = period["units"][unit.id]
            if unit.commitment:
                entry["run"] = entry["running"]
                if entry["run"] != self._runs[unit.id][0]:
                    self._runs[unit.id] = entry["run"], now
            if unit.renewable:
                entry["ceiling_mw"] = entry["mw"] + 0.05 * unit.p_max * (entry["mw"] >= limits[index][1] - 1e-9)
        for entry in period["units"].values():
            entry["fuel"] = None
        return [("setpoints", period | {"status": "ok"})]

    def _read(self, name, leaf):
        return self._said[self._topics.unit(name, leaf)][leaf]


class Watched:
    """A link for a RealReplay. Only what the `operator` says reaches the plant."""

    def __init__(self, job, *, by_rule):
        policy = Policy(mode="shadow", interval_s=job.interval_s, stale_after_s=3 * job.interval_s)
        self._shadow = SimulatedTime(job.fleet, policy, [], job.start)
        self.topics, self.start, self.history, self.states = self._shadow.topics, job.start, [], []
        self._operator = RuleOperator(job.fleet, self.topics) if by_rule else job.simulated_time()

    async def set_cut(self, is_cut):
        assert not is_cut

    async def exchange(self, now, messages, retained):
        for kind, body in await self._shadow.exchange(now, messages, retained):
            self.history.append(Entry(body, [])) if kind == "setpoints" else self.states.append(body)
        return await self._operator.exchange(now, messages, retained)


def watched(job, *, by_rule):
    """The plant's own score, what `edaemon savings` makes of the shadow's history, and the shadow's states."""
    link = Watched(job, by_rule=by_rule)
    score = asyncio.run(job.drive(link))
    return score, history_savings(job.fleet, link.history, "history", UTC, lambda _: None), link.states
