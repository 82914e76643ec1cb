"""Records what the daemon has done, for the metrics and the status page."""

from edaemon.service.monitoring.activity import Activity
from edaemon.service.monitoring.chart import POINTS, SPAN_S, SetpointChart
from edaemon.service.monitoring.events import Events
from edaemon.service.monitoring.metrics import Metrics

__all__ = ["POINTS", "SPAN_S", "Activity", "Events", "Metrics", "SetpointChart"]
