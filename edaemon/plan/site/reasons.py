"""Says what a site's plan leaves unmet, in which period, and which limits stand in the way."""

from collections.abc import Iterator, Mapping

import numpy as np

from edaemon.model.dispatch import UnitOutput
from edaemon.model.numbers import BALANCE_TOLERANCE_MW, rounded
from edaemon.model.readable import PowerUnit
from edaemon.model.schedule import unmet_periods
from edaemon.model.site import TIME_TOLERANCE_H
from edaemon.plan.site.problem import Review
from edaemon.solve import area_names, misses

_MOST_NAMED = 3
_NOT_FOUND = "no closer plan was found, but there may be one"


def schedule_reason(review: Review, reasons: list[str | None]) -> str | None:
    unmet = unmet_periods(review.site.needs, reasons)
    return "; ".join([*unmet, *_battery_reasons(review)]) or None


def _battery_reasons(review: Review) -> Iterator[str]:
    batteries = review.site.batteries
    for k, battery in enumerate(review.site.fleet.storage):
        if battery.soc_initial is not None and not battery.soc_min <= battery.soc_initial <= battery.soc_max:
            side = "under its soc_min of" if battery.soc_initial < battery.soc_min else "over its soc_max of"
            limit = min(max(battery.soc_initial, battery.soc_min), battery.soc_max)
            yield f"period 1: {battery.id} begins at {_percent(battery.soc_initial)}, {side} {_percent(limit)}"
        if review.unmet.final_mwh[k]:
            end, wanted = (_percent(mwh / battery.energy_mwh) for mwh in (review.energies[-1, k], batteries.final[k]))
            yield f"period {len(review.energies)}: {battery.id} can end at only {end}, under its soc_final of {wanted}"


def _percent(share: float) -> str:
    return f"{rounded(100 * share)}%"


def _power(review: Review, mw: float) -> str:
    return PowerUnit.for_fleet(review.site.fleet).power(round(mw, 9))


def period_reason(review: Review, t: int, outputs: Mapping[str, UnitOutput]) -> str:
    """Where the demand is unmet too, its causes stand for the reserve's."""
    parts = list(_imbalance_reasons(review, t, outputs)) if review.unmet.imbalances[t].any() else []
    if review.unmet.reserve_mw[t]:
        text = _reserve_shortage(review, t)
        parts.append(text if parts else f"{text}: {_reserve_causes(review, t)}")
    return "; ".join(parts)


def _imbalance_reasons(review: Review, t: int, outputs: Mapping[str, UnitOutput]) -> Iterator[str]:
    fleet, network = review.site.fleet, review.site.network
    routing = review.routings[t] if review.routings else network.route(review.imbalances[t])
    for is_short, mw, areas, helpers in misses(network, routing):
        text = f"{_power(review, mw)} {'short' if is_short else 'too much'}"
        if network.size > 1:
            text += f" in {', '.join(area_names(fleet, areas))}"
        members = np.flatnonzero(helpers[network.area_of]).tolist()
        causes = _causes(review, t, outputs, members, wants_more=is_short)
        causes += ", and the ties can carry no more" * (not helpers.all())
        yield f"{text}: {causes if review.site.are_waivers_proven else _NOT_FOUND}"


def _reserve_shortage(review: Review, t: int) -> str:
    text = f"the reserve is {_power(review, review.reserve_mw[t])}, and {_power(review, review.needed_mw[t])} is needed"
    if review.site.reserve.largest_unit and review.trips_mw[t].max() >= review.needed_mw[t]:
        text += f" to cover a trip of {review.site.fleet.units[int(review.trips_mw[t].argmax())].id} (largest_unit)"
    return text


def _reserve_causes(review: Review, t: int) -> str:
    site = review.site
    if not site.are_waivers_proven:
        return _NOT_FOUND
    givers = np.flatnonzero(site.units.gives_reserve).tolist()
    held = _named({site.fleet.units[i].id: _held_down(review, t, i, None) for i in givers})
    return held or "every unit that gives reserve is running"


