"""How a load file was read, as a table for people."""

from edaemon.cli.render import print_facts, print_table
from edaemon.display.figures import fixed
from edaemon.files.load.reading import LoadReading, describe
from edaemon.model.readable import PowerUnit, duration, local_time

_POINTS_AT_EACH_END = 5
_MOST_GAPS = 20


def load_choices(reading: LoadReading) -> list[tuple[str, str | None]]:
    """What was taken for the load, its unit and its times."""
    steps_s = [60 * minutes for minutes in reading.steps_minutes]
    others = f"mostly; from {duration(min(steps_s))} to {duration(max(steps_s))}"
    times = ", ".join(reading.time_columns)
    marks = "each reading's time" if reading.is_total else f"each period's {reading.stamp}"
    return [
        ("column", " + ".join(reading.columns)),
        ("unit", reading.unit + ", as a running total" * reading.is_total),
        ("times", f"{times} ({marks})" if reading.zone else times or "none; the rows are in order"),
        ("zone", reading.zone),
        ("step", duration(steps_s[0]) + f" ({others})" * (len(steps_s) > 1)),
    ]


def print_reading(reading: LoadReading) -> None:
    points, gaps, zone = reading.points, reading.gaps, reading.local_zone
    count, mws = len(points), [point.mw for point in points]
    unit = PowerUnit.for_size(max(map(abs, mws)))
    numbers = sorted({*range(count)[:_POINTS_AT_EACH_END], *range(count)[-_POINTS_AT_EACH_END:]})
    powers = [round(points[k].mw * unit.per_mw, 3) for k in numbers]
    decimals = next(places for places in range(4) if all(round(power, places) == power for power in powers))
    rows = [
        (
            str(k + 1),
            "" if (start := points[k].start) is None else local_time(start, zone),
            duration(60 * points[k].minutes),
            fixed(power, decimals),
        )
        for k, power in zip(numbers, powers, strict=True)
    ]
    if len(rows) < count:
        rows.insert(_POINTS_AT_EACH_END, ("...", "", "", ""))
    print_table(("period", f"start ({zone})", "length", unit.name), rows, "><>>")
    print()
    print_facts(
        (
            *load_choices(reading),
            ("periods", f"{count:,}, over {duration(60 * sum(point.minutes for point in points))}"),
            ("load", f"{unit.power(min(mws))} to {unit.power(max(mws))}"),
            ("energy", unit.energy(reading.energy_mwh)),
            *(("gap", describe(gap, zone)) for gap in gaps[:_MOST_GAPS]),
            (
                "gaps",
                f"{len(gaps):,} in all; --json lists them" if len(gaps) > _MOST_GAPS else None if gaps else "none",
            ),
            *(("note", text) for text in reading.notes),
        )
    )
