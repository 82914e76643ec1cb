import numpy as np
import pytest

from edaemon.curves.compiler import compiled
from edaemon.curves.fit import fit
from edaemon.curves.lines import lines_under
from edaemon.curves.simplify import simplified
from edaemon.curves.span import true_values
from edaemon.files.fleet_reader import parse_fleet
from edaemon.solve import Formulas
from tests.support.fleets import EVERY_KIND, random_fleet


@compiled
def compiled_simplified(curve, tolerance):
    return simplified(curve, tolerance)


def functions_of(seed, count=20):
    return Formulas(parse_fleet(random_fleet(np.random.default_rng(seed), count, EVERY_KIND))).allowed


def lowest(pieces, xs):
    u = xs[:, None] - pieces["lo"]
    bends = pieces["curvature"] if "curvature" in pieces.dtype.names else 0
    values = pieces["value"] + u * (pieces["slope"] + u * bends)
    return np.where((u >= 0) & (xs[:, None] <= pieces["hi"]), values, np.inf).min(axis=1)


@pytest.mark.parametrize("tolerance", [0.01, 1, 50])
def test_a_simplified_curve_lies_just_under_the_curve(tolerance):
    curves, before, after = fit(functions_of(0), np.full(20, 1e-3), 10**6), 0, 0
    for k in range(20):
        curve = curves.part(k)
        simple = compiled_simplified(curve, tolerance)
        xs = np.concatenate([np.linspace(-30, 200, 999), curve["lo"], curve["hi"]])
        true, found = lowest(curve, xs), lowest(simple, xs)
        assert (np.isinf(true) == np.isinf(found)).all()
        errors = true[np.isfinite(true)] - found[np.isfinite(true)]
        assert -1e-9 <= errors.min() <= errors.max() <= tolerance + 1e-9
        before, after = before + len(curve), after + len(simple)
    assert after < before


@pytest.mark.parametrize("seed", range(3))
def test_lines_lie_under_the_true_curves_and_touch_them_at_the_knots(seed):
    functions = functions_of(seed)
    knots = np.sort(np.random.default_rng(seed).uniform(-20, 180, (20, 6)))
    lines = lines_under(*functions, knots, 4)
    for k in range(20):
        xs = np.concatenate([knots[k], np.linspace(-30.01, 200, 499)])
        true = true_values(*functions.take(np.full(len(xs), k)), xs)
        found = lowest(lines[lines["owner"] == k], xs)
        assert (np.isinf(true) == np.isinf(found)).all()
        assert (found <= true + 1e-7).all()
        assert found[:6] == pytest.approx(true[:6], abs=1e-6)
    same_run = ~lines["opens_run"][1:]
    assert (np.diff(lines["slope"])[same_run] >= -1e-5).all()
