"""Takes the HTTP port. One that is not free yet is tried again, and dispatch does not wait for it."""

import asyncio
import contextlib
import errno
import os
import socket
from collections.abc import AsyncIterator

import structlog
from aiohttp import web

from edaemon.model.errors import InputError
from edaemon.service.settings import HttpSettings

_RETRY_S = 0.5
# At boot another program may hold the port, the interface may have no address, and names may not resolve.
_PASSING = (errno.EADDRINUSE, errno.EADDRNOTAVAIL, socket.EAI_AGAIN)

log = structlog.get_logger()


@contextlib.asynccontextmanager
async def listening(runner: web.AppRunner, settings: HttpSettings, faults: dict[str, str]) -> AsyncIterator[str]:
    """Yields the URL. Raises InputError for a failure that waiting cannot mend."""

    async def keep_trying() -> None:
        while await _failure_to_listen(runner, settings):  # noqa: ASYNC110
            await asyncio.sleep(_RETRY_S)
        del faults["http"]
        log.info("listening", http=_url(*runner.addresses[0][:2]))

    if (error := await _failure_to_listen(runner, settings)) is None:
        yield _url(*runner.addresses[0][:2])
        return
    number = getattr(error, "errno", None) or 0
    problem = f"cannot listen on {settings.host}:{settings.port}: {os.strerror(number) if number > 0 else error}"
    advice = "change http.host or http.port (EDAEMON_HTTP__PORT)"
    # asyncio gives no number where it could bind to none of a host's addresses.
    if number not in _PASSING and not (number == 0 and isinstance(error, OSError)):
        raise InputError(f"{problem}; {advice}")
    faults["http"] = f"{problem}. There is no status page and there are no metrics until it can; free it, or {advice}"
    log.error("HTTP unavailable; retrying", reason=faults["http"])
    retrying = asyncio.create_task(keep_trying(), name="http port")
    try:
        yield _url(settings.host, settings.port)
    finally:
        retrying.cancel()
        await asyncio.wait([retrying])


async def _failure_to_listen(runner: web.AppRunner, settings: HttpSettings) -> Exception | None:
    site = web.TCPSite(runner, settings.host, settings.port)
    try:
        await site.start()
    except (OSError, UnicodeError) as error:
        await site.stop()
        return error
    return None


def _url(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
