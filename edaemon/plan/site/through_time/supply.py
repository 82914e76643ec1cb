"""Sorts a site's outputs into the three kinds of source that a stage merges, and merges each kind's curves."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from edaemon.curves.fit import fit
from edaemon.curves.fold import EVERYTHING, Fold, fold, locate
from edaemon.curves.piece import PIECE, Floats, Ragged, Records
from edaemon.plan.site.problem import Site
from edaemon.plan.site.through_time.stage import SET, TERMS
from edaemon.plan.site.through_time.steps import Sources, Taken

_MOST_FITTED_PIECES = 1_000_000
_MOST_TABLE_PIECES = 5_000
_MOST_TABLE_WORK = 2e7
_DEMAND_FIRST = 4.0  # times the price of missed reserve


class TooLargeError(Exception):
    """The merge through time would take longer than the general method."""


@dataclass(frozen=True, slots=True)
class Roles:
    """Outputs by their numbers. The tables hold the `steady` units, and some of each group."""

    groups: list[list[int]]  # of alike units that may be started and stopped
    steady: list[int]
    renewables: list[int]
    others: list[int]  # the grid, and generators that give no reserve

    @classmethod
    def of(cls, site: Site) -> "Roles | None":
        """None if the site has something that a stage cannot express."""
        rules = site.units
        if site.losses or site.network.size > 1 or len(site.batteries) > 1:
            return None
        in_table = rules.committed | (rules.gives_reserve & ~rules.renewable)
        others = ~in_table & ~rules.renewable
        is_odd = (in_table != rules.gives_reserve) | (in_table & rules.renewable) | (others & site.reserve.largest_unit)
        if site.needs_reserve and is_odd.any():
            return None
        grid = [len(site.fleet.output_ids) - 1] if site.fleet.grid else []
        return cls(
            [group for group in site.alike_units() if rules.committed[group[0]]],
            np.flatnonzero(in_table & ~rules.committed).tolist(),
            np.flatnonzero(~in_table & rules.renewable).tolist(),
            np.flatnonzero(others).tolist() + grid,
        )


class Supply:
    """Sets of running units are numbered by how many of each group run, with the last group counting fastest."""

    def __init__(self, site: Site, roles: Roles, tolerance_per_hour: float, miss_price: float | None = None) -> None:
        """With a `miss_price`, reserve may be missed at that price for each MWh, and demand at a higher one."""
        self._site, self._roles, self._cells = site, roles, site.cells.numbers.tolist()
        tolerances = np.full(len(site.cells.functions.starts) - 1, tolerance_per_hour / site.unit_count)
        curves = fit(site.cells.functions, tolerances + (math.inf if site.sought else 0), _MOST_FITTED_PIECES)
        if curves is None:
            raise TooLargeError
        if site.sought:
            curves.items["value"] = curves.items["slope"] = curves.items["curvature"] = 0.0
        self._first_imbalance = len(tolerances)
        imbalance_prices = site.miss_weights / site.hours if site.sought == "demand" else None
        self._terms = _terms(site)
        if miss_price is not None:
            imbalance_prices = np.full(len(site.hours), _DEMAND_FIRST * miss_price)
            self._terms["reserve_price"] = miss_price
        self._curves = curves.followed_by(_imbalance_curves(site, imbalance_prices))
        self._has_imbalance = [imbalance_prices is not None or mw != 0 for mw in site.waivers.imbalances[:, 0].tolist()]
        self._in_tables = roles.steady + [group[0] for group in roles.groups]
        self._tops = site.units.tops[:, self._in_tables].tolist()
        self._merged, self._tables = lru_cache(1024)(self._merge), lru_cache(8)(self._merge_tables)

    def sources(self, t: int) -> Sources:
        tables, sets = self._tables(self._cells_of(t, self._in_tables), tuple(self._tops[t]))
        if waived := self._site.waivers.reserve_mw[t]:
            sets = sets.copy()
            sets["capacity_mw"] += waived
        renewables, others = self._cells_of(t, self._roles.renewables), self._other_cells(t)
        return Sources(*tables, sets, self._curve(renewables), self._curve(others), self._terms[t : t + 1])

    def fill(self, t: int, running: list[int], taken: Taken, outputs: Floats) -> None:
        """Splits the totals among the outputs. `running` are the groups' running units, group by group."""
        roles = self._roles
        for members, cells, total in (
            (roles.steady + running, self._cells_of(t, roles.steady + running), taken.table_mw),
            (roles.renewables, self._cells_of(t, roles.renewables), taken.renewables_mw),
            (roles.others, self._other_cells(t), taken.others_mw),
        ):
            if len(cells) > 1:
                merged = self._merged(cells)
                parts = merged.split(np.array([locate(merged.merged, total)]), np.array([total]))[0]
                outputs[members] = parts[: len(members)]
            elif members:
                outputs[members[0]] = total
        outputs[self._site.battery_columns] = taken.battery_mw

    def _cells_of(self, t: int, outputs: list[int]) -> tuple[int, ...]:
        cells = self._cells[t]
        return tuple([cells[i] for i in outputs])

    def _other_cells(self, t: int) -> tuple[int, ...]:
        return self._cells_of(t, self._roles.others) + (self._first_imbalance + t,) * self._has_imbalance[t]

    def _curve(self, cells: tuple[int, ...]) -> Records:
        return self._curves.part(cells[0]) if len(cells) == 1 else self._merged(cells).merged

    def _merge(self, cells: tuple[int, ...]) -> Fold:
        merged = fold(self._curves, np.array(cells, np.int64), EVERYTHING, _MOST_TABLE_PIECES, _MOST_TABLE_WORK)
        if merged.exact_below < math.inf:
            raise TooLargeError
        return merged

    def _merge_tables(self, cells: tuple[int, ...], tops: tuple[float, ...]) -> tuple[Ragged, Records]:
        tables, sets = [], []
        for counts in product(*(range(len(group) + 1) for group in self._roles.groups)):
            members = [k for k, count in enumerate((1,) * len(self._roles.steady) + counts) for _ in range(count)]
            tables.append(self._curve(tuple(cells[k] for k in members)))
            sizes = [tops[k] for k in members]
            sets.append((sum(sizes), max(sizes, default=0.0) * self._site.reserve.largest_unit))
        return Ragged.of(tables), np.array(sets, SET)


