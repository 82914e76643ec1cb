"""The commands that solve: dispatch, table and tradeoff."""

import re
from typing import Annotated, cast

import typer

import edaemon
from edaemon.api import stored_dispatches
from edaemon.cli.common import (
    UNBALANCED,
    CsvFlag,
    FleetArgument,
    JsonFlag,
    check_one_format,
    note,
    print_csv,
    print_json,
    solving,
)
from edaemon.cli.pictures import PlotOption, check_output, write_output
from edaemon.cli.powers import read_power, with_units_joined, wrong_unit_hint
from edaemon.cli.render import cost_places, print_dispatch, print_merged, print_table
from edaemon.display.figures import fixed, per
from edaemon.files.result_csv import dispatch_row, table_row
from edaemon.model.demand import resolve_demand
from edaemon.model.dispatch import Goal
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Fleet

DEMAND_HELP = "A total demand, in MW or with its unit like 450kW; or one for each area, like north=784,south=336."
_AREA_DEMAND = re.compile(r"(.+?)=([^=,]*)(?:,|$)")

Minutes = Annotated[float, typer.Option(help="The time that units have to ramp from their p_initial.")]
GoalOption = Annotated[
    str | None, typer.Option(metavar="cost|emission|combined", help="What to minimise.  [default: cost]")
]
MethodOption = Annotated[str, typer.Option(metavar="M", help="The exact method, or a paper's; see `edaemon compare`.")]
EmissionPrice = Annotated[float | None, typer.Option(help="The cost of one unit of emission; implies --goal combined.")]


def chosen_goal(goal: str | None, emission_price: float | None) -> Goal:
    return cast(Goal, goal or ("cost" if emission_price is None else "combined"))


def dispatch(
    fleet: FleetArgument,
    demands: Annotated[list[str], typer.Argument(metavar="DEMAND...", help=DEMAND_HELP, show_default=False)],
    goal: GoalOption = None,
    emission_price: EmissionPrice = None,
    minutes: Minutes = 60.0,
    effort: Annotated[float, typer.Option(help="Multiplies the work budget.")] = 1.0,
    method: MethodOption = "exact",
    seed: Annotated[int, typer.Option(metavar="N", help="Makes a random method repeatable.")] = 0,
    as_json: JsonFlag = False,
    as_csv: CsvFlag = False,
) -> None:
    """Find the optimal outputs for each demand."""
    check_one_format(as_json, as_csv)
    model = edaemon.load_fleet(fleet)
    wanted = [read_demand(model, text) for text in with_units_joined(demands)]
    is_plain = goal in (None, "cost") and (emission_price, method, effort, seed) == (None, "exact", 1, 0)
    with solving():
        results = (is_plain and stored_dispatches(model, wanted, minutes)) or [
            edaemon.dispatch(
                model,
                demand,
                goal=chosen_goal(goal, emission_price),
                emission_price=emission_price,
                minutes=minutes,
                effort=effort,
                method=method,
                seed=seed,
            )
            for demand in wanted
        ]
    if as_json:
        print_json(results[0].to_dict() if len(results) == 1 else [result.to_dict() for result in results])
    elif as_csv:
        print_csv(dispatch_row(result.to_dict()) for result in results)
    else:
        for number, result in enumerate(results):
            print("\n" if number else "", end="")
            print_dispatch(model, result)
    if any(result.reason for result in results):
        raise typer.Exit(UNBALANCED)


def table(fleet: FleetArgument, plot: PlotOption = None, as_json: JsonFlag = False, as_csv: CsvFlag = False) -> None:
    """Print the merged table: the least cost at every demand."""
    check_output("--plot", plot)
    check_one_format(as_json, as_csv)
    model = edaemon.load_fleet(fleet)
    with solving():
        merged = edaemon.merged_table(model).to_dict()
    if as_json:
        print_json(merged)
    elif as_csv:
        print_csv(map(table_row, merged["rows"]))
    else:
        print_merged(model, merged)
    if plot:
        from edaemon.display.plots import picture, table_figure

        write_output(plot, picture(table_figure(model, merged["rows"]), plot))


def tradeoff(
    fleet: FleetArgument,
    demand: Annotated[str, typer.Argument(metavar="DEMAND", help=DEMAND_HELP, show_default=False)],
    points: Annotated[int, typer.Option(help="The most points to find.")] = 11,
    minutes: Minutes = 60.0,
    plot: PlotOption = None,
    as_json: JsonFlag = False,
    as_csv: CsvFlag = False,
) -> None:
    """Print what each step from the cheapest dispatch to the cleanest costs."""
    check_output("--plot", plot)
    check_one_format(as_json, as_csv)
    model = edaemon.load_fleet(fleet)
    wanted = read_demand(model, demand)
    with solving():
        found = edaemon.tradeoff(model, wanted, points=points, minutes=minutes)
    if as_json:
        print_json({"points": [point.to_dict() for point in found]})
    elif as_csv:
        print_csv(dispatch_row(point.to_dict()) for point in found)
    else:
        decimals = cost_places(model, (point.dispatch.cost_per_hour for point in found))
        rows = (
            (
                "emission only" if point.emission_price is None else f"{point.emission_price:.6g}",
                fixed(point.dispatch.cost_per_hour, decimals),
                fixed(point.dispatch.emission_per_hour or 0.0, 4),
                point.dispatch.reason or "",
            )
            for point in found
        )
        headers = ("emission price", per("cost", model.currency, "hour"), "emission per hour", "not met")
        print_table(headers, rows, ">>><")
    if plot:
        from edaemon.display.plots import picture, tradeoff_figure

        write_output(plot, picture(tradeoff_figure(model, [point.to_dict() for point in found]), plot))
    if any(point.dispatch.reason for point in found):
        raise typer.Exit(UNBALANCED)


def read_demand(fleet: Fleet, text: str) -> float | dict[str, float]:
    # Options are passed through to here, so that a negative demand is not taken for one.
    if re.match(r"--?[a-zA-Z]", text) and "=" not in text and text.lower() != "-inf":
        raise InputError(f"no such option: {text}; see --help")
    demand: float | dict[str, float]
    if "=" in text:
        pairs = [(name.strip(), read_power(mw, "demand")) for name, mw in _AREA_DEMAND.findall(text)]
        demand = dict(pairs)
        if len(demand) < len(pairs) or _AREA_DEMAND.sub("", text):
            raise InputError(f"demand {shown(text)} must name each area once, like north=784,south=336")
    else:
        demand = read_power(text, "demand")
    total_mw = resolve_demand(fleet, demand).total_mw
    if not text.rstrip().endswith("W") and (hint := wrong_unit_hint(fleet, total_mw, "the demand")):
        note(hint)
    return demand
