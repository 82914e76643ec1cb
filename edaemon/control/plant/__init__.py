"""What is believed about each unit: its overrides, its position, and whether it follows its setpoints."""

from edaemon.control.plant.conditions import Conditions, Reported
from edaemon.control.plant.following import Following
from edaemon.control.plant.overrides import overridden
from edaemon.control.plant.positions import Positions
from edaemon.control.plant.renewables import Availability, PowerAt, Renewables
from edaemon.control.plant.smoothing import smoothed

__all__ = [
    "Availability",
    "Conditions",
    "Following",
    "Positions",
    "PowerAt",
    "Renewables",
    "Reported",
    "overridden",
    "smoothed",
]
