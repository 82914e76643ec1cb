"""Decides which sets to start and stop.

First comes a wish: the cheapest choice by the plan's future costs, or what the schedule has. Then comes safety, which
needs no plan. Sets are added until the demand and the reserve are covered. A set is let go only if those that are
shown to be on load would have covered the worst of the last few minutes without it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from edaemon.control.site.case import Case, Moment, SetView
from edaemon.control.site.sets import Order
from edaemon.control.site.trials import Trials
from edaemon.curves.span import true_values

Choice = frozenset[int]

_LEAST_SAVING = 0.002  # of the cost during the step; noise is worth less than this
_PROMPT_EXTRA_H = 1 / 60
_FEW_KINDS, _MOST_CHANGES = 8, 3  # with more kinds of set than this, only single changes are tried


class Decision(NamedTuple):
    orders: dict[int, Order]
    is_short: bool  # the sets that are on load do not cover what is needed, noise aside
    needed: Choice | None  # the sets that the rest could not do without; None if that was not looked at


def decide(case: Case) -> Decision:
    return _Review(case).decide()


class _Review:
    def __init__(self, case: Case) -> None:
        self._case, self._sets, self._trials, self._moments = case, case.sets, Trials(case), case.moments()
        self._orders: dict[int, Order] = {}
        self._running = self._where("running")
        self._kinds: dict[int, list[int]] = {}
        for unit in sorted(self._sets, key=lambda unit: self._sets[unit].hours):
            self._kinds.setdefault(self._sets[unit].kind, []).append(unit)
        # A lack is not answered by a set that takes far longer than the quickest.
        quickest_h = min(
            (each.wait_h for unit, each in self._sets.items() if each.phase == "stopped" and self._can_start(unit)),
            default=math.inf,
        )
        self._prompt = frozenset(
            unit for unit, each in self._sets.items() if each.wait_h <= 2 * quickest_h + _PROMPT_EXTRA_H
        )

    def decide(self) -> Decision:
        case, sets, trials, needed = self._case, self._sets, self._trials, self._moments.needed
        self._go_on_with_stops()
        starting = frozenset(unit for unit in self._where("starting") if not sets[unit].has_failed)
        is_short = not trials.covers(self._running, needed[:1])
        wanted = frozenset(unit for unit in self._running | starting if not sets[unit].is_out)
        required = [unit for unit, each in sets.items() if each.must_run and self._can_start(unit)]
        wanted = self._with(wanted, required, "its state has must_run")
        lack = None if self._is_enough(wanted, needed) else self._lack(wanted)
        if lack or case.is_due:
            chosen = self._cheapest(wanted, is_urgent=bool(lack)) if case.planned is None else self._as_planned(wanted)
            why = "it is cheaper" if case.planned is None else "the plan calls for it"
            wanted = self._with(wanted, sorted(chosen - wanted), lack or why) & chosen
        wanted |= self._topped_up(wanted & self._prompt, self._prompt)
        wanted = self._topped_up(wanted, frozenset(sets))
        self._ask_or_release_failed(wanted)
        self._begin_stops(wanted)
        return Decision(self._orders, is_short, self._needed() if case.is_due else None)

    def _where(self, phase: str) -> Choice:
        return frozenset(unit for unit, each in self._sets.items() if each.phase == phase)

    def _can_start(self, unit: int) -> bool:
        return self._sets[unit].may_start and not self._sets[unit].has_failed

    def _with(self, wanted: Choice, units: Sequence[int], why: str) -> Choice:
        self._orders |= {unit: Order("run", why) for unit in units if self._sets[unit].command != "run"}
        return wanted | frozenset(units)

    def _lack(self, wanted: Choice) -> str:
        trial = self._trials.run(wanted, self._moments.needed[0])
        if trial.covers:
            return "the forecast needs it" if self._case.holds_the_bus(wanted) else "nothing else can keep the bus live"
        return "the demand needs it" if trial.short_mw else "the reserve needs it"

    def _is_enough(self, rest: Choice, moments: Sequence[Moment]) -> bool:
        return self._case.holds_the_bus(rest) and self._trials.covers(rest, moments)

    def _shown(self, units: Choice) -> Choice:
        return frozenset(unit for unit in units if self._sets[unit].is_shown)

    def _go_on_with_stops(self) -> None:
        """A stop that has been ordered is harder to take back than an unloading, so only the present can do that."""
        for unit in sorted(self._where("unloading"), key=lambda unit: self._sets[unit].command == "stop"):
            view, moments = self._sets[unit], self._moments
            if view.command == "stop":
                is_safe = self._is_enough(self._running, moments.needed[:1])
            else:
                is_safe = view.may_stop and self._is_enough(self._shown(self._running), moments.nearly_worst)
            if view.must_run or not is_safe:
                self._running = self._with(self._running, [unit], "its stop was called off")
            elif view.is_unloaded:
                self._orders[unit] = Order("stop", "it has unloaded")

    def _cheapest(self, wanted: Choice, *, is_urgent: bool) -> Choice:
        """Of the choices that are safe. The present one is returned if none is."""
        case, sets, trials, moments = self._case, self._sets, self._trials, self._moments

        def rank(choice: Choice) -> tuple[float, ...]:
            trial = trials.run(choice, moments.typical)
            changes = sum(sets[unit].start_cost if unit in choice else sets[unit].stop_cost for unit in choice ^ wanted)
            later = case.future.cost_of(choice) + case.money_weight * changes
            return *trial.misses, trial.objective * case.future.step_h + later + least_saving * (choice != wanted)

        least_saving = _LEAST_SAVING * abs(trials.run(wanted, moments.typical).objective) * case.future.step_h + 1e-9
        most_changes = _MOST_CHANGES if len(self._kinds) <= _FEW_KINDS else 1
        for choice in sorted(self._choices(wanted, list(self._kinds), most_changes, is_urgent=is_urgent), key=rank):
            if self._is_enough(choice, moments.needed) and self._may_be_left(choice, wanted - choice):
                return choice
        return wanted

    def _may_be_left(self, rest: Choice, leaving: Choice) -> bool:
        """Until the sets that leave could be back, others may be started."""
        if not leaving:
            return True
        others = rest | frozenset(unit for unit in self._sets.keys() - leaving - self._running if self._is_spare(unit))
        later = self._moments.later(3600 * max(self._sets[unit].locked_h for unit in leaving))
        return self._is_enough(rest, self._moments.worst) and self._trials.covers(others, later)

    def _is_spare(self, unit: int) -> bool:
        return self._can_start(unit) and self._sets[unit].phase != "unloading"

    def _choices(self, wanted: Choice, kinds: list[int], changes: int, *, is_urgent: bool) -> Iterator[Choice]:
        yield wanted
        for place, kind in enumerate(kinds if changes else ()):
            startable, stoppable = self._movable(kind, wanted)
            startable = [unit for unit in startable if _is_first_choice(self._sets[unit], is_urgent=is_urgent)]
            startable = [unit for unit in startable if unit in self._prompt or not is_urgent]
            for units in (startable, stoppable):
                for count in range(1, min(len(units), changes) + 1):
                    changed = wanted ^ frozenset(units[:count])
                    yield from self._choices(changed, kinds[place + 1 :], changes - count, is_urgent=is_urgent)

    def _movable(self, kind: int, wanted: Choice) -> tuple[list[int], list[int]]:
        """Of like sets, the one with the fewest hours starts first, and the one with the most stops first."""
        sets, members = self._sets, self._kinds[kind]
        startable = [unit for unit in members if unit not in wanted and self._can_start(unit)]
        stoppable = [
            unit for unit in members[::-1] if unit in wanted and sets[unit].may_stop and unit not in self._orders
        ]
        return sorted(startable, key=lambda unit: sets[unit].is_last_choice), stoppable

    def _as_planned(self, wanted: Choice) -> Choice:
        """As many of each kind as the schedule has."""
        for kind, members in self._kinds.items():
            more = sum((unit in (self._case.planned or ())) - (unit in wanted) for unit in members)
            startable, stoppable = self._movable(kind, wanted)
            startable = [unit for unit in startable if not self._sets[unit].is_last_choice]
            wanted ^= frozenset(startable[:more] if more > 0 else stoppable[:-more])
        return wanted

    def _topped_up(self, wanted: Choice, among: Choice) -> Choice:
        """Those that already run come first, and then the quickest and the cheapest."""
        sets, trials, needed = self._sets, self._trials, self._moments.needed
        if self._is_enough(wanted, needed):
            return wanted
        functions = self._case.future.dispatcher.ranges.costs.functions
        tops = functions.extents()[1]
        prices = true_values(*functions, tops) / tops.clip(min=1e-9)

        def rank(unit: int) -> tuple[float, ...]:
            view = sets[unit]
            is_off = view.phase in ("stopped", "starting")
            return is_off, view.is_last_choice or view.is_suspect, view.wait_h, prices[unit], view.hours

        spare = [
            unit
            for unit in among - wanted
            if self._can_start(unit) or (unit in self._running and not sets[unit].is_out)
        ]
        for unit in sorted(spare, key=rank):
            if self._is_enough(wanted, needed):
                break
            helps = trials.misses(wanted | {unit}, needed) < trials.misses(wanted, needed)
            if helps or not self._case.holds_the_bus(wanted):
                wanted = self._with(wanted, [unit], self._lack(wanted))
        return wanted

    def _ask_or_release_failed(self, wanted: Choice) -> None:
        """While the others cannot cover, the sets that failed to start are asked again in turn. None is counted on."""
        sets, is_lacking = self._sets, not self._is_enough(wanted | self._running, self._moments.needed)
        failed = [unit for unit, view in sets.items() if view.has_failed and view.may_start and not view.is_unsure]
        asked = [
            unit
            for unit in failed
            if sets[unit].must_run or (sets[unit].phase == "starting" and not sets[unit].is_overdue)
        ]
        if is_lacking and failed and all(sets[unit].is_overdue for unit in asked):
            asked.append(min(failed, key=lambda unit: sets[unit].failed_at))
        self._with(wanted, asked, "it is being tried again")
        for unit in self._where("starting") - wanted - {*asked}:
            if not sets[unit].is_unsure:
                self._orders[unit] = Order("stop", "it did not start" if sets[unit].has_failed else "it has an outage")
            elif self._is_enough(self._shown(self._running), self._moments.needed):
                self._orders[unit] = Order("stop", "it tripped or was stopped by hand")

    def _begin_stops(self, wanted: Choice) -> None:
        """Not while another set is on its way, unless that takes long."""
        rest, leaving = self._running, Choice()
        if any(self._sets[unit].wait_h <= self._case.future.step_h for unit in wanted - rest):
            return
        for unit in sorted(self._running - wanted):
            view = self._sets[unit]
            is_free = view.may_stop and unit not in self._orders
            if is_free and self._may_be_left(self._shown(rest - {unit}), leaving | {unit}):
                leaving |= {unit}
                why = "it has an outage" if view.is_out else "the others can do without it"
                self._orders[unit], rest = Order("stop" if view.is_unloaded else "unload", why), rest - {unit}

    def _needed(self) -> Choice:
        worst, kinds = self._moments.worst, {self._sets[unit].kind: unit for unit in self._running}
        is_needed = {kind: not self._is_enough(self._running - {unit}, worst) for kind, unit in kinds.items()}
        return frozenset(unit for unit in self._running if is_needed[self._sets[unit].kind])


def _is_first_choice(view: SetView, *, is_urgent: bool) -> bool:
    return not view.is_last_choice and (not view.is_suspect if is_urgent else view.is_rested)
