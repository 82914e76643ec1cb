"""When a site plans, and for which days. A forecast or a profile comes first, and its own history fills the rest."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edaemon.control.clock import CLOCKS
from edaemon.control.outlook import ExpectedDemand, Planning, shifted
from edaemon.control.plant import Conditions
from edaemon.control.policy import Policy
from edaemon.control.site.history import History, Series
from edaemon.control.site.plan_job import SitePlan, SitePlanJob
from edaemon.control.site.time_spans import TimeSpans
from edaemon.curves.piece import Floats
from edaemon.model.demand import Demand
from edaemon.model.fleet import Fleet
from edaemon.model.outlook import Need, most_periods

_FINE_S = 7200.0  # learned periods are short for this long, and last an hour from then on
_NET_DRIFT, _SOC_DRIFT = 0.1, 0.15  # of the plan's highest demand, and of a battery: then the plan no longer fits
_GRID_PRICES = ("import", "export")


class Present(NamedTuple):
    demand: Demand
    sun: Mapping[int, float]  # what each renewable has, where that is measured
    held_back: frozenset[int]  # those that may have more
    prices: Mapping[str, float]


class _Period(NamedTuple):
    start: float
    end: float
    given: Need | None


class SitePlanning(Planning):
    plan: SitePlan | None

    def __init__(self, fleet: Fleet, expected: ExpectedDemand, conditions: Conditions, policy: Policy) -> None:
        super().__init__(expected, conditions, policy)
        has_state = bool(fleet.storage) or any(unit.commitment for unit in fleet.units)
        self.learns = has_state if policy.learn is None else policy.learn
        self._spans, self._most_periods = TimeSpans.of(fleet, policy), most_periods(fleet)
        self._suns = [index for index, unit in enumerate(fleet.units) if unit.renewable]
        self._prices = _GRID_PRICES if fleet.grid else ()
        suns = (Series("sun", fleet.units[index].id, fleet.units[index].p_max) for index in self._suns)
        self._series = [Series("demand"), *suns, *(Series("price", name) for name in self._prices)]
        self.history = History(self._series, policy.stale_after_s)
        self.days = 0  # that the last plan was made for; none if a forecast or a profile gave it all
        self._begun, self._lacked_demand = -math.inf, False

    def forget_history(self) -> None:
        self.history = History(self._series, self._policy.stale_after_s)

    def wants_sample(self, now: float) -> bool:
        return self.learns and not 0 <= now - self.history.time < self._spans.review_s / 10

    def learn(self, now: float, present: Present) -> None:
        self.history.note(now, *self._sample(present))

    def note_demand(self, now: float, demand_mw: float) -> None:
        super().note_demand(now, demand_mw)
        if self._lacked_demand:
            self._due, self._lacked_demand = -math.inf, False

    def given_at(self, time: float) -> Need | None:
        """The period of a forecast or a profile, corrected for its present error."""
        found = self.expected_demand.at(time)
        if found is None:
            return None
        need, end = found
        return replace(need, start=end - 60 * need.minutes, demand=shifted(need.demand, self._bias.expected_mw(time)))

    def prices_at(self, time: float) -> dict[str, float]:
        """The forecast's, except where a live price has come since its period began."""
        found = self.expected_demand.at(time) if self.expected_demand.forecast else None
        if not (found and found[0].prices):
            return {}
        start, live = found[1] - 60 * found[0].minutes, self._conditions.prices
        return {
            name: price
            for name, price in found[0].prices.items()
            if name not in live or (live[name].ts or live[name].heard) < start
        }

    def review(self, now: float, net_mw: float, socs: Mapping[int, float], running: Mapping[int, bool]) -> None:
        """Asks for a new plan if the site has left the one in force."""
        plan = self.plan
        if plan is None or now - self._begun < self._spans.calm_s / 2 or now < plan.start:
            return
        index = plan.index_at(now)
        around = plan.socs[max(index - 1, 0) : index + 1]
        if (
            abs(net_mw - plan.net_demands[index]) > _NET_DRIFT * np.abs(plan.demands).max()
            or any(runs != plan.running[index, unit] for unit, runs in running.items())
            or any(index and np.abs(around[:, unit] - soc).min() > _SOC_DRIFT for unit, soc in socs.items())
        ):
            self._due = min(self._due, now)

    def site_job(
        self, now: float, fleet_at: Callable[[float], Fleet], present: Present | None, order: Sequence[int]
    ) -> SitePlanJob | None:
        """Call when a plan is due. None if nothing is expected, and then no plan is in force."""
        policy, is_learned = self._policy, self.learns and present is not None
        periods = self._periods(now) if is_learned else self._given_periods(now)
        if self._has_changed and self.plan:
            self._next_allowed = now + CLOCKS[policy.clock].replan_gap_s
        self._due, self._has_changed = now + policy.roll_every_s, False
        self._begun, self._lacked_demand = now, present is None
        if not periods or (self.plan and now >= self.plan.ends[-1]):
            self.plan = self.failure = None
        if not periods:
            return None
        guesses = self._guesses(periods, present)
        needs = self._needs(periods, guesses.mean(axis=0), present, now)
        # The schedule counts on no sun that it has never seen. But a battery filled from fuel might then spill some.
        if is_learned and self._suns and self.history.days < 1:
            guesses = np.concatenate([guesses, self._guesses(periods, present, is_bright=True)])
        days = [self._needs(periods, each, present, now) for each in guesses]
        is_given = all(day == days[0] for day in days)
        self.days, self._count = 0 if is_given and all(each.given for each in periods) else len(days), self._count + 1
        days = [needs] if is_given else days
        return SitePlanJob(
            fleet_at(periods[0].start), policy, now, needs, np.empty(0), None, 1.0, self._count, days, order
        )

    def _sample(self, present: Present) -> tuple[list[float], list[bool]]:
        suns, prices = [present.sun.get(unit, math.nan) for unit in self._suns], self._prices
        return (
            [present.demand.total_mw, *suns, *(present.prices[name] for name in prices)],
            [False, *(unit in present.held_back for unit in self._suns), *[False] * len(prices)],
        )

    def _given_periods(self, now: float) -> list[_Period]:
        needs = self.expected_demand.ahead(now, self._policy.horizon_h * 3600, self._policy.interval_s)
        return [_Period(need.start or 0.0, (need.start or 0.0) + 60 * need.minutes, need) for need in needs]

    def _periods(self, now: float) -> list[_Period]:
        """To the horizon. What is left of the present period joins the next if it is shorter than an interval."""
        forecast, periods, start, time = self.expected_demand.forecast, list[_Period](), now, now
        while time < now + 3600 * self._policy.horizon_h - 1e-3 and len(periods) < self._most_periods:
            if found := self.expected_demand.at(time):
                given, end, whole_s = found[0], found[1], 60 * found[0].minutes
            else:
                whole_s = max(self._spans.step_s, 0.0 if time < now + _FINE_S else 3600.0)
                given, end = None, (math.floor((time + 1e-3) / whole_s) + 1) * whole_s
                end = min(end, forecast.start) if forecast and time < forecast.start else end
            time = end
            if end - start >= min(1.0 if periods else self._policy.interval_s, whole_s) - 1e-3:
                periods.append(_Period(start, end, given))
                start = end
        return periods

    def _guesses(self, periods: list[_Period], present: Present | None, *, is_bright: bool = False) -> Floats:
        """By day, period and series. Without learning, the present is taken to last."""
        if present is None:
            return np.zeros((1, len(periods), len(self._series)))
        values, is_floor = (np.array(each) for each in self._sample(present))
        if not self.learns:
            return np.tile(np.nan_to_num(values), (1, len(periods), 1))
        edges = np.array([periods[0].start, *(each.end for each in periods)])
        return self.history.possible_days(edges, np.nan_to_num(values), is_floor, is_bright=is_bright)

    def _needs(self, periods: list[_Period], guesses: Floats, present: Present | None, now: float) -> list[Need]:
        needs = []
        for (start, end, given), (demand_mw, *rest) in zip(periods, guesses.tolist(), strict=True):
            limits = {unit: (-math.inf, mw) for unit, mw in zip(self._suns, rest, strict=False)}
            prices = dict(zip(self._prices, rest[len(self._suns) :], strict=True)) if present else {}
            if given:
                demand, limits = shifted(given.demand, self._bias.expected_mw(start)), {**limits, **given.limits}
                prices |= self.prices_at(now) if start == now else given.prices
            else:
                assert present
                demand = shifted(present.demand, demand_mw - present.demand.total_mw)
            reserve_mw = given.reserve_mw if given else None
            binding = self._conditions.binding(limits)
            needs.append(Need((end - start) / 60, demand, binding, start, prices, reserve_mw, self._policy.zone))
        return needs
