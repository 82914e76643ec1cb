"""The states that a group of alike units can be in, and the moves between them.

Remembering when each unit last started or stopped takes many states. So the recursion remembers only the
changes made in watched periods. After any other change a unit is free to change again, and its next start
costs the least. That only adds choices, so the recursion still gives a bound.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from edaemon.curves.piece import Floats, Ints
from edaemon.model.site import TIME_TOLERANCE_H
from edaemon.plan.site.problem import Site
from edaemon.plan.site.through_time.supply import TooLargeError

_UNKNOWN = -math.inf
_MOST_MOVES = 300  # from one state
# Of two equally good moves, the one that changes fewer units wins by this.
CHANGE_NUDGE = 1e-7


class Timer(NamedTuple):
    """One unit, between two periods."""

    running: bool
    locked_h: float = 0.0  # until it may change
    off_h: float = _UNKNOWN  # how long it has been off, as far as its start cost depends on that
    is_remembered: bool = True


State = tuple[Timer, ...]


class Setting(NamedTuple):
    """All that the moves into a period depend on."""

    hours: float
    locked_off_h: float  # after a stop in it
    is_out: bool
    is_watched: bool


@dataclass(frozen=True, eq=False)
class Layer:
    """The remembered states that a group can be in during one period."""

    states: dict[State, int]  # with their numbers
    counts: Ints  # of running units


class Choices(NamedTuple):
    """From one true state, for each state of the next layer."""

    costs: Floats  # two rows: the true cost of getting there, and what the recursion took it to be
    states: list[State]  # the true state that results


class Group:
    def __init__(self, site: Site, members: list[int]) -> None:
        self.members, self._rules = members, site.units
        self._commitment, self._locked_off_h = site.units.commitments[members[0]], site.units.locked_off_h(members[0])
        self._money_weight = 0.0 if site.sought else site.cells.money_weight
        self._hours, self._out = site.hours.tolist(), site.units.out[:, members[0]].tolist()
        self.watched = np.zeros(len(site.hours), bool)
        self.initial: State = tuple(self._initial_timer(i) for i in members)
        self._layer, self.step, self.choices = cache(_layer), cache(self._step), cache(self._choices)
        self.first_layer = self._layer((_remembered(self.initial),))

    def setting(self, t: int) -> Setting:
        return Setting(self._hours[t], float(self._locked_off_h[t]), self._out[t], bool(self.watched[t]))

    def _initial_timer(self, i: int) -> Timer:
        rules = self._rules
        locked_h = float(rules.ends[rules.held[i] - 1]) if rules.held[i] else 0.0
        running = bool(rules.was_running[i])
        return self._aged(Timer(running, locked_h, _UNKNOWN if running else float(rules.since_h[i])), 0.0)

    def _aged(self, timer: Timer, hours: float) -> Timer:
        steps, locked_h = self._commitment.start_costs, timer.locked_h - hours
        off_h = min(timer.off_h + hours, steps[-1][0]) if len(steps) > 1 else _UNKNOWN
        locked_h = locked_h if locked_h > TIME_TOLERANCE_H else 0.0
        return Timer(timer.running, locked_h, off_h, timer.is_remembered or (not locked_h and off_h == _UNKNOWN))

    def _step(self, layer: Layer, setting: Setting) -> tuple[Layer, Floats]:
        """The next layer, and the cost of each move into it; infinite where there is none."""
        moves = [
            (number, _remembered(after), cost)
            for state, number in layer.states.items()
            for after, cost, _ in self._moves(state, setting)
        ]
        following = self._layer(tuple(sorted({after for _, after, _ in moves})))
        costs = np.full((len(layer.states), len(following.states)), math.inf)
        for number, after, cost in moves:
            costs[number, following.states[after]] = min(costs[number, following.states[after]], cost)
        return following, costs

    def _choices(self, state: State, layer: Layer, setting: Setting) -> Choices:
        following, assumed = self.step(layer, setting)
        costs, states = np.full(len(following.states), math.inf), [state] * len(following.states)
        for after, cost, changes in self._moves(state, setting):
            number = following.states[_remembered(after)]
            if cost + CHANGE_NUDGE * changes < costs[number]:
                costs[number], states[number] = cost + CHANGE_NUDGE * changes, after
        return Choices(np.array([costs, assumed[layer.states[_remembered(state)]]]), states)

    def _moves(self, state: State, setting: Setting) -> Iterator[tuple[State, float, int]]:
        """Each state that can follow, with the cost and the number of its changes."""
        rules, free = self._commitment, dict[Timer, list[int]]()
        for k, timer in enumerate(state):
            if not timer.locked_h:
                free.setdefault(timer, []).append(k)
        if math.prod(len(alike) + 1 for alike in free.values()) > _MOST_MOVES:
            raise TooLargeError
        for numbers in product(*(range(len(alike) + 1) for alike in free.values())):
            # Of alike units, the first member starts first and stops last.
            changing = [
                k
                for (timer, alike), number in zip(free.items(), numbers, strict=True)
                for k in (alike[::-1] if timer.running else alike)[:number]
            ]
            # To start one and stop another can only pay by keeping both warm.
            if len({state[k].running for k in changing}) > 1 and len(rules.start_costs) == 1:
                continue
            after, cost = list(state), 0.0
            for k in changing:
                if state[k].running:
                    after[k] = Timer(False, setting.locked_off_h, 0.0, setting.is_watched)
                    cost += rules.stop_cost
                else:
                    after[k] = Timer(True, rules.min_up_h, _UNKNOWN, setting.is_watched)
                    cost += float(self._rules.start_costs(self.members[0], state[k].off_h))
            if not (setting.is_out and any(timer.running for timer in after)):
                aged = tuple(self._aged(timer, setting.hours) for timer in after)
                yield aged, self._money_weight * cost, len(changing)


def _remembered(state: State) -> State:
    return tuple(sorted(timer if timer.is_remembered else Timer(timer.running) for timer in state))


def _layer(states: tuple[State, ...]) -> Layer:
    counts = np.array([sum(timer.running for timer in state) for state in states], np.int64)
    return Layer({state: number for number, state in enumerate(states)}, counts)
