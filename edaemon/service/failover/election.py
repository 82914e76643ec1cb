"""Elects one leader for a site, with an etcd lease.

The leader holds a key for as long as it renews its lease. It stops publishing well before the lease could
expire, counted from when the last renewal was sent. Should it be frozen between that check and a publish, the
epoch fences it: each leader records a higher one in the transaction that takes the key.
"""

import asyncio
import contextlib
import math
import time
from collections.abc import Awaitable, Callable
from typing import NoReturn

import structlog

from edaemon.service.failover.etcd import Etcd, EtcdError
from edaemon.service.settings import RenewableTls, Settings

# As shares of the lease.
_TRUSTED = 0.8
_RENEW_EVERY = 0.2
_POLL_S = 0.2

log = structlog.get_logger()


def _clock() -> float:
    """One that goes on while the machine is suspended, where there is one."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class Election:
    def __init__(self, settings: Settings) -> None:
        options = settings.failover
        self.instance, self._lease_s = settings.instance, options.lease_s
        self._leader_key, self._epoch_key = (f"edaemon/{settings.site}/{name}" for name in ("leader", "epoch"))
        urls = options.etcd or ()
        tls = RenewableTls(options, "failover") if any(url.startswith("https") for url in urls) else None
        self._etcd = Etcd(urls, tls, max(0.5, options.lease_s * _RENEW_EVERY))
        self._lease: int | None = None
        self._renewed = -math.inf
        self.problem: str | None = None

    def holds(self) -> bool:
        return _clock() < self._renewed + _TRUSTED * self._lease_s

    def is_unrivalled(self) -> bool:
        return _clock() < self._renewed + self._lease_s

    async def campaign(
        self, reach_broker: Callable[[], Awaitable[None]], least_epoch: Callable[[], int], on_won: Callable[[int], None]
    ) -> NoReturn:
        """Call `resign` once this has ended. An instance that cannot reach the broker lets its lease run out."""
        while True:
            await reach_broker()
            try:
                if self._lease is None:
                    await self._try_to_win(least_epoch, on_won)
                else:
                    await self._renew(self._lease)
                self.problem = None
            except EtcdError as error:
                if (problem := f"etcd cannot be reached, so this instance may not lead: {error}") != self.problem:
                    log.warning("etcd unavailable; retrying", reason=str(error))
                self.problem = problem
            await asyncio.sleep(_RENEW_EVERY * self._lease_s if self._lease and not self.problem else _POLL_S)

    async def resign(self) -> None:
        """Spares the standby the wait for the lease to expire."""
        lease, self._lease, self._renewed = self._lease, None, -math.inf
        if lease is not None:
            with contextlib.suppress(EtcdError):
                await self._etcd.revoke(lease)

    async def close(self) -> None:
        await self._etcd.close()

    async def _try_to_win(self, least_epoch: Callable[[], int], on_won: Callable[[int], None]) -> None:
        if await self._etcd.get(self._leader_key):
            return
        recorded, sent = await self._etcd.get(self._epoch_key), _clock()
        lease = self._lease = await self._etcd.grant(math.ceil(self._lease_s))
        last = int(recorded.value) if recorded and recorded.value.isdecimal() and len(recorded.value) < 16 else 0
        epoch = max(last + 1, least_epoch(), int(time.time()))
        revisions = {self._leader_key: 0, self._epoch_key: recorded.revision if recorded else 0}
        entries = {self._leader_key: (self.instance, lease), self._epoch_key: (str(epoch), 0)}
        if await self._etcd.put_if(revisions, entries):
            self._renewed = sent
            log.info("leading", instance=self.instance, epoch=epoch)
            on_won(epoch)
        else:
            await self.resign()

    async def _renew(self, lease: int) -> None:
        """A leader that let its lease run low stands again, since it may have missed what another did."""
        sent = _clock()
        if not self.holds():
            await self._etcd.get(self._leader_key)  # while etcd is away, there is nothing to give up
        elif await self._etcd.renew(lease):
            entry = await self._etcd.get(self._leader_key)
            if entry and entry.lease == lease and self.holds():
                self._renewed = sent
                return
        log.warning("no longer leading", instance=self.instance)
        await self.resign()
