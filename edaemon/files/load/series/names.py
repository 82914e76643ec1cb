"""Which of a fleet's series a column's name stands for, and what the name says of its unit."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from edaemon.files.load.text.units import SCALES, units_in
from edaemon.files.tables.names import key, words
from edaemon.model.fleet import Fleet

CURRENCY_SIGNS = "$€£¥₹"
_SYMBOLS = str.maketrans(
    {"/": " per ", "%": " percent ", "¢": " ct ", "ø": "o"} | dict.fromkeys(CURRENCY_SIGNS, " money ")
)
_FILLERS = {"in", "of", "forecast"}
_POWER_WORDS = {"power", "available", "availability"}
_OUTPUT_WORDS = {"energy", "production", "generation", "output", "yield", "total", "meter"}
PRICE_WORDS = {"price", "prices", "tariff"}
_CENTS = {"c", "ct", "cts", "cent", "cents", "p", "pence", "rp", "ore"}
_MONEY = _CENTS | {
    *("money", "euro", "euros", "dollar", "dollars", "us", "eur", "usd", "gbp", "chf", "aud", "nzd", "cad", "jpy"),
    *("cny", "inr", "zar", "brl", "mxn", "clp", "idr", "php", "sek", "nok", "dkk", "kr", "pln", "czk", "huf"),
}
_MWH_IN = {unit.lower(): mwh for unit, mwh in SCALES.items() if unit.endswith("h")}


class Series(NamedTuple):
    """Something that a fleet can be told period by period."""

    kind: Literal["renewable", "price", "reserve"]
    name: str
    size: float = 0.0  # the fleet file's own p_max or price
    per: str | None = None  # what a price is for, if the fleet says
    currency: str | None = None

    def __str__(self) -> str:
        return {"renewable": f"what {self.name} can give", "price": f"the {self.name} price"}.get(
            self.kind, "the reserve"
        )


def series_of(fleet: Fleet) -> list[Series]:
    prices, per = dict(fleet.fuel_prices), dict(fleet.fuel_units)
    if fleet.grid:
        prices |= {"import": fleet.grid.import_price, "export": fleet.grid.export_price}
        per |= {"import": "MWh", "export": "MWh"}
    return [
        *(Series("renewable", unit.id, unit.p_max) for unit in fleet.units if unit.renewable),
        *(Series("price", name, prices.get(name, 0.0), per.get(name), fleet.currency) for name in fleet.price_names),
        Series("reserve", "reserve"),
    ]


def words_of(header: str) -> list[str]:
    """`import (€/kWh)` is import, money, per, kwh."""
    return words(header.translate(_SYMBOLS))


def unit_words(series: Series, said: Sequence[str]) -> list[str] | None:
    """The words beside the series' name, if a header with these words names the series. Else None."""
    priced = series.kind == "price" and bool(said) and said[0] in PRICE_WORDS
    first, name = priced + (priced and "of" in said[1:2]), "".join(words_of(series.name))
    end = next((end for end in range(first + 1, len(said) + 1) if "".join(said[first:end]) == name), None)
    if end is None:
        return None
    rest = [word for word in (*said[:first], *said[end:]) if word not in _FILLERS]
    fits = _is_price(series, rest) if series.kind == "price" else _is_power(rest)
    return rest if fits else None


def output_unit_words(series: Series, said: Sequence[str]) -> list[str] | None:
    """Likewise for a name such as `PV energy (kWh)`, which has to state its unit."""
    rest = unit_words(series, [word for word in said if word not in _OUTPUT_WORDS])
    return rest if rest and power_units(rest) else None


def _is_power(rest: Sequence[str]) -> bool:
    unit = " ".join(word for word in rest if word not in _POWER_WORDS)
    return not unit or bool(re.fullmatch(r"[^\W\d]+|\w+wh per h", unit) and power_units([unit]))


def _is_price(series: Series, rest: Sequence[str]) -> bool:
    """`import_kw` is a power, `diesel (L/h)` a flow and `diesel (EUR/h)` a cost."""
    money, per = _money_and_per(series, rest)
    if not PRICE_WORDS.isdisjoint(rest):
        return len([word for word in money if word not in PRICE_WORDS | _currencies(series)]) <= bool(per)
    known = set(money) <= _currencies(series) and bool(money or "per" in rest)
    return not rest or (known and per not in ("", "h", "hr", "hour", "day", "kw", "mw"))


def _currencies(series: Series) -> set[str]:
    return _MONEY | set(words_of(series.currency or ""))


def _money_and_per(series: Series, said: Sequence[str]) -> tuple[Sequence[str], str]:
    """Split at `per`, or else before a last word that is a unit, as in `import_eur_kwh`."""
    if "per" in said:
        return said[: said.index("per")], "".join(said[said.index("per") + 1 :])
    if said and (units_in(said[-1]) or said[-1] == key(series.per or "")):
        return said[:-1], said[-1]
    return said, ""


def power_units(said: Sequence[str]) -> set[str]:
    return units_in(" ".join(said).replace(" per ", "/"))


def price_scale(series: Series, said: Sequence[str]) -> tuple[float | None, str]:
    """The factor to the fleet's own terms, or None if there is none; and the unit in words, if it is stated."""
    money, per = _money_and_per(series, said)
    cents, own = not _CENTS.isdisjoint(money), key(series.per or "MWh")
    scale, unit = 0.01 if cents else 1.0, ("cents " * cents + f"per {per}" * bool(per)).strip()
    if per in _MWH_IN and own in _MWH_IN:
        return scale * (_MWH_IN[own] / _MWH_IN[per]), unit.replace("mwh", "MWh").replace("wh", "Wh")
    same = not per or series.per is None or (not units_in(per) and (per.startswith(own) or own.startswith(per)))
    return scale if same else None, unit
