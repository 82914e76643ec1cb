"""A site in real time: starts and stops, batteries, the grid and reserve. Start at controller.py."""

from edaemon.control.site.controller import SiteController
from edaemon.control.site.flat import flattened
from edaemon.control.site.for_people import overview
from edaemon.control.site.plan_job import SitePlan, site_plan_from

__all__ = ["SiteController", "SitePlan", "flattened", "overview", "site_plan_from"]
