import math

import numpy as np
import pytest

from edaemon.curves.fit import fit
from edaemon.curves.piece import Ragged
from edaemon.curves.span import SPAN


def random_span(rng):
    span = np.zeros(1, SPAN)
    span["lo"] = span["origin"] = rng.uniform(-50, 200)
    span["hi"], span["phase"] = span["lo"] + rng.choice([1e-3, 3, 150]), rng.uniform(-50, 0)
    span["c0"], span["c1"], span["c2"] = 500, 10, rng.uniform(-0.02, 0.02)
    span["c3"] = rng.choice([0, rng.uniform(-1e-4, 1e-4)])
    span["ripple"], span["frequency"] = rng.choice([0, 200]), rng.choice([1e-5, 0.05, 3])
    span["growth"], span["rate"] = rng.choice([0, 0.7, -0.7]), rng.choice([-0.03, 1e-6, 0.02])
    return span


def formula(span, x):
    u = x - span["origin"]
    return (
        sum(span[f"c{k}"] * u**k for k in range(4))
        + span["ripple"] * np.abs(np.sin(span["frequency"] * (x - span["phase"])))
        + span["growth"] * np.exp(span["rate"] * x)
    )


@pytest.mark.parametrize("tolerance", [math.inf, 0.5, 1e-3])
def test_a_fit_is_never_above_its_formula_and_stays_within_the_tolerance(tolerance):
    for seed in range(150):
        span = random_span(np.random.default_rng(seed))
        pieces = fit(Ragged.of([span]), np.array([tolerance]), 10**6).items
        assert (pieces["lo"][0], pieces["hi"][-1]) == (span["lo"][0], span["hi"][0])
        assert (pieces["lo"][1:] == pieces["hi"][:-1]).all()
        u = np.linspace(0, 1, 21)[:, None] * (pieces["hi"] - pieces["lo"])
        error = formula(span, pieces["lo"] + u) - (pieces["value"] + u * (pieces["slope"] + u * pieces["curvature"]))
        assert error.min() > -1e-8, seed
        assert error.max() < 4 * tolerance, seed


def test_a_fit_that_needs_too_many_pieces_is_given_up():
    span = np.zeros(1, SPAN)
    span["hi"], span["ripple"], span["frequency"] = 1000, 1, 10
    assert fit(Ragged.of([span]), np.array([1e-6]), 100) is None
