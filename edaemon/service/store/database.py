"""The state database's format, and the ways to open it."""

import contextlib
import os
import sqlite3
from pathlib import Path

from edaemon.model.errors import InputError

FILE_NAME = "state.db"
SIDE_FILES = ("-wal", "-shm")

_APPLICATION_ID = 0x45444D4E  # "EDMN"
# Entry n takes a database from version n to n + 1. Add entries, and never change one: users' files rest on them.
_MIGRATIONS = (
    """
    CREATE TABLE setpoints (
        id INTEGER PRIMARY KEY,
        site TEXT NOT NULL,
        clock TEXT NOT NULL,
        epoch INTEGER NOT NULL,
        seq INTEGER NOT NULL,
        ts REAL NOT NULL,         -- Unix seconds, by the daemon's clock
        stored_at REAL NOT NULL,  -- by the wall clock
        positions BLOB NOT NULL,  -- that ramps were measured from: a little-endian double a unit; NaN is unknown
        origins BLOB NOT NULL,    -- that later positions are reckoned from, in the same form
        body TEXT NOT NULL        -- the message as it was published
    );
    CREATE TABLE state (
        site TEXT NOT NULL,
        clock TEXT NOT NULL,
        part TEXT NOT NULL,
        body BLOB NOT NULL,
        PRIMARY KEY (site, clock, part)
    );
    """,
)
VERSION = len(_MIGRATIONS)

_CHECKED_BYTES = 64_000_000  # a larger file would hold up the start; its damage is found where it is read
_BACKSTOP_PAGES = 4000  # `force_to_disk` normally empties the log long before this
_BUSY_S = 0.05


class DamagedError(Exception):
    pass


def is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, DamagedError) or code in (
        sqlite3.SQLITE_CORRUPT,
        sqlite3.SQLITE_NOTADB,
        sqlite3.SQLITE_ERROR,
    )


def open_to_write(path: Path, *, check: bool) -> sqlite3.Connection:
    """Creates or upgrades it. A commit then survives the process; `force_to_disk` makes it survive the machine."""
    with contextlib.ExitStack() as undo:
        connection = undo.enter_context(
            contextlib.closing(sqlite3.connect(path, timeout=_BUSY_S, isolation_level=None))
        )
        version = version_of(connection, path)
        if check and path.stat().st_size < _CHECKED_BYTES:
            (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise DamagedError(verdict.splitlines()[-1])
        connection.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; "
            f"PRAGMA wal_autocheckpoint = {_BACKSTOP_PAGES}; PRAGMA journal_size_limit = {_BACKSTOP_PAGES * 4096}"
        )
        for number, script in enumerate(_MIGRATIONS[version:], version + 1):
            marks = f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {number};"
            connection.executescript(f"BEGIN IMMEDIATE; {script} {marks} COMMIT")
        undo.pop_all()
    return connection


def open_to_read(path: Path) -> sqlite3.Connection:
    # With no log beside it no daemon has it open, and a reader must not leave one that the daemon cannot write.
    in_use = path.with_name(f"{path.name}-wal").exists()
    uri = f"{path.absolute().as_uri()}?{'mode=ro' if in_use else 'immutable=1'}"
    with contextlib.ExitStack() as undo:
        connection = undo.enter_context(contextlib.closing(sqlite3.connect(uri, uri=True)))
        version_of(connection, path)
        undo.pop_all()
    return connection


def open_to_salvage(path: Path) -> sqlite3.Connection:
    """It takes no lock and writes nothing, so it works on a full or read-only disk. Only for the folder's owner."""
    with contextlib.ExitStack() as undo:
        uri = f"{path.absolute().as_uri()}?mode=ro&vfs=unix-none"
        connection = undo.enter_context(contextlib.closing(sqlite3.connect(uri, uri=True)))
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # keeps the log's index in memory, not in a file
        undo.pop_all()
    return connection


def force_to_disk(path: Path, *, checkpoint: bool) -> None:
    """Force what has been committed onto the disk. It waits for the disk, so it belongs on a thread."""
    if checkpoint:
        with contextlib.closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True)) as connection:
            connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
    # SQLite keeps no lock on the log, so closing it here cannot drop one.
    with path.with_name(f"{path.name}-wal").open("rb") as log:
        os.fsync(log.fileno())


def version_of(connection: sqlite3.Connection, path: Path) -> int:
    owner, version, tables = (
        connection.execute(query).fetchone()[0]
        for query in ("PRAGMA application_id", "PRAGMA user_version", "SELECT count(*) FROM sqlite_master")
    )
    if (owner != _APPLICATION_ID and (owner or version or tables)) or version < 0:
        raise DamagedError("it is not an edaemon database")
    if version > VERSION:
        raise InputError(
            f"{path} has format {version}, from a later edaemon; this one reads up to {VERSION}. "
            "Upgrade edaemon, or give it another state_dir"
        )
    return int(version)
