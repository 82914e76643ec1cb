"""The daemon's own controller in this process, with no broker in between."""

import contextlib
from collections.abc import Mapping

from edaemon.control import Controller, DispatchJob, Policy, Rejected, Setpoints, UnsafeError, new_controller
from edaemon.model.errors import InputError, NoTableError
from edaemon.model.fleet import Fleet
from edaemon.model.wire import Json, encode
from edaemon.service.inputs import Routes
from edaemon.service.jobs import provide_table
from edaemon.service.mqtt import Incoming, Topics


class DirectLink:
    """Stands in for a Link. Messages are still encoded and parsed, so that the two cannot differ."""

    def __init__(self, fleet: Fleet, policy: Policy) -> None:
        self.topics, self.setpoints = Topics("direct"), None
        self._controller = new_controller(fleet, policy, 0.0)
        self._routes = Routes(self._controller, self.topics, _refuse)

    async def set_cut(self, is_cut: bool) -> None:
        """There is no connection to cut: during an outage the replay just sends nothing."""

    async def tell(self, messages: Mapping[str, Json]) -> None:
        for topic, body in messages.items():
            self._apply(topic, body)

    async def ask(self, demand: Json) -> Json:
        self._apply(self.topics.demand, demand)
        job = self._controller.dispatch_job(0.0)
        assert job
        setpoints = answer(self._controller, job)
        assert setpoints
        return setpoints.to_dict()

    def _apply(self, topic: str, body: Json) -> None:
        controller, accepted = self._controller, self._routes.apply(Incoming(topic, encode(body), retained=False), 0.0)
        if ("demand" in accepted or "forecast" in accepted) and (job := controller.plan_job(0.0)):
            controller.planning.adopt(job.run())


def answer(controller: Controller, job: DispatchJob) -> Setpoints | None:
    if job.steering.needs_table:
        with contextlib.suppress(NoTableError):
            provide_table(job.steering, None)
    try:
        return controller.issue(job, job.run())
    except UnsafeError as error:
        raise InputError(f"the checker refused the controller's setpoints: {error}") from None


def _refuse(topic: str, rejection: Rejected) -> None:
    raise InputError(f"the controller rejected a message on {topic}: {rejection.reason}")
