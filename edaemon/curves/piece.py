"""A curve is an array of quadratic pieces.

Pieces are closed ranges, sorted, and share at most their ends. Where two share an end, the lower value
applies. A piece of no width is a single point, and is lower than any piece that it touches.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edaemon.curves.compiler import compiled_part

# A kernel is compiled for the dtype and the number of axes that its annotations give.
Floats = Annotated[NDArray[np.float64], np.dtype(np.float64)]
Floats2D = Annotated[Floats, 2]
Floats3D = Annotated[Floats, 3]
Ints = Annotated[NDArray[np.int64], np.dtype(np.int64)]
Flags = Annotated[NDArray[np.bool_], np.dtype(np.bool_)]
Records = NDArray[Any]
Record = Any

# value + slope * u + curvature * u^2, where u = x - lo: about zero, the terms would cancel badly.
# A merged piece names the two pieces it came from, and the second's part of x: share + rate * u.
# A fitted piece names its span in `first`.
PIECE = np.dtype(
    [
        *((name, np.float64) for name in ("lo", "hi", "value", "slope", "curvature", "share", "rate")),
        ("first", np.int32),
        ("second", np.int32),
    ],
    align=True,
)
Pieces = Annotated[Records, PIECE]


def _joined(arrays: list[Records]) -> Records:
    # As plain bytes: numpy would copy records field by field, many times slower.
    return np.concatenate([array.view(np.uint8) for array in arrays]).view(arrays[0].dtype)


class Ragged(NamedTuple):
    """Several arrays end to end: number k is `items[starts[k]:starts[k + 1]]`."""

    items: Records
    starts: Ints

    @classmethod
    def of(cls, arrays: list[Records]) -> "Ragged":
        starts = np.cumsum([0, *map(len, arrays)], dtype=np.int64)
        return cls(_joined(arrays), starts)

    def part(self, k: int) -> Records:
        return self.items[self.starts[k] : self.starts[k + 1]]

    @classmethod
    def chained(cls, raggeds: list["Ragged"]) -> "Ragged":
        counts = np.concatenate([[0], *(each.starts[1:] - each.starts[:-1] for each in raggeds)])
        return cls(_joined([each.items for each in raggeds]), np.cumsum(counts))

    def take(self, numbers: Ints) -> "Ragged":
        """These arrays, in this order. A number may be repeated."""
        counts = np.diff(self.starts)[numbers]
        starts = np.concatenate([[0], np.cumsum(counts)])
        places = np.repeat(self.starts[numbers] - starts[:-1], counts) + np.arange(starts[-1])
        return Ragged(self.items.take(places), starts)

    def only(self, keep: Flags) -> "Ragged":
        return Ragged(self.items[keep], np.concatenate([[0], np.cumsum(keep)])[self.starts])

    def replacing(self, arrays: dict[int, Records]) -> "Ragged":
        if not arrays:
            return self
        return Ragged.of([arrays[k] if k in arrays else self.part(k) for k in range(len(self.starts) - 1)])

    def followed_by(self, other: "Ragged") -> "Ragged":
        return Ragged.chained([self, other])

    def extents(self) -> tuple[Floats, Floats]:
        """The lowest `lo` and highest `hi` of each array; none may be empty."""
        firsts = self.starts[:-1]
        return np.minimum.reduceat(self.items["lo"], firsts), np.maximum.reduceat(self.items["hi"], firsts)

    def owners(self) -> Ints:
        """For each item, the number of the array it belongs to."""
        return np.repeat(np.arange(len(self.starts) - 1), self.starts[1:] - self.starts[:-1])


def steepest(pieces: Records) -> float:
    """The largest slope in size, and at least a little above zero."""
    end_slopes = pieces["slope"] + 2 * pieces["curvature"] * (pieces["hi"] - pieces["lo"])
    return max(float(np.abs(pieces["slope"]).max()), float(np.abs(end_slopes).max()), 1e-6)


@compiled_part
def near(x: float) -> float:
    """Positions closer than this are one position, reached by sums that rounded differently."""
    return 1e-9 + 4e-15 * abs(x)


@compiled_part
def reach(x: float) -> float:
    """How far outside a range a position may lie and still be taken as its end.

    Several times `near`, by which each merge may move an end; far below any physical meaning.
    """
    return 2e-8 + 4e-14 * abs(x)


@compiled_part
def noise(piece: Record) -> float:
    """Values closer than this are equal: some hundred roundings of the value, or of x at this slope."""
    return float(1e-13 * (abs(piece.value) + abs(piece.slope) * (abs(piece.lo) + abs(piece.hi))) + 1e-300)


@compiled_part
def value_at(piece: Record, x: float) -> float:
    u = x - piece.lo
    return float(piece.value + u * (piece.slope + u * piece.curvature))


@compiled_part
def slope_at(piece: Record, x: float) -> float:
    return float(piece.slope + 2 * piece.curvature * (x - piece.lo))


@compiled_part
def where_slope(piece: Record, slope: float) -> float:
    """Where a bent piece has this slope, or the end that comes closest. The ends come out exactly."""
    sign = 1.0 if piece.curvature > 0 else -1.0
    if sign * slope <= sign * piece.slope:
        return float(piece.lo)
    if sign * slope >= sign * slope_at(piece, piece.hi):
        return float(piece.hi)
    return float(min(piece.hi, piece.lo + (slope - piece.slope) / (2 * piece.curvature)))


@compiled_part
def best_response(piece: Record, price: float) -> float:
    """The x at which value - price * x is least."""
    if piece.curvature > 0:
        return where_slope(piece, price)
    rises = piece.slope + piece.curvature * (piece.hi - piece.lo) >= price
    return float(piece.lo if rises else piece.hi)


@compiled_part
def net_minimum(piece: Record, price: float) -> float:
    """The least of value - price * x."""
    x = best_response(piece, price)
    return value_at(piece, x) - price * x


@compiled_part
def copy_part(source: Record, lo: float, hi: float, target: Record) -> None:
    target.value = value_at(source, lo)
    target.slope = slope_at(source, lo)
    target.curvature = source.curvature
    target.share = source.share + source.rate * (lo - source.lo)
    target.rate = source.rate
    target.first = source.first
    target.second = source.second
    target.lo = lo
    target.hi = hi


@compiled_part
def with_room(pieces: Records, used: int, needed: int) -> Records:
    """The array itself if it can hold `needed` pieces, else a larger one with the first `used` copied."""
    if needed <= len(pieces):
        return pieces
    larger = np.empty(2 * needed, PIECE)
    for k in range(used):
        larger[k] = pieces[k]
    return larger
