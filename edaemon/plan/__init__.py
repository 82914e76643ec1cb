"""Schedules: the least-cost outputs over many periods, tied together by ramps. Start at planner.py."""

from edaemon.plan.effort import Effort
from edaemon.plan.horizon import Horizon
from edaemon.plan.planner import as_schedule, describe_period, plan
from edaemon.plan.site import dispatch_site, plan_site

__all__ = ["Effort", "Horizon", "as_schedule", "describe_period", "dispatch_site", "plan", "plan_site"]
