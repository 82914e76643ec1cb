"""Each battery's cost curve for one dispatch: its wear, and what the energy that it moves will be worth later.

That worth comes from the plan's future costs. Where there are none, the plan's price and its planned charge stand
in. With no plan, the energy is used before any fuel, and the battery is filled only with what would be spilt.
"""

import math
from collections.abc import Mapping

import numpy as np

from edaemon.control.site.charge import Held
from edaemon.control.site.plan_job import SitePlan
from edaemon.curves.piece import Floats, Records, steepest
from edaemon.curves.span import true_values
from edaemon.model.site import Storage
from edaemon.solve import Costs, Dispatcher, UnitRanges

_REFILL = 1.5  # times the steepest cost: the worth of what lies under soc_min
_NUDGE = 1e-5  # likewise: the least worth of energy, so that what is free is stored
_PRICE_BAND = 0.1  # of the plan's mean price: the price must be this far off for a battery to leave the plan
_NARROWEST_MW = 1e-6  # of a span; the solver takes ends that are much closer for one
_UNPLANNED = 0.5  # times the lowest cost per MWh at full output


class Future:
    """For one moment. It is kept for a while, so that the noise on a charge does not move any setpoint."""

    def __init__(
        self, dispatcher: Dispatcher, charges: Mapping[int, Held], plan: SitePlan | None, now: float, step_s: float
    ) -> None:
        self.dispatcher, self.charges, self.plan, self.time, self.step_h = dispatcher, charges, plan, now, step_s / 3600
        self._plan = plan if plan and plan.start <= now + step_s and now < plan.ends[-1] else None
        self._hours = (now + step_s - plan.start) / 3600 if plan else 0.0
        costs = self._plan and self._plan.future
        self.costs = costs if costs and self._hours <= costs.hours[-1] + self.step_h else None
        self._steepest = steepest(dispatcher.ranges.costs.rough.items)
        self._ranges: dict[tuple[frozenset[int], frozenset[int], bool], UnitRanges] = {}

    def ranges(self, running: frozenset[int], stopped: frozenset[int], *, is_convex: bool) -> UnitRanges:
        """With the stopped sets at zero, and each battery on its curve or on that curve's convex hull."""
        if (key := (running, stopped, is_convex)) not in self._ranges:
            whole, off = self.dispatcher.ranges, self.dispatcher.formulas.off
            curves = {unit: self._spans(unit, running, is_convex=is_convex) for unit in self.charges}
            functions = whole.costs.functions.replacing(dict.fromkeys(stopped, off) | curves)
            self._ranges[key] = UnitRanges(Costs(functions), whole.holds)
        return self._ranges[key]

    def cost_of(self, running: frozenset[int]) -> float:
        """Of going on from this set after the step, with the batteries as they are now."""
        if self.costs is None:
            return 0.0
        energy = sum(each.soc * each.battery.energy_mwh for each in self.charges.values())
        return float(np.interp(energy, self.costs.energies, self.costs.at(self._hours, running)))

    def _spans(self, unit: int, running: frozenset[int], *, is_convex: bool) -> Records:
        battery, hours, plain = (
            self.charges[unit].battery,
            self.step_h,
            self.dispatcher.ranges.costs.functions.part(unit),
        )
        if battery.charge_mw + battery.discharge_mw == 0:
            return plain
        energies, values = self._with_ends(battery, *self._curve(unit, running))
        energy = self.charges[unit].soc * battery.energy_mwh
        mws = _powers(battery, (energy - energies) / hours)
        ends = np.array([-battery.charge_mw, 0.0, battery.discharge_mw])
        is_inner = (ends[0] < mws) & (mws < ends[-1]) & (np.abs(mws[:, None] - ends).min(axis=1) > _NARROWEST_MW)
        mws = np.unique([*ends, *mws[is_inner].round(7)])
        drawn = np.where(mws > 0, mws / battery.discharge_efficiency, mws * battery.charge_efficiency) * hours
        later = np.interp(energy - drawn, energies, values) - np.interp(energy, energies, values)
        costs = later / hours + plain["c1"][-1] * np.maximum(mws, 0.0)
        if is_convex:
            costs = _hull(mws, costs)
        slopes = np.diff(costs) / np.diff(mws)
        starts = np.flatnonzero((np.abs(np.diff(slopes, prepend=math.inf)) > 1e-9 * self._steepest) | (mws[:-1] == 0))
        spans = plain[np.where(mws[starts] < 0, 0, -1)]
        spans["lo"] = spans["origin"] = mws[starts]
        spans["hi"], spans["c0"], spans["c1"] = np.append(mws[starts[1:]], mws[-1]), costs[starts], slopes[starts]
        return spans

    def _with_ends(self, battery: Storage, energies: Floats, values: Floats) -> tuple[Floats, Floats]:
        """A dispatch is shorter than the step, so its power may be more than the step could keep up."""
        reach = (battery.charge_mw + battery.discharge_mw / battery.discharge_efficiency) * self.step_h
        reach += battery.energy_mwh
        refill = _REFILL * self._steepest / battery.charge_efficiency
        energies = np.r_[energies[0] - reach, energies, energies[-1] + reach]
        return energies, np.r_[values[0] + refill * reach, values, values[-1]] - _NUDGE * self._steepest * energies

    def _curve(self, unit: int, running: frozenset[int]) -> tuple[Floats, Floats]:
        """The cost of the future over the energy after the step, from soc_min to soc_max."""
        battery, plan = self.charges[unit].battery, self._plan
        if self.costs is not None and len(self.costs.energies) > 1:
            return self.costs.energies, self.costs.at(self._hours, running)
        socs, wear = np.array([battery.soc_min, battery.soc_max]), battery.wear_per_mwh
        if plan is None or math.isnan(plan.socs[0, unit]):
            worth = np.array([max(_UNPLANNED * self._lowest_price() - wear, 0.0) * battery.discharge_efficiency])
        else:
            then = self.time + 3600 * self.step_h
            before = (
                [self.time, self.charges[unit].soc] if self.time < plan.ends[0] else [plan.start, plan.socs[0, unit]]
            )
            planned = np.interp(then, np.r_[before[0], plan.ends], np.r_[before[1], plan.socs[:, unit]])
            price, band = plan.prices[plan.index_at(self.time)], _PRICE_BAND * np.abs(plan.prices).mean()
            socs = np.array([battery.soc_min, np.clip(planned, *socs), battery.soc_max])
            beyond = max((price - band - wear) * battery.discharge_efficiency, min(price - band, 0.0) * (price < 0))
            worth = np.array([(price + band) / battery.charge_efficiency, beyond])
        energies = socs * battery.energy_mwh
        return energies, np.r_[0.0, -np.cumsum(worth * np.diff(energies))]

    def _lowest_price(self) -> float:
        functions = self.dispatcher.ranges.costs.functions
        tops = functions.extents()[1]
        prices = true_values(*functions, tops) / np.maximum(tops, 1e-9)
        prices[list(self.charges)] = 0.0
        prices[[unit.renewable for unit in self.dispatcher.fleet.units]] = 0.0
        return float(prices[prices > 0].min()) if (prices > 0).any() else 0.0


def _powers(battery: Storage, drawn_mw: Floats) -> Floats:
    return np.where(drawn_mw > 0, drawn_mw * battery.discharge_efficiency, drawn_mw / battery.charge_efficiency)


def _hull(xs: Floats, ys: Floats) -> Floats:
    """The lower convex hull, at the same places."""
    kept: list[tuple[float, float]] = []
    for x, y in zip(xs.tolist(), ys.tolist(), strict=True):
        while len(kept) > 1 and (kept[-1][1] - kept[-2][1]) * (x - kept[-1][0]) >= (y - kept[-1][1]) * (
            kept[-1][0] - kept[-2][0]
        ):
            kept.pop()
        kept.append((x, y))
    corners = np.array(kept)
    return np.asarray(np.interp(xs, corners[:, 0], corners[:, 1]))
