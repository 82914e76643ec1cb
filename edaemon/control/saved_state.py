"""The state that one controller leaves to the next: across a restart, a reload or a failover.

The JSON forms here are stored, so they only ever grow. They name units by id, and whatever no longer fits
the fleet is left behind with a reason.
"""

import contextlib
import copy
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from edaemon.control.controller import Controller
from edaemon.control.inputs import AcceptedDemand, Reading, parse_demand, parse_forecast, parse_prices, parse_state
from edaemon.control.outlook import plan_from_schedule
from edaemon.control.plant import Reported
from edaemon.control.rejection import Rejected
from edaemon.control.site import SiteController, site_plan_from
from edaemon.model.wire import Json, encode

_MOST_LEARNED_BYTES = 32_000  # in a handover, which any broker must carry. A standby also learns for itself.


def conditions_of(controller: Controller) -> Json:
    units, conditions = controller.fleet.units, controller.actual.conditions
    return {
        "units": {
            units[unit].id: _report(each.value.to_dict(), each) | {"closed": unit in conditions.closed}
            for unit, each in conditions.states.items()
        },
        "prices": {fuel: _report(each.value, each) for fuel, each in conditions.prices.items()},
    }


def _report(value: object, report: Reported[Any]) -> Json:
    return {"value": value, "ts": report.ts, "heard": report.heard}


def take_conditions(controller: Controller, saved: Json, *, outranks_retained: bool = False) -> Iterator[str]:
    """Takes each report that was heard after the controller's own, and yields why any no longer fits."""
    fleet, conditions = controller.fleet, controller.conditions

    def is_newer(entry: Json, held: Reported[Any] | None) -> bool:
        return held is None or entry["heard"] > held.heard or (outranks_retained and held.retained)

    for index, unit in enumerate(fleet.units):
        if (entry := saved["units"].get(unit.id)) and is_newer(entry, conditions.states.get(index)):
            try:
                state = parse_state(unit, entry["value"], controller.power_unit)
                controller.set_state(index, Reported(state, entry["ts"], float(entry["heard"])))
                conditions.note_breaker(index, is_closed=entry.get("closed") is True)
            except Rejected as rejection:
                if rejection.cause not in ("late", "duplicate"):
                    yield f"the state of {unit.id} no longer applies: {rejection.reason}"
    for fuel, entry in saved["prices"].items():
        if is_newer(entry, conditions.prices.get(fuel)):
            try:
                price = parse_prices(controller.filed, {fuel: entry["value"]})[fuel]
                controller.set_prices({fuel: Reported(price, entry["ts"], float(entry["heard"]))})
            except Rejected as rejection:
                if rejection.cause not in ("late", "duplicate"):
                    yield f"the price of {fuel} no longer applies: {rejection.reason}"


def _readings_of(controller: Controller) -> Json:
    return {controller.fleet.units[unit].id: list(each) for unit, each in controller.positions.readings.items()}


def _take_readings(controller: Controller, saved: Json) -> Iterator[str]:
    for index, unit in enumerate(controller.fleet.units):
        if unit.id in saved:
            mw, time, metered = saved[unit.id]
            controller.positions.note_reading(index, Reading(float(mw), float(time), bool(metered)))
            if metered:
                controller.renewables.note_reading(index, float(mw), float(time))
    yield from ()


def _take_forecast(controller: Controller, payload: bytes) -> Iterator[str]:
    try:
        controller.planning.accept(parse_forecast(controller.filed, payload, controller.intake.allowed_mw), None)
    except Rejected as rejection:
        yield f"the forecast no longer applies: {rejection.reason}"


def _take_plan(controller: Controller, payload: bytes) -> Iterator[str]:
    read = site_plan_from if isinstance(controller, SiteController) else plan_from_schedule
    if plan := read(controller.filed, json.loads(payload), payload):
        controller.planning.adopt(plan)
    else:
        yield "the plan was for other units"


@dataclass(frozen=True, slots=True)
class Part:
    """`version` is cheap, and changes whenever `save` would. An empty payload is nothing to keep."""

    version: Callable[[Controller], object]
    save: Callable[[Controller], bytes]
    load: Callable[[Controller, bytes], Iterator[str]]


def _site_part(
    version: Callable[[SiteController], object],
    save: Callable[[SiteController], Json],
    take: Callable[[SiteController, Json], None],
) -> Part:
    """A plain fleet has nothing to keep in it, and takes nothing from it."""

    def load(controller: Controller, payload: bytes) -> Iterator[str]:
        if isinstance(controller, SiteController):
            take(controller, json.loads(payload))
        yield from ()

    return Part(
        lambda controller: version(controller) if isinstance(controller, SiteController) else None,
        lambda controller: encode(save(controller)) if isinstance(controller, SiteController) else b"",
        load,
    )


