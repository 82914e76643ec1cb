"""The last day's setpoints, thinned to what a chart can show, and that chart with the plan ahead."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edaemon.control import Controller, SentSetpoints, SitePlan
from edaemon.curves.piece import Floats
from edaemon.display.bands import Bands
from edaemon.model.numbers import finite
from edaemon.model.wire import Json

SPAN_S = 86_400.0
POINTS = 300
_MOST_CHARGES = 3

Costs = tuple[float | None, float | None] | None  # per hour: the plant's and the advice's. Only advice has them


@dataclass(slots=True)
class _Point:
    sent: SentSetpoints
    demand_mw: float
    costs: Costs
    lapsed: bool = True  # unless others followed in time, which thinning may since have dropped


class SetpointChart:
    def __init__(self, samples: Sequence[tuple[SentSetpoints, Json]] = ()) -> None:
        """`samples` are setpoints and their JSON forms, of which there were more in between."""
        self._points: list[_Point] = []
        for sent, body in samples:
            self.add(sent, body, grace_s=2 * (samples[-1][0].ts - samples[0][0].ts) / POINTS)

    def add(self, sent: SentSetpoints, body: Json, grace_s: float = 0.0) -> None:
        points, keys = self._points, ("actual_cost_per_hour", "cost_per_hour")
        costs = (finite(body[keys[0]]), finite(body.get(keys[1]))) if keys[0] in body else None
        if points and sent.ts < points[-1].sent.ts - 60:  # another replay, or a clock that was set back
            points.clear()
        elif points:
            points[-1].lapsed = points[-1].sent.valid_until + grace_s < sent.ts
        points.append(_Point(sent, finite(body.get("demand_mw")) or 0.0, costs))
        if len(points) > 2 * POINTS:
            width_s = min(sent.ts - points[0].sent.ts, SPAN_S) / POINTS or 1.0
            recent = (point for point in points if point.sent.ts > sent.ts - SPAN_S)
            self._points = list({point.sent.ts // width_s: point for point in recent}.values())

    def data(self, controller: Controller, bands: Bands, now: float) -> dict[str, Any]:
        """Each value holds until the next time, and null is a time with no setpoint in force."""
        ids, rows = tuple(unit.id for unit in controller.fleet.units), dict[float, tuple[Floats, float]]()
        nothing, plan = (np.full(len(ids), math.nan), math.nan), controller.planning.plan
        points = [point for point in self._points if now - SPAN_S < point.sent.ts <= now]
        for point, end in zip(points, [*(point.sent.ts for point in points[1:]), now], strict=False):
            sent = point.sent
            targets = sent.targets if sent.ids == ids else np.nan_to_num(sent.arranged_for(controller.fleet).targets)
            rows[sent.ts] = targets, point.demand_mw
            if point.lapsed and sent.ts < sent.valid_until < end:
                rows[sent.valid_until], rows[min(sent.valid_until + 1e-3, end)] = rows[sent.ts], nothing
        if rows:
            # Under the message clock, time stands at the last demand, whose setpoints would have no width.
            now = now if now > points[-1].sent.ts else now + controller.policy.interval_s
            rows[now] = rows[max(rows)] if plan is None or plan.ends[-1] <= now else nothing
        if plan and plan.ends[-1] > now:
            starts, ahead = np.append(plan.start, plan.ends[:-1]), np.flatnonzero(plan.ends > now)
            for k in ahead[:: math.ceil(len(ahead) / POINTS)].tolist():
                rows[max(float(starts[k]), now)] = plan.outputs[k], float(plan.demands[k])
            rows[float(plan.ends[-1])] = plan.outputs[-1], float(plan.demands[-1])
        times = sorted(rows)
        outputs = np.array([rows[time][0] for time in times]).reshape(len(times), len(ids))
        return {
            "now": now,
            "times": times,
            "bands": [_series(*each) for each in zip(bands.labels, bands.totals(outputs), strict=True)],
            "lines": [_series("demand", np.array([rows[time][1] for time in times]))],
            **({"charge": _charges(controller, points, now)} if controller.filed.storage else {}),
            **({"cost": _costs(points, now)} if controller.policy.mode == "shadow" else {}),
        }


def _costs(points: Sequence[_Point], now: float) -> dict[str, Any]:
    rows: dict[float, Costs] = {}
    for point, end in zip(points, [*(point.sent.ts for point in points[1:]), now], strict=False):
        rows[point.sent.ts] = point.costs
        if point.lapsed:
            held_until = min(point.sent.valid_until, end)
            rows |= {min(held_until + 1e-3, end): None, held_until: point.costs}
    costs = np.array([rows[time] or (None, None) for time in sorted(rows)], float).reshape(len(rows), 2)
    return {"times": sorted(rows), "lines": list(map(_series, ("actual", "advised"), costs.T))}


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


def _series(label: str, mws: Floats) -> dict[str, Any]:
    return {"label": label, "values": [None if math.isnan(mw) else mw for mw in mws.round(4).tolist()]}
