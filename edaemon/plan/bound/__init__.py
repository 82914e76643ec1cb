"""Lower bounds on a schedule's objective. Start at proof.py."""

from edaemon.plan.bound.prices import bound_by_period
from edaemon.plan.bound.proof import Proof

__all__ = ["Proof", "bound_by_period"]
