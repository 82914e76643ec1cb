"""A site for people: which sets run and why, the starts and stops to come, and the batteries' charges."""

from collections import defaultdict

from edaemon.control.site.controller import SiteController
from edaemon.control.site.sets import RETRY_S
from edaemon.control.site.time_spans import LONG_AGO
from edaemon.model.times import iso
from edaemon.model.wire import Json

_MOST_CHANGES = 6


def overview(controller: SiteController, now: float) -> Json:
    units, planning = controller.fleet.units, controller.planning
    batteries = {}
    for charge in controller.charges.values():
        battery, held = charge.battery, charge.at(now)
        batteries[battery.id] = {
            "soc": held and held.soc,
            "source": charge.source(now) if held else None,
            **{key: getattr(battery, key) for key in ("soc_min", "soc_max", "energy_mwh")},
        }
    return {
        "sets": {units[index].id: _set(controller, index, now) for index in controller.sets.records},
        "batteries": batteries,
        "next_changes": _next_changes(controller, now),
        "learned_days": planning.history.days if planning.learns else None,
        "planned_on_history": planning.plan is not None and planning.days > 0,
    }


def _set(controller: SiteController, index: int, now: float) -> Json:
    record, rules = controller.sets.records[index], controller.sets.rules[index]
    free_at = record.since + 3600 * (rules.min_up_h if record.is_on_load else rules.min_down_h)
    return {
        "phase": record.phase,
        "run": record.command != "stop",
        "why": _why(controller, index, now, is_locked=now < free_at),
        "since": iso(round(record.since)) if record.since > 0 else None,
        "locked_until": iso(round(free_at)) if record.since > LONG_AGO and now < free_at < now + 1e9 else None,
        "hours": record.hours_at(now),
        "starts": record.starts,
        "failed_to_start": record.has_failed,
    }


def _why(controller: SiteController, index: int, now: float, *, is_locked: bool) -> str:
    record, conditions, calm_s = controller.sets.records[index], controller.conditions, controller.spans.calm_s
    if not conditions.dispatchable(index):
        return "it is in manual" if conditions.available[index] else "it is unavailable"
    if record.phase in ("starting", "unloading"):
        return record.why
    if record.phase == "stopped":
        if record.has_failed:
            return "it did not start"
        if now - record.unasked_at < RETRY_S:
            return record.why
        return "its min_down has not passed" if is_locked else "it is not needed"
    reasons = (
        (conditions.must_run(index), "its state has must_run"),
        (now - record.since < calm_s or controller.needed is None, record.why),
        (index in (controller.needed or ()), "the others could not cover the demand and the reserve"),
        (is_locked, "its min_up has not passed"),
        (
            not all(controller.sets.is_shown(k, now) for k, each in controller.sets.records.items() if each.is_on_load),
            "no meter or breaker confirms that every running set is on load",
        ),
        (controller.follows_schedule, "the plan calls for it"),
    )
    return next((why for applies, why in reasons if applies), "running it is cheaper")


def _next_changes(controller: SiteController, now: float) -> list[Json]:
    """The schedule's, from the next period on. Among like sets, their running hours say which it will be."""
    plan, records, changes = controller.planning.plan, controller.sets.records, list[Json]()
    if plan is None or now >= plan.ends[-1]:
        return changes
    kinds: defaultdict[int, list[int]] = defaultdict(list)
    for index in sorted(records, key=lambda index: records[index].hours_at(now)):
        if controller.conditions.available[index] and not controller.sets.has_failed(index, now):
            kinds[controller.kind_of(index)].append(index)
    running = {index for index, record in records.items() if record.command == "run"}
    for period in range(plan.index_at(now) + 1, len(plan.ends)):
        for members in kinds.values():
            more = int(plan.running[period, members].sum()) - len(running.intersection(members))
            options = [index for index in members if (index in running) == (more < 0)]
            for index in options[:more] if more >= 0 else options[more:]:
                running ^= {index}
                change = "start" if more > 0 else "stop"
                changes.append(
                    {
                        "time": iso(float(plan.ends[period - 1])),
                        "unit": controller.fleet.units[index].id,
                        "change": change,
                    }
                )
        if len(changes) >= _MOST_CHANGES:
            break
    return changes