def _imbalance_curves(site: Site, prices: Floats | None) -> Ragged:
    """For each period, a source that stands for the demand left unmet. With no prices, it is just what is waived."""
    if prices is None:
        points = np.zeros(len(site.hours), PIECE)
        points["lo"] = points["hi"] = -site.waivers.imbalances[:, 0]
        return Ragged(points, np.arange(len(points) + 1))
    pieces, most_mw = np.zeros((len(site.hours), 2), PIECE), site.most_imbalance_mw
    pieces["lo"], pieces["hi"] = (-most_mw, 0.0), (0.0, most_mw)
    pieces["value"], pieces["slope"] = np.outer(prices, [most_mw, 0.0]), np.outer(prices, [-1.0, 1.0])
    return Ragged(pieces.ravel(), 2 * np.arange(len(pieces) + 1))


def _terms(site: Site) -> Records:
    terms, batteries = np.zeros(len(site.hours), TERMS), site.batteries
    terms["hours"], terms["demand_mw"] = site.hours, site.demands[:, 0]
    terms["reserve_mw"], terms["renewable_share"] = site.base_reserve_mw, site.reserve.renewable_share
    terms["reserve_price"] = site.miss_weights / site.hours if site.sought == "reserve" else math.inf
    terms["charge_efficiency"] = terms["discharge_efficiency"] = 1.0
    terms["battery_counts"] = True
    if len(batteries):
        least_mw, most_mw, _, wear = site.cells.exchanges[0, 0]
        terms["charge_mw"], terms["discharge_mw"] = -least_mw, most_mw
        terms["wear"] = 0.0 if site.sought else site.cells.money_weight * wear
        terms["charge_efficiency"] = batteries.charge_efficiency[0]
        terms["discharge_efficiency"] = batteries.discharge_efficiency[0]
        terms["counted_mw"], terms["battery_counts"] = batteries.discharge_mw[0], batteries.gives_reserve[0]
    return terms
