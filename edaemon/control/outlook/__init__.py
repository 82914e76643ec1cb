"""What lies ahead: the expected demand, the forecast's bias, and the plan in force."""

from edaemon.control.outlook.expected import ExpectedDemand, Profile
from edaemon.control.outlook.plan_job import Plan, PlanJob, plan_from_schedule
from edaemon.control.outlook.planning import Planning, shifted

__all__ = ["ExpectedDemand", "Plan", "PlanJob", "Planning", "Profile", "plan_from_schedule", "shifted"]
