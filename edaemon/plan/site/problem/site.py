"""Everything that a plan for a site must keep to. Arrays are by period, and then by output or area."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, get_args

import numpy as np

from edaemon.curves.piece import Floats
from edaemon.curves.span import is_quadratic
from edaemon.model.dispatch import Goal
from edaemon.model.fleet import Fleet
from edaemon.model.outlook import Need
from edaemon.model.site import Reserve
from edaemon.plan.site.problem.batteries import Batteries
from edaemon.plan.site.problem.cells import Cells
from edaemon.plan.site.problem.leftover import Leftover
from edaemon.plan.site.problem.unit_rules import UnitRules
from edaemon.solve import Dispatcher, Network, loss_shares

Priority = Literal["demand", "reserve", "final charge"]
PRIORITIES: tuple[Priority, ...] = get_args(Priority)
MISS_WEIGHT = 100.0  # what a missed MWh counts, well above the solvers' tolerances
# Of equal misses the later is preferred: something may yet turn up before then.
_EARLY_EXTRA = 0.01


class Waivers(NamedTuple):
    """What a plan may leave unmet at no cost, because no plan can meet it."""

    imbalances: Floats  # by period and area
    reserve_mw: Floats  # by period
    final_mwh: Floats  # by battery


class Site:
    def __init__(
        self, fleet: Fleet, goal: Goal, emission_price: float | None, needs: Sequence[Need], *, goes_on: bool = False
    ) -> None:
        """If the site `goes_on` after the last period, its batteries owe no final charge. What is left is valued."""
        self.fleet, self.needs = fleet, needs
        self.order: Sequence[int] = range(len(fleet.units))  # of alike units, the earlier starts first and stops last
        units = tuple(replace(unit, commitment=None) for unit in fleet.units)
        # For the units alone, as if they always ran.
        self.dispatcher = Dispatcher(
            replace(fleet, units=units, storage=(), grid=None, reserve=None), goal, emission_price
        )
        self.hours = np.array([need.minutes / 60 for need in needs])
        self.demands = np.array([need.demand.by_area_mw for need in needs])
        self.units = UnitRules(fleet, needs, self.hours)
        self.cells = Cells(fleet, goal, emission_price, needs, self.units)
        spans = self.cells.functions.items
        self._has_straight_costs = bool((is_quadratic(spans) & (spans["c2"] == 0)).all())
        self.batteries = Batteries(fleet.storage)
        self.leftover: Leftover | None = None
        if goes_on and fleet.storage:
            self.batteries.final = np.zeros(len(fleet.storage))
            self.leftover = Leftover.of(self.batteries, self.units, self.cells, self.demands.sum(axis=1))
        self.unit_count = len(fleet.units)
        self.battery_columns = slice(self.unit_count, self.unit_count + len(fleet.storage))
        self.network, self.losses = _network(fleet), self.dispatcher.losses
        self.shares = (
            np.array([loss_shares(each) for each in self.demands]) if fleet.areas else np.ones((len(needs), 1))
        )
        self.reserve = rule = fleet.reserve or Reserve()
        fixed_mw = np.array([rule.mw if need.reserve_mw is None else need.reserve_mw for need in needs])
        self.base_reserve_mw = fixed_mw + rule.demand_share * self.demands.sum(axis=1)  # before the renewables' part
        self.needs_reserve = bool((self.base_reserve_mw > 0).any() or rule.renewable_share or rule.largest_unit)
        self.waivers = Waivers(np.zeros_like(self.demands), np.zeros(len(needs)), np.zeros(len(fleet.storage)))
        self.are_waivers_proven = True  # to be the least that any plan needs
        # If set, cost does not count. The plan that misses least of this is sought, and later priorities are waived.
        self.sought: Priority | None = None
        # For each period, what it then counts to miss a MW.
        self.miss_weights = MISS_WEIGHT * self.hours * (1 + _EARLY_EXTRA * (1 - self.units.ends / self.units.ends[-1]))

    def alike_units(self) -> list[list[int]]:
        """The units, in groups that differ at most in their state at the start."""
        groups: dict[object, list[int]] = {}
        for i in self.order:
            unit = self.fleet.units[i]
            rules = unit.commitment and replace(unit.commitment, running=True, since_h=0.0)
            by_period = self.cells.numbers[:, i], self.units.tops[:, i], self.units.stop_caps[:, i]
            key = replace(unit, id="", p_initial=None, commitment=rules), *(each.tobytes() for each in by_period)
            groups.setdefault(key, []).append(i)
        return list(groups.values())

    def seeking(self, priority: Priority, unmet: Waivers) -> "Site":
        """Of `unmet`, only the earlier priorities are waived."""
        site = copy.copy(self)
        site.sought, site.needs_reserve = priority, self.needs_reserve and priority != "demand"
        if priority == "demand":
            all_reserve = np.full(len(self.hours), self.most_reserve_mw)
            site.waivers = self.waivers._replace(reserve_mw=all_reserve, final_mwh=self.batteries.size_mwh)
        elif priority == "reserve":
            site.waivers = self.waivers._replace(imbalances=unmet.imbalances, final_mwh=self.batteries.size_mwh)
        else:
            site.waivers = unmet._replace(final_mwh=self.waivers.final_mwh)
        return site

    def with_waivers(self, waivers: Waivers, *, are_proven: bool) -> "Site":
        site = copy.copy(self)
        site.waivers, site.are_waivers_proven = waivers, are_proven
        return site

    @property
    def is_straight(self) -> bool:
        """Whether straight lines describe it exactly."""
        return self.losses is None and (self.sought is not None or self._has_straight_costs)

    @property
    def most_imbalance_mw(self) -> float:
        """More than any plan can be out of balance."""
        outputs = np.abs(self.units.his).sum(axis=1) + np.abs(self.units.los).sum(axis=1)
        exchanges = np.abs(self.cells.exchanges[..., :2]).sum(axis=(1, 2))
        return 1 + 2 * float((outputs + exchanges + np.abs(self.demands).sum(axis=1)).max())

    @property
    def most_reserve_mw(self) -> float:
        """More than any plan can need."""
        return self.most_imbalance_mw + float(np.abs(self.base_reserve_mw).max() + self.units.tops.max())


def _network(fleet: Fleet) -> Network:
    """With an area for every output."""
    network, index = Network.of(fleet), {area.id: k for k, area in enumerate(fleet.areas)}
    others = [index[each.area] if each.area else 0 for each in fleet.exchanges]
    return Network(np.concatenate([network.area_of, np.array(others, np.int64)]), network.limits)
