"""A schedule's problem as arrays, by period and unit.

Each unit's range in each period is narrowed to what its start, its ramps and its later limits leave it.
Then from any allowed output in one range there is one in the next, so no search runs into a dead end.
Where a range holds no allowed output, it is a single point that the unit is forced to pass through.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from edaemon.curves.piece import Flags, Floats, Ragged
from edaemon.curves.span import cut, true_values
from edaemon.model.outlook import Need
from edaemon.solve import (
    UNAVAILABLE,
    Dispatcher,
    Gaps,
    UnitRanges,
    Windows,
    as_limits,
    limited,
    loss_shares,
    passing_through,
    within,
)


class Horizon:
    """A unit that starts deep in a gap must leave it at full ramp, on the side of its entry in `exits`.

    Without `exits` its ranges stay open both ways, which is right for a bound, and `has_choice` is set.

    A unit that later limits send across a gap is across before it has to be, so that it may rest in every period.
    A bound must allow for a later crossing, so it gives `impassable`: only the gaps that cannot be crossed in transit.
    """

    def __init__(
        self,
        dispatcher: Dispatcher,
        needs: Sequence[Need],
        start: Floats,
        exits: Floats | None = None,
        impassable: Gaps | None = None,
    ) -> None:
        self.dispatcher, self.needs, self.count = dispatcher, needs, len(start)
        self.places = start  # of every unit, where `start` has only those whose ramps bind
        self.start = np.where(dispatcher.ramps.limited, start, math.nan)
        self.hours = np.array([need.minutes / 60 for need in needs])
        self.demands = np.array([need.demand.by_area_mw for need in needs])
        self.shares = np.array([loss_shares(demands) for demands in self.demands])
        # The most that each unit can rise and fall during each period.
        self.up, self.down = np.outer(self.hours, dispatcher.ramps.up), np.outer(self.hours, dispatcher.ramps.down)
        self.gaps = Gaps(dispatcher.ranges.costs.rough)
        self.period_ranges = [
            limited(dispatcher.formulas, dispatcher.ranges, as_limits(need.limits, self.count)) for need in needs
        ]
        extents = np.array([ranges.costs.functions.extents() for ranges in self.period_ranges])
        self.los, self.his = extents[:, 0].copy(), extents[:, 1].copy()
        self._narrow_backward(impassable or self.gaps)
        self.has_choice = False
        self._narrow_forward(exits)

    def _narrow_backward(self, gaps: Gaps) -> None:
        """A unit due to be out of service unloads in time, below its least output if need be."""
        off = np.array([ranges.holds["mark"] == UNAVAILABLE for ranges in self.period_ranges])
        unloading: Flags = off[-1]
        for t in range(len(self.hours) - 2, -1, -1):
            least, most = self.los[t + 1] - self.up[t + 1], self.his[t + 1] + self.down[t + 1]
            los, his = gaps.inward(np.maximum(self.los[t], least), np.minimum(self.his[t], most))
            fits = los <= his
            forced = ~fits & unloading & ~off[t]
            point = np.clip(self.los[t], least, most)
            self.los[t] = np.where(fits, los, np.where(forced, point, self.los[t]))
            self.his[t] = np.where(fits, his, np.where(forced, point, self.his[t]))
            unloading = forced | off[t]

    def _narrow_forward(self, exits: Floats | None) -> None:
        unknown = np.isnan(self.start)
        lows, highs = np.where(unknown, -math.inf, self.start), np.where(unknown, math.inf, self.start)
        for t in range(len(self.hours)):
            least, most = lows - self.down[t], highs + self.up[t]
            los, his = np.clip(self.los[t], least, most), np.clip(self.his[t], least, most)
            inner = self.gaps.inward(los, his)
            for i in np.flatnonzero((inner[0] > inner[1]) & (los < his)).tolist():
                self.has_choice = True
                if exits is not None:
                    los[i] = his[i] = his[i] if exits[i] > self.start[i] else los[i]
            lows, highs = self.los[t], self.his[t] = los, his

    def windows(self, t: int, outputs: Floats) -> Windows:
        """What period t can reach from the one before, in a schedule with these outputs."""
        before = outputs[t - 1] if t else self.start
        unknown = np.isnan(before)
        los, his = before - self.down[t], before + self.up[t]
        return Windows(before, np.where(unknown, -math.inf, los), np.where(unknown, math.inf, his))

    def ranges(self, t: int) -> UnitRanges:
        return within(self.dispatcher.formulas, self.period_ranges[t], Windows(self.los[t], self.los[t], self.his[t]))

    @cached_property
    def cells(self) -> Ragged:
        """The function of each unit in each period, over its range; period by period."""
        return Ragged.chained([self.ranges(t).costs.functions for t in range(len(self.hours))])

    def in_ranges(self, functions: Ragged) -> Ragged:
        """Other functions, laid out like `cells`."""
        return cut(Ragged.chained([functions] * len(self.hours)), self.los.ravel(), self.his.ravel())

    def objective(self, outputs: Floats) -> float:
        values = true_values(*self.cells, outputs.ravel())
        for cell in np.flatnonzero(values == math.inf).tolist():
            mw = float(outputs.flat[cell])
            values[cell] = passing_through(self.dispatcher.formulas, cell % self.count, mw, mw)["c0"][0]
        return float(values.reshape(outputs.shape).sum(axis=1) @ self.hours)

    def loss(self, outputs: Floats) -> Floats:
        losses = self.dispatcher.losses
        return losses.by_period(outputs) if losses else np.zeros(len(outputs))

    def by_area(self, amounts: Floats) -> Floats:
        network = self.dispatcher.network
        totals: Floats = amounts @ (network.area_of[:, None] == np.arange(network.size))
        return totals

    def exports(self, outputs: Floats) -> Floats:
        exports: Floats = self.by_area(outputs) - self.demands - self.shares * self.loss(outputs)[:, None]
        return exports

    def imbalances(self, outputs: Floats) -> Floats:
        """Each area's imbalance in each period, once the ties have carried what they can."""
        network, exports = self.dispatcher.network, self.exports(outputs)
        return np.array([network.route(each).imbalances for each in exports]) if network.limits.any() else exports

    def served(self, outputs: Floats) -> Floats:
        """Each area's demand in each period, less what it goes short of."""
        return np.asarray(self.demands + self.imbalances(outputs))

    def follow(self, wanted: Floats, *, keep_crossings: bool) -> Floats:
        """Outputs near the wanted ones that break no range or ramp, and lie in no gap unless forced or kept."""
        outputs = np.empty_like(wanted)
        for t in range(len(wanted)):
            windows = self.windows(t, outputs)
            los, his = np.clip(windows.los, self.los[t], self.his[t]), np.clip(windows.his, self.los[t], self.his[t])
            outputs[t] = np.clip(wanted[t], los, his)
            if not keep_crossings:
                outputs[t] = self.gaps.nearest_edge(outputs[t], los, his)
        return outputs
