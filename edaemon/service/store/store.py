"""Writes to the state database. No fault of the disk or the file reaches the caller: it becomes a reason."""

import contextlib
import sqlite3
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import structlog

from edaemon.control import SentSetpoints
from edaemon.model.errors import InputError
from edaemon.service.concurrency import in_thread
from edaemon.service.settings import Settings
from edaemon.service.store.database import FILE_NAME, SIDE_FILES, DamagedError, force_to_disk, is_damage, open_to_write
from edaemon.service.store.last_run import RECENT, LastRun, read_last_run

Row = tuple[int, int, float, float, bytes, bytes, bytes]

_HELD_BYTES = 32_000_000  # of setpoints that wait for the disk to take them
_CHECKPOINT_BYTES = 2_000_000
_PAGE_BYTES = 4096
_PRUNED_ROWS = 100
_PRUNE_S = 0.02
_PUT = "INSERT OR REPLACE INTO state VALUES (?, ?, ?, ?)"
_ADD = "INSERT INTO setpoints VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, CAST(? AS TEXT))"
_DAMAGED = f"{FILE_NAME}.damaged-"

log = structlog.get_logger()


class Store:
    def __init__(self, settings: Settings) -> None:
        """Raises InputError for a database from a later release."""
        self._path, self._limits = settings.state_folder / FILE_NAME, settings.store
        self._scope = settings.site, settings.clock
        self._connection: sqlite3.Connection | None = None
        self._parts: dict[str, bytes] = {}  # all of them, to fill a new file with
        self._unwritten: set[str] = set()
        self._rows: deque[Row] = deque()
        self._held_bytes = self._logged_bytes = self._lost = 0
        self._unforced = False
        self._failure: str | None = None
        self._damaged: list[Path] = []
        self._last_run: LastRun | None = None
        self._is_unread = True
        self._open()
        self._look_for_damaged()

    @property
    def faults(self) -> list[str]:
        faults = [self._failure] if self._failure else []
        if self._damaged:
            faults.append(
                f"the state database was damaged, and a new one has been begun; the old one is kept as "
                f"{self._damaged[-1]}. Check the units' states, then move that file away"
            )
        return faults

    def take_last_run(self) -> LastRun | None:
        """What the last run left, once: at the start, or when a file that could not be read then can be."""
        last_run, self._last_run = self._last_run, None
        return last_run

    def put(self, name: str, body: bytes) -> None:
        """It is written by the next `flush`, and so is what `add` is given."""
        self._parts[name] = body
        self._unwritten.add(name)

    def add(self, sent: SentSetpoints, body: bytes) -> None:
        positions, origins = (mws.astype("<f8", copy=False).tobytes() for mws in (sent.positions, sent.origins))
        self._rows.append((sent.epoch, sent.seq, round(sent.ts, 6), time.time(), positions, origins, body))
        self._held_bytes += len(body)
        while self._held_bytes > _HELD_BYTES and len(self._rows) > 1:
            self._held_bytes, self._lost = self._held_bytes - len(self._rows.popleft()[-1]), self._lost + 1

    def flush(self) -> None:
        """After a failure, only `maintain` tries again."""
        if not self._failure and (self._rows or self._unwritten):
            self._write()

    async def maintain(self) -> None:
        """About once a second."""
        if self._failure:
            self._retry()
        if self._connection and not self._failure:
            with self._guarded():
                self._prune(self._connection)
        if self._unforced and not self._failure:
            checkpoint, self._unforced = self._logged_bytes > _CHECKPOINT_BYTES, False
            self._logged_bytes *= not checkpoint
            with self._guarded():
                await in_thread(lambda: force_to_disk(self._path, checkpoint=checkpoint))
        if self._damaged:
            self._look_for_damaged()

    def close(self) -> None:
        self._retry() if self._failure else self.flush()
        self._disconnect()

    def set_aside(self, cause: str) -> None:
        """Keep the file under another name, and begin a new one from what is known."""
        stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        names = (self._path.with_name(f"{_DAMAGED}{stamp}{'' if n == 1 else f'.{n}'}") for n in range(1, 10**6))
        kept = next(name for name in names if not name.exists())
        try:
            for suffix in (*SIDE_FILES, ""):
                with contextlib.suppress(FileNotFoundError):
                    Path(f"{self._path}{suffix}").rename(f"{kept}{suffix}")
        except OSError as error:
            self._fail(f"it is damaged ({cause}), and cannot be moved aside: {error.strerror}")
            return
        log.error("state database damaged", reason=cause, kept_as=str(kept))
        self._disconnect()
        self._look_for_damaged()
        self._unwritten |= self._parts.keys()
        try:
            self._connection = open_to_write(self._path, check=False)
        except (sqlite3.Error, OSError, DamagedError) as error:
            self._fail(str(error))

    def _open(self) -> None:
        """Nothing is written to a file before it has been read, or its trips would be overwritten unseen."""
        is_first = self._is_unread
        with self._guarded():
            if is_first:
                found = read_last_run(self._path, *self._scope)
                if found.error and not is_damage(found.error):
                    raise found.error
                self._is_unread, self._last_run, self._parts = False, found, found.parts | self._parts
                if found.error:
                    raise found.error
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = open_to_write(self._path, check=is_first)

    def _retry(self) -> None:
        if self._connection is None:
            with contextlib.suppress(InputError):  # the failure stands
                self._open()
            self._unwritten |= self._parts.keys()
        if not self._last_run and self._write():
            log.info("state database writable again", setpoints_lost=self._lost)
            self._failure, self._lost = None, 0

    def _write(self) -> bool:
        if self._connection is None:
            return False
        connection = self._connection
        try:
            with connection:
                if len(self._unwritten) + len(self._rows) > 1:  # one statement is a transaction by itself, and quicker
                    connection.execute("BEGIN IMMEDIATE")
                for name in self._unwritten:
                    connection.execute(_PUT, (*self._scope, name, self._parts[name]))
                    self._logged_bytes += len(self._parts[name]) + _PAGE_BYTES
                for row in self._rows:
                    connection.execute(_ADD, self._scope + row)
        except sqlite3.Error as error:
            self._note(error)
            return False
        self._logged_bytes += self._held_bytes + 2 * _PAGE_BYTES
        self._rows.clear()
        self._unwritten.clear()
        self._held_bytes, self._unforced = 0, True
        return True

    def _prune(self, connection: sqlite3.Connection) -> None:
        """The oldest setpoints go, a few at a time so that no dispatch waits for long."""
        if not self._path.exists():
            raise FileNotFoundError("the file has been removed")
        deadline, most_pages = time.monotonic() + _PRUNE_S, self._limits.max_mb * 1e6 / _PAGE_BYTES
        while time.monotonic() < deadline:
            pages, free = (connection.execute(f"PRAGMA {n}_count").fetchone()[0] for n in ("page", "freelist"))
            before = time.time() - self._limits.keep_days * 86_400 if pages - free <= most_pages else float("inf")
            deleted = connection.execute(
                "DELETE FROM setpoints WHERE id < (SELECT min(id) FROM setpoints) + ? "
                "AND id <= (SELECT max(id) FROM setpoints) - ? AND +stored_at < ?",
                (_PRUNED_ROWS, RECENT, before),
            )
            if not deleted.rowcount:
                return
            self._unforced, self._logged_bytes = True, self._logged_bytes + 8 * _PAGE_BYTES

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, DamagedError) as error:
            self._note(error)

    def _note(self, error: Exception) -> None:
        if is_damage(error):
            self.set_aside(str(error))
        else:
            self._fail(getattr(error, "strerror", None) or str(error))

    def _fail(self, cause: str) -> None:
        if not self._failure:
            log.error("state database not writable", reason=cause, path=str(self._path))
        self._failure = f"{self._path} cannot be written ({cause}), so a restart would lose what has happened since"
        if self._is_unread:
            self._failure = (
                f"{self._path} cannot be read ({cause}), so the trips, prices and positions in it are not in force"
            )
        self._disconnect()

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            with contextlib.suppress(sqlite3.Error):
                connection.close()

    def _look_for_damaged(self) -> None:
        with contextlib.suppress(OSError):
            found = self._path.parent.glob(f"{_DAMAGED}*")
            self._damaged = sorted(path for path in found if not path.name.endswith(SIDE_FILES))
