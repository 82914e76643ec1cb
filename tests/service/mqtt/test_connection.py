"""The connection in this process. Between them, these tests use every private part that driver.py uses."""

import asyncio
import contextlib
import gc
import select
import socket
import time

import pytest

from edaemon.service.mqtt import Broker, BrokerAddress, BrokerError, client, connect
from edaemon.service.mqtt.offer import Offer
from tests.support.brokers import any_broker, mosquitto
from tests.support.service import until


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


async def test_a_retained_message_is_heard_as_that(broker):
    heard = []
    async with connect(Broker(broker), heard.append) as connection:
        assert not await connection.publish("plant/trip", {"available": False}, retain=True)
        await connection.subscribe("plant/trip")
        await until(lambda: heard)
    assert heard == [("plant/trip", b'{"available":false}', True)]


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


@pytest.fixture
def impatient(monkeypatch):
    for name, seconds in {"_PATIENCE_S": 0.5, "_PATIENCE_WHILE_HEARING_S": 0.5, "_TICK_S": 0.02}.items():
        monkeypatch.setattr(client, name, seconds)


def scripted(script):
    """A listener that accepts an MQTT 3.1.1 connection, and then runs `script` with the next bytes that come."""

    async def serve(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(ConnectionError):
            await reader.read(1000)
            writer.write(b"\x20\x02\x00\x00")
            await script(await reader.read(1000), writer)
            await reader.read()

    return listener(serve)


@pytest.mark.parametrize("chatter", [b"", b"\x30\x03\x00\x01t"], ids=["silent", "talking"])
async def test_a_broker_that_does_not_answer_is_given_up_and_the_message_is_named(chatter, impatient):
    async def never_answer(_, writer):
        while chatter:
            writer.write(chatter)
            await writer.drain()
            await asyncio.sleep(0.01)

    async with scripted(never_answer) as address, connect(Broker(address, "3.1.1"), lambda _: None) as connection:
        with pytest.raises(BrokerError, match="did not answer in time"):
            await connection.publish("unanswered", 12)
        assert connection.unanswered == {"unanswered": 2}


async def test_an_answer_is_waited_for_behind_a_message_that_comes_slowly(impatient):
    async def trickle(request, writer):
        for byte in b"\x30\x7f\x00\x01t" + b"x" * 124:
            writer.write(bytes([byte]))
            await asyncio.sleep(0.015)
        writer.write(b"\x40\x02" + request[5:7])

    heard = []
    async with scripted(trickle) as address, connect(Broker(address, "3.1.1"), heard.append) as connection:
        assert await connection.publish("t", 1) is None
    assert [len(message.payload) for message in heard] == [124]


async def test_a_pause_of_this_process_is_not_blamed_on_the_broker(impatient):
    async def answer_after_a_pause(request, writer):
        time.sleep(0.7)  # noqa: ASYNC251
        await asyncio.sleep(0.05)
        writer.write(b"\x40\x02" + request[5:7])

    async with scripted(answer_after_a_pause) as address, connect(Broker(address, "3.1.1"), print) as connection:
        assert await connection.publish("t", 1) is None


@contextlib.asynccontextmanager
async def with_the_brokers_socket(receive):
    """An MQTT 5 connection and its other end, which a test can write to without running the event loop."""
    with socket.create_server(("127.0.0.1", 0)) as server:

        def accept():
            sock, _ = server.accept()
            sock.recv(1000)
            sock.sendall(b"\x20\x03\x00\x00\x00")
            return sock

        accepting = asyncio.create_task(asyncio.to_thread(accept))
        async with connect(Broker(BrokerAddress(*server.getsockname())), receive) as connection:
            with await accepting as sock:
                yield connection, sock


async def test_the_brokers_reason_is_read_even_if_a_write_fails_first():
    async with with_the_brokers_socket(print) as (connection, sock):
        sock.sendall(b"\xe0\x01\x96")
        sock.close()
        with pytest.raises(BrokerError, match="it ended the connection: Message rate too high"):
            await connection.publish_together(dict.fromkeys("abc", 1))


def read_once_it_has_come(connection, most):
    """Whatever one `send` wrote on loopback comes whole."""
    assert select.select([connection._client._line.socket], [], [], 60)[0]
    connection.read_waiting(most)


PINGRESP, MESSAGE = b"\xd0\x00", b"\x30\x04\x00\x01t\x00"


async def test_a_message_that_waits_behind_answers_is_read_at_once():
    heard = []
    async with with_the_brokers_socket(heard.append) as (connection, sock):
        pings = asyncio.gather(*(connection.round_trip() for _ in range(3)))
        await asyncio.sleep(0)
        sock.send(3 * (PINGRESP + MESSAGE))
        read_once_it_has_come(connection, 100)
        assert len(heard) == 3
        await pings


async def test_a_flood_is_read_only_so_far_at_once():
    heard = []
    async with with_the_brokers_socket(heard.append) as (connection, sock):
        sock.send(50 * MESSAGE)
        read_once_it_has_come(connection, 20)
        assert len(heard) == 20


@pytest.mark.parametrize("limit", [130, 131, 132, 16_386, 16_387, 16_388])
@pytest.mark.parametrize("qos", [0, 1])
def test_a_message_is_refused_exactly_when_its_packet_is_over_the_limit(limit, qos):
    """MQTT 5, section 2.1.4: the size is that of the whole packet, whose length takes more bytes at 128 and 16,384."""
    for size in range(limit - 16, limit):
        content = 2 + len("é".encode()) + 2 * qos + 1 + size
        whole = 1 + (1 if content < 128 else 2 if content < 16_384 else 3) + content
        assert bool(Offer(qos, packet_bytes=limit).refusal_of("é", bytes(size))) == (whole > limit)
