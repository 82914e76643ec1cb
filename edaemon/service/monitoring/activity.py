"""What the daemon has done. The jobs write it, and the web server reads it."""

import time
from dataclasses import dataclass, field

from edaemon.control import Setpoints
from edaemon.service.monitoring.chart import SetpointChart
from edaemon.service.monitoring.events import Events
from edaemon.service.monitoring.metrics import Metrics


@dataclass(slots=True)
class Activity:
    metrics: Metrics
    events: Events
    chart: SetpointChart
    published: Setpoints | None = None  # the last
    planned_at: float = field(default_factory=time.time)
    heard: dict[str, float] = field(default_factory=dict)  # when each kind of input was last accepted
