"""A replay's result, in the terminal."""

import itertools
from collections.abc import Iterator, Sequence

from edaemon.cli.render import print_facts, print_table
from edaemon.display.figures import fixed
from edaemon.model.readable import duration
from edaemon.model.wire import Json
from edaemon_sim.tables import Table, compared_totals, unit_table
from edaemon_sim.wording import Wording, hours_of, load_mwh

_MOST_ROWS = 48


def print_summary(result: Json, words: Wording, timing: Sequence[tuple[str, str]] = ()) -> None:
    """`timing` has facts to give in place of the result's own latency."""
    periods = result["periods"]
    latency = "median {p50:,.1f} ms, p99 {p99:,.1f} ms, with any re-plan that was due".format(**result["latency_ms"])
    if len(periods) <= _MOST_ROWS:
        _print_periods(periods, words)
    print_units(result, words)
    _print_figures(compared_totals(result, words))
    if result["faults"]:
        print(*result["faults"], "", sep="\n")
    print_facts(
        (
            *opening_facts(result, words),
            ("load", words.energy(load_mwh(result))),
            ("violations", str(result["violations"])),
            ("fuel changes", str(result["fuel_changes"]) if words.can_change_fuel else None),
            ("the usual rule", f"starts {words.start_order}" if result.get("rule") and words.start_order else None),
            *(timing or [("latency", latency)]),
            *(("warning", each) for each in words.warnings),
        )
    )


def print_units(result: Json, words: Wording) -> None:
    """Of a large fleet, only the total."""
    headers, rows = unit_table(result, words)
    _print_figures(Table(headers, rows if len(rows) <= _MOST_ROWS else rows[-1:]))


def opening_facts(result: Json, words: Wording) -> Iterator[tuple[str, str]]:
    hours = hours_of(result)
    yield "periods", f"{len(result['periods']):,} ({duration(3600 * hours)})"
    if words.start is not None:
        yield "time", words.span(result)
    yield from (("scenario", words.scenario(each, hours)) for each in result["scenarios"])


def _print_figures(table: Table) -> None:
    print_table(*table, "<" + ">" * (len(table.headers) - 1))
    print()


def _print_periods(periods: list[Json], words: Wording) -> None:
    starts_h = itertools.accumulate((period["minutes"] / 60 for period in periods), initial=0.0)
    rows = (
        (
            str(number),
            "" if words.start is None else words.when(hour),
            fixed(period["demand_mw"] * words.unit.per_mw, 1),
            fixed(period["cost_per_hour"], 2),
            period["reason"] or "",
        )
        for number, (period, hour) in enumerate(zip(periods, starts_h, strict=False), 1)
    )
    cost = f"{words.currency or 'cost'} per hour"
    print_table(("period", "start", f"demand {words.unit.name}", cost, "not met"), rows, "><>><")
    print()
