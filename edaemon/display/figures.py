"""Numbers as people read them."""

import math
from collections.abc import Iterable


def fixed(number: float, decimals: int) -> str:
    return f"{round(number, decimals) + 0.0:,.{decimals}f}"


def places(usual: int, amounts: Iterable[float]) -> int:
    """More decimals than usual for a plant whose figures are all small, as one sized in kW has in MW."""
    largest = max(map(abs, amounts), default=0.0)
    return usual if not 0 < largest < 10 else min(usual + 1 - math.floor(math.log10(largest)), 9)
