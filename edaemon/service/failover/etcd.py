"""The few calls to etcd that an election needs, through its JSON gateway."""

import base64
import ssl
from collections.abc import Sequence
from typing import NamedTuple

import aiohttp

from edaemon.model.wire import Json


class EtcdError(Exception):
    pass


class Entry(NamedTuple):
    value: str
    revision: int  # of its last change
    lease: int


class Etcd:
    """Each call tries the members in turn, starting with the last that answered. Raises EtcdError."""

    def __init__(self, urls: Sequence[str], tls: ssl.SSLContext | None, timeout_s: float) -> None:
        self._urls = list(urls)
        connector = aiohttp.TCPConnector(ssl=tls or True)
        self._http = aiohttp.ClientSession(connector=connector, timeout=aiohttp.ClientTimeout(total=timeout_s))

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
        causes = {}
        for url in tuple(self._urls):
            try:
                async with self._http.post(f"{url}/v3/{path}", json=request, allow_redirects=False) as response:
                    body = await response.json(content_type=None)
            except TimeoutError:
                causes[url] = "no answer in time"
            except aiohttp.ClientError as error:
                causes[url] = str(getattr(error, "os_error", None) or error)
            except ValueError:
                causes[url] = "its answer is not etcd's"
            else:
                if isinstance(body, dict) and "header" in body.get("result", body):
                    self._urls.sort(key=lambda each: each != url)
                    return body
                causes[url] = str(body.get("error") if isinstance(body, dict) else "its answer is not etcd's")[:200]
        raise EtcdError("; ".join(f"{url}: {cause}" for url, cause in sorted(causes.items())))


def _encoded(text: str) -> str:
    return base64.b64encode(text.encode()).decode()
