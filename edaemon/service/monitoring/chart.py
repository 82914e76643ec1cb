"""The last day's setpoints and readings, thinned to what a chart can show, and that chart with the plan ahead.

A unit needs time to reach a setpoint. So each setpoint is paired with the reading from just before the next one, and
the two agree for a unit that follows. Advice moves nothing, so it is paired with the reading that it was made from.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edaemon.control import Controller, SentSetpoints, SitePlan
from edaemon.curves.piece import Floats
from edaemon.display.bands import Bands
from edaemon.model.numbers import finite
from edaemon.model.ratings import rating_mw
from edaemon.model.readable import PowerUnit
from edaemon.model.wire import Json

SPAN_S = 86_400.0
POINTS = 300
_MOST_CHARGES = 3
_MOST_METERED = 8


@dataclass(slots=True)
class _Point:
    sent: SentSetpoints
    demand_mw: float
    costs: Floats | None  # per hour: the plant's and the advice's. Only advice has them
    measured: Floats | None  # in the order of `sent.ids`, and NaN where there was no fresh reading
    flagged: frozenset[str]  # as not following. Their setpoints are held at their readings, which would hide the fault
    lapsed: bool = True  # unless others followed in time, which thinning may since have dropped


class SetpointChart:
    def __init__(self, samples: Sequence[tuple[SentSetpoints, Json]] = ()) -> None:
        """`samples` are setpoints and their JSON forms, of which there were more in between."""
        self._points: list[_Point] = []
        for sent, body in samples:
            self.add(sent, body, grace_s=2 * (samples[-1][0].ts - samples[0][0].ts) / POINTS)

    def add(
        self,
        sent: SentSetpoints,
        body: Json,
        measured: Floats | None = None,
        flagged: Iterable[int] = (),
        grace_s: float = 0.0,
    ) -> None:
        """`measured` has the fresh readings at the time of these setpoints, and `flagged` the units not following."""
        points = self._points
        if points and sent.ts < points[-1].sent.ts - 60:  # another replay, or a clock that was set back
            points.clear()
        elif points:
            last = points[-1]
            last.lapsed = last.sent.valid_until + grace_s < sent.ts
            if last.measured is None and not last.lapsed and last.sent.ids == sent.ids:
                last.measured = measured
        demand_mw, names = finite(body.get("demand_mw")) or 0.0, frozenset(sent.ids[index] for index in flagged)
        points.append(_Point(sent, demand_mw, _costs_in(body), _actual_in(body, sent.ids), names))
        if len(points) > 2 * POINTS:
            width_s = min(sent.ts - points[0].sent.ts, SPAN_S) / POINTS or 1.0
            recent = (point for point in points if point.sent.ts > sent.ts - SPAN_S)
            self._points = list({point.sent.ts // width_s: point for point in recent}.values())

    def data(self, controller: Controller, bands: Bands, now: float) -> dict[str, Any]:
        """Powers are in the site's unit. Each value holds until the next time, and null is a time with none."""
        ids, per_mw = tuple(unit.id for unit in controller.fleet.units), PowerUnit.for_fleet(controller.filed).per_mw
        points = [point for point in self._points if now - SPAN_S < point.sent.ts <= now]
        measured = [_arranged(point.measured, point.sent.ids, ids) for point in points]
        if points and points[-1].sent.ts == now:
            # Under the message clock, time stands at the last demand, whose setpoints would have no width.
            now += controller.policy.interval_s
        elif points and points[-1].measured is None and now <= points[-1].sent.valid_until:
            measured[-1] = controller.actual.positions.measured(now)
        targets = [np.nan_to_num(_arranged(point.sent.targets, point.sent.ids, ids)) for point in points]
        in_force = _in_force(points, now)
        past = list(in_force)

        def held(values: Sequence[Floats], width: int) -> Floats:
            """From a row for each point, to a row for each time of the past."""
            return np.array([*values, np.full(width, math.nan)])[list(in_force.values())]

        asked, demands = held(targets, len(ids)), held([np.array([point.demand_mw]) for point in points], 1)
        rows = dict(zip(past, np.hstack([asked, demands]), strict=True)) | dict(_planned(controller, now))
        powers = per_mw * np.array(list(rows.values())).reshape(len(rows), len(ids) + 1)
        flagged = {time: points[k].flagged if k >= 0 else frozenset() for time, k in in_force.items()}
        chart = {
            "now": now,
            "times": list(rows),
            "bands": list(map(_series, bands.labels, bands.totals(powers))),
            "lines": [_series("demand", powers[:, -1])],
            "metered": _metered(controller, bands, asked, held(measured, len(ids)), flagged),
        }
        if controller.filed.storage:
            chart["charge"] = _charges(controller, points, now)
        if controller.policy.mode == "shadow":
            costs = held([np.full(2, math.nan) if point.costs is None else point.costs for point in points], 2)
            chart["cost"] = {"times": past, "lines": list(map(_series, ("actual", "advised"), costs.T))}
        return chart


def _costs_in(body: Json) -> Floats | None:
    keys = "actual_cost_per_hour", "cost_per_hour"
    return np.array([finite(body.get(key)) for key in keys], float) if keys[0] in body else None


