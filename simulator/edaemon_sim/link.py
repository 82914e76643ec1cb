"""The simulator's side of the MQTT conversation with one daemon."""

import asyncio
import contextlib
import json
from collections.abc import AsyncIterator, Callable, Mapping

from edaemon.model.errors import InputError
from edaemon.model.wire import Json
from edaemon.service.mqtt import Broker, BrokerAddress, BrokerError, Connection, Incoming, Refusal, Topics, connect
from edaemon_sim.relay import Relay

_STATUS_WAIT_S = 5
_RETURN_WAIT_S = 60
_ANSWER_WAIT_S = 600


class Link:
    def __init__(self, site: str) -> None:
        self.site, self.topics = site, Topics(site)
        self.setpoints: Json | None = None  # the newest
        self.connection: Connection
        self.relay: Relay | None = None
        self._is_cut = False
        self._status: Json | None = None
        self._failure: Exception | None = None
        self._asking = False
        self._news = asyncio.Event()

    def fail(self, failure: Exception) -> None:
        self._failure = self._failure or failure
        self._news.set()

    def receive(self, message: Incoming) -> None:
        try:
            body = json.loads(message.payload)
        except (ValueError, RecursionError):
            body = None
        body = body if isinstance(body, dict) else {}
        if message.topic == self.topics.status:
            self._status = body
            failed = [str(reason) for reason in body.get("reasons") or () if "could not be dispatched" in str(reason)]
            if self._asking and failed:
                self.fail(InputError(f"site {self.site}: {failed[0]}"))
        elif message.topic == self.topics.setpoints:
            self.setpoints = body or None
        elif self._asking:
            self.fail(InputError(f"site {self.site} rejected a message on {body.get('topic')}: {body.get('reason')}"))
        self._news.set()

    async def confirm_simulation(self) -> None:
        """Wait for the daemon's status; raise unless it is running on the message clock."""
        try:
            await self._until(lambda: self._status is not None, _STATUS_WAIT_S)
        except TimeoutError:
            raise InputError(
                f"no daemon has published a status on {self.topics.status}; "
                f"check that one is running on this broker, and that its site is {self.site}"
            ) from None
        self._refuse_real_plants()

    async def set_cut(self, is_cut: bool) -> None:
        """Cut the daemon off from the broker, or let it back, and wait for its status to show that."""
        if self.relay and is_cut != self._is_cut:
            self._is_cut = is_cut
            self.relay.cut() if is_cut else self.relay.mend()
            try:
                await self._until(lambda: ((self._status or {}).get("state") == "offline") == is_cut, _RETURN_WAIT_S)
            except TimeoutError:
                raise InputError(f"the status of site {self.site} did not show the outage, or its end") from None

    async def tell(self, messages: Mapping[str, Json]) -> None:
        """Publish each body on its topic, together."""
        self._refuse_real_plants()
        self._asking = True
        require_delivered(await self.connection.publish_together(messages))

    async def ask(self, demand: Json) -> Json:
        """Publish a demand and return the setpoints that answer it."""
        await self.tell({self.topics.demand: demand})

        def answered() -> bool:
            self._refuse_real_plants()
            return self.setpoints is not None and self.setpoints.get("id") == demand["id"]

        try:
            await self._until(answered, _ANSWER_WAIT_S)
        except TimeoutError:
            raise InputError(
                f"site {self.site} did not answer a demand in {_ANSWER_WAIT_S} s; see its daemon's log"
            ) from None
        assert self.setpoints
        return self.setpoints

    async def clear_site(self) -> None:
        """Leave nothing retained on a broker that outlives the replay."""
        # Each is a task of its own, so it is sent even while the replay is being cancelled.
        clearing = (self.connection.publish(topic, None, retain=True) for topic in self.topics.retained)
        await asyncio.gather(*clearing, return_exceptions=True)

    def _refuse_real_plants(self) -> None:
        status = self._status or {}
        if status.get("clock") != "message":
            raise InputError(
                f"site {self.site} is not on the message clock, so it may command a real plant; "
                'a simulation drives only a daemon with clock = "message"'
            )
        if status.get("state") == "offline":
            raise InputError(f"the daemon of site {self.site} is offline; start it, and replay again")

    async def _until(self, condition: Callable[[], bool], wait_s: float) -> None:
        async with asyncio.timeout(wait_s):
            while True:
                if self._failure:
                    raise self._failure
                if condition():
                    return
                self._news.clear()
                await self._news.wait()


def require_delivered(outcomes: Mapping[str, Refusal | None]) -> None:
    """A replay that lost one of its inputs would give a wrong result."""
    for topic, refusal in outcomes.items():
        if refusal:
            raise InputError(f"the broker refuses to publish on {topic}: {refusal.cause}")


@contextlib.asynccontextmanager
async def open_link(address: BrokerAddress, site: str) -> AsyncIterator[Link]:
    link = Link(site)
    try:
        async with connect(Broker(address), link.receive) as link.connection:
            # In this order, the retained setpoints are here by the time that the status is.
            for topic in (link.topics.setpoints, link.topics.errors, link.topics.status):
                await link.connection.subscribe(topic)
            watcher = asyncio.create_task(_watch(link), name="connection")
            try:
                yield link
            finally:
                watcher.cancel()
    except BrokerError as error:
        raise InputError(f"the broker at {address} is not available: {error}") from None


async def _watch(link: Link) -> None:
    try:
        await link.connection.until_lost()
    except BrokerError as error:
        link.fail(error)
