"""The optimum for one demand, by a merge that prices prune. It knows nothing of tie lines or losses."""

from edaemon.solve.search.branching import branch_and_bound
from edaemon.solve.search.budget import DEFAULT_WORK, FITTED_GAP, PROMISED_GAP, Budget, Outcome
from edaemon.solve.search.groups import Group, relax
from edaemon.solve.search.one_demand import search
from edaemon.solve.search.reachable import Reachable

__all__ = [
    "DEFAULT_WORK",
    "FITTED_GAP",
    "PROMISED_GAP",
    "Budget",
    "Group",
    "Outcome",
    "Reachable",
    "branch_and_bound",
    "relax",
    "search",
]
