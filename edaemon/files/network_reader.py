"""Validates the parts of a fleet file that tie units together: areas, ties and losses."""

from collections.abc import Sequence

from edaemon.files import limits
from edaemon.files.fields import Fields
from edaemon.files.quantities import POWER
from edaemon.model.errors import shown, suggestion
from edaemon.model.fleet import Area, Losses, Tie, Unit

# Thirds written as 0.333 pass, and are scaled to add up exactly; a forgotten area does not.
_SHARE_TOLERANCE = 2e-3


def read_areas(fleet: Fields) -> tuple[Area, ...]:
    areas: dict[str, Area] = {}
    problems_before = len(fleet.problems)
    for number, entry in enumerate(fleet.items("areas", limits.AREAS), 1):
        fields = fleet.child(entry, f"area {number}", ("id", "demand_share"))
        name, share = fields.name("id", required=True), fields.not_negative("demand_share")
        if name in areas:
            fields.complain(f"id {name!r} is used twice; give each area its own")
        elif name is not None:
            areas[name] = Area(id=name, demand_share=share)
    shares = [area.demand_share for area in areas.values() if area.demand_share is not None]
    if shares and len(fleet.problems) == problems_before:
        if len(shares) < len(areas):
            lacking = ", ".join(area.id for area in areas.values() if area.demand_share is None)
            fleet.complain(f"areas: demand_share is missing from {lacking}; give it for all areas or none")
        elif abs(sum(shares) - 1) > _SHARE_TOLERANCE:
            fleet.complain(f"areas: demand_share adds up to {sum(shares):g}; it must add up to 1")
    return tuple(areas.values())


def check_area(fields: Fields, key: str, name: object, areas: Sequence[Area]) -> None:
    known = [area.id for area in areas]
    if isinstance(name, str) and name not in known:
        advice = suggestion(name, known) if known else "add it under [[areas]]"
        fields.complain(f"{key} {shown(name)} is not an area of this fleet; {advice}")


def read_ties(fleet: Fields, areas: Sequence[Area]) -> tuple[Tie, ...]:
    ties: dict[frozenset[str], Tie] = {}
    for number, entry in enumerate(fleet.items("ties", limits.AREAS * (limits.AREAS - 1) // 2), 1):
        fields = fleet.child(entry, f"tie {number}", ("from", "to", "limit"))
        start, end = fields.name("from", required=True), fields.name("to", required=True)
        limit = fields.not_negative("limit", POWER, required=True)
        check_area(fields, "from", start, areas)
        check_area(fields, "to", end, areas)
        if start is None or end is None:
            continue
        if start == end:
            fields.complain(f"joins {start} to itself; from and to must be different areas")
        elif frozenset((start, end)) in ties:
            fields.complain(f"{start} and {end} are already joined; write one tie with the limits added up")
        ties[frozenset((start, end))] = Tie(from_area=start, to_area=end, limit=limit or 0.0)
    return tuple(ties.values())


def read_losses(fleet: Fields, units: Sequence[Unit | None]) -> Losses | None:
    if "losses" not in fleet:
        return None
    fields = fleet.child(fleet.raw("losses"), "losses", ("B", "B0", "B00"))
    count = len(units)
    if count > limits.UNITS_WITH_LOSSES:
        fields.complain(f"the fleet has {count:,} units; with losses the limit is {limits.UNITS_WITH_LOSSES}")
        return None
    zeros = [0.0] * count
    rows = fields.raw("B") if "B" in fields else [zeros] * count
    if not isinstance(rows, list | tuple) or len(rows) != count:
        fields.complain(f"B must be a list of {count} rows, one for each unit")
        rows = []
    losses = Losses(
        B=tuple(_row(fields, row, f"row {number} of B", count) for number, row in enumerate(rows, 1)),
        B0=_row(fields, fields.raw("B0") if "B0" in fields else zeros, "B0", count),
        B00=fields.power("B00") or 0.0,
    )
    if fields.sound and all(units):
        _check_incremental_losses(fields, losses, [unit for unit in units if unit])
    return losses


def _row(fields: Fields, row: object, label: str, count: int) -> tuple[float, ...]:
    if not isinstance(row, list | tuple) or len(row) != count:
        fields.complain(f"{label} must be a list of {count} numbers, one for each unit")
        return ()
    return tuple(fields.as_number(value, f"each value in {label}") or 0.0 for value in row)


def _check_incremental_losses(fields: Fields, losses: Losses, units: Sequence[Unit]) -> None:
    """More output must deliver more power, or the coefficients describe no network."""
    extents = [(unit.p_min, unit.p_max) if unit.available else (0.0, 0.0) for unit in units]
    for i, unit in enumerate(units):
        worst = losses.B0[i] + sum(
            max((losses.B[i][j] + losses.B[j][i]) * mw for mw in extent) for j, extent in enumerate(extents)
        )
        if worst >= 1 and unit.available:
            fields.complain(
                f"one more MW from unit {unit.id} could add {worst:.3g} MW of losses; "
                "B is per MW, so divide a per-unit B by the base MVA"
            )
            return
