"""Recognises the columns of a data sheet by their names.

Most have a list of spellings. Ratings and fuel figures are worded too freely for that, so a name is one of those if
all its words come from that vocabulary.
"""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

from edaemon.files.importers import unit_columns
from edaemon.files.importers.terms.measures import (
    FUEL_RATE,
    POWER_FACTOR,
    Measure,
    amount_named,
    measure_named,
    measures_in,
    normal,
)
from edaemon.files.importers.terms.money import CODES, money_unit, money_unit_in
from edaemon.files.tables.names import without_brackets, words

Duty = Literal["prime", "continuous", "standby"]
DUTIES: tuple[Duty, ...] = get_args(Duty)

# Words are first replaced by `_SHORT_FORMS`, so "Minimum state of charge" is minsoc.
_SPELLINGS = {
    "kind": "type kind technology tech category unittype equipmenttype assettype sourcetype",
    "label": "genset set equipment asset device item tag model",
    "p_min": "minloadratio minloading minloadfactor minoperatingload minstableoutput",
    "power_factor": "pf powerfactor ratedpowerfactor cosphi cosφ",
    "density": "density fueldensity dieseldensity specificgravity fuelspecificgravity",
    "intercept": "intercept interceptcoefficient interceptcoeff fuelcurveintercept fuelcurveinterceptcoefficient",
    "slope": "slope fuelcurveslope",
    "points": "fuelpoints fuelcurve",
    "start_cost": "startcost costperstart coststart",
    "stop_cost": "stopcost costperstop coststop",
    "min_up": "minup minuptime minrun minruntime minrunningtime minontime",
    "min_down": "mindown mindowntime minoff minofftime minstoptime minresttime",
    "start_time": "starttime timetostart startdelay",
    "running": "running runningnow isrunning initiallyrunning",
    "must_run": "mustrun alwayson alwaysruns alwaysrunning",
    "may_stop": "maystop canstop stoppable",
    "energy": "energy energycapacity storage storagecapacity ratedenergy nominalenergy",
    "usable_energy": "usable usableenergy usablecapacity",
    "charge": "charge chargepower maxcharge maxchargepower chargerate maxchargerate chargelimit",
    "discharge": "discharge dischargepower maxdischarge maxdischargepower dischargerate maxdischargerate "
    "dischargelimit",
    "efficiency": "efficiency",
    "round_trip": "roundtrip roundtripefficiency efficiencyroundtrip rte",
    "one_way": "onewayefficiency efficiencyoneway",
    "charge_efficiency": "chargeefficiency",
    "discharge_efficiency": "dischargeefficiency",
    "soc_min": "socmin minsoc mincharge",
    "soc_max": "socmax maxsoc",
    "soc_initial": "socinitial initialsoc initialcharge soc startsoc",
    "soc_final": "socfinal finalsoc finalcharge",
    "depth": "dod maxdod depthofdischarge maxdepthofdischarge",
    "wear": "wear wearcost degradationcost cyclingcost throughputcost",
    "import": "import importlimit maximport importcapacity",
    "export": "export exportlimit maxexport exportcapacity",
    "import_price": "importprice importtariff buyprice",
    "export_price": "exportprice exporttariff sellprice feedintariff",
    "reserve_mw": "sitereserve",
}
_KEYS = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_SHORT_FORMS = {
    "minimum": "min",
    "maximum": "max",
    "state of charge": "soc",
    "charging": "charge",
    "costs": "cost",
    "start[- ]?up|starting": "start",
    "shut[- ]?down": "stop",
    "^battery(?= [a-z])": "",
}
# These are spelt as in a table of costs, but a data sheet may give them in other units.
_SHARED = ("id", "fuel", "fuel_price", "p_min", "p_max", "p_initial", "points")
_DUTY_WORDS: dict[str, Duty] = {
    **dict.fromkeys(("prime", "prp"), "prime"),
    **dict.fromkeys(("continuous", "cop"), "continuous"),
    **dict.fromkeys(("standby", "esp"), "standby"),
}
_FUELS = {"diesel", "gas", "petrol", "gasoline", "hfo", "lpg", "propane", "biogas", "biodiesel"}
_FUEL_HEADS = {"fuel", "consumption", "cons", "sfc", "bsfc", "sfoc", *_FUELS}
_FUEL_WORDS = _FUEL_HEADS | {*_DUTY_WORDS, "at", "of", "in", "load", "use", "usage", "rate", "flow", "burn", "specific"}
_FUEL_WORDS |= {"rated", "rating", "power", "output", "with", "fan", "natural", "heat"}
_RATING_HEADS = {*_DUTY_WORDS, "rated", "rating", "power", "capacity", "size", "nameplate", "pnom"}
_PEAK_WORDS = {"peak", "array", "dc", "kwp", "mwp", "wp", "kwdc"}
_RATING_WORDS = _RATING_HEADS | _PEAK_WORDS | {"output", "nominal", "installed", "electrical", "apparent", "active"}
_RATING_WORDS |= {"real", "net", "generator", "genset", "set", "pv", "solar", "inverter", "ac", "at", "in", "emergency"}
_LOAD = re.compile(
    r"(?P<figure>\d+(?:[.,]\d+)?) ?(?P<unit>%|e?kwe?(?![a-z]))|(?<![\d/])(?P<fraction>[1-4]/[2-4])(?![\d/])"
    r"|\b(?P<word>full|half|three[- ]quarters?|quarter|no[- ]?load|idle|idling)\b"
)
_LOAD_WORDS = {"full": 100, "half": 50, "thre": 75, "quar": 25}


