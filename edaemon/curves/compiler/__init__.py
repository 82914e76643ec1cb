"""Compiles functions with numba, and keeps the machine code between runs. Start at kernels.py."""

from edaemon.curves.compiler.kernels import announcing, compiled, compiled_part, compiled_step, uncompiled
from edaemon.curves.compiler.sources import source_digest

__all__ = ["announcing", "compiled", "compiled_part", "compiled_step", "source_digest", "uncompiled"]
