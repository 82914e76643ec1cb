"""Makes sure that a result from any tool has the keys and types the checker reads."""

from collections.abc import Iterator, Mapping
from typing import Any

from edaemon.model.errors import shown, suggestion
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import finite

Json = Mapping[str, Any]

_STATUSES = ("ok", "shortfall", "surplus")
_OPTIONAL_NUMBERS = (
    *("minutes", "imbalance_mw", "loss_mw", "emission_per_hour", "objective", "lower_bound"),
    *("start_cost", "reserve_mw", "reserve_needed_mw"),
)
# Beyond this a cube overflows; no fleet file can hold such a figure.
_LARGEST = 1e90


def number_problems(entry: object, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> Iterator[str]:
    if not isinstance(entry, Mapping):
        yield f"must be an object, not {shown(entry)}"
        return
    for key in (*required, *(key for key in optional if entry.get(key) is not None)):
        number = finite(entry.get(key))
        if key not in entry:
            yield f"{key} is missing"
        elif number is None or abs(number) > _LARGEST:
            yield f"{key} must be a finite number, not {shown(entry[key])}"


def run_problems(fleet: Fleet, run: Mapping[str, object]) -> Iterator[str]:
    yield from number_problems(run, (), ("total_cost", "objective", "lower_bound", "starts"))
    if (used := run.get("fuel_used")) is not None:
        fuels = tuple(used) if isinstance(used, Mapping) else ()
        yield from (f"fuel_used: {problem}" for problem in number_problems(used, fuels))
    for battery in fleet.storage:
        if battery.soc_initial is None:
            yield f"battery {battery.id} has no soc_initial, which a schedule needs; give it in the fleet file"


def dispatch_problems(fleet: Fleet, dispatch: object) -> Iterator[str]:
    yield from number_problems(dispatch, ("demand_mw", "cost_per_hour"), _OPTIONAL_NUMBERS)
    if not isinstance(dispatch, Mapping):
        return
    if dispatch.get("status", "ok") not in _STATUSES:
        yield f"status must be one of {', '.join(_STATUSES)}, not {shown(dispatch['status'])}"
    entries = dispatch.get("units")
    yield from _table_problems(entries, "unit", fleet.output_ids, ("mw",), ("ceiling_mw", "soc"))
    for unit in fleet.units:
        entry = entries.get(unit.id) if unit.commitment and isinstance(entries, Mapping) else None
        if isinstance(entry, Mapping) and not isinstance(entry.get("running"), bool):
            yield f"unit {unit.id}: running must be true or false, not {shown(entry.get('running'))}"
    if not fleet.areas:
        return
    areas = [area.id for area in fleet.areas]
    yield from _table_problems(dispatch.get("areas"), "area", areas, ("demand_mw",), ("imbalance_mw",))
    flows = dispatch.get("flows", [])
    if not isinstance(flows, list):
        yield f"flows must be a list, not {shown(flows)}"
        return
    for number, flow in enumerate(flows, 1):
        yield from (f"flow {number}: {problem}" for problem in number_problems(flow, ("mw",)))
        if isinstance(flow, Mapping) and not (flow.get("from") in areas and flow.get("to") in areas):
            yield f"flow {number}: from and to must name areas of the fleet"


def _table_problems(
    table: object, kind: str, names: list[str], required: tuple[str, ...], optional: tuple[str, ...]
) -> Iterator[str]:
    if not isinstance(table, Mapping):
        yield f"{kind}s must be an object with an entry for each {kind}"
        return
    for name in names:
        problems = number_problems(table[name], required, optional) if name in table else ["is missing"]
        yield from (f"{kind} {name}: {problem}" for problem in problems)
    for name in sorted(table.keys() - set(names), key=str):
        yield f"{kind} {shown(name)} is not in the fleet; {suggestion(str(name), names)}"
