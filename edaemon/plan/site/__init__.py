"""Schedules that start and stop units, use batteries and a grid, and hold reserve. Start at planner.py."""

from edaemon.plan.site.planner import dispatch_site, plan_ahead, plan_site, value_future

__all__ = ["dispatch_site", "plan_ahead", "plan_site", "value_future"]
