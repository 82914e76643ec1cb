"""The limits on each output of a site at one moment: for the dispatch, for a trial, and for its reserve."""

import math
from collections.abc import Mapping

from edaemon.control.dispatch_job import DispatchJob
from edaemon.control.site.observer import SiteObserver
from edaemon.control.site.trials import clipped, narrowest
from edaemon.model.outlook import Need, UnitLimits


class SiteLimits:
    """`soon` is the forecast's period that is about to begin, if it has one."""

    def __init__(self, site: SiteObserver, job: DispatchJob, soon: Need | None) -> None:
        self._site, self._units, situation, now = site, job.fleet.units, job.situation, job.ts
        coming = site.conditions.binding(soon.limits) if soon else {}
        # A set's outage is met by stopping it safely, and never by a limit.
        self.outages = {unit for limits in (situation.limits, coming) for unit in limits if self._is_out(unit, limits)}
        self.soon = {unit: each for unit, each in coming.items() if unit not in self.outages}
        self.charges = {unit: held for unit, charge in site.charges.items() if (held := charge.at(now))}
        self.batteries = {unit: self._battery_range(unit, situation.held) for unit in site.charges}
        self.held = {unit: mw for unit, mw in situation.held.items() if unit not in self.batteries}
        self.overrides = {unit: each for unit, each in situation.overrides.items() if unit not in self.batteries}
        self.steps = {unit: each for unit, each in situation.steps.items() if unit not in self.batteries}
        given = {unit: each for unit, each in situation.limits.items() if unit not in self.outages}
        self._given, self._reach = narrowest(given, self._after_starts(now)), self._within_reach(job.positions.tolist())
        self.for_dispatch = self._given | {unit: self._for_one_interval(unit, now) for unit in self.batteries}

    def for_trials(self) -> UnitLimits:
        """On all but the batteries and the renewables."""
        given = {unit: each for unit, each in self._given.items() if not self._units[unit].renewable}
        return narrowest(self.overrides, self._reach, given)

    def tops(self) -> list[float]:
        """How high each output could go for reserve, if it is on load."""
        rule, hours = self._site.filed.reserve, self._site.spans.emergency_s / 3600
        limits = narrowest(self._given, self.batteries, {} if rule and rule.within_h else self._reach)
        tops = [min(unit.p_max * unit.available, self.held.get(k, math.inf)) for k, unit in enumerate(self._units)]
        for unit, (_, hi) in limits.items():
            tops[unit] = min(tops[unit], hi, self.charges[unit].emergency_mw(hours) if unit in self.charges else hi)
        return tops

    def _least_mw(self, unit: int) -> float:
        return self._units[unit].allowed_ranges()[0][0]

    def _is_out(self, unit: int, limits: UnitLimits) -> bool:
        return self._units[unit].commitment is not None and limits[unit][1] < self._least_mw(unit)

    def _battery_range(self, index: int, held: Mapping[int, float]) -> tuple[float, float]:
        unit = self._units[index]
        if index not in self.charges or not unit.available:
            return 0.0, 0.0
        return clipped((held.get(index, -math.inf), held.get(index, math.inf)), (unit.p_min, unit.p_max))

    def _for_one_interval(self, unit: int, now: float) -> tuple[float, float]:
        held, hours = self._site.charges[unit].at(now, is_cautious=True), self._site.policy.interval_s / 3600
        return clipped(self.batteries[unit], held.limits_mw(hours)) if held else self.batteries[unit]

    def _after_starts(self, now: float) -> UnitLimits:
        """For a set's first interval on load."""
        site, limits = self._site, {}
        for unit, record in site.sets.records.items():
            is_first = not record.is_on_load or now - record.since < site.policy.interval_s - 1e-3
            if is_first and (mw := site.sets.rules[unit].start_mw) < math.inf and site.conditions.dispatchable(unit):
                limits[unit] = -math.inf, max(mw, self._least_mw(unit))
        return limits

    def _within_reach(self, positions: list[float]) -> UnitLimits:
        """How high each ramp-limited unit can get within the step. A set that starts climbs from its least output."""
        reach, hours = {}, self._site.spans.step_s / 3600
        for index, unit in enumerate(self._units):
            if unit.ramp_up is not None and unit.available:
                origin = positions[index] if self._site.conditions.connected[index] else self._least_mw(index)
                if not math.isnan(origin):
                    reach[index] = -math.inf, max(origin + unit.ramp_up * hours, self._least_mw(index))
        return reach
