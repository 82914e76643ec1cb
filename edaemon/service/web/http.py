"""The read-only HTTP endpoints."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder

from edaemon.display.files import CHART_SCRIPTS, STYLES, asset
from edaemon.model.wire import encode
from edaemon.service.settings import HttpSettings
from edaemon.service.web.hosts import is_allowed
from edaemon.service.web.listener import listening
from edaemon.service.web.stream import PageStream

_MOST_STREAMS = 64
_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "X-Accel-Buffering": "no",  # or nginx would hold the events back
}


def _file(content_type: str, *names: str) -> Callable[[web.Request], Awaitable[web.Response]]:
    text = "\n".join(map(asset, names))

    async def serve(_: web.Request) -> web.Response:
        return web.Response(text=text, content_type=content_type, headers=_HEADERS)

    return serve


def _page_routes(page: PageStream, streams: set[asyncio.Task[object]]) -> list[web.RouteDef]:
    async def state(_: web.Request) -> web.Response:
        return web.Response(body=encode(page.state()), content_type="application/json", headers=_HEADERS)

    async def schedule(_: web.Request) -> web.Response:
        if (body := page.page and page.page.schedule()) is None:
            return web.Response(text="no schedule is in force\n", status=404, headers=_HEADERS)
        return web.Response(body=encode(body), content_type="application/json", headers=_HEADERS)

    async def changes(request: web.Request) -> web.Response:
        """A browser opens only six connections to one server, so the page holds none open. It asks again by itself."""
        body = page.changes(request.headers.get("Last-Event-ID", ""))
        return web.Response(body=body, content_type="text/event-stream", headers=_HEADERS)

    async def events(request: web.Request) -> web.StreamResponse:
        task, response = asyncio.current_task(), web.StreamResponse(headers=_HEADERS)
        if task is None or len(streams) >= _MOST_STREAMS:
            return web.Response(text=f"{_MOST_STREAMS} streams are already open\n", status=503)
        response.content_type = "text/event-stream"
        streams.add(task)
        try:
            with contextlib.suppress(ConnectionError):
                await response.prepare(request)
                async for chunk in page.stream():
                    await response.write(chunk)
        finally:
            streams.discard(task)
        return response

    return [
        web.get("/", _file("text/html", "status.html")),
        web.get("/static/style.css", _file("text/css", *STYLES)),
        web.get("/static/page.js", _file("text/javascript", *CHART_SCRIPTS, "operation.js", "metered.js", "status.js")),
        web.get("/api/state", state),
        web.get("/api/schedule", schedule),
        web.get("/api/changes", changes),
        web.get("/api/events", events, allow_head=False),
    ]


@contextlib.asynccontextmanager
async def serve_http(
    settings: HttpSettings,
    registry: CollectorRegistry,
    page: PageStream,
    why_not_ready: Callable[[], str | None],
    faults: dict[str, str],
) -> AsyncIterator[str]:
    """Yields its URL. While it cannot have its port, `faults` says so."""

    @web.middleware
    async def check_host(request: web.Request, handler: Handler) -> web.StreamResponse:
        if not is_allowed(request.headers.get("Host"), settings, [each[0] for each in runner.addresses]):
            return web.Response(text="this Host is not served; add its name to http.allowed_hosts\n", status=403)
        return await handler(request)

    async def metrics(request: web.Request) -> web.Response:
        render, content_type = choose_encoder(request.headers.get("Accept", ""))
        return web.Response(body=render(registry), headers={"Content-Type": content_type})

    async def healthz(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readyz(_: web.Request) -> web.Response:
        reason = why_not_ready()
        return web.Response(text=f"{reason or 'ready'}\n", status=503 if reason else 200)

    app, streams = web.Application(middlewares=[check_host]), set[asyncio.Task[object]]()
    app.add_routes(_page_routes(page, streams))
    app.add_routes([web.get("/metrics", metrics), web.get("/healthz", healthz), web.get("/readyz", readyz)])
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        async with listening(runner, settings, faults) as url:
            yield url
    finally:
        for stream in streams:
            stream.cancel()
        await runner.cleanup()
