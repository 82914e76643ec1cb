"""The connection in this process. Between them, these tests use every private part that driver.py uses."""

import asyncio
import contextlib
import gc

import pytest

from edaemon.service.mqtt import Broker, BrokerAddress, BrokerError, connect
from tests.support.brokers import any_broker, mosquitto


@pytest.fixture(autouse=True)
async def _nothing_is_left_for_asyncio_to_log():
    logged = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: logged.append(context))
    yield
    gc.collect()
    assert logged == []


@contextlib.asynccontextmanager
async def listener(serve):
    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield BrokerAddress(*server.sockets[0].getsockname())


async def test_retained_messages_are_in_after_a_round_trip(broker):
    heard = []
    async with connect(Broker(broker), heard.append) as connection:
        assert not await connection.publish("plant/trip", {"available": False}, retain=True)
        await connection.subscribe("plant/trip")
        await connection.round_trip()
    assert [message[:2] for message in heard] == [("plant/trip", b'{"available":false}')]


async def test_a_message_larger_than_the_sockets_buffer_goes_out_whole(need):
    need("mosquitto")
    heard, body = asyncio.Queue(), b"x" * 8_000_000
    with mosquitto() as broker:
        async with connect(Broker(broker), heard.put_nowait) as connection:
            await connection.subscribe("large")
            assert not await connection.publish("large", body)
            assert (await heard.get()).payload == body


async def test_a_publish_that_the_broker_refuses_is_reported(need, tmp_path):
    need("mosquitto")
    (tmp_path / "acl").write_text("topic write open\n")
    with mosquitto(
        config=f"user root\nlistener {{port}} 127.0.0.1\nallow_anonymous true\nacl_file {tmp_path}/acl\n"
    ) as at:
        async with connect(Broker(at), print) as connection:
            assert await connection.publish("open", 1) is None
            refusal = await connection.publish("shut", 1)
            assert (refusal.cause.startswith("Not authorized"), refusal.is_denial) == (True, True)


async def test_a_listener_that_hangs_up_is_reported_as_that_and_not_as_a_time_out():
    async def hang_up(reader, writer):
        await reader.read(1)
        writer.close()

    async with listener(hang_up) as address:
        with pytest.raises(BrokerError, match="closed the connection unanswered"):
            async with connect(Broker(address), print):
                pass


async def test_giving_up_on_a_silent_listener_closes_the_socket():
    greeted, closed = asyncio.Event(), asyncio.Event()

    async def stay_silent(reader, writer):
        with contextlib.closing(writer):
            await reader.read(1)
            greeted.set()
            await reader.read()
            closed.set()

    async def attempt(address):
        async with connect(Broker(address), print):
            pass

    async with listener(stay_silent) as address, asyncio.timeout(60):
        task = asyncio.create_task(attempt(address))
        await greeted.wait()
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)
        assert await closed.wait()


async def test_a_lost_broker_fails_the_next_publish():
    with contextlib.ExitStack() as running:
        async with connect(Broker(running.enter_context(any_broker())), print) as connection:
            running.close()
            with pytest.raises(BrokerError):
                await connection.publish("anything", 1)
