"""The merge through time, for small sites. Start at method.py."""

from edaemon.plan.site.through_time.futures import future_costs
from edaemon.plan.site.through_time.method import merge_through_time

__all__ = ["future_costs", "merge_through_time"]
