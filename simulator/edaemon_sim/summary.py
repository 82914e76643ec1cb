"""A replay's result, for people."""

from collections.abc import Mapping
from typing import Any

from edaemon.cli.render import print_facts, print_table
from edaemon.display.figures import fixed, places

_MOST_ROWS = 48


def describe_scenario(scenario: dict[str, Any]) -> str:
    details = [
        f"{key} {value if isinstance(value, str) else f'{value:g}'}"
        for key, value in scenario.items()
        if key not in ("kind", "from", "to")
    ]
    return ", ".join([scenario["kind"], *details, f"from hour {scenario['from']:g} to {scenario['to']:g}"])


def compared_totals(
    result: dict[str, Any], fuel_units: Mapping[str, str]
) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """Headers and rows."""
    decimals = places(3, (period["demand_mw"] for period in result["periods"]))
    runs = {"this replay": result, "best in hindsight": result["hindsight"], "cheapest-now": result["cheapest_now"]}
    runs["the usual rule"] = result.get("rule")

    def cells(run: dict[str, Any]) -> dict[str, str]:
        row = {"total cost": fixed(run["total_cost"], 2)}
        row |= {f"{key} MWh": fixed(run[f"{key}_mwh"], decimals) for key in ("unserved", "surplus")}
        if "starts" in run:
            row |= {"starts": f"{run['starts']:,}", "curtailed MWh": fixed(run["curtailed_mwh"], decimals)}
            row |= {
                f"{fuel} {fuel_units.get(fuel, 'used')}": fixed(amount, 0) for fuel, amount in run["fuel_used"].items()
            }
            row |= {f"{name} ends at": "" if soc is None else f"{soc:.0%}" for name, soc in run["final_soc"].items()}
        return row

    return ("dispatch", *cells(result)), [(name, *cells(run).values()) for name, run in runs.items() if run]


def print_summary(result: dict[str, Any], fuel_units: Mapping[str, str]) -> None:
    periods = result["periods"]
    if len(periods) <= _MOST_ROWS:
        decimals = places(1, (period["demand_mw"] for period in periods))
        rows = (
            (
                str(number),
                fixed(period["demand_mw"], decimals),
                fixed(period["cost_per_hour"], 2),
                period["reason"] or "",
            )
            for number, period in enumerate(periods, 1)
        )
        print_table(("period", "demand MW", "cost per hour", "not met"), rows, ">>><")
        print()
    headers, totals = compared_totals(result, fuel_units)
    print_table(headers, totals, "<" + ">" * (len(headers) - 1))
    print("", *result["faults"], sep="\n", end="\n\n" if result["faults"] else "\n")
    print_facts(
        (
            ("periods", f"{len(periods)} ({sum(period['minutes'] for period in periods) / 60:g} hours)"),
            *(("scenario", describe_scenario(each)) for each in result["scenarios"]),
            ("violations", str(result["violations"])),
            ("fuel changes", str(result["fuel_changes"])),
            (
                "latency",
                "median {p50:,.1f} ms, p99 {p99:,.1f} ms, with any re-plan that was due".format(**result["latency_ms"]),
            ),
        )
    )
