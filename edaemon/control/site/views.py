"""What may be done with each set now."""

import math
from dataclasses import replace

from edaemon.control.plant import Conditions
from edaemon.control.policy import Policy
from edaemon.control.site.case import SetView
from edaemon.control.site.sets import RETRY_S, Sets
from edaemon.control.site.time_spans import TimeSpans
from edaemon.model.fleet import Unit
from edaemon.model.ratings import rating_mw

_UNLOADED = 0.05  # of its rating: this near to its least output, a set has unloaded
_PATIENCE = 2  # intervals beyond its ramp, after which a set counts as unloaded whatever its meter says
_EPSILON_S = 1e-3


class SetViews:
    """For one fleet as it stands."""

    def __init__(self, conditions: Conditions, sets: Sets, policy: Policy, spans: TimeSpans) -> None:
        self.fleet, self.sets, self._conditions, self._policy, self._spans = (
            conditions.fleet,
            sets,
            conditions,
            policy,
            spans,
        )
        kinds: dict[Unit, int] = {}
        self.kinds, self.least_mw = dict[int, int](), dict[int, float]()
        for index, rules in sets.rules.items():
            unit = self.fleet.units[index]
            alike = replace(unit, id="", p_initial=None, commitment=replace(rules, running=True, since_h=0.0))
            self.kinds[index], self.least_mw[index] = kinds.setdefault(alike, len(kinds)), unit.allowed_ranges()[0][0]

    def view(
        self, index: int, now: float, position: float, *, is_measured: bool, is_out: bool, is_free: bool
    ) -> SetView:
        """Unless it `is_free`, something else forbids a stop."""
        record, rules, unit = self.sets.records[index], self.sets.rules[index], self.fleet.units[index]
        phase, calm_s, lasted_s = record.phase, self._spans.calm_s, now - record.since + _EPSILON_S
        is_ours, must_run = self._conditions.dispatchable(index), self._conditions.must_run(index)
        told_s, least_s = now - record.commanded_at + _EPSILON_S, max(3600 * rules.min_up_h, 0.0 if is_out else calm_s)
        costs = [cost for off_h, cost in rules.start_costs if lasted_s >= 3600 * off_h] or [rules.start_costs[0][1]]
        return SetView(
            name=unit.id,
            phase=phase,
            command=record.command,
            kind=self.kinds[index],
            may_start=is_ours and not is_out and (phase != "stopped" or lasted_s >= 3600 * rules.min_down_h),
            may_stop=record.is_on_load and is_ours and is_free and not must_run and lasted_s >= least_s,
            must_run=must_run and is_ours,
            is_out=is_out,
            is_shown=self.sets.is_shown(index, now),
            has_failed=self.sets.has_failed(index, now),
            is_unsure=record.is_unsure,
            is_overdue=record.is_overdue,
            failed_at=record.failed_at,
            is_last_choice=not record.is_on_load and now - record.unasked_at < RETRY_S,
            is_suspect=record.has_failed,
            is_rested=phase == "stopped" and lasted_s >= calm_s,
            is_unloaded=record.is_on_load and self._is_unloaded(index, position, told_s, is_measured=is_measured),
            is_lingering=record.command == "stop" and told_s >= self._policy.interval_s,
            hours=record.hours_at(now),
            wait_h=0.0 if record.is_on_load else max(rules.start_time_h - told_s / 3600 * (phase == "starting"), 0.0),
            locked_h=rules.min_down_h + rules.start_time_h,
            start_cost=costs[-1],
            stop_cost=rules.stop_cost,
            least_mw=self.least_mw[index],
        )

    def _is_unloaded(self, index: int, position: float, told_s: float, *, is_measured: bool) -> bool:
        """With no meter, it is given an interval to get there. With a stop_mw, it spends its last interval so."""
        unit, interval_s, least_mw = self.fleet.units[index], self._policy.interval_s, self.least_mw[index]
        rate = math.inf if unit.ramp_down is None else unit.ramp_down / 3600
        most_mw = min(
            least_mw + min(_UNLOADED * rating_mw(unit), rate * interval_s),
            max(self.sets.rules[index].stop_mw, least_mw),
        )
        told_s *= self.sets.records[index].command == "unload"
        is_overdue = rate > 0 and told_s >= _PATIENCE * interval_s + (unit.p_max - least_mw) / rate
        is_prompt = is_measured and self.sets.rules[index].stop_mw == math.inf
        return is_overdue or (position <= most_mw + 1e-6 and (is_prompt or told_s >= interval_s))
