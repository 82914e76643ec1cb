"""The prices of fuels and of the grid: their payload, and whether they are plausible."""

from edaemon.control.rejection import Rejected
from edaemon.model.errors import shown, suggestion
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import finite, plain
from edaemon.model.readable import figure

_PRICE_FACTOR = 1000  # times the fleet file's price: beyond any market's spike, below a meter's error code


def parse_prices(fleet: Fleet, body: object) -> dict[str, float]:
    """Raises Rejected."""
    listed, of_grid = fleet.prices, ("import", "export") if fleet.grid else ()
    fuels = [key for key in body if key != "ts" or key in listed] if isinstance(body, dict) else []
    if not isinstance(body, dict) or not fuels:
        raise Rejected("malformed", f'prices are like {{"gas": 7.9}}, not {shown(body)}')
    prices, named = {}, [fuel for fuel in fuels if fuel in listed]
    for fuel in fuels:
        if fuel not in listed:
            raise Rejected("malformed", f"fuel {shown(fuel)} is not in fuel_prices; {suggestion(fuel, listed)}", named)
        if (price := finite(body[fuel])) is None:
            raise Rejected("malformed", f"the price of {fuel} must be a finite number, not {shown(body[fuel])}", named)
        usual = max(abs(listed[each]) for each in (of_grid if fuel in of_grid else [fuel]))
        most = _PRICE_FACTOR * (usual or max(1.0, *map(abs, listed.values())))
        least = -most if listed[fuel] < 0 or fuel in of_grid else 0.0
        if not least <= price <= most:
            allowed = f"the allowed range, {figure(least)} to {figure(most)}"
            raise Rejected("out_of_range", f"price {plain(price)} for {fuel} is outside {allowed}", named)
        prices[fuel] = price
    return prices
