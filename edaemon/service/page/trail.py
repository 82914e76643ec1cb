"""The last day's setpoints, thinned to what a chart can show, and that chart with the plan ahead."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edaemon.control import Controller, SentSetpoints
from edaemon.curves.piece import Floats
from edaemon.display.bands import Bands

SPAN_S = 86_400.0
POINTS = 300


@dataclass(slots=True)
class _Mark:
    sent: SentSetpoints
    demand_mw: float
    lapsed: bool = True  # unless others followed in time, which thinning may since have dropped


class Trail:
    def __init__(self, samples: Sequence[tuple[SentSetpoints, float]] = ()) -> None:
        """`samples` are setpoints and their demands, of which there were more in between."""
        self._marks: list[_Mark] = []
        for sent, demand_mw in samples:
            self.add(sent, demand_mw, grace_s=2 * (samples[-1][0].ts - samples[0][0].ts) / POINTS)

    def add(self, sent: SentSetpoints, demand_mw: float, grace_s: float = 0.0) -> None:
        marks = self._marks
        if marks and sent.ts < marks[-1].sent.ts - 60:  # another replay, or a clock that was set back
            marks.clear()
        elif marks:
            marks[-1].lapsed = marks[-1].sent.valid_until + grace_s < sent.ts
        marks.append(_Mark(sent, demand_mw))
        if len(marks) > 2 * POINTS:
            width_s = min(sent.ts - marks[0].sent.ts, SPAN_S) / POINTS or 1.0
            recent = (mark for mark in marks if mark.sent.ts > sent.ts - SPAN_S)
            self._marks = list({mark.sent.ts // width_s: mark for mark in recent}.values())

    def chart(self, controller: Controller, bands: Bands, now: float) -> dict[str, Any]:
        """Each value holds until the next time, and null is a time with no setpoint in force."""
        ids, rows = tuple(unit.id for unit in controller.fleet.units), dict[float, tuple[Floats, float]]()
        nothing, plan = (np.full(len(ids), math.nan), math.nan), controller.planning.plan
        marks = [mark for mark in self._marks if now - SPAN_S < mark.sent.ts <= now]
        for mark, end in zip(marks, [*(mark.sent.ts for mark in marks[1:]), now], strict=False):
            sent = mark.sent
            targets = sent.targets if sent.ids == ids else np.nan_to_num(sent.arranged_for(controller.fleet).targets)
            rows[sent.ts] = targets, mark.demand_mw
            if mark.lapsed and sent.ts < sent.valid_until < end:
                rows[sent.valid_until], rows[min(sent.valid_until + 1e-3, end)] = rows[sent.ts], nothing
        if rows:
            # Under the message clock, time stands at the last demand, whose setpoints would have no width.
            now = now if now > marks[-1].sent.ts else now + controller.policy.interval_s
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
        }


def _series(label: str, mws: Floats) -> dict[str, Any]:
    return {"label": label, "values": [None if math.isnan(mw) else mw for mw in mws.round(4).tolist()]}
