"""Chooses the controller that a fleet and a mode need."""

from edaemon.control.controller import Controller
from edaemon.control.outlook import Profile
from edaemon.control.policy import Policy
from edaemon.control.shadow import Shadow, SiteShadow
from edaemon.control.site import SiteController
from edaemon.model.fleet import Fleet


def new_controller(fleet: Fleet, policy: Policy, now: float, profile: Profile | None = None) -> Controller:
    plain, site = (Shadow, SiteShadow) if policy.mode == "shadow" else (Controller, SiteController)
    return (site if fleet.site_features else plain)(fleet, policy, now, profile)
