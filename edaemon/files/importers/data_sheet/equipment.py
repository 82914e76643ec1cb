"""The rows that are not generating sets: PV and wind, batteries, and a grid."""

import math
import re
from typing import Literal

from edaemon.files.importers.data_sheet.cells import Cells
from edaemon.files.importers.data_sheet.generators import given
from edaemon.files.importers.data_sheet.ratings import rating_mw, real_power
from edaemon.files.importers.terms.measures import normal, rounded
from edaemon.files.importers.unit_cells import Values
from edaemon.files.tables.names import words
from edaemon.model.errors import shown

Equipment = Literal["generator", "renewable", "battery", "grid"]

_NAMES: dict[Equipment, str] = {
    "battery": "batt?|battery|batteries|bess|ess|storage|lithium|lfp",
    "renewable": "pv|solar|photovoltaics?|wind|renewable",
    "grid": "grid|mains|utility",
}
_ASSUMED_CHARGE = 0.5


def equipment_of(cells: Cells, has_formula: bool) -> Equipment:
    """By the row's type. With none, a row that has no fuel figures and no cost is judged by its id or figures."""
    kind = cells.text("kind")
    if cells.has("fuel_use", "slope"):
        return "generator"
    if named := _named(cells, kind or ""):
        return named
    if has_formula or cells.has("points"):
        return "generator"
    found = _named(cells, f"{cells.id} {cells.text('fuel') or ''}".strip())
    found = found or ("battery" if cells.has("energy", "usable_energy") else "renewable" if cells.has("peak") else None)
    if found:
        cells.assume(f"took {{}} to be a {found}; a column 'Type' says otherwise")
    return found or "generator"


def _named(cells: Cells, text: str) -> Equipment | None:
    found = [word.rstrip("0123456789") for word in words(text)]
    kinds = [kind for kind, names in _NAMES.items() if any(re.fullmatch(names, word) for word in found)]
    if len(kinds) > 1:
        raise cells.error(
            f"{shown(text)} could be a {' or a '.join(kinds)}; give each a row of its own, "
            "and write just pv, wind, battery or grid in a column 'Type'"
        )
    return kinds[0] if kinds else None


def read_renewable(cells: Cells) -> Values:
    """It can give no more than the least of its panels, its inverter and any limit."""
    stated = (real_power(cells, cells.every("peak")), rating_mw(cells), real_power(cells, cells.every("p_max")))
    if not any(stated):
        raise cells.error("has no rating; give it in a column like 'Rated power (kW)'")
    p_max = min(filter(None, stated))
    cells.every("fuel")  # the sun or the wind
    return {"p_min": cells.power("p_min", p_max) or 0.0, "p_max": p_max}


def read_battery(cells: Cells) -> Values:
    energy, usable = cells.energy("energy"), cells.energy("usable_energy")
    # One column, such as Capacity, may hold a set's kW and a battery's kWh.
    in_kwh = [each for each in cells.every("rating") if normal(cells.figure(each)[1]).endswith("wh")]
    if in_kwh and energy is None:
        energy = cells.measured(in_kwh[0], "energy").value
    limits = [each for each in cells.every("rating") if each not in in_kwh], cells.every("p_max")
    power = min(filter(None, (real_power(cells, columns) for columns in limits)), default=None)
    charge, discharge = (cells.power(name) for name in ("charge", "discharge"))
    if not (energy or usable) or (power is None and discharge is None):
        raise cells.error(
            "a battery needs its capacity and its inverter's power in one row, "
            "in columns like 'Capacity (kWh)' and 'Rated power (kW)'"
        )
    if power is None and charge is None:
        cells.assume("took {} to charge as fast as it discharges; a column 'Charge (kW)' sets that")
    discharge = min(each for each in (power, discharge) if each is not None)
    charge = min((each for each in (power, charge) if each is not None), default=discharge)
    battery = {"id": cells.id, "energy_mwh": energy or usable, "charge_mw": charge, "discharge_mw": discharge}
    usable_share = usable / (energy or usable) if usable else None
    return given(
        battery | _efficiencies(cells) | _charges(cells, usable_share) | {"wear_per_mwh": cells.per_mwh("wear")}
    )


def _efficiencies(cells: Cells) -> Values:
    each_way = {name: cells.share(name) for name in ("charge_efficiency", "discharge_efficiency")}
    if None not in each_way.values():
        return each_way
    one_way = cells.share("one_way")
    if one_way is None:
        round_trip = cells.share("round_trip")
        if round_trip is None and (round_trip := cells.share("efficiency")) is not None:
            cells.assume("took the efficiency of {} to be for the round trip; if not, name it 'One-way efficiency'")
        if round_trip is not None:
            known = each_way["charge_efficiency"] or each_way["discharge_efficiency"]
            one_way = round(round_trip / known if known else math.sqrt(round_trip), 4)
    if one_way is None:
        cells.assume("took {} to lose nothing where no efficiency is given; add a column 'Round-trip efficiency (%)'")
    return {name: one_way if share is None else share for name, share in each_way.items()}


def _charges(cells: Cells, usable_share: float | None) -> Values:
    lowest, highest, initial = (cells.share(name) for name in ("soc_min", "soc_max", "soc_initial"))
    depth = cells.share("depth")
    if window := usable_share or depth:  # a usable capacity has the depth of discharge in it already
        lowest = round(max((highest or 1) - window, lowest or 0), 4) or lowest
    if lowest is None:
        cells.assume("let {} run empty; a column 'Min SOC (%)' keeps a part for emergencies")
    if initial is None:
        initial = rounded(min(max(_ASSUMED_CHARGE, lowest or 0), highest or 1))
        cells.assume(f"took {{}} to begin {initial:.0%} charged; a column 'Initial SOC (%)' sets that")
    return {"soc_min": lowest, "soc_max": highest, "soc_initial": initial, "soc_final": cells.share("soc_final")}


def read_grid(cells: Cells) -> Values:
    limit = cells.power("import")
    if limit is None:
        limit = rating_mw(cells) or real_power(cells, cells.every("p_max"))
    prices = {name: cells.per_mwh(name) for name in ("import_price", "export_price")}
    if limit is None or prices["import_price"] is None:
        raise cells.error(
            "a grid needs a limit and a price, in columns like 'Import (kW)' and 'Import price (EUR/kWh)'"
        )
    return given({"id": cells.id, "import_mw": limit, "export_mw": cells.power("export")} | prices)


def read_reserve(cells: Cells) -> Values:
    """The site's rule, which any one row may give."""
    shares = {name: cells.share(name) for name in ("demand_share", "renewable_share")}
    return given({"mw": cells.power("reserve_mw")} | shares)
