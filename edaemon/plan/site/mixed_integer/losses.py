"""The program's part for the network's losses.

About any centre, the losses are their tangent plus d'Bd, where d is the move from the centre. That term lies
between two weighted sums of squares, and a square is at most its chord over the run that the unit is on.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edaemon.curves.piece import Floats, Ints
from edaemon.plan.site.mixed_integer.generation import Generation
from edaemon.plan.site.mixed_integer.groups import Groups
from edaemon.plan.site.mixed_integer.program import Program
from edaemon.plan.site.problem import Site


class Centres(NamedTuple):
    """Outputs by period and unit. If `is_tangent` there is one, and the losses are taken to be their tangent there."""

    outputs: Sequence[Floats]
    is_tangent: bool = False


def add_losses(program: Program, site: Site, groups: Groups, generation: Generation, centres: Centres) -> Ints:
    """Returns each period's column for the losses. With losses, every group has one unit."""
    losses, most_mw = site.losses, site.most_imbalance_mw
    loss = program.columns(-most_mw, most_mw, where=np.full(len(site.hours), losses is not None))
    if losses is None:
        return loss
    least, most = losses.diagonal_bounds
    sides = (-1, np.minimum(least, 0) * (not centres.is_tangent)), (1, np.maximum(most, 0) * (not centres.is_tangent))
    chords = _add_chords(program, generation)
    for centre in centres.outputs:
        slopes, at_zero = 2 * centre @ losses.B + losses.b, losses.c - ((centre @ losses.B) * centre).sum(axis=1)
        for sign, bends in sides:
            rows = program.at_most(sign * (at_zero + centre**2 @ bends), (loss, sign))
            by_output = (slopes - 2 * bends * centre)[:, groups.first]
            program.put(rows[:, None], (generation.mw, -sign * by_output), (chords, -sign * bends[groups.first]))
    return loss


def _add_chords(program: Program, generation: Generation) -> Ints:
    """By period and group, a column that is at least the square of the output."""
    runs, lines, ends = generation.runs, generation.lines, generation.run_ends
    chords = program.columns(
        0, max(np.abs(runs["lo"]).max(), np.abs(ends).max()) ** 2, where=np.ones(generation.mw.shape, bool)
    )
    rows = program.rows(0, 0, (chords.ravel(), -1))
    program.put(rows[runs["owner"]], (generation.counts, runs["lo"] ** 2))
    program.put(rows[lines["owner"]], (generation.parts, (runs["lo"] + ends)[generation.run_of]))
    return chords
