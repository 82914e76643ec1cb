"""The exact optimum of a small quadratic fleet, by trying every case. It uses none of the product's code."""

import itertools

import numpy as np


def resting_parts(unit):
    """(lo, hi, curve) for each stretch where the unit may rest on one formula; points become lines."""
    parts = []
    for segment in unit.get("segments") or [unit["cost"]]:
        segment = {"p_min": unit["p_min"], "p_max": unit["p_max"], **segment}
        lo, hi = max(segment["p_min"], unit["p_min"]), min(segment["p_max"], unit["p_max"])
        if "points" not in segment:
            parts.append((lo, hi, segment))
        for (x0, y0), (x1, y1) in itertools.pairwise(segment.get("points", [])):
            slope = (y1 - y0) / (x1 - x0)
            parts.append((max(lo, x0), min(hi, x1), segment | {"c0": y0 - slope * x0, "c1": slope}))
    for start, end in unit.get("prohibited_zones", []):
        parts = [side for lo, hi, curve in parts for side in ((lo, min(hi, start), curve), (max(lo, end), hi, curve))]
    return [(lo, hi, curve) for lo, hi, curve in parts if lo <= hi]


def least_costs(data, demands):
    """Infinite where a demand cannot be met.

    Each unit is at an end of a piece or inside one, and those inside share one slope.
    """
    demands, states = np.asarray(demands, float), []
    for unit in data["units"]:
        pieces = [(lo, hi, *(curve.get(f"c{k}", 0.0) for k in range(3))) for lo, hi, curve in resting_parts(unit)]
        states.append({(x, x, *terms) for lo, hi, *terms in pieces for x in (lo, hi)} | set(pieces))
    best = np.full(len(demands), np.inf)
    for choice in itertools.product(*states):
        lo, hi, c0, c1, c2 = np.array(choice, float).T
        bent, straight = (lo < hi) & (c2 != 0), (lo < hi) & (c2 == 0)
        give = 1 / (2 * c2[bent])
        if straight.sum() > 1 or (bent.any() and not straight.any() and abs(give.sum()) < 1e-9):
            continue  # the cost is linear along some direction, so another choice does as well
        outputs = np.tile(lo, (len(demands), 1))
        rest = demands - lo[lo == hi].sum()
        if straight.any():
            outputs[:, bent] = (c1[straight] - c1[bent]) * give
            outputs[:, straight] = (rest - outputs[:, bent].sum(axis=1))[:, None]
        elif bent.any():
            price = (rest + c1[bent] @ give) / give.sum()
            outputs[:, bent] = (price[:, None] - c1[bent]) * give
        fits = ((outputs >= lo - 1e-9) & (outputs <= hi + 1e-9)).all(axis=1) & (
            abs(outputs.sum(axis=1) - demands) < 1e-8
        )
        best = np.minimum(best, np.where(fits, (c0 + outputs * (c1 + outputs * c2)).sum(axis=1), np.inf))
    return best