class Load(NamedTuple):
    figure: float
    is_percent: bool = True  # else it is in kW


class Column(NamedTuple):
    place: int
    header: str
    name: str
    duty: Duty | None = None  # the rating that it gives, or that its load is a share of
    load: Load | None = None  # of a fuel figure
    fuel: str | None = None  # where the column's name says which

    @property
    def measures(self) -> list[Measure]:
        return measures_in(normal(self.header))


def find_columns(headers: Iterable[str]) -> list[Column]:
    return [column._replace(place=place) for place, header in enumerate(headers) if (column := recognised(header))]


@lru_cache(maxsize=1024)
def recognised(header: str) -> Column | None:
    """None for a column that is unknown, or is read as in a table of costs."""
    text = re.sub(r"\bstand[- ]by\b", "standby", normal(header))
    text = re.sub(r"\b[56]0 ?hz\b", " ", POWER_FACTOR.sub(" ", text))
    duty = next((_DUTY_WORDS[word] for word in words(text) if word in _DUTY_WORDS), None)
    fuel = next((word for word in words(text) if word in _FUELS), None)
    shared = unit_columns.meaning(header)
    if shared in (None, "fuel", "c0") and _is_fuel_use(text):
        return Column(0, header, "fuel_use", duty, load_in(text), fuel)
    shared = shared or unit_columns.meaning(_spelling(header))
    name = _by_spelling(header) or _reserve(text) or _rating(text) or _fuel_price(header) or shared
    is_ours = name in (*_SPELLINGS, *_SHARED, "rating", "peak", "demand_share", "renewable_share")
    return Column(0, header, name, duty, fuel=fuel) if name and is_ours else None


def load_in(text: str) -> Load | None:
    match = _LOAD.search(FUEL_RATE.sub(" ", text))
    if match is None:
        return None
    if match["figure"]:
        figure = re.sub(r"^([1-9]\d?),(?=\d{3}$)", r"\1", match["figure"])  # 1,000 kW is a thousand
        return Load(float(figure.replace(",", ".")), match["unit"] == "%")
    return Load(
        float(100 * Fraction(match["fraction"])) if match["fraction"] else _LOAD_WORDS.get(match["word"][:4], 0)
    )


def is_load_label(cell: str) -> bool:
    """Like `25%` or `Full load`, which stand under a heading that says what is measured."""
    text = normal(cell)
    return load_in(text) is not None and set(words(_LOAD.sub(" ", text))) <= {"at", "load", "of", "rating"}


def near_name(header: str) -> str | None:
    """The column that an unknown name looks like a misspelling of."""
    near = difflib.get_close_matches(_spelling(header), _KEYS, n=1, cutoff=0.88)
    return _KEYS[near[0]] if near else None


def _is_fuel_use(text: str) -> bool:
    has_rate, has_load = bool(FUEL_RATE.search(text)), load_in(text) is not None
    rest = _LOAD.sub(" ", FUEL_RATE.sub(" ", text))
    named = {word for word in words(without_brackets(f"at {rest}")) if not word.isdecimal()}
    if not named <= _FUEL_WORDS:
        return False
    return has_rate or (has_load and (not named.isdisjoint(_FUEL_HEADS) or is_load_label(text)))


def _spelling(header: str) -> str:
    """The name without its unit of measure."""
    text = " ".join(words(without_brackets(unicodedata.normalize("NFKC", header))))
    for long, short in _SHORT_FORMS.items():
        text = re.sub(long, short, text)
    found = text.split()
    while len(found) > 1 and "".join(found) not in _KEYS and _is_of_a_unit(found[-1]):
        found.pop()
    return "".join(found)


def _is_of_a_unit(word: str) -> bool:
    return bool(word in ("in", "per", "pct", "percent", *CODES) or measure_named(word) or amount_named(word))


def _by_spelling(header: str) -> str | None:
    name = _KEYS.get(_spelling(header))
    kinds = {measure.kind for measure in measures_in(normal(header))}
    if name == "efficiency":  # its brackets may say which
        return _KEYS.get("".join(word for word in words(header) if not _is_of_a_unit(word)), name)
    if name == "charge" and "share" in kinds:
        return "soc_max" if _spelling(header).startswith("max") else "soc_initial"
    return None if name == "label" and kinds & {"power", "apparent"} else name


def _fuel_price(header: str) -> str | None:
    """Like `Diesel price`, or any price or fuel whose unit is money per an amount of fuel."""
    subject = re.fullmatch(f"((?:natural)?(?:{'|'.join(_FUELS)})?(?:fuel)?)(price|cost)?", _spelling(header))
    unit = money_unit(money_unit_in(header))
    is_per_amount = bool(unit and amount_named(unit.per))
    return "fuel_price" if subject and (all(subject.groups()) or (is_per_amount and subject[0])) else None


def _reserve(text: str) -> str | None:
    named = set(words(text))
    if "reserve" not in named:
        return None
    if named & {"load", "demand"}:
        return "demand_share"
    return "renewable_share" if named & {"pv", "solar", "wind", "renewable", "renewables"} else None


def _rating(text: str) -> str | None:
    text = text.removeprefix("battery ")
    kinds = {measure.kind for measure in measures_in(text)} & {"power", "apparent", "energy"}
    named = {word for word in words(without_brackets(text)) if word == "min" or not measure_named(word)} - {"battery"}
    if not named <= _RATING_WORDS or not (kinds or named & _RATING_HEADS):
        return None
    if kinds == {"energy"}:
        return "energy"
    return "peak" if _PEAK_WORDS.intersection(words(text)) and len(measures_in(text)) < 2 else "rating"
