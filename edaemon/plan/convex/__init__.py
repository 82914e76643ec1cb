"""Whole schedules by quadratic programs: exact for convex costs, and the last step for any others."""

from edaemon.plan.convex.exact import smooth_fits, solve_convex
from edaemon.plan.convex.newton import Candidate, descend, imbalance_price, scored

__all__ = ["Candidate", "descend", "imbalance_price", "scored", "smooth_fits", "solve_convex"]
