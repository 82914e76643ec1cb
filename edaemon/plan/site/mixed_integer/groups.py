"""Alike units that the program counts instead of telling apart, which spares the search their permutations.

Units are counted only where any counts that the program allows can be given back to single units.
"""

import numpy as np

from edaemon.curves.convexity import all_convex
from edaemon.curves.piece import Flags, Floats
from edaemon.plan.site.problem import Site


class Groups:
    """Arrays are by period and group. `first` names the unit that stands for each group."""

    def __init__(self, site: Site, *, counted: bool) -> None:
        rules = site.units
        tops = np.maximum(rules.tops, rules.his)  # a unit in transit may be above its limit
        ramps_bind = _ramps_bind(site, tops)
        caps_bind = (rules.start_caps < tops).any(axis=0) | (rules.stop_caps[1:] < tops[:-1]).any(axis=0)
        within_mw = rules.ramp_up * site.reserve.within_h if site.reserve.within_h else np.full(site.unit_count, np.inf)
        is_apart = ramps_bind | (within_mw < (tops - rules.los).max(axis=0)) | rules.transit.any(axis=0)
        is_apart |= not counted or site.losses is not None or site.reserve.largest_unit
        self.members: list[list[int]] = []
        for alike in site.alike_units():
            cells = np.unique(site.cells.numbers[:, alike[0]])
            has_choices = caps_bind[alike[0]] and not all_convex(*site.cells.functions.take(cells))
            self.members += [[i] for i in alike] if has_choices or is_apart[alike].any() else [alike]
        self.first = np.array([members[0] for members in self.members])
        self.sizes = np.array([len(members) for members in self.members])
        self.of_unit = np.empty(site.unit_count, np.int64)
        self.of_unit[np.concatenate(self.members)] = np.repeat(np.arange(len(self.first)), self.sizes)
        self.tops, self.ramps_bind = tops[:, self.first], ramps_bind[self.first]
        self.within_mw = within_mw[self.first]

    def totals(self, by_unit: Floats | Flags) -> Floats:
        """Adds up along the last axis."""
        in_order = by_unit[..., np.concatenate(self.members)].astype(float)
        return np.add.reduceat(in_order, np.cumsum(self.sizes) - self.sizes, axis=-1)


def _ramps_bind(site: Site, tops: Floats) -> Flags:
    """For each unit, whether a ramp can hold it or its reserve while it keeps running."""
    rules = site.units
    before = np.where(rules.was_running, rules.before_mw, np.nan)
    lows, highs = (np.vstack([before, np.where(rules.out, np.nan, each)[:-1]]) for each in (rules.los, rules.his))
    return np.asarray((~rules.out & ((tops - lows > rules.up) | (highs - rules.los > rules.down))).any(axis=0))
