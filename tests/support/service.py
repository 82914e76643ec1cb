"""The service's parts in this process, with a list in place of the broker."""

import asyncio
import json

from edaemon.model.wire import encode


class Recorder:
    """Has the publishing methods of a Publisher. It refuses the topics in `refusals`."""

    def __init__(self):
        self.sent, self.refusals, self.retains = [], {}, True

    async def publish(self, topic, body, *, retain=False, first=False):
        await asyncio.sleep(0)
        self.sent.append((topic.split("/", 2)[2], json.loads(encode(body) or "null")))
        return topic not in self.refusals

    async def publish_together(self, bodies):
        for topic, body in bodies.items():
            await self.publish(topic, body)

    async def retain_large(self, topic, body):
        await self.publish(topic, body)

    def take_retries(self, topics):
        return False

    def forget_refusals(self, topics):
        for topic in topics:
            self.refusals.pop(topic, None)

    def on(self, topic):
        return [body for each, body in self.sent if each == topic]


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.001)
