"""Recognises a meter's running total, which would be a wrong load by a factor of thousands.

A total moves the same way in nearly every step, and a load falls about as often as it rises. A few values may rise
by chance, so the fewer there are, the more else has to speak for a total. Few meters count down, so that takes most.
"""

import statistics
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

from edaemon.files.load.periods.samples import Sample
from edaemon.model.errors import InputError
from edaemon.model.numbers import plain

# What the column would be if it is no total: the load's energy, a series' energy, a power by its unit or only by
# its name, or anything.
Claim = Literal["load energy", "energy", "stated power", "power", "none"]

_MANY_VALUES, _SEVERAL_VALUES, _FEW_STEPS = 24, 6, 3
_SLOW_RISE = 0.002  # of the highest value, in a step: a meter that has been counting for 500 steps
_RISES_TO_A_FALL, _SLOW_RISES_TO_A_FALL = 8, 3  # a total also falls, at a reset or a bad reading


def check_not_a_total(samples: Sequence[Sample], claim: Claim, where: str, notes: list[str]) -> None:
    """Raises InputError if the values are likely a running total, and adds a note if they only may be."""
    values = [sample.value for sample in samples if sample.value is not None]
    _check_not_rising(values, claim, where, notes)
    if not claim.endswith("power") and _counts_down(values):
        is_readable = claim != "energy" and max(values) <= 0
        advice = "give --meter total" if is_readable else "export a total that counts up instead"
        raise InputError(
            f"{where} keeps falling from {plain(values[0])}, like a meter that counts down; if it is one, {advice}, "
            "and if each row is its own period's value, give --meter interval"
        )


def _check_not_rising(values: Sequence[float], claim: Claim, where: str, notes: list[str]) -> None:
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
        "stated power": False,
    }[claim]
    seen = f"keeps rising from {plain(values[0])}, like a meter's running total"
    if is_likely:
        raise InputError(
            f"{where} {seen}; if it is one, give --meter total, and if each row is its own period's value, "
            "give --meter interval"
        )
    if mostly_rises and claim in ("load energy", "none"):
        notes.append(f"it {seen}; if it is one, give --meter total")
    elif mostly_rises and is_long and is_slow:
        notes.append(f"it {seen}; if it is one, give --meter total and its true unit, such as --unit kWh")


def _counts_down(values: Sequence[float]) -> bool:
    """As a prepaid meter does, or one that counts consumption as negative."""
    steps = [after - before for before, after in pairwise(values) if after != before]
    falls = [-step for step in steps if step < 0]
    if len(falls) + 1 < _MANY_VALUES or len(falls) < _RISES_TO_A_FALL * (len(steps) - len(falls)):
        return False
    return max(values) <= 0 or statistics.median(falls) < _SLOW_RISE * max(values)


def _is_reset_regularly(falls: Sequence[int], rises: int) -> bool:
    """As an hourly total in quarter hours is. `falls` are the numbers of the steps that fall."""
    spacings = {after - before for before, after in pairwise(falls)}
    return len(falls) >= _SEVERAL_VALUES and len(spacings) == 1 and rises > 2 * len(falls)
