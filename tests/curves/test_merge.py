import math

import numpy as np
import pytest

from edaemon.curves.fit import fit
from edaemon.curves.fold import EVERYTHING, fold, locate
from edaemon.curves.piece import Ragged
from edaemon.curves.span import SPAN


def merged(*functions):
    """Each function is a list of (lo, hi, c0, c1, c2), with coefficients about zero."""
    arrays = []
    for function in functions:
        spans = np.zeros(len(function), SPAN)
        spans["lo"], spans["hi"], spans["c0"], spans["c1"], spans["c2"] = np.array(function, float).T
        arrays.append(spans)
    curves = fit(Ragged.of(arrays), np.full(len(arrays), math.inf), 1000)
    return fold(curves, np.arange(len(arrays)), EVERYTHING, 1000, 1e9)


def ranges(result):
    return [(pytest.approx(piece["lo"]), pytest.approx(piece["hi"])) for piece in result.merged]


def split(result, total):
    return result.split(np.array([locate(result.merged, float(total))]), np.array([float(total)]))[0].tolist()


def test_convex_pieces_share_at_equal_slopes():
    result = merged([(0, 10, 0, 0, 1)], [(0, 10, 0, 0, 2)])
    assert ranges(result) == [(0, 15), (15, 20)]
    assert split(result, 9) == pytest.approx([6, 3])


def test_concave_pieces_load_one_after_the_other():
    assert sorted(split(merged([(0, 10, 0, 5, -0.1)], [(0, 10, 0, 5, -0.1)]), 12)) == pytest.approx([2, 10])


def test_a_concave_piece_rests_inside_its_range_against_a_more_convex_one():
    # Equal slopes: 10 - 0.2 x = 2 (12 - x).
    assert split(merged([(0, 10, 0, 10, -0.1)], [(0, 10, 0, 0, 1)]), 12) == pytest.approx([70 / 9, 38 / 9])


def test_single_points_give_single_points_with_gaps_between():
    result = merged([(0, 0, 0, 0, 0), (5, 5, 1, 0, 0)], [(0, 0, 0, 0, 0), (7, 7, 1, 0, 0)])
    assert ranges(result) == [(0, 0), (5, 5), (7, 7), (12, 12)]
    assert locate(result.merged, 6.0) == -1


def test_the_cheaper_side_of_a_jump_holds_its_end():
    result = merged([(0, 5, 0, 1, 0), (5, 10, 100, 1, 0)], [(3, 3, 0, 0, 0)])
    assert locate(result.merged, 8.0) == 0
    assert locate(result.merged, 8.001) == 1


def test_a_cheap_point_inside_a_piece_splits_it_and_a_dear_one_vanishes():
    assert ranges(merged([(0, 10, 5, 0, 0), (4, 4, 1, 0, 0), (6, 6, 9, 0, 0)])) == [(0, 4), (4, 4), (4, 10)]


def test_lines_that_tie_leave_no_slivers():
    result = merged(*[[(0, 10, 0, 0.1, 0)]] * 3)
    assert len(result.merged) <= 3
    assert sum(split(result, 17)) == pytest.approx(17)
