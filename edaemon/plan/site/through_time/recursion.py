"""One pass backward, which finds what the future costs from each state and energy, and one forward, which plans."""

import math
from collections.abc import Callable
from functools import lru_cache, reduce

import numpy as np

from edaemon.curves.piece import PIECE, Floats, Ints, Ragged
from edaemon.plan.site.problem import MISS_WEIGHT, Course, Site
from edaemon.plan.site.through_time.prices import marginal_prices
from edaemon.plan.site.through_time.steps import best_way, least_over_moves, through_period, values_at
from edaemon.plan.site.through_time.supply import Supply, TooLargeError
from edaemon.plan.site.through_time.timers import CHANGE_NUDGE, Choices, Group, Layer, State

# States, added over the periods. A long horizon gets more, because the general method slows faster with length.
_MOST_STATES, _MOST_STATES_PER_PERIOD = 40_000, 300
_MOST_LAYER_STATES = 1_000  # of one group in one period
# Past this many pieces, only every so many periods' curves are kept, and the rest are found again when needed.
_MOST_KEPT_PIECES, _KEPT_EVERY = 2_000_000, 100


class Recursion:
    def __init__(self, site: Site, groups: list[Group], supply: Supply, tolerance_per_hour: float) -> None:
        self.tolerance_per_hour = tolerance_per_hour
        self.forgotten: list[tuple[Group, int]] = []  # changes, by period, that misled the forward pass
        self._site, self._groups, self._supply, self._periods = site, groups, supply, len(site.hours)
        self._legs, self._energy = _legs(site), float(site.batteries.initial.sum())
        # Entry t is for the states before period t, and for the moves into it.
        self._layers: list[tuple[Layer, ...]] = [tuple(group.first_layer for group in groups)]
        self._moves: list[list[Floats]] = []
        self._lay_out()
        self._sets = lru_cache(64)(self._find_sets)
        # Entry t has a curve for each state during period t, over the energy at that period's beginning.
        self._values: dict[int, Ragged] = {self._periods: final_values(site)}
        self._kept_pieces = 0

    def _lay_out(self) -> None:
        room = _MOST_STATES + _MOST_STATES_PER_PERIOD * self._periods
        for t in range(self._periods):
            steps = [
                group.step(layer, group.setting(t)) for group, layer in zip(self._groups, self._layers[t], strict=True)
            ]
            self._layers.append(tuple(layer for layer, _ in steps))
            self._moves.append([costs for _, costs in steps])
            sizes = [len(layer.states) for layer, _ in steps]
            room -= math.prod(sizes)
            if room < 0 or max(sizes, default=0) > _MOST_LAYER_STATES:
                raise TooLargeError

    def _find_sets(self, layers: tuple[Layer, ...]) -> Ints:
        """For each state, the number of the set that runs in it."""
        sets = np.zeros(1, np.int64)
        for group, layer in zip(self._groups, layers, strict=True):
            sets = np.add.outer(sets * (len(group.members) + 1), layer.counts).ravel()
        return sets

    def backward(self, goes_on: Callable[[int], bool]) -> float | None:
        """A floor under every plan's score. None if `goes_on`, which is told each period, says no."""
        for t in range(self._periods - 1, -1, -1):
            if not goes_on(t):
                return None
            self._step_back(t)
            if self._kept_pieces > _MOST_KEPT_PIECES:
                self._values = {
                    k: each for k, each in self._values.items() if k in (t, self._periods) or not k % _KEPT_EVERY
                }
                self._kept_pieces = 0
        costs = _together(self._choices(0, [group.initial for group in self._groups]))
        return float((costs[1] + values_at(*self._values[0], self._energy)).min())

    def _step_back(self, t: int) -> None:
        sets, future = self._sets(self._layers[t + 1]), self._values[t + 1]
        if t + 1 == self._periods:
            future = future.take(np.zeros(len(sets), np.int64))
        else:
            inner = len(future.starts) - 1
            for costs in self._moves[t + 1]:
                inner //= costs.shape[1]
                future = Ragged(*least_over_moves(*future, costs, inner))
        tolerance = self.tolerance_per_hour * self._site.hours[t]
        pieces, starts = through_period(self._supply.sources(t), sets, *future, self._legs, tolerance)
        self._values[t] = Ragged(pieces, starts)
        self._kept_pieces += len(pieces)

    def _take_values(self, t: int) -> Ragged:
        kept = next(k for k in range(t, self._periods + 1) if k in self._values)
        for k in range(kept - 1, t - 1, -1):
            self._step_back(k)
        return self._values.pop(t)

    def _choices(self, t: int, states: list[State]) -> list[Choices]:
        return [
            group.choices(state, layer, group.setting(t))
            for group, state, layer in zip(self._groups, states, self._layers[t], strict=True)
        ]

    def forward(self) -> Course | None:
        """A plan that keeps every least time. None if it runs into a dead end, which forgotten changes can cause."""
        site, groups, energy = self._site, self._groups, self._energy
        running, ways = site.units.must_run.copy(), []
        outputs = np.zeros(site.cells.numbers.shape)
        states, changed_in = [group.initial for group in groups], [0] * site.unit_count
        choices = self._choices(0, states)
        totals = _together(choices) + values_at(*self._take_values(0), energy)
        for t in range(self._periods):
            best, assumed = totals.argmin(axis=1).tolist()
            if totals[0, best] > totals[1, assumed] + CHANGE_NUDGE * site.unit_count + 1e-12 * abs(totals[1, assumed]):
                self._note_forgotten(states, choices, assumed, changed_in)
            if totals[0, best] == math.inf:
                return None
            on_load = []
            for g, number in enumerate(_by_group(best, choices)):
                for i, before, after in zip(groups[g].members, states[g], choices[g].states[number], strict=True):
                    changed_in[i] = changed_in[i] if before.running == after.running else t
                    on_load += [i] * after.running
                states[g] = choices[g].states[number]
            choices = self._choices(t + 1, states) if t + 1 < self._periods else []
            costs, number = _together(choices), int(self._sets(self._layers[t + 1])[best])
            values, taken = best_way(
                self._supply.sources(t), number, energy, *self._take_values(t + 1), costs, self._legs
            )
            totals, energy = costs + values, taken.energy_mwh
            if totals[0].min() < math.inf:
                running[t, on_load] = True
                ways.append(taken)
                self._supply.fill(t, on_load, taken, outputs[t])
        return Course(running, outputs, marginal_prices(site, ways)) if totals[0].min() < math.inf else None

    def _note_forgotten(self, states: list[State], choices: list[Choices], assumed: int, changed_in: list[int]) -> None:
        """The recursion counted on a move that is dearer than it thought, or not allowed."""
        for group, state, options, number in zip(
            self._groups, states, choices, _by_group(assumed, choices), strict=True
        ):
            if options.costs[0, number] > options.costs[1, number] + CHANGE_NUDGE * (len(state) + 1):
                timers = zip(group.members, state, strict=True)
                self.forgotten += [(group, changed_in[i]) for i, timer in timers if not timer.is_remembered]


