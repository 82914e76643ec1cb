"""The units of measure on data sheets, as they are spelt in a column's name or after a cell's figure.

Every function here takes text that `normal` has prepared.
"""

import re
import unicodedata
from typing import Literal, NamedTuple

Kind = Literal["power", "apparent", "energy", "time", "share", "volume", "mass", "heat"]


class Measure(NamedTuple):
    name: str
    kind: Kind
    size: float  # in MW, MVA, MWh, hours, wholes, litres, kg or kWh of heat, by its kind


class FuelRate(NamedTuple):
    amount: Measure
    per_kwh: bool  # else per hour


KW, MW, PERCENT = Measure("kW", "power", 1e-3), Measure("MW", "power", 1), Measure("%", "share", 0.01)
HOUR, MWH = Measure("h", "time", 1), Measure("MWh", "energy", 1)
LITRE, US_GALLON = Measure("L", "volume", 1), Measure("gal", "volume", 3.785411784)
CUBIC_METRE, CUBIC_FOOT = Measure("m3", "volume", 1000), Measure("ft3", "volume", 28.316846592)
KG, GRAM = Measure("kg", "mass", 1), Measure("g", "mass", 1e-3)

_ELECTRICAL = "(?:el?|p| ?ac| ?dc)?"
_MEASURES = {
    f"e?kw{_ELECTRICAL}|kilowatts?": KW,
    f"mw{_ELECTRICAL}|megawatts?": MW,
    f"w{_ELECTRICAL}|watts?": Measure("W", "power", 1e-6),
    "kva": Measure("kVA", "apparent", 1e-3),
    "mva": Measure("MVA", "apparent", 1),
    "va": Measure("VA", "apparent", 1e-6),
    "kwh": Measure("kWh", "energy", 1e-3),
    "mwh": MWH,
    "wh": Measure("Wh", "energy", 1e-6),
    "%": PERCENT,
    "s|secs?|seconds?": Measure("s", "time", 1 / 3600),
    "mins?|minutes?": Measure("min", "time", 1 / 60),
    "h|hrs?|hours?": HOUR,
}
_AMOUNTS = {
    r"(?:imp(?:erial)?|uk) ?gal(?:lon)?s?|igal|gal(?:lon)?s? \(?(?:imp|uk)\)?": Measure("imp gal", "volume", 4.54609),
    r"us ?g|(?:us ?)?gal(?:lon)?s?(?: \(?us\)?)?": US_GALLON,
    "l|lt|ltrs?|lit(?:re|er)s?|dm3": LITRE,
    "[ns]?m3": CUBIC_METRE,
    "s?ft3|s?cf|cu ?ft": CUBIC_FOOT,
    "cm3|ml": Measure("mL", "volume", 1e-3),
    "kg": KG,
    "g|grams?": GRAM,
    "lbs?": Measure("lb", "mass", 0.45359237),
    "t|tonnes?": Measure("t", "mass", 1000),
    "kj": Measure("kJ", "heat", 1 / 3600),
    "mj": Measure("MJ", "heat", 1 / 3.6),
    "gj": Measure("GJ", "heat", 1000 / 3.6),
    "btu": Measure("Btu", "heat", 2.9307107e-4),
    "mmbtu": Measure("MMBtu", "heat", 293.07107),
}
_SHORT_RATES = {"lph": "l/h", "gph": "gal/h", "usgph": "us gal/h", "igph": "igal/h", "cfh": "cf/h", "scfh": "cf/h"}


def _word(pattern: str) -> str:
    return rf"(?<![a-z])(?:{pattern})(?![a-z])"


_PER_KWH = r"(?:h|hr)/kw|e?kwe?[-.·* ]?(?:he?|hr)"
FUEL_RATE = re.compile(_word(rf"({'|'.join(_AMOUNTS)})[/ ](?:({_PER_KWH})|h|hr|hour)"))
POWER_FACTOR = re.compile(
    r"(?:(?:pf|power factor|cos ?(?:phi|φ))\s*(?:=|:|of)?\s*([01](?:[.,]\d+)?|[.,]\d+)(?!\d)"
    r"|(?<![\d.,])([01](?:[.,]\d+)?|[.,]\d+)\s*(?:pf|power factor))(?: lag(?:ging)?)?"
)
FIGURE = r"[-+]?(?:\d{1,3}(?:[\s'\u2019]\d{3})+(?!\d)[.,]?\d*|[.,]?\d[\d.,]*)(?:e[-+]?\d+)?"


def normal(text: str) -> str:
    """In lower case, with one spelling of `per`, `percent` and the like."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("_", " ").replace("\N{FRACTION SLASH}", "/")
    text = re.sub(_word("per ?cent|pct"), "%", " ".join(text.split())).replace("^3", "3").replace("\N{MINUS SIGN}", "-")
    text = re.sub(_word(r"(u)\.(s)\.?|(p)\.(f)\.?"), r"\1\2\3\4", text)
    text = re.sub(_word(r"(imp|cu|ft|gal|hr|min|sec)\."), r"\1", text)
    text = re.sub(_word("([km]) (wh?|va)"), r"\1\2", text)
    text = re.sub(_word("|".join(_SHORT_RATES)), lambda match: _SHORT_RATES[match[0]], text)
    return re.sub(rf" ?(?:/|{_word('per')}) ?", "/", text)


def measure_named(text: str) -> Measure | None:
    return next((measure for pattern, measure in _MEASURES.items() if re.fullmatch(pattern, text)), None)


def amount_named(text: str) -> Measure | None:
    return next((measure for pattern, measure in _AMOUNTS.items() if re.fullmatch(pattern, text)), None)


def measures_in(header: str) -> list[Measure]:
    """In order. A `min` that has another word after it is short for minimum."""
    found = map(measure_named, re.findall("[a-z]+|%", re.sub(r"\bmin (?=[a-z])", "", header)))
    return [measure for measure in found if measure]


def fuel_rate_in(text: str) -> FuelRate | None:
    match = FUEL_RATE.search(text)
    amount = amount_named(match[1]) if match else None
    return FuelRate(amount, bool(match[2])) if match and amount else None


def power_factor_in(text: str) -> float | None:
    match = POWER_FACTOR.search(text)
    return float((match[1] or match[2]).replace(",", ".")) if match else None


def is_unit(text: str) -> bool:
    text = POWER_FACTOR.sub("", text).strip(" @,()").removesuffix(" at")
    return bool(measure_named(text) or FUEL_RATE.fullmatch(text))


def is_figure_with_unit(text: str) -> bool:
    """Whatever may follow the unit, such as a power factor or a second figure."""
    match = re.match(f"{FIGURE} ?([a-z]+|%)", text)
    return bool(match and (measure_named(match[1]) or FUEL_RATE.match(text, match.start(1))))


def rounded(number: float, digits: int = 12) -> float:
    """Without the noise that a conversion leaves in the last digits."""
    return float(f"{number:.{digits}g}")
