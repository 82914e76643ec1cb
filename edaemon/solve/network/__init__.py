"""Areas, tie lines and losses, as a series of searches; and the closest dispatch to an unmet demand."""

from edaemon.solve.network.closest import solve_closest
from edaemon.solve.network.moves import MOVE, smooth_moves
from edaemon.solve.network.problem import LossModel, Problem, imbalance_units, loss_shares
from edaemon.solve.network.tie_lines import SOLVED_MW, Network, Routing

__all__ = [
    "MOVE",
    "SOLVED_MW",
    "LossModel",
    "Network",
    "Problem",
    "Routing",
    "imbalance_units",
    "loss_shares",
    "smooth_moves",
    "solve_closest",
]
