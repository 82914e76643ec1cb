"""The few calls to etcd that an election needs, through its JSON gateway."""

import base64
import json
import ssl
from collections.abc import Callable, Sequence
from typing import NamedTuple

import aiohttp

from edaemon.model.wire import Json
from edaemon.service.mqtt import printable


class EtcdError(Exception):
    pass


class Entry(NamedTuple):
    value: str
    revision: int  # of its last change
    lease: int


class Etcd:
    """Each call tries the members in turn, starting with the last that answered. Raises EtcdError."""

    def __init__(self, urls: Sequence[str], tls: Callable[[], ssl.SSLContext] | None, timeout_s: float) -> None:
        """`tls` is asked before each call. A connection is kept only for as long as it gives the same context."""
        self._urls, self._tls = list(urls), tls
        self._http = aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=timeout_s))

    async def close(self) -> None:
        await self._http.close()

    async def get(self, key: str) -> Entry | None:
        for entry in (await self._call("kv/range", {"key": _encoded(key)})).get("kvs", ()):
            value = base64.b64decode(entry.get("value", "")).decode(errors="replace")
            return Entry(value, int(entry["mod_revision"]), int(entry.get("lease", 0)))
        return None

    async def grant(self, seconds: int) -> int:
        return int((await self._call("lease/grant", {"TTL": seconds}))["ID"])

    async def renew(self, lease: int) -> bool:
        """False if it has expired."""
        return int((await self._call("lease/keepalive", {"ID": str(lease)})).get("result", {}).get("TTL", 0)) > 0

    async def revoke(self, lease: int) -> None:
        await self._call("lease/revoke", {"ID": str(lease)})

    async def put_if(self, revisions: dict[str, int], entries: dict[str, tuple[str, int]]) -> bool:
        """Put values, each with its lease or 0, if the keys are still at these revisions; 0 is absent."""
        compare = [
            {"key": _encoded(key), "target": "MOD", "result": "EQUAL", "mod_revision": str(revision)}
            for key, revision in revisions.items()
        ]
        success = [
            {"request_put": {"key": _encoded(key), "value": _encoded(value), "lease": str(lease)}}
            for key, (value, lease) in entries.items()
        ]
        return bool((await self._call("kv/txn", {"compare": compare, "success": success})).get("succeeded"))

    async def _call(self, path: str, request: Json) -> Json:
        causes, tls = {}, self._tls() if self._tls else True
        for url in tuple(self._urls):
            try:
                async with self._http.post(
                    f"{url}/v3/{path}", json=request, allow_redirects=False, ssl=tls
                ) as response:
                    body = _parsed(response.status, await response.read())
            except TimeoutError:
                causes[url] = "no answer in time"
            except (aiohttp.ClientError, OSError, EtcdError) as error:
                causes[url] = printable(str(getattr(error, "os_error", None) or error))
            else:
                self._urls.sort(key=lambda each: each != url)
                return body
        raise EtcdError("; ".join(f"{url}: {cause}" for url, cause in sorted(causes.items())))


def _parsed(status: int, content: bytes) -> Json:
    """Raises EtcdError with etcd's own words.

    Those are in `error` up to 3.5, and in `message` from 3.6. A streaming call has them one level down, in `error`.
    """
    text = content.decode(errors="replace").strip()
    try:
        body = json.loads(text)
    except (ValueError, RecursionError):
        body = None
    if isinstance(body, dict):
        if isinstance(result := body.get("result", body), dict) and "header" in result:
            return body
        inner = body["error"] if isinstance(body.get("error"), dict) else body
        if words := inner.get("message") or inner.get("error"):
            raise EtcdError(str(words))
    if status == 404:
        raise EtcdError("it has no JSON gateway (HTTP 404); if this is etcd, set its enable-grpc-gateway to true")
    raise EtcdError(f"it answered HTTP {status}: {text or 'nothing more'}")


def _encoded(text: str) -> str:
    return base64.b64encode(text.encode()).decode()
