"""Schedules of nonconvex costs, by simulated annealing. Start at rounds.py."""

from edaemon.plan.search.arrays import crossable, search_arrays
from edaemon.plan.search.rounds import Search
from edaemon.plan.search.starts import fitted, starts_from

__all__ = ["Search", "crossable", "fitted", "search_arrays", "starts_from"]
