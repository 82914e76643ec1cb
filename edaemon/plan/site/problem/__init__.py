"""A site's problem as arrays, a plan for it, and what that plan comes to. Both methods work on these."""

from edaemon.plan.site.problem.course import Course, Found, Review
from edaemon.plan.site.problem.site import MISS_WEIGHT, PRIORITIES, Site
from edaemon.plan.site.problem.watch import Watch

__all__ = ["MISS_WEIGHT", "PRIORITIES", "Course", "Found", "Review", "Site", "Watch"]
