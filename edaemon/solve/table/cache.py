"""Keeps built tables in memory and on disk, under a digest of everything that shaped them.

The cache is only ever a shortcut: a file that is damaged or cannot be written costs a rebuild.
"""

import contextlib
import hashlib
import os
import tempfile
import threading
from pathlib import Path

import numpy as np

from edaemon.curves.compiler import source_digest
from edaemon.curves.piece import PIECE
from edaemon.solve.table.build import Rows, build_rows
from edaemon.solve.units import Costs

_KEPT_IN_MEMORY = 4
_KEPT_ON_DISK = 16
_DIGEST_BYTES = 32
_BUILDER = source_digest().encode() + Path(__file__).with_name("build.py").read_bytes()

_memory: dict[str, Rows | None] = {}
_lock = threading.Lock()


def cached_rows(costs: Costs, folder: Path | None) -> Rows | None:
    """The table's rows, or None if it is over the size budget."""
    key = _key(costs)
    path = folder / f"{key}.table" if folder else None
    with _lock:
        known, rows = key in _memory, _memory.pop(key, None)
    is_stored = bool(path and os.path.exists(path))  # noqa: PTH110
    if not known and (rows := _read(path, costs.count) if path else None) is None:
        rows, is_stored = build_rows(costs), False
    if path and rows and not is_stored:
        _write(path, rows)
    with _lock:
        _memory[key] = rows
        while len(_memory) > _KEPT_IN_MEMORY:
            del _memory[next(iter(_memory))]
    return rows


def stored_rows(costs: Costs, folder: Path) -> Rows | None:
    """The table's rows if they are on disk. Nothing is built."""
    return _read(folder / f"{_key(costs)}.table", costs.count)


def _key(costs: Costs) -> str:
    spans, starts = costs.functions
    return hashlib.sha256(_BUILDER + spans.tobytes() + starts.tobytes()).hexdigest()[:32]


def _seal(path: Path, body: bytes) -> bytes:
    """Covers the name too, so that one fleet's file cannot stand in for another's."""
    digest = hashlib.sha256(path.name.encode())
    digest.update(body)
    return digest.digest()


def _read(path: Path, unit_count: int) -> Rows | None:
    try:
        with path.open("rb") as file:
            seal, body = file.read(_DIGEST_BYTES), file.read()
    except OSError:
        return None
    if seal != _seal(path, body):
        return None
    with contextlib.suppress(OSError):
        path.touch()
    count = len(body) // (PIECE.itemsize + 16 * unit_count)
    ends = np.frombuffer(body, np.float64, offset=count * PIECE.itemsize).reshape(count, unit_count, 2)
    return Rows(np.frombuffer(body, PIECE, count).copy(), ends.copy())


def _write(path: Path, rows: Rows) -> None:
    body = rows.curve.tobytes() + rows.ends.tobytes()
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            draft = Path(scratch) / "draft"
            draft.write_bytes(_seal(path, body) + body)
            draft.replace(path)
        by_age = sorted(path.parent.glob("*.table"), key=lambda each: each.stat().st_mtime)
        for old in by_age[:-_KEPT_ON_DISK]:
            old.unlink()
