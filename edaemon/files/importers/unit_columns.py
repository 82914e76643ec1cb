"""Recognises the columns of a spreadsheet of units, and the units of measure in their names."""

import difflib
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from edaemon.files.tables.names import key, without_brackets, words
from edaemon.model.errors import InputError, shown

AbcOrder = Literal["quadratic-first", "constant-first"]

# Where several columns could be the id, the earlier spelling wins.
_SPELLINGS = {
    "id": "id unitid genid generatorid genuid unitname generatorname genname name unit generator gen unitno "
    "unitnumber units generatingunit plant plantname station no",
    "p_min": "pmin pgmin pimin minp min minimum minoutput minimumoutput minpower minimumpower minload minimumload "
    "mingen mingeneration minimumgeneration mincapacity minimumcapacity minstable minstablelevel minstableload "
    "lowerlimit ecomin from",
    "p_max": "pmax pgmax pimax maxp max maximum maxoutput maximumoutput maxpower maximumpower maxload maximumload "
    "maxgen maxgeneration maximumgeneration maxcapacity maximumcapacity upperlimit ecomax to capacity rating pnom",
    "c0": "c0 costc0 constant constantcost constantterm noload noloadcost fixedcost costfixed cp0",
    "c1": "c1 costc1 linear linearcost linearterm marginalcost variablecost incrementalcost costlinear cp1",
    "c2": "c2 costc2 quadratic quadraticcost quadraticterm costquad costquadratic cp2",
    "c3": "c3 costc3 cubic cubiccost cubicterm",
    "valve_amplitude": "valveamplitude",
    "valve_frequency": "valvefrequency",
    "points": "points costpoints",
    "fuel": "fuel fueltype fuelname",
    "fuel_price": "fuelprice",
    "ramp_up": "rampup rampuprate ramprateup rampuplimit upramp upramprate ur ru",
    "ramp_down": "rampdown rampdownrate rampratedown rampdownlimit downramp downramprate rampdn dr rd",
    "ramp": "ramp ramprate ramplimit",
    "p_initial": "pinitial pinit p0 initial initialoutput initialpower",
    "available": "available inservice online status",
    "prohibited_zones": "prohibitedzones prohibitedzone prohibitedoperatingzones poz",
    **{f"emission_{term}": f"emission{key(term)}" for term in ("c0", "c1", "c2", "c3", "exp_amplitude", "exp_rate")},
    **{letter: f"{letter} {letter}i cost{letter}" for letter in "abcdef"},
    "remark": "note notes comment comments remark remarks description segment",
}
_KEYS = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_MEASURE_WORDS = {"mw", "kw", "mwh", "kwh", "mwh2", "mw2", "mw2h", "h", "hr", "per", "in", "usd", "eur", "gbp"}
_TRAILING_WORDS = _MEASURE_WORDS | {"coefficient", "coeff", "coef"}
_RATE = re.compile(r"([km])w\s*(?:/|per|_per_|_)\s*(h|min|s)[a-z]*", re.IGNORECASE)
_PER_HOUR = {"h": 1.0, "min": 60.0, "s": 3600.0}
# A fleet file's own keys, and the literature's, are per hour. Plants quote their rates per minute as often.
_HOURLY_RAMPS = ("rampup", "rampdown", "ur", "dr", "ru", "rd")
_COSTS = ("c0", "c1", "c2", "c3", "points", *"abc")
_POWERS = ("p_min", "p_max", "p_initial", "prohibited_zones")
_OTHER_MEASURE = re.compile(
    r"%|\b(p\.?u|w|gwh?|[mk]va|cents?|ct|pence|paise|year|yr|month|day|start|deg(rees?)?)\b|[kcm][$€£]|¢"
    r"|\b[cp]\s*/\s*kwh|\b(thousands?|millions?|lakhs?|k(eur|usd))\b"
    r"|(?<![\d.])(10 ?[-^*\N{MINUS SIGN}⁻²³⁴⁵⁶]|1e[-+]?\d|1?0{2,})",  # a multiplier
    re.IGNORECASE,
)
_GREEK = dict(
    zip(("alpha", "beta", "gamma", *"\N{GREEK SMALL LETTER ALPHA}β\N{GREEK SMALL LETTER GAMMA}"), "abcabc", strict=True)
)
_MONEY = re.compile(r"[$€£¥₹]|\b(usd|eur|gbp|rs)\b|cost", re.IGNORECASE)


class Column(NamedTuple):
    place: int
    header: str
    scale: float = 1.0  # to MW and hours


def meaning(header: str) -> str | None:
    return _KEYS.get(_spelling(header))


def _spelling(header: str) -> str:
    """The name without its unit of measure."""
    found = words(_RATE.sub(" ", without_brackets(header)))
    while len(found) > 1 and found[-1] in _TRAILING_WORDS and "".join(found) not in _KEYS:
        found.pop()
    return "".join(found)


def find_columns(headers: Sequence[str], abc: AbcOrder | None, where: str) -> tuple[dict[str, Column], list[str]]:
    """The columns by what they mean, and the names of those that mean nothing here."""
    columns, unknown, problems = _match(headers, abc)
    problems += [f"has no column for {name}; add one" for name in ("p_min", "p_max") if name not in columns]
    if columns.keys().isdisjoint(_COSTS):
        problems.append(
            "has no column of costs; add fuel figures in columns like 'Fuel 50% (L/h)' and 'Fuel 100% (L/h)', "
            "or c0, c1 and c2 for a cost per hour of c0 + c1 P + c2 P^2"
        )
    in_kw = any(name in _POWERS and _says_kw(column.header) for name, column in columns.items())
    _refuse(where, problems + _set_scales(columns, in_kw, "fuel_price" in columns))
    return columns, unknown


