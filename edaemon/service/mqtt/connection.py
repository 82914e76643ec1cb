"""A connection to the broker."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NoReturn

from edaemon.model.wire import encode
from edaemon.service.mqtt.broker import Broker
from edaemon.service.mqtt.client import Answer, Client, Pending
from edaemon.service.mqtt.errors import BrokerError, Refusal
from edaemon.service.mqtt.offer import Offer, packet_size

_MOST_FILTERS = 8  # in one SUBSCRIBE. No broker announces this limit, and AWS IoT has it


class Connection:
    """It stays within what the broker offers. Each method raises BrokerError if the connection fails."""

    def __init__(self, client: Client, broker: Broker) -> None:
        self._client = client
        self.broker = broker  # with the terms that it accepted
        self._least_granted_qos = 1

    @property
    def offer(self) -> Offer:
        return self._client.offer

    @property
    def unanswered(self) -> dict[str, int]:
        """Once the connection is lost: by topic, the size of each payload that the broker had not answered."""
        return self._client.unanswered

    def losses(self) -> list[str]:
        """What the plant must do without. A broker may grant a subscription less than it offered."""
        return replace(self.offer, qos=min(self.offer.qos, self._least_granted_qos)).losses()

    async def publish(self, topic: str, body: object, *, retain: bool = False, first: bool = False) -> Refusal | None:
        """Send `body` as JSON. None is the empty message, which with `retain` clears the topic."""
        return await self._outcome(self._send(topic, encode(body), retain=retain, first=first))

    async def publish_together(self, bodies: Mapping[str, object]) -> dict[str, Refusal | None]:
        """Each on its topic, in order, without waiting for each answer."""
        sent = {topic: self._send(topic, encode(body), retain=False, first=False) for topic, body in bodies.items()}
        return {topic: await self._outcome(each) for topic, each in sent.items()}

    async def subscribe(self, *filters: str) -> None:
        if refused := await self.try_to_subscribe(*filters):
            raise BrokerError(f"it {refused_subscriptions(refused)}")

    async def try_to_subscribe(self, *filters: str) -> dict[str, str]:
        """Returns those that were refused, each with its cause."""
        refused = {each: "it has no wildcards" for each in filters if "+" in each and not self.offer.wildcards}
        batches = self._batches([each for each in filters if each not in refused])
        for batch, pending in [(batch, self._client.subscribe(batch)) for batch in batches]:
            try:
                answer = await self._answer(pending)
            except BrokerError as error:
                raise BrokerError(f"{error}, on the subscription to {', '.join(batch)}") from None
            codes = zip(batch, answer.codes, strict=False)
            refused |= {each: answer.in_words(code) for each, code in codes if code.is_failure}
            self._least_granted_qos = min([self._least_granted_qos, *(code.value for code in answer.codes)])
        return refused

    async def unsubscribe(self, topic: str) -> None:
        await self._answer(self._client.unsubscribe(topic))

    async def round_trip(self) -> None:
        await self._answer(self._client.ping())

    def read_waiting(self, most: int) -> None:
        """Take in the messages that have already arrived, without waiting for the event loop to."""
        self._client.read_waiting(most)

    async def until_lost(self) -> NoReturn:
        await self._client.ended.wait()
        self._fail()

    def _send(self, topic: str, payload: bytes, *, retain: bool, first: bool) -> Refusal | Pending:
        return self.offer.refusal_of(topic, payload) or self._client.publish(topic, payload, retain=retain, first=first)

    async def _outcome(self, sent: Refusal | Pending) -> Refusal | None:
        if isinstance(sent, Refusal):
            return sent
        answer = await self._answer(sent)
        for code in answer.codes:
            if code.is_failure:
                return Refusal(f"{answer.in_words(code)}; check its access rules and limits", is_denial=True)
        return None

    async def _answer(self, pending: Pending) -> Answer:
        answer = await pending
        return self._fail() if answer is None else answer

    def _fail(self) -> NoReturn:
        raise BrokerError(str(self._client.failure))

    def _batches(self, filters: Sequence[str]) -> Iterator[list[str]]:
        """A SUBSCRIBE has three bytes of its own, and three beside each filter."""
        batch: list[str] = []
        for each in filters:
            size = packet_size(3 + sum(3 + len(name.encode()) for name in (*batch, each)))
            if batch and (len(batch) == _MOST_FILTERS or size > self.offer.packet_bytes):
                yield batch
                batch = []
            batch.append(each)
        if batch:
            yield batch


def refused_subscriptions(refused: Mapping[str, str]) -> str:
    (name, cause), more = next(iter(refused.items())), len(refused) - 1
    return f"refused the subscription to {name}{f', and to {more} more' * bool(more)}: {cause}"
