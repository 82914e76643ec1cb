"""The daemon's own controller in this process, with no broker in between."""

import contextlib
from collections.abc import Mapping

from edaemon.control.controller import Controller, Order
from edaemon.control.messages import Rejected
from edaemon.control.policy import Policy
from edaemon.model.errors import InputError, NoTableError
from edaemon.model.fleet import Fleet
from edaemon.model.wire import encode
from edaemon.plan.effort import core_count
from edaemon.service.inputs import Inputs
from edaemon.service.mqtt import Incoming
from edaemon.service.topics import Topics
from edaemon.solve.dispatcher import Dispatcher
from edaemon.solve.table import rows_for
from edaemon_sim.link import Json


class DirectLink:
    """Stands in for a Link. Messages are still encoded and parsed, so that the two cannot differ."""

    def __init__(self, fleet: Fleet, policy: Policy) -> None:
        self.topics, self.setpoints = Topics("direct"), None
        dispatcher, rows = Dispatcher(fleet), None
        with contextlib.suppress(NoTableError):
            rows = rows_for(dispatcher, None)
        self._controller = Controller(dispatcher, rows, policy, 0.0)
        self._inputs = Inputs(self._controller, self.topics, _refuse)

    async def tell(self, messages: Mapping[str, Json]) -> None:
        for topic, body in messages.items():
            self._apply(topic, body)

    async def ask(self, demand: Json) -> Json:
        controller, order = self._controller, self._apply(self.topics.demand, demand)
        request = order and controller.request(order, order.time)
        assert request
        decision = controller.steering.look_up(request.situation) or controller.steering.solve(request.situation)
        return controller.decide(request, decision).to_dict()

    def _apply(self, topic: str, body: Json) -> Order | None:
        controller, order = self._controller, self._inputs.apply(Incoming(topic, encode(body), retained=False))
        if (order or topic == self.topics.forecast) and (job := controller.plan_job(0.0)):
            controller.planning.adopt(job.run(controller.dispatcher, core_count()))
        return order


def _refuse(topic: str, rejection: Rejected) -> None:
    raise InputError(f"the controller rejected a message on {topic}: {rejection.reason}")
