import contextlib
import time
from types import SimpleNamespace

import pytest

from edaemon.service.current import RunningController
from edaemon.service.health import Health
from edaemon.service.jobs.dispatch import Dispatching
from edaemon.service.monitoring.activity import Activity
from edaemon.service.monitoring.chart import SetpointChart
from edaemon.service.monitoring.events import Events
from edaemon.service.monitoring.metrics import Metrics
from edaemon.service.mqtt.topics import Topics
from edaemon.service.outputs.status import StatusPublisher
from edaemon.service.settings.reader import load_settings
from edaemon.service.store.store import Store
from edaemon.service.store.writer import StateWriter
from tests.support.control import controller_for
from tests.support.fleets import a_and_b
from tests.support.service import Recorder


@pytest.fixture
def parts(tmp_path):
    """Builds the daemon's parts around a controller, as daemon.py does."""

    def build(data=None, **policy):
        settings = load_settings(None, {"state_dir": tmp_path, "site": "x"})
        store = stack.enter_context(contextlib.closing(Store(settings)))
        current = RunningController(controller_for(data or a_and_b(), now=time.time(), **policy))
        activity, health = Activity(Metrics(), Events(current.time), SetpointChart()), Health(current, store, None)
        topics, broker = Topics("x"), Recorder()
        dispatching = Dispatching(current, StateWriter(store), activity, health.leads, topics.setpoints, True)
        status = StatusPublisher(health, activity.events, topics, broker)
        return SimpleNamespace(
            controller=current.controller,
            metrics=activity.metrics,
            events=activity.events,
            broker=broker,
            dispatching=dispatching,
            status=status,
            health=health,
        )

    with contextlib.ExitStack() as stack:
        yield build
