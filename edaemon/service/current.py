"""The controller that is running now."""

import asyncio
import time
from dataclasses import dataclass, field

from edaemon.control import Controller


@dataclass(slots=True)
class RunningController:
    """A reload replaces `controller`, so do not hold it across an await."""

    controller: Controller
    wake: asyncio.Event = field(default_factory=asyncio.Event)  # set when a dispatch may be due

    def time(self) -> float:
        """By the controller's clock; zero while that has no time."""
        return self.controller.time(time.time()) or 0.0
