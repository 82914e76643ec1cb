"""Which names the server answers to.

A page on another site can have its own name resolve to this machine, and then read a server on loopback. Its requests
still carry that name as their Host.
"""

import ipaddress
import re
from collections.abc import Sequence

from edaemon.service.settings import HttpSettings

_HOST = re.compile(r"(?:\[(?P<bracketed>[^]]*)\]|(?P<plain>[^:]*))(?::\d*)?")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


def is_allowed(header: str | None, settings: HttpSettings, listening_on: Sequence[str]) -> bool:
    """`header` is a request's Host. Every browser sends one."""
    allowed = settings.allowed_hosts
    if allowed is None:
        allowed = (settings.host,) if all(map(is_loopback, listening_on)) else ("*",)
    if header is None or "*" in allowed:
        return True
    match = _HOST.fullmatch(header)
    name = _plain(match["bracketed"] or match["plain"] or "") if match else ""
    return is_loopback(name) or name in map(_plain, allowed)


def _plain(name: str) -> str:
    return name.strip("[]").lower().removesuffix(".")
