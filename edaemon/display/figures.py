"""Numbers as people read them."""

import math
from collections.abc import Callable, Iterable

from edaemon.model.readable import MW, PowerUnit

_DIGITS = 4  # of a column's largest figure, in W or kW


def fixed(number: float, decimals: int) -> str:
    return f"{round(number, decimals) + 0.0:,.{decimals}f}"


def places(usual: int, amounts: Iterable[float]) -> int:
    """More decimals than usual for a plant whose figures are all small, as one sized in kW has in MW."""
    largest = max(map(abs, amounts), default=0.0)
    return usual if not 0 < largest < 10 else min(usual + 1 - math.floor(math.log10(largest)), 9)


def power_cells(unit: PowerUnit, mws: Iterable[float], decimals_in_mw: int) -> Callable[[float], str]:
    """Writes a table's powers or energies in `unit`, all with the same decimals. `mws` are all that it will show.

    In W or kW the largest has four digits, less any decimals that are 0 throughout.
    """
    amounts = [mw * unit.per_mw for mw in mws]
    if unit == MW:
        decimals = places(decimals_in_mw, amounts)
    else:
        most = _DIGITS - 1 - math.floor(math.log10(max([*map(abs, amounts), 1e-3])))
        needed = (each for each in range(most) if all(round(x, each) == round(x, most) for x in amounts))
        decimals = next(needed, max(most, 0))
    return lambda mw: fixed(mw * unit.per_mw, decimals)


def money(amount: float, decimals: int, currency: str | None) -> str:
    return f"{fixed(amount, decimals)} {currency or ''}".rstrip()


def money_places(unit: PowerUnit, amounts: Iterable[float], decimals_in_mw: int = 2) -> int:
    """A site in MW has the decimals that are compared with a paper's. A smaller one has cents, or more if it needs."""
    return decimals_in_mw if unit == MW else places(2, amounts)


def per(what: str, currency: str | None, divisor: str) -> str:
    """A header or an axis label: `cost per hour`, or `cost, EUR per hour`."""
    return f"{labelled(what, currency)} per {divisor}"


def labelled(name: str, unit: str | None) -> str:
    return f"{name}, {unit}" if unit else name


def decimals_in(unit: PowerUnit) -> int:
    """The most that are worth showing. In MW they reach to the kW, for a large site's small units."""
    return 3 if unit == MW else 1
