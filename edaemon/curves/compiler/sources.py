"""Finds the package's compiled source, without importing it."""

import functools
import hashlib
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]


@functools.cache
def compiled_sources() -> dict[str, bytes]:
    """By module: all of `curves`, and any other that marks a function for compiling."""
    curves, sources = f"{_PACKAGE.name}.curves.", {}
    for path in _PACKAGE.rglob("*.py"):
        source, parts = path.read_bytes(), path.parts[len(_PACKAGE.parts) - 1 : -1]
        module = ".".join(parts if path.stem == "__init__" else (*parts, path.stem))
        if module.startswith(curves) or b"@compiled" in source:
            sources[module] = source
    return dict(sorted(sources.items()))


def source_digest() -> str:
    return hashlib.sha256(b"".join(compiled_sources().values())).hexdigest()[:16]