def _charges_of(site: SiteController) -> Json:
    return {each.battery.id: each.saved() for each in site.charges.values()}


def _take_charges(site: SiteController, saved: Json, *, outranks: bool = False) -> None:
    for each in site.charges.values():
        if each.battery.id in saved:
            each.take(saved[each.battery.id], outranks=outranks)


def site_state_of(controller: Controller) -> Json:
    """What a standby needs of a site: its sets, its charges and what it has learned. Empty for a plain fleet."""
    if not isinstance(controller, SiteController):
        return {}
    state = {"sets": controller.sets.saved(), "charges": _charges_of(controller)}
    learned = controller.planning.history.saved()
    return state | ({"learned": learned} if sum(map(len, learned["series"].values())) <= _MOST_LEARNED_BYTES else {})


def take_site_state(controller: Controller, saved: Json, *, is_live: bool) -> None:
    """Raises ValueError, TypeError or LookupError."""
    if isinstance(controller, SiteController) and "sets" in saved:
        controller.sets.take(saved["sets"])
        _take_charges(controller, saved["charges"], outranks=is_live)
        if "learned" in saved:
            controller.planning.history.take(saved["learned"])


# In the order in which they are loaded.
PARTS = {
    "sets": _site_part(
        lambda site: site.sets.changes, lambda site: site.sets.saved(), lambda site, saved: site.sets.take(saved)
    ),
    "charges": _site_part(lambda site: [each.time for each in site.charges.values()], _charges_of, _take_charges),
    "learned": _site_part(
        lambda site: site.planning.history.slot,
        lambda site: site.planning.history.saved(),
        lambda site, saved: site.planning.history.take(saved),
    ),
    "conditions": Part(
        lambda controller: controller.actual.conditions.reports,
        lambda controller: encode(conditions_of(controller)),
        lambda controller, payload: take_conditions(controller.actual, json.loads(payload)),
    ),
    "sightings": Part(  # the readings, under the name that databases have them by
        lambda controller: controller.positions.changes,
        lambda controller: encode(_readings_of(controller)),
        lambda controller, payload: _take_readings(controller, json.loads(payload)),
    ),
    "forecast": Part(
        lambda controller: controller.planning.forecast_payload,
        lambda controller: controller.planning.forecast_payload,
        _take_forecast,
    ),
    "plan": Part(
        lambda controller: controller.planning.plan,
        lambda controller: encode(controller.planning.plan and controller.planning.plan.body),
        _take_plan,
    ),
}


def load_parts(controller: Controller, saved: Mapping[str, bytes]) -> list[str]:
    """Returns what was left behind, and why."""
    return [reason for name, part in PARTS.items() if saved.get(name) for reason in part.load(controller, saved[name])]


def hand_over(old: Controller, new: Controller) -> list[str]:
    """For a fleet that is reloaded: the new controller goes on under the same epoch, with the same demand."""
    left = load_parts(new, {name: part.save(old) for name, part in PARTS.items()})
    if old.actual is not old:
        hand_over(old.actual, new.actual)
    if old.sent:
        new.resume(old.sent)
    moved = {index: new.places[name] for name, index in old.places.items() if name in new.places}
    new.following.take_over(old.following, moved)
    new.renewables.take_over(old.renewables, moved)
    new.input_faults.take_over(old.input_faults, new.fleet)
    if isinstance(old, SiteController) and isinstance(new, SiteController):
        new.sets.take_over(old.sets, moved)
        new.recent = copy.deepcopy(old.recent)  # the reload may yet be refused
        new.recent.renumber(moved)
    new.news += old.news
    new.epoch, new.seq = old.epoch, old.seq
    if accepted := old.intake.accepted:
        demand, names = accepted.message.demand, [area.id for area in old.fleet.areas]
        same_areas = names and {*names} == {area.id for area in new.fleet.areas}
        body = {"areas": dict(zip(names, demand.by_area_mw, strict=True))} if same_areas else {"mw": demand.total_mw}
        with contextlib.suppress(Rejected):  # then it waits for a demand that fits
            message = replace(accepted.message, demand=parse_demand(new.fleet, body).demand)
            new.intake.adopt(AcceptedDemand(message, accepted.time))
    new.timing.note_change()
    return left
