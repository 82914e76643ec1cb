import asyncio
import socket
import threading

import pytest

from edaemon.service.mqtt import sockets
from edaemon.service.mqtt.address import BrokerAddress


async def test_a_socket_that_opens_after_its_caller_gave_up_is_closed(monkeypatch):
    """Left open, it would count against a broker's limit on connections."""
    (near, far), began, may_finish = socket.socketpair(), threading.Event(), threading.Event()

    def slow_socket(*_):
        began.set()
        may_finish.wait(30)
        return near

    async def use():
        async with sockets.open_line(BrokerAddress("127.0.0.1", 1), None):
            pytest.fail("it was cancelled before this")

    monkeypatch.setattr(sockets, "_tcp_socket", slow_socket)
    with near, far:
        task = asyncio.create_task(use())
        await asyncio.to_thread(began.wait, 30)
        task.cancel()
        await asyncio.wait([task])
        may_finish.set()
        far.settimeout(10)
        assert await asyncio.to_thread(far.recv, 1) == b""
