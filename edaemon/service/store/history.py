"""Reads past setpoints, whether or not a daemon is running."""

import bisect
import contextlib
import json
import math
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from edaemon.control import Rejected, SentSetpoints, parse_sent
from edaemon.model.errors import InputError
from edaemon.service.settings import Settings
from edaemon.service.store.database import FILE_NAME, DamagedError, open_to_read

_PAGE_ROWS = 200  # one long read would keep the daemon from recycling its log


@dataclass(frozen=True, slots=True)
class Entry:
    setpoints: dict[str, Any]
    positions: list[float]  # in the order of the units; NaN is unknown
    share_read: float = 1.0  # of the history, up to here


@dataclass(frozen=True, slots=True, kw_only=True)
class Selection:
    site: str | None = None
    clock: str | None = None
    since: float = -math.inf
    until: float = math.inf
    last: int | None = None


def read_history(path: Path, selection: Selection) -> Iterator[Entry]:
    """Oldest first, up to the newest that there was at the start. Raises InputError."""
    if not path.is_file():
        raise InputError(f"there is no history at {path}; give the daemon's --config, --site or --state-dir")
    where = "site = coalesce(?, site) AND clock = coalesce(?, clock) AND ts >= ? AND ts < ?"
    values = selection.site, selection.clock, selection.since, selection.until
    try:
        with contextlib.closing(open_to_read(path)) as connection:
            if not connection.execute("PRAGMA user_version").fetchone()[0]:
                return
            first, after, (end,) = 0, 0, connection.execute("SELECT max(id) FROM setpoints").fetchone()
            if selection.last:
                query = f"SELECT id FROM setpoints WHERE {where} AND id <= ? ORDER BY id DESC LIMIT 1 OFFSET ?"
                (after,) = connection.execute(query, (*values, end, selection.last)).fetchone() or (0,)
            query = (
                f"SELECT id, positions, body FROM setpoints WHERE {where} AND id > ? AND id <= ? ORDER BY id LIMIT ?"
            )
            while rows := connection.execute(query, (*values, after, end, _PAGE_ROWS)).fetchall():
                first, after = first or rows[0][0], rows[-1][0]
                done = (after + 1 - first) / (end + 1 - first)
                yield from (Entry(json.loads(body), np.frombuffer(mws, "<f8").tolist(), done) for _, mws, body in rows)
    except InputError:
        raise
    except (sqlite3.Error, DamagedError, ValueError, TypeError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None


def sample_history(settings: Settings, since: float, count: int) -> list[tuple[SentSetpoints, dict[str, Any]]]:
    """Setpoints and their JSON forms at about even times, found by bisection. Whatever cannot be read is left out."""
    samples, path = {}, settings.state_folder / FILE_NAME
    faults = (sqlite3.Error, DamagedError, Rejected, ValueError, TypeError, KeyError)
    with contextlib.suppress(*faults), contextlib.closing(open_to_read(path)) as connection:

        def row(number: int, columns: str) -> Any:
            return connection.execute(f"SELECT {columns} FROM setpoints WHERE id >= ? LIMIT 1", (number,)).fetchone()

        first, last = (connection.execute(f"SELECT {end}(id) FROM setpoints").fetchone()[0] for end in ("min", "max"))
        numbers = range(first, last + 1)
        for time in np.linspace(max(since, row(first, "stored_at")[0]), row(last, "stored_at")[0], count):
            number = numbers[
                bisect.bisect_left(numbers, time, hi=len(numbers) - 1, key=lambda k: row(k, "stored_at")[0])
            ]
            site, clock, text = row(number, "site, clock, body")
            if (site, clock) == (settings.site, settings.clock) and number not in samples:
                body = json.loads(text)
                samples[number] = parse_sent(body), body
    return list(samples.values())