def find_other_columns(
    headers: Sequence[str], abc: AbcOrder | None, where: str, *, in_kw: bool, is_priced: bool
) -> tuple[dict[str, Column], list[str]]:
    """The same, for the columns that remain once a data sheet's own are blanked. None of them is required."""
    columns, unknown, problems = _match(headers, abc)
    _refuse(where, problems + _set_scales(columns, in_kw, is_priced))
    return {name: column for name, column in columns.items() if name != "remark"}, unknown


def _refuse(where: str, problems: list[str]) -> None:
    if problems:
        raise InputError(*(f"{where}: {problem}" for problem in problems))


def _match(headers: Sequence[str], abc: AbcOrder | None) -> tuple[dict[str, Column], list[str], list[str]]:
    """The columns, the unknown names, and what is wrong."""
    columns: dict[str, Column] = {}
    unknown, problems = [], []
    ranks = {spelling: rank for rank, spelling in enumerate(_KEYS)}
    # Beside other costs, Greek letters are mostly those of the emission curve.
    greek = _GREEK if set(map(meaning, headers)).isdisjoint(_COSTS) else {}
    for place, header in sorted(enumerate(headers), key=lambda pair: ranks.get(_spelling(pair[1]), 0)):
        name = meaning(header) or greek.get(_spelling(header).removesuffix("i"))
        if name is None or (name in columns and name in ("id", "remark")):
            unknown += [header] * (bool(header) and name != "remark")
        elif name in columns:
            problems.append(f"{shown(columns[name].header)} and {shown(header)} both give {name}; keep one")
        else:
            columns[name] = Column(place, header)
    for header in unknown:
        near = difflib.get_close_matches(_spelling(header), _KEYS, n=1, cutoff=0.88)
        if near and _KEYS[near[0]] not in (*columns, "remark"):
            problems.append(f"unknown column {shown(header)}; did you mean {_KEYS[near[0]]!r}? If not, remove it")
    problems += _name_letters(columns, abc)
    if "c3" in columns and "c0" not in columns:
        problems.append("has c3 but no c0; number the costs by their power of P, from c0, and add c0 even if it is 0")
    return columns, unknown, problems


def _name_letters(columns: dict[str, Column], abc: AbcOrder | None) -> list[str]:
    """Papers call the polynomial a, b, c in either order, and the valve term d, e or e, f."""
    letters = "".join(letter for letter in "abcdef" if letter in columns)
    if not letters:
        return []
    if letters not in ("abc", "abcde", "abcef") or not columns.keys().isdisjoint(("c0", "c1", "c2", "c3")):
        return [
            f"cannot tell what the columns {', '.join(letters)} are; "
            "name them c0, c1, c2, c3, valve_amplitude or valve_frequency"
        ]
    if abc is None:
        return [
            "publications disagree on the order of a, b and c; give `edaemon import` --abc quadratic-first for "
            "a P^2 + b P + c or --abc constant-first for a + b P + c P^2, or name the columns c0, c1 and c2"
        ]
    powers = ("c0", "c1", "c2") if abc == "constant-first" else ("c2", "c1", "c0")
    for letter, name in zip(letters, (*powers, "valve_amplitude", "valve_frequency"), strict=False):
        columns[name] = columns.pop(letter)
    return []


def _set_scales(columns: dict[str, Column], in_kw: bool, is_priced: bool) -> list[str]:
    problems = []
    for name, column in columns.items():
        header, scale = column.header, 1.0
        if name in ("id", "remark", "fuel", "fuel_price", "available"):
            continue
        if _OTHER_MEASURE.search(header.replace("_", " ")) or (name == "c0" and re.search(r"/\s*(min|s)", header)):
            problems.append(f"{shown(header)} is in a unit that is not read; convert it to MW, and money per hour")
        elif _is_another_term(name, header):
            problems.append(
                f"{shown(header)} is in a unit that is not read for {name}; the cost per hour is "
                "c0 + c1 P + c2 P^2, so check the order of the columns, and any --abc"
            )
        elif name.startswith("ramp") and (rate := _RATE.search(header)):
            scale = _PER_HOUR[rate[2].lower()] * (1e-3 if rate[1].lower() == "k" else 1)
        elif name.startswith("ramp") and (in_kw or key(header) not in _HOURLY_RAMPS):
            problems.append(f"{shown(header)} could be per minute or per hour; add (MW/min) or (MW/h) to its name")
        elif name in _POWERS:
            scale = 1e-3 if _says_kw(header) else 1.0
        elif name in ("c1", "c2", "c3") and _says_kw(header):
            scale = 1e3 ** int(name[1])
        elif _says_kw(header) or (in_kw and name[-2:] != "c0" and not re.search("(?i)mw", header)):
            problems.append(f"{shown(header)} must be in terms of MW, and say so where other columns are in kW")
        if is_priced and name in ("c0", "c1", "c2", "c3") and names_money(header):
            problems.append(f"{shown(header)} is money already, which fuel_price would multiply; remove that column")
        columns[name] = column._replace(scale=scale)
    return problems


def _is_another_term(name: str, header: str) -> bool:
    per_power, squared = (re.search(f"(?i)[km]w{power}", header) for power in ("", r"h?\)?\^?[2²]"))
    per_hour_alone = not per_power and re.search(r"(?i)/\s*h", header)
    return bool({"c0": per_power, "c1": squared, "c2": per_hour_alone}.get(name))


def names_money(header: str) -> bool:
    return _MONEY.search(header) is not None


def _says_kw(header: str) -> bool:
    return "kw" in header.lower()
