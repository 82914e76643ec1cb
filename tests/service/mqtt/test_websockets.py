import asyncio
import contextlib

import pytest
from aiohttp import web

from edaemon.service.mqtt import Broker, BrokerError, connect, parse_broker_url
from edaemon_sim.broker import free_port
from tests.support.brokers import OPEN, mosquitto
from tests.support.other_brokers import nats
from tests.support.plant import Plant, daemon_process


@pytest.fixture
def listeners(need):
    """Mosquitto's plain address, and the URL of its WebSocket."""
    need("mosquitto")
    port = free_port()
    with mosquitto(config=f"listener {port} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4\n{OPEN}") as plain:
        yield plain, f"ws://127.0.0.1:{port}"


@contextlib.asynccontextmanager
async def web_server(handler):
    app = web.Application()
    app.router.add_get("/mqtt", handler)
    await (runner := web.AppRunner(app)).setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        yield f"ws://127.0.0.1:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()


async def why_not(url):
    with pytest.raises(BrokerError) as error:
        async with connect(Broker(parse_broker_url(url)), print):
            pass
    return str(error.value)


def test_the_daemon_runs_over_a_websocket_and_stops_cleanly(listeners, tmp_path):
    plain, url = listeners
    with Plant(plain) as plant:
        with daemon_process(url, tmp_path) as daemon:
            assert plant.ask(2700)["cost_per_hour"] == pytest.approx(623.8092, abs=1e-4)
        assert plant.next("status", state="offline")["reasons"] == ["the daemon has stopped"]
        plant.send("status", {"reasons": "no will came"})
        assert plant.next("status")["reasons"] == "no will came"
    assert [line for line in daemon.lines if '"error"' in line or "broker unavailable" in line] == []


async def test_a_message_larger_than_the_sockets_buffers_goes_both_ways_whole(need):
    need("nats-server")
    heard, body, port = asyncio.Queue(), bytes(range(256)) * 20_000, free_port()
    with nats(config=f'max_payload: 8MB\nwebsocket {{ listen: "127.0.0.1:{port}", no_tls: true }}\n'):
        async with connect(Broker(parse_broker_url(f"ws://127.0.0.1:{port}")), heard.put_nowait) as connection:
            await connection.subscribe("large")
            assert await connection.publish_together({"large": body, "next": 1}) == {"large": None, "next": None}
            assert (await heard.get()).payload == body


async def test_each_kind_of_url_at_the_other_kinds_port_says_so(listeners):
    plain, url = listeners
    assert "check that this port is for WebSockets" in await why_not(f"ws://127.0.0.1:{plain.port}")
    assert "or a WebSocket" in await why_not(url.replace("ws", "mqtt"))


async def test_a_refusal_has_its_http_status_and_a_redirect_is_not_followed():
    asked = []

    async def redirect(request):
        asked.append(request.path_qs)
        raise web.HTTPFound("/mqtt?elsewhere")

    async with web_server(redirect) as url:
        assert "HTTP 404 Not Found" in await why_not(f"{url}/ws")
        assert ("HTTP 302" in await why_not(url), asked) == (True, ["/mqtt"])


async def test_the_words_that_a_websocket_closes_with_are_reported():
    async def close(request):
        await (websocket := web.WebSocketResponse(protocols=["mqtt"])).prepare(request)
        await websocket.receive()
        await websocket.close(code=1008, message=b"the plan has run out")
        return websocket

    async with web_server(close) as url:
        assert "WebSocket code 1008, the plan has run out" in await why_not(url)
