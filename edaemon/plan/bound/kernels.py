"""The two inner loops of the split bound: a merge of values at nodes, and a sliding minimum."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from edaemon.curves.compiler import compiled
from edaemon.curves.piece import Floats, Ints, Records

Singles = Annotated[NDArray[np.float32], np.dtype(np.float32)]

# Three stretches of one array, each with its start and size. Entries i and j of the first two add up to
# entry i + j - skipped of the third.
MERGE = np.dtype(
    [(name, np.int64) for name in ("first", "first_size", "second", "second_size", "out", "out_size", "skipped")]
)
Merges = Annotated[Records, MERGE]


@compiled
def run_merges(values: Singles, merges: Merges) -> None:
    """In order, so that each can use the results of those before it."""
    for m in range(len(merges)):
        merge = merges[m]
        for k in range(merge.out_size):
            values[merge.out + k] = math.inf
        for i in range(merge.first_size):
            own = values[merge.first + i]
            lo, hi = max(0, merge.skipped - i), min(merge.second_size, merge.out_size + merge.skipped - i)
            # With slices, no index can be negative, and the loop compiles to vector instructions.
            others, out = values[merge.second + lo :], values[merge.out + i + lo - merge.skipped :]
            for j in range(hi - lo if own < math.inf else 0):
                total = own + others[j]
                out[j] = total if total < out[j] else out[j]


@compiled
def sliding_minima(
    values: Floats, starts: Ints, los: Ints, his: Ints, out: Floats, out_starts: Ints, queue: Ints
) -> None:
    """Entry k of part i of `out` becomes the least of entries k + los[i] to k + his[i] of part i of `values`."""
    for i in range(len(los)):
        head = tail = 0
        ahead = starts[i]
        for k in range(out_starts[i + 1] - out_starts[i]):
            while ahead < starts[i + 1] and ahead <= starts[i] + k + his[i]:
                while tail > head and values[queue[tail - 1]] >= values[ahead]:
                    tail -= 1
                queue[tail] = ahead
                tail, ahead = tail + 1, ahead + 1
            while head < tail and queue[head] < starts[i] + k + los[i]:
                head += 1
            out[out_starts[i] + k] = values[queue[head]] if head < tail else math.inf


def compile_split_bound() -> None:
    """Load or compile both kernels."""
    floats, ints = np.empty(0), np.empty(0, np.int64)
    run_merges(np.empty(0, np.float32), np.empty(0, MERGE))
    sliding_minima(floats, ints, ints, ints, floats, ints, ints)
