"""How a load file was read, as a table for people."""

from edaemon.cli.render import print_facts, print_table
from edaemon.display.figures import fixed
from edaemon.files.load.reading import LoadReading, describe
from edaemon.model.numbers import plain
from edaemon.model.times import iso

_POINTS_AT_EACH_END = 5
_MOST_GAPS = 20


def load_choices(reading: LoadReading) -> list[tuple[str, str | None]]:
    """What was taken for the load, its unit and its times."""
    steps = reading.steps_minutes
    others = f"mostly; from {plain(min(steps))} to {plain(max(steps))}"
    times = ", ".join(reading.time_columns)
    return [
        ("column", " + ".join(reading.columns)),
        ("unit", reading.unit),
        (
            "times",
            f"{times} (each period's {reading.stamp})" if reading.zone else times or "none; the rows are in order",
        ),
        ("zone", reading.zone),
        ("step", f"{plain(steps[0])} minutes{f' ({others})' * (len(steps) > 1)}"),
    ]


def print_reading(reading: LoadReading) -> None:
    points, gaps = reading.points, reading.gaps
    count, mws = len(points), [point.mw for point in points]
    numbers = sorted({*range(count)[:_POINTS_AT_EACH_END], *range(count)[-_POINTS_AT_EACH_END:]})
    rows = [
        (str(k + 1), "" if point.start is None else iso(point.start), plain(point.minutes), fixed(point.mw, 3))
        for k, point in ((k, points[k]) for k in numbers)
    ]
    if len(rows) < count:
        rows.insert(_POINTS_AT_EACH_END, ("...", "", "", ""))
    print_table(("period", "start", "minutes", "MW"), rows, "><>>")
    print()
    print_facts(
        (
            *load_choices(reading),
            ("periods", f"{count:,}, over {plain(round(sum(point.minutes for point in points) / 60, 2))} hours"),
            ("load", f"{fixed(min(mws), 3)} to {fixed(max(mws), 3)} MW"),
            ("energy", f"{fixed(reading.energy_mwh, 3)} MWh"),
            *(("gap", describe(gap)) for gap in gaps[:_MOST_GAPS]),
            (
                "gaps",
                f"{len(gaps):,} in all; --json lists them" if len(gaps) > _MOST_GAPS else None if gaps else "none",
            ),
            *(("note", text) for text in reading.notes),
        )
    )
