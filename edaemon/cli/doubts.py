"""Warnings about series that are allowed, but are more likely a mistake. They apply to a series from any file."""

import statistics
from collections.abc import Iterator, Sequence

from edaemon.files.forecast_reader import LoadForecast
from edaemon.files.load.series.values import LIKELY_PEAKS
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.numbers import rounded

_MOST_PRICE_RATIO = 50  # cents for a whole currency unit make it 100


def series_doubts(fleet: Fleet, forecast: LoadForecast) -> Iterator[str]:
    """For a forecast that has been found valid."""
    periods = len(forecast["minutes"])
    for unit in fleet.units:
        if unit.renewable:
            yield from _of_renewable(unit, forecast["limits"].get(unit.id, {}).get("p_max", [None] * periods))
    for fuel, own in fleet.fuel_prices.items():
        prices = [price for price in forecast["prices"].get(fuel, ()) if price]
        usual = statistics.median(prices) if prices else own
        if own and not 1 / _MOST_PRICE_RATIO < abs(usual / own) < _MOST_PRICE_RATIO:
            yield f"the {fuel} price is about {rounded(usual)}, where the fleet file has {rounded(own)}; check its unit"


def _of_renewable(unit: Unit, mws: Sequence[float | None]) -> Iterator[str]:
    """A plan that counts on the sun all night would otherwise pass for a very good one."""
    given, (least, most) = [mw for mw in mws if mw is not None], LIKELY_PEAKS["renewable"]
    if not given:
        yield (
            f"nothing says what {unit.id} can give, so the plan counts on its p_max at all hours; "
            f"add a column named {unit.id} to the load"
        )
    elif len(given) < len(mws):
        yield (
            f"nothing says what {unit.id} can give in {len(mws) - len(given):,} of the periods, so the plan counts on "
            "its p_max there; write 0 where it gives nothing"
        )
    if (peak := max(given, default=0.0)) and not least * unit.p_max < peak < most * unit.p_max:
        yield f"{unit.id} peaks at {rounded(peak)} MW, where its p_max is {rounded(unit.p_max)} MW; check its unit"
