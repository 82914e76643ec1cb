"""The mistakes in `inputs` and `outputs` that no entry shows by itself: against each other, and against the fleet.

The entries are taken as they were written, so that these are found even beside mistakes in their keys.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from edaemon.model.errors import shown, suggestion
from edaemon.model.fleet import Fleet
from edaemon.service.mqtt import Topics
from edaemon.service.settings.models import INPUT
from edaemon.service.settings.outputs import OUTPUT
from edaemon.service.settings.payload import PLACE, as_text
from edaemon.service.settings.values import unit_in


def mapping_problems(settings: Mapping[str, Any], fleet: Fleet | None) -> Iterator[str]:
    inputs, outputs = _entries(settings, "inputs"), _entries(settings, "outputs")
    for entry in inputs.values():
        if fleet and INPUT.fullmatch(address := str(entry.get("to"))):
            yield from (f"inputs: {address} {problem}" for problem in _unit_problems(address, fleet))
    read, written = {str(entry.get("topic")) for entry in inputs.values() if entry.get("topic")}, dict[object, int]()
    for number, entry in outputs.items():
        where, address, topic = f"outputs, entry {number}", str(entry.get("from")), entry.get("topic")
        if fleet and OUTPUT.fullmatch(address):
            problems = _unit_problems(address, fleet, is_share=entry.get("unit") == "%")
            yield from (f"{where}: {shown(address)} {problem}" for problem in problems)
        on, off = entry.get("on", True), entry.get("off", False)
        if isinstance(on, int | float | str) and isinstance(off, int | float | str) and as_text(on) == as_text(off):
            yield f"{where}: on and off are both {shown(on)}"
        if not isinstance(topic, str):
            continue
        if Topics(str(settings.get("site", "default"))).owns(topic):
            yield f"{where}: topic {shown(topic)} is one of edaemon's own topics for this site; give the device's topic"
        elif topic in read:
            yield f"{where}: topic {shown(topic)} is also read under inputs, so a command would be taken for a reading"
        values = (repr(on), repr(off)) if address.endswith("/run") else ()
        if (first := written.setdefault((topic, str(entry.get("payload", PLACE)), values), number)) != number:
            yield f"{where} has the topic and the payload of entry {first}, so the device could not tell them apart"


def _entries(settings: Mapping[str, Any], key: str) -> dict[int, Mapping[str, Any]]:
    listed = settings.get(key)
    entries = enumerate(listed, 1) if isinstance(listed, list | tuple) else ()
    return {number: entry for number, entry in entries if isinstance(entry, Mapping)}


def _unit_problems(address: str, fleet: Fleet, *, is_share: bool = False) -> Iterator[str]:
    from edaemon.control import flattened  # it loads numba, which the bridge has no use for

    if (name := unit_in(address)) is None:
        return
    if name not in fleet.output_ids:
        yield f"names the unit {shown(name)}, which is not in fleet {fleet.name}; {suggestion(name, fleet.output_ids)}"
        return
    unit, leaf = next((each for each in fleet.units if each.id == name), None), address.rpartition("/")[2]
    if leaf == "soc" and all(each.id != name for each in fleet.storage):
        yield "is for a unit that is not a battery"
    elif leaf in ("potential_mw", "ceiling_mw") and not (unit and unit.renewable):
        yield "is for a unit that is not renewable"
    elif leaf == "run" and not (unit and unit.commitment):
        yield "is for a unit with no commitment, which is never started or stopped"
    elif is_share and flattened(fleet).units[fleet.output_ids.index(name)].p_max <= 0:
        yield "is in % of p_max, but that unit's p_max is not above 0"
