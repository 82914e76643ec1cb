"""A comparison as tables and sentences, for the terminal and for the report."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, tzinfo

from edaemon.control import SPILT_SHARE
from edaemon.display.figures import fixed, labelled, money, money_places, places, power_cells
from edaemon.files.load.text.zones import parse_zone
from edaemon.model import readable
from edaemon.model.fleet import Fleet
from edaemon.model.readable import PowerUnit, site_size_mw, zoned_time
from edaemon.model.times import parse_time
from edaemon.model.wire import Json

Rows = tuple[list[str], list[list[str]]]  # the headers, and the cells

_CAUSES = {
    "gap": "of gaps",
    "outside_limits": "outside the fleet's limits",
    "meters_disagree": "in which the units' meters did not add up to the demand",
    "advice_unmet": "in which the advice did not meet the demand",
}
_MOST_STATED = 5
# An energy is not worth a sentence if it is under both of these. The second is in hours of the site's full output.
_LEAST_MWH, _LEAST_H = 5e-4, 1e-4
_SIDES = ("actual", "advised")


def exclusion_in_words(left_out: Json, zone: tzinfo | None) -> str:
    """`zone` is None for an undated log."""
    detail = f": {left_out['detail']}" * bool(left_out["detail"])
    first = f", first at {zoned_time(parse_time(left_out['first']) or 0.0, zone)}" if zone else ""
    return f"{duration(left_out['hours'])} {_CAUSES[left_out['cause']]}{detail}{first}"


def duration(hours: float) -> str:
    """To a tenth of a second, a tenth of an hour from two hours, and to the hour from a hundred."""
    return readable.duration(round(3600 * (hours if hours < 2 else round(hours, 1 if hours < 100 else 0)), 1))


def cost_places(result: Json, fleet: Fleet) -> int:
    return money_places(PowerUnit.for_fleet(fleet), (result["actual_cost"], result["advised_cost"]))


def share(result: Json) -> str:
    return f"{fixed(100 * result['saving'] / abs(result['actual_cost']), 2)}%" if result["actual_cost"] else ""


def verdict(result: Json, fleet: Fleet) -> str:
    amount, part = money(abs(result["saving"]), cost_places(result, fleet), fleet.currency), share(result).lstrip("-")
    way = "less" if result["saving"] >= 0 else "more"
    return f"Over {duration(result['hours'])}, the advice would have cost {amount} {way}" + f" ({part})" * bool(part)


def totals(result: Json, fleet: Fleet) -> Rows:
    def row(label: str, actual: float, advised: float, decimals: int) -> list[str]:
        return [label, *(fixed(each, decimals) for each in (actual, advised, actual - advised))]

    actual, advised = result["actual"], result["advised"]
    rows = [
        row(labelled("cost", fleet.currency), result["actual_cost"], result["advised_cost"], cost_places(result, fleet))
    ]
    for fuel in _fuels(result):
        amounts = actual["fuel_used"].get(fuel, 0.0), advised["fuel_used"].get(fuel, 0.0)
        rows.append(row(labelled(fuel, fleet.fuel_units.get(fuel)), *amounts, places(1, amounts)))
    if "commitment" in fleet.site_features:
        rows.append(row("starts", actual["starts"], advised["starts"], 0))
        rows.append(row("running hours", actual["running_hours"], advised["running_hours"], 1))
    return ["", "actual", "advised", "saving"], rows


def by_day(result: Json, fleet: Fleet) -> Rows:
    days, first = result["days"], date.fromisoformat(result["start"][:10])
    labels = [
        each["day"] if result["dated"] else f"day {(date.fromisoformat(each['day']) - first).days + 1}" for each in days
    ]
    headers, rows = _compared(days, result, fleet)
    return [f"day ({result['timezone']})" if result["dated"] else "day", "hours", *headers], [
        [label, fixed(each["hours"], 1), *row] for label, each, row in zip(labels, days, rows, strict=True)
    ]


def by_unit(result: Json, fleet: Fleet) -> Rows:
    units = list(result["units"].values())
    headers, rows = _compared(units, result, fleet)
    power, pairs = PowerUnit.for_fleet(fleet), [[each[side]["energy_mwh"] for side in _SIDES] for each in units]
    energies = _joined(pairs, power_cells(power, (mwh for pair in pairs for mwh in pair), 1))
    return ["unit", *headers, power.energy_name], [
        [name, *row, mwh] for name, row, mwh in zip(result["units"], rows, energies, strict=True)
    ]


def statements(result: Json, fleet: Fleet) -> Iterator[str]:
    """All that a reader must know to trust the saving."""
    left_out, energy_mwh = result["left_out"], abs(result["actual"]["energy_mwh"])
    zone, power = parse_zone(result["timezone"]) if result["dated"] else None, PowerUnit.for_fleet(fleet)
    least_mwh = min(_LEAST_MWH, _LEAST_H * site_size_mw(fleet))

    def energy(mwh: float) -> str:
        return power.energy(float(f"{mwh:.4g}"))

    def cost(amount: float) -> str:
        return money(amount, cost_places(result, fleet), fleet.currency)

    for each in left_out[:_MOST_STATED]:
        yield f"Left out of both costs: {exclusion_in_words(each, zone)}."
    if rest_h := sum(each["hours"] for each in left_out[_MOST_STATED:]):
        yield f"Left out of both costs: {duration(rest_h)} more, for other causes that --json lists."
    for name, each in result["charge"].items():
        ends = f"Over the time that counts, the advice leaves {energy(abs(each['advised_more_mwh']))}"
        if each["advised_more_mwh"] < -least_mwh:
            yield f"{ends} less in {name}. Its cost includes {cost(each['cost'])} to refill that."
        elif each["advised_more_mwh"] > least_mwh:
            yield f"{ends} more in {name}. That is not counted as saving."
    if abs(mwh := result["meter_difference"]["mwh"]) > 1e-4 * energy_mwh:
        yield (
            f"The units' meters show {abs(mwh) / (energy_mwh or 1.0):.2%} {'more' if mwh > 0 else 'less'} energy than "
            f"the demand. The advised cost includes {cost(result['meter_difference']['cost'])} for that difference."
        )
    if (mwh := result["unmeasured_renewable_mwh"]) > least_mwh:
        yield (
            f"The advice uses {energy(mwh)} of sun or wind that no meter showed. While the plant was curtailing, "
            f"it was allowed {SPILT_SHARE:.0%} more than the plant took. A measured potential would make that exact."
        )
    for unit in (unit for unit in fleet.units if unit.renewable):
        actual, advised = (result["units"][unit.id][side]["energy_mwh"] for side in _SIDES)
        if (mwh := advised - actual - result["unmeasured_renewable_mwh"]) > max(0.01 * energy_mwh, least_mwh):
            yield f"The advice takes {energy(mwh)} more from {unit.id}, by its potential. Check that meter."
    if count := result["early_starts"]:
        yield f"{count:,} of the plant's starts broke min_down, and are not counted. A meter may have dropped out."
    if short_h := result["reserve_short_hours"]:
        yield f"For {duration(short_h)} the plant held less reserve than the fleet asks. The advice pays to hold it."
    for name, each in result["units"].items():
        if each["advised"]["running_hours"] and not each["actual"]["running_hours"]:
            yield f"The advice runs {name}, which the plant never did. If it cannot run, give it available = false."
    yield from result["notes"]


def _compared(parts: Sequence[Json], result: Json, fleet: Fleet) -> Rows:
    """But for the cost, a cell has the actual figure and then the advised one."""
    keys = ("actual_cost", "advised_cost", "saving")
    decimals = cost_places(result, fleet)
    columns = {
        labelled(key.replace("_", " "), fleet.currency): [fixed(each[key], decimals) for each in parts] for key in keys
    }
    for fuel in _fuels(result):
        amounts = [[each[side]["fuel_used"].get(fuel, 0.0) for side in _SIDES] for each in parts]
        columns[labelled(f"fuel {fuel}", fleet.fuel_units.get(fuel))] = _pairs(amounts, 0)
    if "commitment" in fleet.site_features:
        columns["starts"] = _pairs([[each[side]["starts"] for side in _SIDES] for each in parts], None)
    columns["running hours"] = _pairs([[each[side]["running_hours"] for side in _SIDES] for each in parts], 0)
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def _pairs(pairs: Sequence[Sequence[float]], usual: int | None) -> list[str]:
    decimals = 0 if usual is None else places(usual, (each for pair in pairs for each in pair))
    return _joined(pairs, lambda each: fixed(each, decimals))


def _joined(pairs: Sequence[Sequence[float]], cell: Callable[[float], str]) -> list[str]:
    return [" → ".join(map(cell, pair)) if any(pair) else "" for pair in pairs]


def _fuels(result: Json) -> list[str]:
    return list(result["actual"]["fuel_used"] | result["advised"]["fuel_used"])
