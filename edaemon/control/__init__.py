"""The controller: events and times in, decisions out. It has no I/O and no threads. Start at controller.py."""

from edaemon.control.clock import CLOCK_SKEW_S, CLOCKS, ClockName
from edaemon.control.controller import MOST_ANSWERS, Controller
from edaemon.control.dispatch_job import DispatchJob
from edaemon.control.guard import UnsafeError
from edaemon.control.inputs import (
    LARGEST_BYTES,
    LARGEST_FORECAST_BYTES,
    METERED,
    Kind,
    UnitState,
    check_size,
    decode,
    demand_range,
    number,
    parse_prices,
    parse_state,
    time_field,
)
from edaemon.control.kinds import new_controller
from edaemon.control.outlook import Plan, PlanJob, Profile
from edaemon.control.outputs import Setpoints, Source, State, Status
from edaemon.control.plant import Conditions, overridden
from edaemon.control.policy import Policy
from edaemon.control.rejection import CAUSES, Rejected, undated_retained
from edaemon.control.saved_state import PARTS, conditions_of, hand_over, site_state_of, take_conditions, take_site_state
from edaemon.control.sent import SentSetpoints, answered_demand, parse_epoch, parse_sent
from edaemon.control.shadow import SPILT_SHARE, Shadow
from edaemon.control.site import SiteController, SitePlan, flattened, overview
from edaemon.control.steering import Steering, warm_up

__all__ = [
    "CAUSES",
    "CLOCKS",
    "CLOCK_SKEW_S",
    "LARGEST_BYTES",
    "LARGEST_FORECAST_BYTES",
    "METERED",
    "MOST_ANSWERS",
    "PARTS",
    "SPILT_SHARE",
    "ClockName",
    "Conditions",
    "Controller",
    "DispatchJob",
    "Kind",
    "Plan",
    "PlanJob",
    "Policy",
    "Profile",
    "Rejected",
    "SentSetpoints",
    "Setpoints",
    "Shadow",
    "SiteController",
    "SitePlan",
    "Source",
    "State",
    "Status",
    "Steering",
    "UnitState",
    "UnsafeError",
    "answered_demand",
    "check_size",
    "conditions_of",
    "decode",
    "demand_range",
    "flattened",
    "hand_over",
    "new_controller",
    "number",
    "overridden",
    "overview",
    "parse_epoch",
    "parse_prices",
    "parse_sent",
    "parse_state",
    "site_state_of",
    "take_conditions",
    "take_site_state",
    "time_field",
    "undated_retained",
    "warm_up",
]
