"""What depends on which sets are running: the scenarios that name no unit, and the breakers' reports."""

from collections.abc import Sequence
from dataclasses import replace

from edaemon.model.fleet import Fleet
from edaemon.model.wire import Json
from edaemon.service.mqtt import Topics
from edaemon_sim.real.machines import Machines
from edaemon_sim.scenarios import AIMED_LATER, Circumstances, Scenario

_VISIBLE = 0.1  # of a set's p_max


def is_open(scenario: Scenario) -> bool:
    return scenario.kind in AIMED_LATER and scenario.subject is None


def aimed(scenario: Scenario, hour: float, machines: Machines, ids: Sequence[str]) -> Scenario:
    """With its unit, once it has begun and there is one to hit."""
    if not (is_open(scenario) and scenario.covers(hour)):
        return scenario
    gear, is_trip = machines.switchgear, scenario.kind != "failed-start"
    sets = [
        index
        for index in gear.sets
        if gear.runs[index] and gear.is_closed[index] == is_trip and not machines.is_out[index]
    ]
    return replace(scenario, from_h=hour, subject=ids[max(sets, key=machines.p_max.__getitem__)]) if sets else scenario


def breaker_reports(
    topics: Topics, site: Fleet, machines: Machines, told: Circumstances, last: dict[str, Json]
) -> dict[str, Json]:
    """A set is known by its meter alone, unless it may run at so little that no meter could show it."""
    news = {}
    for index in machines.switchgear.sets:
        if (unit := site.units[index]).p_min < _VISIBLE * unit.p_max:
            state = {"available": unit.available} | (told.states[unit.id].to_dict() if unit.id in told.states else {})
            state["running"] = bool(machines.switchgear.is_closed[index])
            if state != last.get(unit.id):
                last[unit.id] = news[topics.unit(unit.id, "state")] = state
    return news