def _causes(review: Review, t: int, outputs: Mapping[str, UnitOutput], members: list[int], *, wants_more: bool) -> str:
    """Names the outputs that are held by anything but their plain limit."""
    site, entries, causes = review.site, list(outputs.items()), {}
    for i in members:
        name, output = entries[i]
        if i < site.unit_count:
            cause = _held_down(review, t, i, output) if wants_more else _held_up(review, t, i, output)
        elif output.limit in ("fixed", "max" if wants_more else "min"):
            cause = None
        elif output.limit == "soc":
            cause = "is at the limit of its charge"
        else:
            cause = "is kept for other periods"
        causes[name] = cause
    total = _power(review, sum(entries[i][1].mw for i in members) - review.loss_mw[t] * (len(members) == len(entries)))
    text = f"the site can give no {'more' if wants_more else 'less'} than {total}"
    return f"{text}, as {held}" if (held := _named(causes)) else text


def _held_down(review: Review, t: int, i: int, output: UnitOutput | None) -> str | None:
    """Why a unit gives less than its top output. With no `output`, why it could not have given that."""
    rules = review.site.units
    if rules.out[t, i]:
        return "is unavailable"
    if not review.course.running[t, i]:
        off_h = review.since_h[t, i] + TIME_TOLERANCE_H
        if not review.was_running[t, i] and off_h < rules.min_down_h[i]:
            return "is within its min_down"
        if not rules.may_run[t, i] or (not review.was_running[t, i] and off_h < rules.least_off_h[t, i]):
            return "is within its start_time"
        return "would upset the balance by running, given its least output and least times"
    if output is not None and output.mw >= rules.his[t, i] - BALANCE_TOLERANCE_MW:
        return None
    reach = review.ramp_his[t, i]
    if reach < rules.his[t, i] and (output is None or output.mw >= reach - BALANCE_TOLERANCE_MW):
        return f"is held by its {'start_mw' if reach == rules.start_mw[i] else 'ramp_up'}"
    if review.stops_next[t, i] and rules.stop_caps[t + 1, i] < rules.his[t, i]:
        return "is unloading to stop"
    return None if output is None else _held_elsewhere(output)


def _held_up(review: Review, t: int, i: int, output: UnitOutput) -> str | None:
    """Why a unit gives more than it might."""
    rules = review.site.units
    if not review.course.running[t, i]:
        return None
    if output.mw > rules.los[t, i] + BALANCE_TOLERANCE_MW or rules.transit[t, i]:
        is_ramping = output.mw <= review.ramp_los[t, i] + BALANCE_TOLERANCE_MW
        return "is held by its ramp_down" if is_ramping else _held_elsewhere(output)
    if not rules.committed[i]:
        return None
    if review.was_running[t, i] and review.since_h[t, i] < rules.min_up_h[i] - TIME_TOLERANCE_H:
        return "is within its min_up"
    return (
        "is unloading to stop"
        if review.before_mw[t, i] > rules.stop_caps[t, i]
        else "would leave more unmet by stopping"
    )


def _held_elsewhere(output: UnitOutput) -> str:
    return "is at a prohibited zone" if output.limit == "zone" else "must be ready for the next periods"


def _named(causes: Mapping[str, str | None]) -> str:
    """From the cause for each name. A cause that several share is said once."""
    names_of: dict[str, list[str]] = {}
    for name, cause in causes.items():
        if cause:
            names_of.setdefault(cause, []).append(name)
    groups = list(names_of.items())
    parts = [f"{names[0]} {cause}{_likewise(names[1:])}" for cause, names in groups[:_MOST_NAMED]]
    more = sum(len(names) for _, names in groups[_MOST_NAMED:])
    return ", and ".join(parts + [f"{more} more {'is' if more == 1 else 'are'} held too"] * (more > 0))


def _likewise(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return f" (likewise {', '.join(names[:_MOST_NAMED])}{f' and {more} more' * (more > 0)})" if names else ""
