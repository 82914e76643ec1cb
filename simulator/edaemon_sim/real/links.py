"""The two ways to reach a controller on the wall clock: in this process on simulated time, or through a broker."""

import asyncio
import contextlib
import json
import math
import secrets
import time
from collections.abc import AsyncIterator, Callable, Mapping, Sequence

from edaemon.control import Policy, Status, new_controller
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon.model.wire import Json, encode
from edaemon.service.inputs import Routes
from edaemon.service.mqtt import Broker, BrokerAddress, BrokerError, Connection, Incoming, Topics, connect
from edaemon.service.settings import InputMapping
from edaemon_sim.daemon import private_daemon
from edaemon_sim.direct import answer
from edaemon_sim.link import require_delivered
from edaemon_sim.relay import Relay, relay_to

Heard = list[tuple[str, Json]]  # "setpoints" or "status", and its body


class SimulatedTime:
    """Does for a controller what the daemon's jobs do, at once after each message."""

    def __init__(self, fleet: Fleet, policy: Policy, mappings: Sequence[InputMapping], start: float) -> None:
        self.topics, self.start = Topics("direct"), start
        self.controller = new_controller(fleet, policy, start)
        self._routes = Routes(self.controller, self.topics, lambda *_: None, mappings)
        self._status: Status | None = None
        self._is_cut, self._retained = False, dict[str, Json]()

    async def set_cut(self, is_cut: bool) -> None:
        self._is_cut = is_cut

    async def exchange(self, now: float, messages: Mapping[str, Json], retained: Mapping[str, Json]) -> Heard:
        self._retained |= retained
        if self._is_cut:
            return []
        heard: Heard = []
        waiting, self._retained = self._retained, {}
        for topic, body in (*waiting.items(), *messages.items()):
            self._routes.apply(Incoming(topic, encode(body), retained=False), now)
            heard += self._dispatch(now)
        self._routes.repeat_standing(now)
        if job := self.controller.plan_job(now):
            self.controller.planning.adopt(job.run())
            self.controller.timing.review()
        heard += self._dispatch(now)
        if (status := self.controller.status(now)) != self._status:
            self._status = status
            heard.append(("status", status.to_dict()))
        if round(now) % 60 == 0:
            await asyncio.sleep(0)  # to notice Ctrl-C
        return heard

    def _dispatch(self, now: float) -> Heard:
        job = self.controller.dispatch_job(now) if self.controller.timing.is_due(now) else None
        setpoints = job and answer(self.controller, job)
        return [("setpoints", setpoints.to_dict())] if setpoints else []


class RealTime:
    """To a daemon of the replay's own."""

    def __init__(self, site: str) -> None:
        self.topics, self.start = Topics(site), math.nan
        self.connection: Connection
        self.relay: Relay | None = None
        self._heard: Heard = []
        self._failure: Exception | None = None

    def fail(self, failure: Exception) -> None:
        self._failure = failure

    def receive(self, message: Incoming) -> None:
        if message.payload:
            self._heard.append((message.topic.rpartition("/")[2], json.loads(message.payload)))

    async def set_cut(self, is_cut: bool) -> None:
        if self.relay:
            self.relay.cut() if is_cut else self.relay.mend()

    async def exchange(self, now: float, messages: Mapping[str, Json], retained: Mapping[str, Json]) -> Heard:
        """Returns a second after `now`."""
        for topic, body in retained.items():
            require_delivered({topic: await self.connection.publish(topic, body, retain=True)})
        require_delivered(await self.connection.publish_together(messages))
        await asyncio.sleep(now + 1 - time.time())
        if self._failure:
            raise self._failure
        heard, self._heard = self._heard, []
        return heard


@contextlib.asynccontextmanager
async def own_daemon(
    broker: BrokerAddress,
    settings: Mapping[str, object],
    unit_ids: Sequence[str],
    say: Callable[[str], None],
    *,
    may_cut: bool,
) -> AsyncIterator[RealTime]:
    """On a site of a random name, so that it can command no real plant. It leaves nothing retained."""
    site = f"sim-{secrets.token_hex(6)}"
    link = RealTime(site)
    topics = link.topics

    async def clear() -> None:
        retained = (
            *topics.retained,
            topics.forecast,
            topics.prices,
            *(topics.unit(name, "state") for name in unit_ids),
        )
        await asyncio.gather(
            *(link.connection.publish(topic, None, retain=True) for topic in retained), return_exceptions=True
        )

    try:
        async with contextlib.AsyncExitStack() as stack:
            link.connection = await stack.enter_async_context(connect(Broker(broker), link.receive))
            stack.push_async_callback(clear)
            await link.connection.subscribe(topics.setpoints, topics.status)
            link.relay = await stack.enter_async_context(relay_to(broker)) if may_cut else None
            own = {"site": site, "clock": "wall", "mqtt.url": str(link.relay.address if link.relay else broker)}
            await stack.enter_async_context(private_daemon({**settings, **own}, say, link.fail))
            link.start = math.ceil(time.time())
            await asyncio.sleep(link.start - time.time())
            yield link
    except BrokerError as error:
        raise InputError(f"the broker at {broker} is not available: {error}") from None
