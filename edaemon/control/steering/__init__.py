"""From the present situation to one dispatch. Start at real_time.py."""

from edaemon.control.steering.headroom import DemandOutlook
from edaemon.control.steering.kernels import warm_up
from edaemon.control.steering.real_time import Steering
from edaemon.control.steering.situation import PlanTarget, Situation, SteeringResult, SteeringState

__all__ = ["DemandOutlook", "PlanTarget", "Situation", "Steering", "SteeringResult", "SteeringState", "warm_up"]
