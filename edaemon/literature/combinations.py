"""Rows of spans, one for each unit: how near a demand each row can come, and what it costs there."""

import numpy as np

from edaemon.curves.piece import Floats, Ints, Records
from edaemon.literature.lambda_p import Inverses, settle
from edaemon.literature.plant import cost_at
from edaemon.solve import SOLVED_MW


def misses_mw(spans: Records, choices: Ints, demand_mw: float) -> Floats:
    """How far the demand lies outside each row's range; zero if only by rounding."""
    least, most = spans["lo"][choices].sum(axis=1), spans["hi"][choices].sum(axis=1)
    miss_mw = np.maximum(least - demand_mw, demand_mw - most)
    return np.where(miss_mw > SOLVED_MW, miss_mw, 0.0)


def costs(spans: Records, inverses: Inverses, choices: Ints, demand_mw: float) -> Floats:
    """The true cost of each row's equal-price dispatch."""
    return np.asarray(cost_at(spans.take(choices), settle(inverses, choices, demand_mw)).sum(axis=1))
