"""Powers on the command line: a bare number of MW, or a number with its unit."""

from collections.abc import Iterable

import typer

from edaemon.files.quantities import POWER
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import plain
from edaemon.model.ratings import PLAUSIBLE
from edaemon.model.readable import KW, MW, PowerUnit, W, site_size_mw

_FORMS = "write MW as a bare number, like 2700.5, or add W, kW, MW or GW, like 450kW"
_WRONG_UNIT = 10  # times all that the site can give


def read_power(text: str, label: str) -> float:
    """In MW. Raises InputError."""
    try:
        return float(text)
    except ValueError:
        if (mw := POWER.read(text)) is None:
            raise InputError(f"{label} {shown(text)} is not a power; {_FORMS}") from None
        return mw


def power_option(text: str) -> float:
    """Typer would replace an InputError's message with one of its own."""
    try:
        return read_power(text, "the value")
    except InputError as error:
        raise typer.BadParameter(str(error)) from None


def with_units_joined(words: Iterable[str]) -> list[str]:
    """Without quotes, the shell passes `450 kW` as two words."""
    joined: list[str] = []
    for word in words:
        if joined and word in POWER.scales:
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def wrong_unit_hint(fleet: Fleet, mw: float, label: str) -> str | None:
    """For a power that is far beyond the site, but would fit it as kW or W."""
    size_mw = site_size_mw(fleet)
    meant = next((unit for unit in (KW, W) if abs(mw) / unit.per_mw <= PLAUSIBLE * size_mw), None)
    if meant is None or abs(mw) <= _WRONG_UNIT * size_mw:
        return None
    return (
        f"{label} was read as {MW.precise(mw)}, but {fleet.name} can give at most "
        f"{PowerUnit.for_fleet(fleet).power(size_mw)}; if you meant {meant.name}, write {plain(mw)}{meant.name}"
    )
