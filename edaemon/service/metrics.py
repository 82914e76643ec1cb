"""Prometheus metrics. Gauges are read from the last setpoints at each scrape, off the dispatch path."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.metrics_core import GaugeMetricFamily
from prometheus_client.registry import Collector

from edaemon.control.messages import CAUSES
from edaemon.control.outputs import Setpoints

_BUCKETS_S = (5e-5, 1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 0.01, 0.025, 0.1, 0.25, 1.0, 2.5, 10.0)


class Metrics(Collector):
    def __init__(self) -> None:
        self.last: Setpoints | None = None
        self.registry = registry = CollectorRegistry()
        self.duration = Histogram(
            "edaemon_dispatch_duration_seconds",
            "Time to work out one dispatch.",
            buckets=_BUCKETS_S,
            registry=registry,
        )
        self.failures = Counter("edaemon_dispatch_failures_total", "Demands whose solve failed.", registry=registry)
        self.planning_failures = Counter("edaemon_planning_failures_total", "Plans that failed.", registry=registry)
        self.rejected = Counter("edaemon_rejected_messages_total", "Messages rejected.", ["reason"], registry=registry)
        self.connected = Gauge("edaemon_mqtt_connected", "1 while subscribed at the broker.", registry=registry)
        for cause in CAUSES:
            self.rejected.labels(cause)
        ProcessCollector(registry=registry)
        registry.register(self)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        """Before the first dispatch these have no samples, since zero would be a claim."""
        dispatch = self.last.dispatch if self.last else None
        demand_mw, imbalance_mw = (dispatch.demand_mw, dispatch.imbalance_mw) if dispatch else (None, None)
        yield GaugeMetricFamily("edaemon_demand_megawatts", "The demand last dispatched.", demand_mw)
        yield GaugeMetricFamily("edaemon_imbalance_megawatts", "Generation less losses and demand.", imbalance_mw)
        setpoints = GaugeMetricFamily("edaemon_setpoint_megawatts", "Each unit's last setpoint.", labels=["unit"])
        for name, unit in dispatch.units.items() if dispatch else ():
            setpoints.add_metric([name], unit.mw)
        yield setpoints
