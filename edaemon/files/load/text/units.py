"""Units of power and energy, as they are spelt in names and cells."""

import re

from edaemon.files.tables.names import words

# To MW, or to MWh. Japanese operators publish in tens of thousands of kW.
SCALES = {
    "W": 1e-6,
    "kW": 1e-3,
    "MW": 1.0,
    "GW": 1e3,
    "Wh": 1e-6,
    "kWh": 1e-3,
    "MWh": 1.0,
    "GWh": 1e3,
    "万kW": 10.0,
    "万kWh": 10.0,
}
_BY_WORD = {
    **{unit.lower(): unit for unit in SCALES},
    **{"квт": "kW", "мвт": "MW", "гвт": "GW", "mwmed": "MW", "maw": "MW"},
    **{
        f"{prefix}watt{plural}": f"{short}W"
        for prefix, short in (("", ""), ("kilo", "k"), ("mega", "M"), ("giga", "G"))
        for plural in ("", "s")
    },
}
_IDEOGRAPHS = {"萬": "万", "千瓦": "kW", "瓩": "kW", "兆瓦": "MW", "千kW": "MW", "W时": "Wh", "W時": "Wh"}
OTHER_QUANTITY = re.compile(
    r"(?<![a-z])(p\.?u|kvah?|[km]varh?|twh?|[kmg]j|(k|mm)?btu|joules?|amps|percent)(?![a-z])|%"
    r"|[(\[](j|v|va|ka|w ?s|w ?min|m[3³])[)\]]"
    r"|watt[-_ ]?(sec|min)|current\W+a\b|(\b1[0,. ]{2,}|\b0[.,]0*1|10\^\d|thousands?( of)?|[百億])\s*[kmg]?w",
    re.IGNORECASE,
)
# As in LoadkW, MWhTotal and KWHDEL, but not GWYNEDD.
_RUN_TOGETHER = re.compile(r"万?((?<![A-Za-z])[Kk]W[Hh]|kWh?(?![a-zH])|[MG]Wh?(?![a-z]|[A-Z](?![a-z])))")


class Measured(str):
    """A figure that had its unit in its own cell. Dashboards change the prefix from one row to the next."""

    unit: str


def is_energy(unit: str | None) -> bool:
    return unit is not None and unit.endswith("h")


def unit_named(text: str) -> str | None:
    """The unit, if the text is nothing but its name."""
    word = _spelt_short(text).strip().lower()
    per_hour = word.endswith("h") and _BY_WORD.get(word[:-1])
    return _BY_WORD.get(word) or (f"{per_hour}h" if per_hour else None)


def _spelt_short(text: str) -> str:
    """With each unit as one word: `kilo_watt_hours` becomes `kilowatth`."""
    for name, short in _IDEOGRAPHS.items():
        text = text.replace(name, short)
    text = re.sub(r"(?i)wh\s*/\s*h\b", "W", text)  # MWh/h is MW
    text = re.sub(r"(?i)(?<![^\W_])(kilo|mega|giga|[kmg])[-_ ](?=watt|wh?(?![^\W_]))", r"\1", text)
    return re.sub(r"(?i)(watt|w|вт)(?:(?<=t)s)?[-_·*. ]?(h|hrs?|hours?|stunden?|heures?|ч)(?![^\W_])", r"\1h", text)


def units_in(text: str) -> set[str]:
    text = _spelt_short(text)
    found = set()
    text = _RUN_TOGETHER.sub(r" \g<0> ", text)
    for word in words(re.sub(r"(?<=\d)(?=[A-Za-z])", " ", text).lower()):
        if word in _BY_WORD:
            found.add(_BY_WORD[word])
        elif word.endswith("h") and word[:-1] in _BY_WORD:
            found.add(f"{_BY_WORD[word[:-1]]}h")
        elif ending := re.search(r"万?[kmg]wh?$", word):
            found.add(_BY_WORD.get(ending[0], "万kW"))
    return found
