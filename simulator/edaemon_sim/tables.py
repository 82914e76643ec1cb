"""The tables that the summary and the report share."""

from collections.abc import Iterator
from typing import NamedTuple

from edaemon.display.figures import fixed
from edaemon.model.ratings import rating_mw
from edaemon.model.wire import Json
from edaemon_sim.unit_totals import summed
from edaemon_sim.wording import Wording, fuel_cell

# Each yardstick's key in a result, and its name.
YARDSTICKS = {"rule": "the usual rule", "hindsight": "best in hindsight", "cheapest_now": "cheapest-now"}
_FLOWS = {"discharged": 1, "charged": -1, "imported": 1, "exported": -1}


class Table(NamedTuple):
    """The first column names the row, and the rest are figures."""

    headers: list[str]
    rows: list[list[str]]


def compared_totals(result: Json, words: Wording) -> Table:
    energy = words.unit.energy_name

    def cells(name: str, run: Json) -> dict[str, str]:
        row = {"dispatch": name, words.in_currency("total cost"): fixed(run["total_cost"], 2)}
        row |= {f"{key} {energy}": words.cell(run[f"{key}_mwh"]) for key in ("unserved", "surplus")}
        if "starts" in run:
            row |= {"starts": f"{run['starts']:,}", f"curtailed {energy}": words.cell(run["curtailed_mwh"])}
            row |= {words.fuel_header(fuel): fuel_cell(amount) for fuel, amount in run["fuel_used"].items()}
            row |= {f"{name} ends at": "" if soc is None else f"{soc:.0%}" for name, soc in run["final_soc"].items()}
        return row

    others = [cells(name, result[key]) for key, name in YARDSTICKS.items() if result.get(key)]
    return _table([cells("this replay", result), *others])


def unit_table(result: Json, words: Wording) -> Table:
    """What a battery or the grid takes has a row of its own, and is negative, so that the column adds up."""
    by_unit, energy = result["by_unit"], f"energy {words.unit.energy_name}"
    ratings = {unit.id: rating_mw(unit) for unit in words.fleet.units}

    def rows(name: str, own: Json) -> Iterator[dict[str, str]]:
        if flows := [flow for flow in _FLOWS if f"{flow}_mwh" in own]:
            for flow in flows:
                yield {"unit": f"{name}, {flow}", energy: words.cell(_FLOWS[flow] * own[f"{flow}_mwh"])}
            return
        row = {"unit": name, energy: words.cell(own["energy_mwh"])}
        row |= {words.fuel_header(fuel): fuel_cell(amount) for fuel, amount in own["fuel_used"].items()}
        row |= {
            _rate_header(fuel, words): _rate(amount, own["energy_mwh"], words)
            for fuel, amount in own["fuel_used"].items()
        }
        if (hours := own.get("hours_run")) is not None:
            row["hours run"] = fixed(hours, 1)
            row["mean load"] = f"{own['energy_mwh'] / hours / ratings[name]:.0%}" if hours else ""
        if "starts" in own:
            row["starts"] = f"{own['starts']:,}"
        if "curtailed_mwh" in own:
            row[f"curtailed {words.unit.energy_name}"] = words.cell(own["curtailed_mwh"])
        yield row

    sums = summed(by_unit)
    total = {"unit": "total", energy: words.cell(sum(own["energy_mwh"] for own in by_unit.values()))}
    total |= {words.fuel_header(fuel): fuel_cell(amount) for fuel, amount in sums["fuel_used"].items()}
    for fuel, amount in sums["fuel_used"].items():
        burners = [own for own in by_unit.values() if fuel in own.get("fuel_used", ())]
        if fuel in words.fleet.fuel_units and all(len(own["fuel_used"]) == 1 for own in burners):
            total[_rate_header(fuel, words)] = _rate(amount, sum(own["energy_mwh"] for own in burners), words)
    total |= {"hours run": fixed(sum(own.get("hours_run", 0.0) for own in by_unit.values()), 1), "mean load": ""}
    if "commitment" in words.fleet.site_features:
        total["starts"] = f"{sum(own.get('starts', 0) for own in by_unit.values()):,}"
    if any(unit.renewable for unit in words.fleet.units):
        total[f"curtailed {words.unit.energy_name}"] = words.cell(sums["curtailed_mwh"])
    return _table([*(row for name, own in by_unit.items() for row in rows(name, own)), total])


def _rate_header(fuel: str, words: Wording) -> str:
    return f"{words.fuel_header(fuel)}/{words.unit.for_prices.energy_name}"


def _rate(amount: float, mwh: float, words: Wording) -> str:
    """Fuel for each unit of energy."""
    return fixed(amount / mwh / words.unit.for_prices.per_mw, 3) if mwh > 0 else ""


def _table(rows: list[dict[str, str]]) -> Table:
    """Each row has its cells by header. The last row's columns are the table's."""
    return Table(list(rows[-1]), [[row.get(header, "") for header in rows[-1]] for row in rows])