def _together(choices: list[Choices]) -> Floats:
    """The two rows of costs, for every combination of the groups' moves."""
    return reduce(lambda a, b: (a[:, :, None] + b.costs[:, None, :]).reshape(2, -1), choices, np.zeros((2, 1)))


def _by_group(state: int, choices: list[Choices]) -> list[int]:
    numbers = []
    for options in reversed(choices):
        state, number = divmod(state, len(options.states))
        numbers.append(number)
    return numbers[::-1]


def _legs(site: Site) -> Floats:
    """A battery that begins outside its limits may stay outside, but may only move toward them."""
    batteries = site.batteries
    least, most, initial = (float(each.sum()) for each in (batteries.least, batteries.most, batteries.initial))
    legs = [(-math.inf, math.inf, least, most)]
    legs += [(-math.inf, 0.0, initial, least)] * (initial < least) + [(0.0, math.inf, most, initial)] * (initial > most)
    return np.array(legs)


def final_values(site: Site) -> Ragged:
    """One curve, over the energy after the last period."""
    batteries = site.batteries
    if site.leftover and not site.sought:
        edges = np.unique([*site.leftover.edges[0], batteries.size_mwh[0] + 1.0])
        values = np.array([site.leftover.cost(edge) for edge in edges[:, None]])
        pieces = np.zeros(len(edges) - 1, PIECE)
        pieces["lo"], pieces["hi"] = edges[:-1], edges[1:]
        pieces["value"], pieces["slope"] = values[:-1], np.diff(values) / np.diff(edges)
        return Ragged.of([pieces])
    final = float((batteries.final - site.waivers.final_mwh).sum())
    pieces = np.zeros(2, PIECE)
    pieces["lo"], pieces["hi"] = (min(final, 0.0) - 1.0, final), (final, float(batteries.size_mwh.sum()) + 1.0)
    pieces["value"][0], pieces["slope"][0] = MISS_WEIGHT * (final - pieces["lo"][0]), -MISS_WEIGHT
    return Ragged.of([pieces if site.sought == "final charge" else pieces[1:]])
