"""Shadow mode: advice for a plant that something else runs. Start at controller.py."""

from edaemon.control.shadow.controller import Shadow
from edaemon.control.shadow.site import SiteShadow
from edaemon.control.shadow.spill import SPILT_SHARE

__all__ = ["SPILT_SHARE", "Shadow", "SiteShadow"]
