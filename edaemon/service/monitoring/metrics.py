"""The Prometheus metrics that count events. Those that are read off the state are in web/gauges.py."""

from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from edaemon.control import CAUSES, Setpoints, Source

_BUCKETS_S = (5e-5, 1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 0.01, 0.025, 0.1, 0.25, 1.0, 2.5, 10.0)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        self._duration = Histogram(
            "edaemon_dispatch_duration_seconds", "Time to work out one dispatch.", buckets=_BUCKETS_S, registry=registry
        )
        self.failures = Counter("edaemon_dispatch_failures_total", "Demands whose solve failed.", registry=registry)
        self.withheld = Counter(
            "edaemon_withheld_setpoints_total", "Setpoints that the checker refused.", registry=registry
        )
        self.planning_failures = Counter("edaemon_planning_failures_total", "Plans that failed.", registry=registry)
        self.rejected = Counter("edaemon_rejected_messages_total", "Messages rejected.", ["reason"], registry=registry)
        self.connected = Gauge("edaemon_mqtt_connected", "1 while subscribed at the broker.", registry=registry)
        dispatches = Counter("edaemon_dispatches_total", "Setpoints published.", ["source"], registry=registry)
        self._dispatches = {source: dispatches.labels(source) for source in get_args(Source)}
        for cause in CAUSES:
            self.rejected.labels(cause)
        ProcessCollector(registry=registry)

    def note(self, setpoints: Setpoints, seconds: float) -> None:
        self._duration.observe(seconds)
        self._dispatches[setpoints.source].inc()
