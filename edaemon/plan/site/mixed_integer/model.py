"""A site as a mixed-integer program: its parts, joined by each period's balance and reserve."""

import math
from typing import NamedTuple

import numpy as np

from edaemon.curves.piece import Floats, Ints, Records
from edaemon.plan.site.mixed_integer.commitment import Commitments
from edaemon.plan.site.mixed_integer.exchanges import Exchanges
from edaemon.plan.site.mixed_integer.generation import Generation
from edaemon.plan.site.mixed_integer.groups import Groups
from edaemon.plan.site.mixed_integer.losses import Centres, add_losses
from edaemon.plan.site.mixed_integer.program import ABSENT, Program, Term
from edaemon.plan.site.problem import Course, Site


class Decisions(NamedTuple):
    """The integer columns that settle all the others, each with its period and its group, battery or grid."""

    columns: Ints
    periods: Ints
    owners: Ints


class Model:
    """Its optimum is a floor under every plan, if the lines lie under the true curves and the losses are no tangent.

    With `around`, all choices stay as in that plan, and a MWh of demand may be missed for `miss_price`.
    """

    def __init__(
        self,
        site: Site,
        groups: Groups,
        lines: Records,
        centres: Centres,
        around: Course | None = None,
        miss_price: float = 0.0,
    ) -> None:
        self.site, self.groups, self._is_local, self._miss_price = site, groups, around is not None, miss_price
        self._program = program = Program()
        weight = 0.0 if site.sought else 1.0
        money_weight = weight * site.cells.money_weight
        self.commitments = Commitments(program, site, groups, money_weight, around.running if around else None)
        self.generation = Generation(program, site, groups, self.commitments, lines, weight)
        self.exchanges = Exchanges(program, site, money_weight, around.mw[:, site.unit_count :] if around else None)
        self._loss = add_losses(program, site, groups, self.generation, centres)
        self._unserved = self._add_unserved()
        self._balances = self._add_balances()
        self._reserves = self._add_reserve() if site.needs_reserve else []
        self.arrays = program.arrays()

    def _add_unserved(self) -> list[Term]:
        """Terms that stand for the demand left unmet, by period and area."""
        site, program, waived = self.site, self._program, self.site.waivers.imbalances
        terms: list[Term] = [(program.columns(-waived, -waived, where=waived != 0), 1)]
        if site.sought == "demand" or self._is_local:
            weights = site.miss_weights if site.sought == "demand" else self._miss_price * site.hours
            for sign in (1, -1):
                terms.append((program.columns(0, np.full(waived.shape, site.most_imbalance_mw)), sign))
                program.charge(terms[-1][0], weights[:, None])
        return terms

    def _add_balances(self) -> Ints:
        site, program, network = self.site, self._program, self.site.network
        rows = program.rows(site.demands, site.demands, *self._unserved, (self._loss[:, None], -site.shares))
        program.put(rows[:, network.area_of[self.groups.first]], (self.generation.mw, 1))
        program.put(rows[:, network.area_of[site.unit_count :]], (self.exchanges.fed, 1), (self.exchanges.drawn, -1))
        limits = np.tile(network.limits[network.ties], (len(rows), 1))
        flows = program.columns(-limits, limits)
        for areas, sign in zip(network.ties, (-1, 1), strict=True):
            program.put(rows[:, areas], (flows, sign))
        return rows

    def _add_reserve(self) -> list[Ints]:
        """The reserve is written as all that could be given, less the demand. HiGHS then finds stronger cuts."""
        site, program, generation, rule = self.site, self._program, self.generation, self.site.reserve
        batteries, renewable = site.batteries, site.units.renewable[self.groups.first]
        is_plain = np.append(~batteries.gives_reserve, np.ones(int(site.fleet.grid is not None), bool))
        terms: list[Term] = [*generation.reach, (self.exchanges.fed, is_plain), (self.exchanges.drawn, -1.0 * is_plain)]
        terms += [*self._unserved, (self._loss[:, None], -1)]
        if site.sought == "reserve" or self._is_local:
            terms.append((program.columns(0, np.full((len(site.hours), 1), site.most_reserve_mw)), 1))
            weights = site.miss_weights if site.sought == "reserve" else self._miss_price / 100 * site.hours
            program.charge(terms[-1][0], weights[:, None])
        demand = site.demands.sum(axis=1) - batteries.discharge_mw @ batteries.gives_reserve - site.waivers.reserve_mw
        rows = [program.rows(demand + site.base_reserve_mw, math.inf)]
        program.put(rows[0][:, None], *terms, (generation.mw, -rule.renewable_share * renewable))
        if rule.largest_unit:
            trip = program.columns(0, self.groups.tops.max(axis=1).clip(min=0))
            rows.append(program.rows(demand, math.inf, (trip, -1)))
            program.put(rows[1][:, None], *terms)
            program.at_most(0, *generation.reach, (trip[:, None], -1), where=~renewable)
        return rows

    def decisions(self) -> Decisions:
        generation, groups = self.generation, len(self.groups.first)
        exchanges = np.hstack([self.exchanges.feeds, self.exchanges.is_inside])
        by_place = np.hstack([self.commitments.running, exchanges])
        periods, owners = np.indices(by_place.shape).reshape(2, -1)
        columns = np.concatenate([by_place.ravel(), generation.chosen])
        kept = (columns != ABSENT) & self.arrays.is_integer[columns]
        periods, owners = np.hstack([[periods, owners], np.divmod(generation.runs["owner"], groups)])
        return Decisions(columns[kept], periods[kept], owners[kept])

    def prices(self, duals: Floats) -> Floats:
        """By period and area. The demand stands in the reserve's rows too."""
        total = duals[self._balances] + sum(duals[rows][:, None] for rows in self._reserves)
        return np.asarray(total / self.site.hours[:, None])
