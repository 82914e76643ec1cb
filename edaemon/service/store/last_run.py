"""Reads what the last run left, or as much of it as can still be read."""

import contextlib
import json
import sqlite3
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from edaemon.control import Rejected, SentSetpoints, parse_sent
from edaemon.service.store.database import DamagedError, open_to_salvage, version_of

RECENT = 16  # setpoints that a restart may need


@dataclass(slots=True)
class LastRun:
    parts: dict[str, bytes] = field(default_factory=dict)
    setpoints: list[SentSetpoints] = field(default_factory=list)  # the newest first
    error: Exception | None = None  # that cut the reading short


def read_last_run(path: Path, site: str, clock: str) -> LastRun:
    """Call it only while this process has the file closed. Raises InputError for one from a later release."""
    found, where = LastRun(), "WHERE site = ? AND clock = ?"
    try:
        if path.exists():
            with contextlib.closing(open_to_salvage(path)) as connection:
                if version_of(connection, path):
                    for name, body in connection.execute(
                        f"SELECT part, CAST(body AS BLOB) FROM state {where}", (site, clock)
                    ):
                        found.parts[name] = body
                    query = f"SELECT body, positions, origins FROM setpoints {where} ORDER BY id DESC LIMIT {RECENT}"
                    for row in connection.execute(query, (site, clock)):
                        found.setpoints.append(_parse_row(*row))
    except (sqlite3.Error, OSError, DamagedError) as error:
        found.error = error
    return found


def _parse_row(body: str, *blobs: bytes) -> SentSetpoints:
    try:
        sent = parse_sent(json.loads(body))
        positions, origins = (np.frombuffer(blob, "<f8").reshape(len(sent.ids)) for blob in blobs)
    except (ValueError, TypeError, Rejected) as error:
        raise DamagedError(f"a setpoint cannot be read: {error}") from None
    return replace(sent, positions=positions, origins=origins)
