"""The program's part for the batteries and the grid. Each has a flow that feeds the site and one that draws on it."""

import numpy as np

from edaemon.curves.piece import Floats, Ints
from edaemon.plan.site.mixed_integer.program import Program, shifted
from edaemon.plan.site.problem import MISS_WEIGHT, Site


class Exchanges:
    def __init__(self, program: Program, site: Site, money_weight: float, fixed_mw: Floats | None) -> None:
        """With `fixed_mw`, a flow that may not go both ways keeps its direction."""
        least, most, drawn_price, fed_price = np.moveaxis(site.cells.exchanges, -1, 0)
        self.fed, self.drawn = program.columns(0, most), program.columns(0, -least)
        hours, batteries = site.hours[:, None], site.batteries
        program.charge(self.fed, money_weight * hours * fed_price)
        program.charge(self.drawn, -money_weight * hours * drawn_price)
        # Going both ways at once would earn money from a grid, or get rid of energy in a battery.
        would_gain = drawn_price > fed_price
        would_gain[:, : len(batteries)] = batteries.charge_efficiency * batteries.discharge_efficiency < 1
        would_gain &= (least < 0) & (most > 0)
        bounds = (0, 1) if fixed_mw is None else (fixed_mw >= 0, fixed_mw >= 0)
        self.feeds = program.columns(*bounds, integer=fixed_mw is None, where=would_gain)
        program.at_most(0, (self.fed, 1), (self.feeds, -most), where=would_gain)
        program.at_most(-least, (self.drawn, 1), (self.feeds, -least), where=would_gain)
        own = slice(len(batteries))
        fixed_mwh = None if fixed_mw is None else batteries.energies(fixed_mw[:, own], site.hours)
        self.is_inside = _add_charge(program, site, self.fed[:, own], self.drawn[:, own], fixed_mwh)


def _add_charge(program: Program, site: Site, fed: Ints, drawn: Ints, fixed_mwh: Floats | None) -> Ints:
    """Returns the columns that say whether a battery that began outside its limits has come inside them."""
    batteries, hours = site.batteries, site.hours[:, None]
    lowest, highest = np.minimum(batteries.least, batteries.initial), np.maximum(batteries.most, batteries.initial)
    energy, initial = program.columns(lowest, highest, where=np.ones(fed.shape, bool)), np.zeros(fed.shape)
    initial[0] = batteries.initial
    flows = (fed, hours / batteries.discharge_efficiency), (drawn, -hours * batteries.charge_efficiency)
    program.rows(initial, initial, (energy, 1), (shifted(energy, 1), -1), *flows)
    final = program.at_most(site.waivers.final_mwh - batteries.final, (energy[-1], -1))
    if site.sought == "final charge":
        lacking = program.columns(0, batteries.size_mwh)
        program.charge(lacking, MISS_WEIGHT)
        program.put(final, (lacking, -1))
    elif site.leftover and not site.sought:
        edges, prices = site.leftover
        # The slices that are lacking, less any energy over the battery's most, make up the rest of it.
        slices, extra = program.columns(0, np.diff(edges)), program.columns(0, highest - batteries.most)
        program.charge(slices, prices)
        rest = program.rows(edges[:, -1], edges[:, -1], (energy[-1], 1), (extra, -1))
        program.put(rest[:, None], (slices, 1))

    # Outside its limits it may only move toward them.
    under, over = batteries.least - lowest, highest - batteries.most
    is_outside = np.broadcast_to(under + over > 0, fed.shape)
    known = None if fixed_mwh is None else (fixed_mwh >= batteries.least - 1e-7) & (fixed_mwh <= batteries.most + 1e-7)
    bounds = (0, 1) if known is None else (known, known)
    is_inside = program.columns(*bounds, integer=known is None, where=is_outside)
    least_mw, most_mw = np.moveaxis(site.cells.exchanges[:, : len(batteries), :2], -1, 0)
    program.at_most(-lowest, (energy, -1), (is_inside, under), where=under > 0)
    program.at_most(0, (fed, 1), (is_inside, -most_mw), where=under > 0)
    program.at_most(highest, (energy, 1), (is_inside, over), where=over > 0)
    program.at_most(0, (drawn, 1), (is_inside, least_mw), where=over > 0)
    return is_inside
