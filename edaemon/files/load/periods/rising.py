"""Recognises a meter's running total, which would be a wrong load by a factor of thousands.

A total rises in nearly every step, and a load falls about as often as it rises. A few values may rise by chance,
so the fewer there are, the more else has to speak for a total.
"""

import statistics
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

from edaemon.files.load.periods.samples import Sample
from edaemon.model.errors import InputError
from edaemon.model.numbers import plain

# What the column would be if it is no total: the load's energy, a series' energy, a power, or anything.
Claim = Literal["load energy", "energy", "power", "none"]

_MANY_VALUES, _SEVERAL_VALUES, _FEW_STEPS = 24, 6, 3
_SLOW_RISE = 0.002  # of the highest value, in a step: a meter that has been counting for 500 steps
_RISES_TO_A_FALL, _SLOW_RISES_TO_A_FALL = 8, 3  # a total also falls, at a reset or a bad reading


def check_not_a_total(samples: Sequence[Sample], claim: Claim, where: str, notes: list[str]) -> None:
    """Raises InputError if the values are likely a running total, and adds a note if they only may be."""
    values = [sample.value for sample in samples if sample.value is not None]
    rises = [after - before for before, after in pairwise(values) if after > before]
    falls = [k for k, (before, after) in enumerate(pairwise(values)) if after < before]
    if len(values) < 3 or not rises:
        return
    is_slow = statistics.median(rises) < _SLOW_RISE * max(values)
    falls_rarely = len(rises) >= len(falls) * (_SLOW_RISES_TO_A_FALL if is_slow else _RISES_TO_A_FALL)
    if not (falls_rarely or (claim.endswith("energy") and _is_reset_regularly(falls, len(rises)))):
        return
    # A coarse meter, or one on PV, stands still in most steps.
    mostly_rises = 2 * len(rises) >= len(values) or len(rises) >= (_FEW_STEPS if is_slow else _MANY_VALUES)
    is_long = len(values) >= _MANY_VALUES
    is_likely = {
        "load energy": is_long or (mostly_rises and (is_slow or len(values) >= _SEVERAL_VALUES)),
        "energy": is_long or (mostly_rises and is_slow),
        "none": mostly_rises and (is_long or is_slow),
        "power": mostly_rises and is_long and is_slow,
    }[claim]
    seen = f"keeps rising from {plain(values[0])}, like a meter's running total"
    if is_likely:
        raise InputError(
            f"{where} {seen}; if it is one, give --meter total, and if each row is its own period's value, "
            "give --meter interval"
        )
    if mostly_rises and claim in ("load energy", "none"):
        notes.append(f"it {seen}; if it is one, give --meter total")


def _is_reset_regularly(falls: Sequence[int], rises: int) -> bool:
    """As an hourly total in quarter hours is. `falls` are the numbers of the steps that fall."""
    spacings = {after - before for before, after in pairwise(falls)}
    return len(falls) >= _SEVERAL_VALUES and len(spacings) == 1 and rises > 2 * len(falls)
