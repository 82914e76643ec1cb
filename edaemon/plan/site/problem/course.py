"""A plan as arrays, and what it comes to: its objective, its reserve, its charges, and what it misses."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from edaemon.curves.piece import Flags, Floats
from edaemon.curves.span import true_values
from edaemon.model.numbers import BALANCE_TOLERANCE_MW, relative_gap
from edaemon.model.site import TIME_TOLERANCE_H
from edaemon.plan.site.problem.site import MISS_WEIGHT, PRIORITIES, Site, Waivers

_TOLERANCE_MW = BALANCE_TOLERANCE_MW
_TOLERANCE_SOC = 2e-6


@dataclass(frozen=True, slots=True)
class Course:
    running: Flags  # by period and unit
    mw: Floats  # by period and output
    prices: Floats  # by period and area: what one more MWh would add to the objective, with the same units running


class Review:
    def __init__(self, site: Site, course: Course) -> None:
        self.site, self.course = site, course
        rules, running = site.units, course.running
        self.unit_mw = course.mw[:, : site.unit_count]
        self.was_running: Flags = np.vstack([rules.was_running, running[:-1]])
        self.before_mw = np.vstack([rules.before_mw, self.unit_mw[:-1]])
        self.starts, self.stops = running & ~self.was_running, self.was_running & ~running
        self.stops_next: Flags = np.vstack([self.stops[1:], np.zeros(site.unit_count, bool)])
        # How long each unit has been in its state, as each period begins.
        changed = np.where(self.starts | self.stops, rules.begins[:, None], -math.inf)
        self.since_h = rules.begins[:, None] - np.maximum.accumulate(np.vstack([-rules.since_h, changed[:-1]]))
        self.change_costs = self.stops @ rules.stop_cost
        for i in np.flatnonzero(self.starts.any(axis=0)).tolist():
            self.change_costs += rules.start_costs(i, self.since_h[:, i]) * self.starts[:, i]
        self.functions = site.cells.of_units(running)
        self.exchange_costs = site.cells.exchange_costs(course.mw[:, site.unit_count :]).sum(axis=1)
        values = true_values(*self.functions, self.unit_mw.ravel()).reshape(running.shape).sum(axis=1)
        money = self.exchange_costs + self.change_costs / site.hours
        self.objectives = values + site.cells.money_weight * money  # per hour
        self.objective = float(site.hours @ self.objectives)
        self.energies = site.batteries.energies(course.mw[:, site.battery_columns], site.hours)
        self.leftover_cost = site.leftover.cost(self.energies[-1]) if site.leftover else 0.0
        self._find_balance()
        self._find_reserve()

    def _find_balance(self) -> None:
        site, network, losses, mw = self.site, self.site.network, self.site.losses, self.unit_mw
        self.loss_mw = losses.by_period(mw) if losses else np.zeros(len(mw))
        by_area = self.course.mw @ (network.area_of[:, None] == np.arange(network.size))
        exports = by_area - site.demands - site.shares * self.loss_mw[:, None]
        self.routings = [network.route(each) for each in exports] if site.fleet.areas else []
        self.imbalances: Floats = np.array([each.imbalances for each in self.routings]) if self.routings else exports

    def _find_reserve(self) -> None:
        site, rules, rule, mw = self.site, self.site.units, self.site.reserve, self.unit_mw
        # The least and the most that each running unit could have ramped to.
        is_known = self.was_running & ~np.isnan(self.before_mw)
        self.ramp_los = np.where(is_known, self.before_mw - rules.down, -math.inf)
        self.ramp_his = np.where(self.starts, rules.start_caps, np.where(is_known, self.before_mw + rules.up, math.inf))
        if rule.within_h is None:
            reach = np.minimum(self.ramp_his, np.where(self.stops_next, rules.stop_mw, math.inf))
        else:
            reach = mw + rules.ramp_up * rule.within_h
        own = np.maximum(np.minimum(rules.tops, reach) - mw, 0.0) * (self.course.running & rules.gives_reserve)
        stored = (site.batteries.discharge_mw - self.course.mw[:, site.battery_columns]) @ site.batteries.gives_reserve
        self.reserve_mw = own.sum(axis=1) + stored
        self.needed_mw = site.base_reserve_mw + rule.renewable_share * (mw @ rules.renewable)
        self.trips_mw = (mw + own) * ~rules.renewable  # a trip takes a generator's reserve with its output
        if rule.largest_unit:
            self.needed_mw = np.maximum(self.needed_mw, self.trips_mw.max(axis=1))

    @cached_property
    def unmet(self) -> Waivers:
        """All that the plan leaves unmet, waived or not."""
        is_off = np.abs(self.imbalances).sum(axis=1, keepdims=True) > _TOLERANCE_MW
        reserve, batteries = self.needed_mw - self.reserve_mw, self.site.batteries
        final = batteries.final - self.energies[-1]
        return Waivers(
            self.imbalances * is_off,
            reserve * (reserve > _TOLERANCE_MW),
            final * (final > _TOLERANCE_SOC * batteries.size_mwh),
        )

    @cached_property
    def misses(self) -> tuple[Floats, Floats, Floats]:
        """What is unmet beyond the waivers: demand and reserve by period, and the final charge by battery."""
        unmet, waived = self.unmet, self.site.waivers
        demand = np.abs(unmet.imbalances).sum(axis=1) - np.abs(waived.imbalances).sum(axis=1)
        reserve, final = unmet.reserve_mw - waived.reserve_mw, unmet.final_mwh - waived.final_mwh
        return (
            demand * (demand > _TOLERANCE_MW),
            reserve * (reserve > _TOLERANCE_MW),
            final * (final > _TOLERANCE_SOC * self.site.batteries.size_mwh),
        )

    @cached_property
    def unsafe(self) -> Flags:
        """For each period, whether it breaks a limit of the equipment or a least time."""
        rules, batteries, running, mw = self.site.units, self.site.batteries, self.course.running, self.unit_mw
        broken = np.where(running, ~rules.may_run, rules.must_run)
        broken |= running & ((mw < self.ramp_los - _TOLERANCE_MW) | (mw > self.ramp_his + _TOLERANCE_MW))
        broken |= self.stops & (self.before_mw > rules.stop_caps + _TOLERANCE_MW)
        broken |= self.starts & (self.since_h < rules.least_off_h - TIME_TOLERANCE_H)
        # The rules' `must_run` covers the run that a unit began in, which an outage may cut short.
        has_started = np.logical_or.accumulate(self.starts)
        broken |= self.stops & has_started & (self.since_h < rules.min_up_h - TIME_TOLERANCE_H)
        before, slack = np.vstack([batteries.initial, self.energies[:-1]]), _TOLERANCE_SOC * batteries.size_mwh
        outside = self.energies < np.minimum(batteries.least, np.maximum.accumulate(before)) - slack
        outside |= self.energies > np.maximum(batteries.most, np.minimum.accumulate(before)) + slack
        return np.asarray(broken.any(axis=1) | outside.any(axis=1) | ~np.isfinite(self.objectives))

    @cached_property
    def is_usable(self) -> bool:
        """Safe, and missing nothing that the site does not allow."""
        pairs = zip(PRIORITIES, self.misses, strict=True)
        is_complete = not any(missed.any() for priority, missed in pairs if priority != self.site.sought)
        return is_complete and not self.unsafe.any()

    @cached_property
    def score(self) -> float:
        """What is minimised: the objective, or else the misses that the site seeks the least of."""
        if self.site.sought is None:
            return self.objective + self.leftover_cost
        weights = MISS_WEIGHT if self.site.sought == "final charge" else self.site.miss_weights
        return float((weights * self.misses[PRIORITIES.index(self.site.sought)]).sum())


class Found(NamedTuple):
    """The best usable plan so far, and a floor under every plan's score. An infinite floor proves there is none."""

    best: Review | None = None
    bound: float = -math.inf

    @property
    def score(self) -> float:
        return self.best.score if self.best else math.inf

    def with_plan(self, review: Review) -> "Found":
        is_better = review.is_usable and (self.best is None or review.score < self.best.score)
        return Found(review, self.bound) if is_better else self

    def with_bound(self, bound: float) -> "Found":
        """A proof that there is no plan cannot be right once there is one; rounding has then misled a solver."""
        return self if self.best and bound == math.inf else Found(self.best, max(self.bound, bound))

    def is_within(self, gap: float) -> bool:
        """Whether there is nothing more to look for."""
        if self.best is None or not math.isfinite(self.bound):
            return self.bound == math.inf
        return relative_gap(self.best.score, self.bound) <= gap or self.best.score - self.bound <= 1e-9
