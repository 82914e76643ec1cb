"""Reads units of money, like `EUR/L` or `$ per start`."""

import re
import unicodedata
from typing import NamedTuple

from edaemon.files.importers.terms.measures import normal

_SIGNS = {"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "₹": "INR", "us$": "USD"}
# Any three capitals are taken for a currency's code. These are also known in lower case.
CODES = ("usd", "eur", "gbp", "aud", "cad", "nzd", "chf", "inr", "zar")


class MoneyUnit(NamedTuple):
    currency: str | None
    per: str  # empty for a plain sum


def money_unit(text: str) -> MoneyUnit | None:
    """None for what is not a whole currency, such as cents or thousands."""
    written, *per = re.split(r"(?i)/|\bper\b", text.replace("_", " "), maxsplit=1)
    written = written.strip()
    is_sign = bool(written) and unicodedata.category(written[-1]) == "Sc" and written[-1] != "¢"
    if written.casefold() in _SIGNS:
        currency = _SIGNS[written.casefold()]
    elif written.casefold() in CODES or re.fullmatch("(?!CTS|CNT)[A-Z]{3}|", written):
        currency = written.upper()
    elif is_sign and re.fullmatch("[A-JL-Z]?|[A-Z]{2}", written[:-1]):  # like NZ$, but K$ is a thousand
        currency = written
    else:
        return None
    return MoneyUnit(currency or None, normal("".join(per)))


def money_unit_in(header: str) -> str:
    """The unit in a column's name: `EUR per L` from `Fuel price per L (EUR)` or `Fuel price (EUR) per L`."""
    header = unicodedata.normalize("NFKC", header)
    bracket = re.search(r"[(\[](.*?)[)\]]", header)
    rest = header[: bracket.start()] if bracket else header
    tail = re.fullmatch(r"(?is).*(?:prices?|costs?|wear|tariff)[\s_,:]*(?:in\b)?(.*)", rest)
    after = tail[1].strip() if tail and not re.fullmatch(r"(?i)start.*|stop\W*", tail[1]) else ""
    later_per = re.search(r"(?i)(?:/|\bper\b)[^()\[\]]*", header[bracket.end() :]) if bracket else None
    return f"{bracket[1] if bracket else ''} {after} {later_per[0] if later_per else ''}".strip()


def is_same_currency(one: str, other: str) -> bool:
    """A bare dollar sign may stand for any dollar, whose codes end in D."""
    return one == other or ("$" in (one, other) and one[-1] in "D$" and other[-1] in "D$")
