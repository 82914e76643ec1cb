"""Finds entries of `inputs` that are allowed, but are probably mistakes."""

from collections import Counter
from collections.abc import Iterator, Sequence

from edaemon.service.settings import InputMapping


def rival_entries(mappings: Sequence[InputMapping]) -> Iterator[str]:
    """Several for one power or state, unless each is a part with a name of its own."""
    for to in dict.fromkeys(each.to for each in mappings if each.is_power or each.unit_id):
        entries = [each for each in mappings if each.to == to]
        parts = {each.part for each in entries if each.part}
        if len(entries) > max(len(parts), 1):
            advice = "to add them up, give each a part of its own name" if entries[0].is_power else "keep one"
            yield f"{len(entries)} entries in inputs are for {to}, and each replaces the last; {advice}"


def shared_meters(mappings: Sequence[InputMapping]) -> Iterator[str]:
    """One meter that is taken for several units, or for several parts of one sum."""
    powers = [each for each in mappings if each.is_power and each.topic]
    uses = Counter((each.topic, each.field, each.to.rpartition("/")[2]) for each in powers)
    for (topic, field, _), count in uses.items():
        if count > 1:
            source = f"{field} of {topic}" if field else topic
            yield f"{count} entries in inputs read the same power from {source}; check their topic and field"


def unheard_topic(mapping: InputMapping) -> str:
    return f"nothing has come on {mapping.topic}, which inputs gives for {mapping.to}; check the topic and its meter"
