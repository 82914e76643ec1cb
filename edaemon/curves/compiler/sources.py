"""Finds the package's compiled source, without importing it."""

import functools
import hashlib
import os
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]


@functools.cache
def compiled_sources() -> dict[str, bytes]:
    """By module: all of `curves`, and any other that marks a function for compiling."""
    curves, sources = f"{_PACKAGE.name}.curves.", {}
    for folder, folders, files in os.walk(_PACKAGE):  # every start does this, and Path.rglob takes twice as long
        folders[:] = [name for name in folders if name != "__pycache__"]
        package = ".".join(Path(folder).relative_to(_PACKAGE.parent).parts)
        for name in files:
            if name.endswith(".py"):
                with open(f"{folder}/{name}", "rb", buffering=0) as file:  # noqa: PTH123
                    module, source = f"{package}.{name.removesuffix('.py')}", file.read()
                if module.startswith(curves) or b"@compiled" in source:
                    sources[module.removesuffix(".__init__")] = source
    return dict(sorted(sources.items()))


def source_digest() -> str:
    return hashlib.sha256(b"".join(compiled_sources().values())).hexdigest()[:16]
