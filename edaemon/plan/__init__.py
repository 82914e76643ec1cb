"""Schedules: the least-cost outputs over many periods, tied together by ramps. Start at planner.py.

A site's planner is imported from edaemon.plan.site, so that other fleets do not wait for it to load.
"""

from edaemon.plan.effort import Effort
from edaemon.plan.horizon import Horizon
from edaemon.plan.planner import as_schedule, describe_period, plan

__all__ = ["Effort", "Horizon", "as_schedule", "describe_period", "plan"]
