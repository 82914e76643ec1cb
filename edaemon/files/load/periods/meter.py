"""A meter's running total, mended so that it only rises. The energy in any period is then a difference.

Two things go wrong with a total. A bad reading is one that the readings after it contradict: it is left out, and no
energy is lost. A break is a step after which the meter counts on from elsewhere, as at a reset or a roll-over.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edaemon.files.load.periods.period import TOLERANCE_S, Period
from edaemon.files.load.periods.samples import Sample
from edaemon.files.load.table.table import Table
from edaemon.model.errors import InputError
from edaemon.model.readable import duration

_DIP = 3  # a fall of up to this many usual rises is a bad reading, not a reset
_LONGEST_SPIKE = 3  # readings
_BACKWARD_RUN = 3  # this many falls with no rise between them are no accident
# Times the highest rate that the meter shows more than a few times. A load may be the first, but not the second.
_UNUSUAL, _IMPOSSIBLE = 20, 200
_AFTER_RESET = 4  # times the energy of a step beside it; a higher reading is that of another meter
_FEWEST_NINES = 4  # a total that falls from just under 100 or 1,000 is more likely a day's
_LONG_STEP = 3  # times the usual step
_REGISTER_BITS = (16, 24, 31, 32)
_NEARLY_FULL = 0.05  # the share of its range that a register counts in a step in which it rolls over


class Reading(NamedTuple):
    instant: float
    total: float
    row: int


@dataclass(frozen=True, slots=True)
class Meter:
    """From the first reading to each later one: the energy, and the time for which that is not known."""

    instants: Sequence[float]
    energies: Sequence[float]
    unknown_s: Sequence[float]

    def standing_still(self, seconds: float) -> "Meter":
        """The same, if it counted nothing for this long before its first reading and after its last."""
        instants = [self.instants[0] - seconds, *self.instants, self.instants[-1] + seconds]
        return Meter(instants, *([each[0], *each, each[-1]] for each in (self.energies, self.unknown_s)))

    def energy_in(self, periods: Sequence[Period]) -> list[float]:
        """Between two readings the power is taken to be steady. NaN for a period that the readings do not cover."""
        edges = np.array([(period.start, period.end) for period in periods]).reshape(-1, 2).T
        first, last = np.interp(edges, self.instants, self.energies)
        unknown_s = np.diff(np.interp(edges, self.instants, self.unknown_s), axis=0)[0]
        is_outside = (edges[0] < self.instants[0] - TOLERANCE_S) | (edges[1] > self.instants[-1] + TOLERANCE_S)
        # Rounded, since the difference of two large totals has only so many true digits.
        energies: list[float] = np.where(is_outside | (unknown_s > TOLERANCE_S), np.nan, last - first).round(9).tolist()
        return energies


def read_meter(table: Table, label: str, samples: Sequence[Sample], notes: list[str]) -> Meter:
    """Raises InputError if the samples are no running total."""
    every = [Reading(each.instant, each.value, each.row) for each in samples if each.value is not None]
    _check_total(table, label, every)
    readings = _without_bad_readings(every)
    if bad := sorted({each.row for each in every} - {each.row for each in readings}):
        notes.append(f"{label} is out of line with the readings around it on {table.lines_of(bad)}; left out")
    steps = _Steps(readings)
    energies, breaks = steps.rises.copy(), dict[str, list[int]]()
    for k in steps.breaks():
        energies[k], event = steps.across(k)
        breaks.setdefault(event, []).append(readings[k + 1].row)
    notes += (f"{label} {event}: {table.lines_of(rows)}" for event, rows in breaks.items())
    if unusual := [readings[k + 1].row for k in np.flatnonzero(steps.is_unusual)]:
        notes.append(f"{label} rises far more than usual on {table.lines_of(unusual)}; it was taken as real energy")
    if (longest_s := float(steps.lengths_s.max(initial=0))) > max(_LONG_STEP * steps.usual_s, 3600):
        row = readings[int(steps.lengths_s.argmax())].row
        notes.append(
            f"{label} has no reading for {duration(longest_s)} after line {table.lines[row]}; "
            "the energy between two readings is spread evenly"
        )
    unknown_s = np.where(np.isnan(energies), steps.lengths_s, 0)
    return Meter([each.instant for each in readings], [0, *np.nancumsum(energies)], [0, *np.cumsum(unknown_s)])


def _check_total(table: Table, label: str, readings: Sequence[Reading]) -> None:
    if len(readings) < 2:
        raise InputError(f"{table.name}: {label} has fewer than two readings, so --meter total finds no energy")
    falls = [after.total < before.total for before, after in pairwise(readings)]
    if 3 * sum(falls) > len(falls) and sum(falls) > 1:
        raise InputError(
            f"{table.name}: {label} falls in {sum(falls):,} of its {len(falls):,} steps, so it is no running total; "
            "leave out --meter total, or if it is a power, put kW in its name"
        )
    changes = [k for k, (before, after) in enumerate(pairwise(readings)) if after.total != before.total]
    if (run := bytes(falls[k] for k in changes).find(bytes([True] * _BACKWARD_RUN))) >= 0:
        raise InputError(
            f"{table.at(readings[changes[run] + 1].row)}: {label} runs backward from here, so it is no running total; "
            "of a meter that counts both ways, export only the total that it has taken"
        )


def _without_bad_readings(readings: Sequence[Reading]) -> list[Reading]:
    """What still falls after this is a break."""
    rises = [after.total - before.total for before, after in pairwise(readings) if after.total > before.total]
    dip = _DIP * statistics.median(rises or [0])
    return _without_dips(_without_spikes(readings, dip), dip)


def _without_spikes(readings: Sequence[Reading], dip: float) -> list[Reading]:
    """After a spike, the total falls by more than a `dip`, and goes on from where it was just before."""
    kept = list[Reading]()
    for reading in readings:
        if kept and reading.total < kept[-1].total - dip:
            earlier = reversed(range(len(kept) - 1)[-_LONGEST_SPIKE:])
            if (good := next((k for k in earlier if 0 < kept[k].total <= reading.total), None)) is not None:
                del kept[good + 1 :]
        kept.append(reading)
    return kept


def _without_dips(readings: Sequence[Reading], dip: float) -> list[Reading]:
    """A small fall is never a reset. Nor is a large one from which the total jumps back.

    But a total of no more than a `dip` can be reached again in one ordinary step. So if it stays down, it was reset.
    """
    totals, kept, k = [each.total for each in readings], [readings[0]], 1
    while k < len(readings):
        fall = kept[-1].total - totals[k]
        back = _return_to(kept[-1].total, totals, k) if fall > 0 else None
        if back and (kept[-1].total > dip or back == k + 1):
            k = back
            continue
        if not 0 < fall <= min(dip, kept[-1].total / 2):
            kept.append(readings[k])
        k += 1
    return kept


def _return_to(level: float, totals: Sequence[float], fall: int) -> int | None:
    """Where the totals jump back up to `level`. None if they climb there, as they do after a reset."""
    halfway = (level + totals[fall]) / 2
    for k in range(fall + 1, len(totals)):
        if totals[k] > halfway:
            return k if totals[k] >= level else None
        if totals[k] < totals[k - 1]:  # another reset
            return None
    return None


class _Steps:
    """From each reading to the next."""

    def __init__(self, readings: Sequence[Reading]) -> None:
        self.totals = [each.total for each in readings]
        self.rises, self.lengths_s = np.diff(self.totals), np.diff([each.instant for each in readings])
        self.usual_s = float(np.median(self.lengths_s)) if len(readings) > 1 else 0.0
        # A meter that has stood still may catch up at once, and two readings may be stamped a moment apart.
        changes = np.flatnonzero(self.rises)
        waits_s = np.maximum(self.lengths_s, self.usual_s)
        rates = np.sort((self.rises / waits_s)[self.rises > 0])
        top_rate = rates[max(len(rates) - 3 - len(rates) // 100, (len(rates) - 1) // 2)] if len(rates) else 0.0
        self.most = _UNUSUAL * top_rate * waits_s
        waits_s[changes] = np.maximum(waits_s[changes], np.diff(np.cumsum(self.lengths_s)[changes], prepend=0))
        self.is_break = (self.rises < 0) | (self.rises > _IMPOSSIBLE * top_rate * waits_s)
        if self.totals[0] == 0:  # a sensor reads 0 until it first hears from its meter
            self.is_break[changes[:1]] |= (self.rises > self.most)[changes[:1]]
        self.is_unusual = (self.rises > self.most) & ~self.is_break

    def breaks(self) -> list[int]:
        return [int(k) for k in np.flatnonzero(self.is_break)]

    def across(self, k: int) -> tuple[float, str]:
        """The energy in a step that is a break, and what happened there."""
        before, after = self.totals[k : k + 2]
        for size in _register_sizes(before):
            if after < before and 0 <= size - before + after <= min(self.most[k], _NEARLY_FULL * size):
                return size - before + after, f"rolls over at {size:,.10g}"
        beside = [j for j in (k - 1, k + 1) if 0 <= j < len(self.rises) and not self.is_break[j]]
        if not beside or self.lengths_s[k] > max(_LONG_STEP * self.usual_s, 3600):
            return math.nan, "starts again after a time with no readings, which leaves a gap"
        likely = float(self.rises[beside].sum() / self.lengths_s[beside].sum() * self.lengths_s[k])
        if after < before and likely / 2 <= after <= _AFTER_RESET * max(likely, *self.rises[beside]):
            return after, "starts again from 0"
        return likely, "starts again or jumps, so that step's power is taken from the steps beside it"


def _register_sizes(total: float) -> list[float]:
    """Where a meter that shows this total may roll over: after all nines, or at a power of two in any decimal unit."""
    nines = max(math.floor(math.log10(max(total, 1))) + 1, _FEWEST_NINES)
    return [10.0**nines, *(2**bits / 10**decimals for bits in _REGISTER_BITS for decimals in range(4))]
