"""Gives a site's setpoints, with its commands to start and stop. Every method is told the time."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np

from edaemon.control.dispatch_job import DispatchJob
from edaemon.control.guard import UnsafeError, guard
from edaemon.control.outlook import PlanJob, Profile
from edaemon.control.outputs import Setpoints
from edaemon.control.policy import Policy
from edaemon.control.site.case import Case, SetView
from edaemon.control.site.charge import Held
from edaemon.control.site.flat import always_running
from edaemon.control.site.future import Future
from edaemon.control.site.guard import site_faults
from edaemon.control.site.job import SiteJob, SiteResult
from edaemon.control.site.limits import SiteLimits
from edaemon.control.site.moments import Circumstances
from edaemon.control.site.observer import SiteObserver
from edaemon.control.site.reserve import ReserveRule
from edaemon.control.site.standing import standing_fleet
from edaemon.control.site.views import SetViews
from edaemon.control.steering import Steering, SteeringResult
from edaemon.model.fleet import Fleet
from edaemon.model.outlook import Need
from edaemon.model.wire import Json

_LONGEST_WAIT_S = 10.0  # for first news of the sets, before any is told to stay stopped
_SOC_DRIFT = 0.01  # a charge that moves this far gets a new curve at once
# The future costs leave out start times and least times. Beyond these, the schedule says what runs instead.
_QUICK_START_H, _SHORT_STOP_H = 0.25, 1.0
_RECENT = 1.5  # intervals: no stop relies on an older demand, or on older news of a renewable


class SiteController(SiteObserver):
    def __init__(self, fleet: Fleet, policy: Policy, now: float, profile: Profile | None = None) -> None:
        super().__init__(fleet, policy, now, profile)
        self.needed: frozenset[int] | None = None  # the sets that the rest could not do without, at the last look
        self.follows_schedule = False  # or else costs decide what runs
        self._reserve = ReserveRule(fleet, self.fleet)
        self._is_set = np.array([unit.commitment is not None for unit in self.fleet.units])
        self._are_quick = all(
            each.start_time_h <= _QUICK_START_H and each.min_down_h <= _SHORT_STOP_H
            for each in self.sets.rules.values()
        )
        self._steered = self.fleet, self.forecast_prices
        self._views = SetViews(self.conditions, self.sets, policy, self.spans)
        self._future: Future | None = None
        self._guarded: tuple[Fleet, frozenset[int], Fleet] | None = None
        self._looked_at, self._looked_after = -math.inf, -1  # the last look at the sets, and their changes until then
        self._first_asked: float | None = None
        self._lack: dict[object, str] = {}
        if self.sets.records:
            self.reasons.advice = {
                "shortfall": "any set that can help is told to start; "
                "make another available, lift a derate or shed load",
                "surplus": "a set is stopped once that is safe and its min_up has passed; or add load",
            }

    @property
    def steering(self) -> Steering:
        fleet, prices = self.conditions.unnarrowed_fleet, self.forecast_prices
        if self._steered[0] is not fleet or self._steered[1] != prices:
            self._steered = fleet, prices
            self._steering = self._steering_for(replace(fleet, fuel_prices={**fleet.fuel_prices, **prices}))
        return self._steering

    def _steering_for(self, fleet: Fleet) -> Steering:
        """A battery's overrides are left to its limits, since its charge comes before them."""
        units = tuple(self.fleet.units[k] if k in self._batteries else unit for k, unit in enumerate(fleet.units))
        steering = super()._steering_for(always_running(replace(fleet, units=units)))
        steering.needs_table = False
        return steering

    def plan_job(self, now: float) -> PlanJob | None:
        if (time := self._plan_time(now)) is None or self.awaited(time):
            return None
        present = self._present(time, self.renewables.available(time, {}))
        if present and not math.isnan(self.recent.level_mw):
            present = present._replace(
                sun={unit: self.recent.mean_sun.get(unit, mw) for unit, mw in present.sun.items()}
            )

        def fleet_at(start: float) -> Fleet:
            return standing_fleet(self.filed, self.conditions, self.sets, self.charges, self._positions_at(start), time)

        hours = {index: record.hours_at(time) for index, record in self.sets.records.items()}
        order = sorted(range(len(self.filed.units)), key=lambda index: hours.get(index, 0.0))
        return self.planning.site_job(time, fleet_at, present, order)

    def kind_of(self, index: int) -> int:
        return self._views.kinds[index]

    def awaited(self, now: float) -> list[str]:
        """The units whose first news the setpoints still wait for."""
        if self.policy.assume_positions or self._clock.assumes_positions or self.intake.time is None:
            return []
        self._first_asked = now if self._first_asked is None else self._first_asked
        if not 0 <= now - self._first_asked < min(self.policy.interval_s, _LONGEST_WAIT_S):
            return []
        return self._unheard(now)

    def _unheard(self, now: float) -> list[str]:
        """Sets that are taken to be stopped, of which nothing has been heard. To tell them so could stop one.

        Also batteries whose charge is old, for which a set would be started.
        """
        told = {*self.sent.sets, *self.sent.socs} if self.sent and now < self.sent.valid_until else set()
        stopped = {index for index, record in self.sets.records.items() if record.command == "stop"}
        names = (
            self.fleet.units[index].id
            for index in sorted(stopped - self.sets.heard.keys())
            if self.conditions.available[index]
        )
        silent = (charge.battery.id for charge in self.charges.values() if charge.is_stale(now))
        return [name for name in (*names, *silent) if name not in told]

    def dispatch_job(self, now: float) -> DispatchJob | None:
        if (time := self.time(now)) is None or self.awaited(time):
            return None
        self.forecast_prices = self.planning.prices_at(time)
        self.review_sets(time)
        for index, record in self.sets.records.items():
            if record.command == "stop" and record.is_on_load:
                self.following.forget(index)  # it has a note of its own
        return self._site_job(job) if (job := super().dispatch_job(now)) else None

    def issue(self, job: DispatchJob, result: SteeringResult) -> Setpoints | None:
        assert isinstance(job, SiteJob)
        assert isinstance(result, SiteResult)
        decision = result.decision
        if decision and any(order.command != job.case.sets[unit].command for unit, order in decision.orders.items()):
            job = replace(job, owed=True)
        setpoints = super().issue(job, result)
        if self._has_voided:
            return None
        if decision:
            for unit, order in decision.orders.items():
                self.sets.order(unit, order, job.ts)
            self._looked_after = self.sets.changes
            if decision.needed is not None:
                self.needed, self._looked_at = decision.needed, job.ts
        self._lack = self._lack_in_words(result)
        if setpoints and self.sent:
            self.sent = self.sent.with_site(setpoints.checked)
            self._note_battery_setpoints()
        return setpoints

    def _guard(self, job: DispatchJob, result: SteeringResult, checked: Json) -> None:
        assert isinstance(job, SiteJob)
        assert isinstance(result, SiteResult)
        stopped, reserve_mw = result.stopped, job.case.fixed_reserve_mw
        if self._guarded is None or self._guarded[0] is not job.fleet or self._guarded[1] != stopped:
            units = (
                replace(
                    self.fleet.units[k] if k in self._batteries else unit, available=unit.available and k not in stopped
                )
                for k, unit in enumerate(job.fleet.units)
            )
            self._guarded = job.fleet, stopped, always_running(replace(job.fleet, units=tuple(units)))
        guard(self.fleet, self._guarded[2], checked, job.situation.demand.total_mw, job.positions, job.situation.limits)
        if faults := [
            *site_faults(self.filed, job.fleet, checked, self.sets.records, job.case.charges, job.ts, reserve_mw)
        ]:
            raise UnsafeError("; ".join(faults[:3]))

    def _waiting_for(self, now: float) -> list[str]:
        names = self.awaited(now)
        return [
            f"waiting for a first reading from {', '.join(names[:10])}, so that no set is stopped or started in error"
        ] * bool(names)

    def _own_faults(self, now: float) -> dict[object, str]:
        faults = super()._own_faults(now) | dict(self.sets.faults(now))
        for charge in self.charges.values():
            faults.update(charge.faults(now))
        if self._lack and self.last and now < self.last.valid_until:
            faults |= self._lack
        return faults

    def _lack_in_words(self, result: SiteResult) -> dict[object, str]:
        """A lack that is only noise raises no alarm."""
        is_noise = result.decision is not None and not result.decision.is_short
        if not result.lack_mw or is_noise or result.dispatch.status == "shortfall":
            return {}
        starting = [
            index for index, each in self.sets.records.items() if each.phase == "starting" and not each.is_unsure
        ]
        names = ", ".join(self.fleet.units[index].id for index in starting[:10])
        advice = (
            f"{names} has been told to start"
            if names
            else "no set can be started now; make one available, or shed load"
        )
        lack = self.power_unit.measured(result.lack_mw)
        return {("reserve", names): f"{self.reasons.lead}the reserve is {lack} short; {advice}"}

    def _site_job(self, job: DispatchJob) -> SiteJob:
        now, situation = job.ts, job.situation
        self.recent.note(now, situation.demand.total_mw, self._relied_on(job.available, now))
        given, soon = (self.planning.given_at(time) for time in (now, now + self.spans.lead_s))
        soon = None if soon and given and soon.start == given.start else soon
        limits, is_due = SiteLimits(self, job, soon), self._is_due(now)
        if is_due:
            self._review_plan(now, limits.charges)
        future = self._future_at(now, job.steering, limits.charges, is_due=is_due)
        case = Case(
            sets=self._set_views(job, limits.outages),
            charges=limits.charges,
            tops=limits.tops(),
            ranges=limits.batteries,
            held=limits.held,
            grid=self.filed.grid.id if self.filed.grid else None,
            reserve=self._reserve,
            fixed_reserve_mw=given.reserve_mw if given else None,
            future=future,
            money_weight=float(self.policy.goal != "emission"),
            bridge_h=self.spans.bridge_s / 3600,
            is_due=is_due,
            planned=self._planned(now, future),
            moments=self._circumstances(job, limits, given, soon).moments,
        )
        target = situation.plan_target
        situation = replace(
            situation,
            overrides=limits.overrides,
            limits=limits.for_dispatch,
            held=limits.held,
            steps=limits.steps,
            plan_target=target and replace(target, falling=target.falling & ~self._is_set),
            outlook=None,
        )
        is_urgent = self.sets.changes != self._looked_after or any(map(_needs_a_look, case.sets.values()))
        own = {each.name: getattr(job, each.name) for each in fields(job) if each.name != "situation"}
        return SiteJob(**own, situation=situation, case=case, is_urgent=is_urgent and bool(case.sets))

    def _circumstances(
        self, job: DispatchJob, limits: SiteLimits, given: Need | None, soon: Need | None
    ) -> Circumstances:
        recent, oldest = self.recent, job.ts - _RECENT * self.policy.interval_s
        return Circumstances(
            fleet=self.fleet,
            reserve=self._reserve,
            tolerance=self.policy.follow_tolerance,
            spans=self.spans,
            now=job.ts,
            demand=job.situation.demand,
            level_mw=recent.level_mw,
            peak_mw=recent.peak_mw,
            sun={unit: each.mw for unit, each in job.available.items()},
            mean_sun={unit: mw for unit, mw in recent.mean_sun.items() if job.available[unit].is_measured},
            least_sun={unit: mw * (self.renewables.seen_at(unit) > oldest) for unit, mw in recent.least_sun.items()},
            limits=limits.for_trials(),
            fixed_reserve_mw=given.reserve_mw if given else None,
            soon=soon and replace(soon, limits=limits.soon),
            plan=self.planning.plan,
        )

    def _is_due(self, now: float) -> bool:
        """Nothing is changed just to save money on a first glimpse of the plant, or while the first plan is made."""
        planning = self.planning
        is_ready = self.recent.is_settled and not (
            planning.learns and planning.plan is None and planning.failure is None
        )
        has_news = self._clock.may_start_over and self.sets.changes != self._looked_after
        every_s = max(self.spans.review_s, self.policy.look_every_s)
        return is_ready and (has_news or not 0 <= now - self._looked_at < every_s - 1e-3)

    def _review_plan(self, now: float, charges: Mapping[int, Held]) -> None:
        net_mw = self.recent.level_mw - sum(self.recent.mean_sun.values())
        running = {index: record.command == "run" for index, record in self.sets.records.items()}
        self.planning.review(now, net_mw, {index: each.soc for index, each in charges.items()}, running)

    def _future_at(self, now: float, steering: Steering, charges: Mapping[int, Held], *, is_due: bool) -> Future:
        future, plan = self._future, self.planning.plan
        if (
            future is None
            or future.dispatcher is not steering.dispatcher
            or future.plan is not plan
            or not 0 <= now - future.time < (1e-3 if is_due else 2 * self.spans.review_s)
            or future.charges.keys() != charges.keys()
            or any(abs(each.soc - future.charges[index].soc) > _SOC_DRIFT for index, each in charges.items())
        ):
            future = self._future = Future(steering.dispatcher, charges, plan, now, self.spans.step_s)
        return future

    def _planned(self, now: float, future: Future) -> frozenset[int] | None:
        """A set is wanted from the time that it must be told to start."""
        plan = self.planning.plan
        self.follows_schedule = (
            plan is not None and plan.start <= now < plan.ends[-1] and not (self._are_quick and future.costs)
        )
        if plan is None or not self.follows_schedule:
            return None
        first, early_s = plan.index_at(now), self.policy.interval_s / 5
        return frozenset(
            index
            for index, rules in self.sets.rules.items()
            if plan.running[first : plan.index_at(now + 3600 * rules.start_time_h + early_s) + 1, index].any()
        )

    def _set_views(self, job: DispatchJob, outages: set[int]) -> dict[int, SetView]:
        if self._views.fleet is not self.conditions.fleet or self._views.sets is not self.sets:
            self._views = SetViews(self.conditions, self.sets, self.policy, self.spans)
        positions, measured = job.positions.tolist(), self.positions.measured(job.ts).tolist()
        is_calm = self.recent.is_settled and not any(charge.is_in_doubt(job.ts) for charge in self.charges.values())
        is_calm &= job.ts - job.accepted.time < _RECENT * self.policy.interval_s
        return {
            index: self._views.view(
                index,
                job.ts,
                positions[index],
                is_measured=not math.isnan(measured[index]),
                is_out=index in outages,
                is_free=is_calm and index not in job.situation.held,
            )
            for index in self.sets.records
        }


def _needs_a_look(view: SetView) -> bool:
    if view.command == "run":
        return view.is_out or view.has_failed
    return view.phase == "unloading" or (view.must_run and view.may_start)