def _actual_in(body: Json, ids: Sequence[str]) -> Floats | None:
    """The readings that advice carries. A body from the broker may hold anything."""
    try:
        return np.array([body["actual"][name]["mw"] for name in ids], float)
    except (KeyError, TypeError, ValueError):
        return None


def _arranged(mws: Floats | None, old_ids: Sequence[str], ids: Sequence[str]) -> Floats:
    """In the order of `ids`, which a reload may have changed. NaN is unknown."""
    if mws is not None and old_ids == ids:
        return mws
    known = {} if mws is None else dict(zip(old_ids, mws.tolist(), strict=True))
    return np.array([known.get(name, math.nan) for name in ids]) if known else np.full(len(ids), math.nan)


def _in_force(points: Sequence[_Point], now: float) -> dict[float, int]:
    """By each time up to now, in order: the number of the point that holds from then, or -1 if none does."""
    numbers: dict[float, int] = {}
    for number, (point, end) in enumerate(zip(points, [*(each.sent.ts for each in points[1:]), now], strict=False)):
        sent = point.sent
        numbers[sent.ts] = number
        if point.lapsed and sent.ts < sent.valid_until < end:
            numbers |= {sent.valid_until: number, min(sent.valid_until + 1e-3, end): -1}
    if numbers:
        numbers[now] = numbers[max(numbers)]
    return dict(sorted(numbers.items()))


def _planned(controller: Controller, now: float) -> Iterator[tuple[float, Floats]]:
    """From now on: each time, and the units' outputs with the demand after them."""
    plan = controller.planning.plan
    if plan and plan.ends[-1] > now:
        starts, ahead = np.append(plan.start, plan.ends[:-1]), np.flatnonzero(plan.ends > now)
        for k in ahead[:: math.ceil(len(ahead) / POINTS)].tolist():
            yield max(float(starts[k]), now), np.append(plan.outputs[k], plan.demands[k])
        yield float(plan.ends[-1]), np.append(plan.outputs[-1], plan.demands[-1])


def _metered(
    controller: Controller, bands: Bands, asked: Floats, measured: Floats, flagged: dict[float, frozenset[str]]
) -> dict[str, Any]:
    """The `count` of units with a reading, and the `units` that are drawn. The arrays are by time and unit.

    Of many, those that are or were flagged are drawn, and then those that strayed most. A miss within the tolerance
    counts as none, so that noise does not keep changing the choice.
    """
    units, flags = controller.fleet.units, controller.following.flags
    per_mw, ever_flagged = PowerUnit.for_fleet(controller.filed).per_mw, frozenset[str]().union(*flagged.values())
    misses = np.abs(measured - asked) / [rating_mw(unit) for unit in units]
    strayed = np.nansum(np.maximum(misses - controller.policy.follow_tolerance, 0.0), axis=0)
    metered = np.flatnonzero(~np.isnan(measured).all(axis=0)).tolist()
    chosen = sorted(
        metered, key=lambda index: (index not in flags, units[index].id not in ever_flagged, -strayed[index])
    )[:_MOST_METERED]
    drawn = [
        {
            "id": units[index].id,
            "band": next(band for band, members in enumerate(bands.members) if index in members),
            "limits": [per_mw * units[index].p_min, per_mw * units[index].p_max],
            "asked": _values(per_mw * asked[:, index]),
            "measured": _values(per_mw * measured[:, index]),
            "flagged": _flagged_spans(flagged, units[index].id),
        }
        for index in (sorted(chosen) if len(chosen) == len(metered) else chosen)
    ]
    return {"times": list(flagged), "count": len(metered), "units": drawn}


def _flagged_spans(flagged: dict[float, frozenset[str]], name: str) -> list[tuple[float, float]]:
    runs = itertools.groupby(itertools.pairwise(flagged), key=lambda step: name in flagged[step[0]])
    stretches = (list(steps) for is_flagged, steps in runs if is_flagged)
    return [(steps[0][0], steps[-1][1]) for steps in stretches]


def _charges(controller: Controller, points: Sequence[_Point], now: float) -> dict[str, Any]:
    """In percent, for the first few batteries. Setpoints and periods both have the charge at their end."""
    names, plan = [each.id for each in controller.filed.storage[:_MOST_CHARGES]], controller.planning.plan
    rows = {
        min(each.sent.ts + controller.policy.interval_s, now): [each.sent.socs.get(name) for name in names]
        for each in points
    }
    if isinstance(plan, SitePlan):
        first, ahead = len(controller.filed.units), np.flatnonzero(plan.ends > now)
        rows |= {float(plan.ends[k]): plan.socs[k, first : first + len(names)].tolist() for k in ahead.tolist()}
    socs = 100 * np.array([rows[time] for time in sorted(rows)], float).reshape(len(rows), len(names))
    return {"times": sorted(rows), "lines": list(map(_series, names, socs.T))}


def _series(label: str, figures: Floats) -> dict[str, Any]:
    return {"label": label, "values": _values(figures)}


def _values(figures: Floats) -> list[float | None]:
    return [None if math.isnan(figure) else figure for figure in figures.round(3).tolist()]
