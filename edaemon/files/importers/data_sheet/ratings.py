"""A row's rating in MW: the one of its ratings that applies, and times its power factor if it is in kVA."""

import re

from edaemon.files.importers.data_sheet.cells import Cells
from edaemon.files.importers.terms.columns import DUTIES, Column, Duty
from edaemon.files.importers.terms.measures import normal, power_factor_in, rounded
from edaemon.model.errors import shown

_ROUNDING = 0.03  # by this share, a data sheet's kW may differ from its kVA times its power factor


def chosen_duty(cells: Cells, fuel_columns: list[Column], asked: Duty | None) -> Duty | None:
    """Which of a set's ratings its fuel figures are for. None if its rating is not named as one of them."""
    ratings = cells.every("rating")
    if len({hz for each in (*ratings, *fuel_columns) for hz in re.findall(r"([56]0) ?hz", normal(each.header))}) > 1:
        raise cells.error("has figures for both 50 Hz and 60 Hz; keep only those for your grid's frequency")
    rated = {column.duty for column in ratings}
    if rated == {None, "standby"}:  # the other one is then the prime rating
        rated = {"prime", "standby"}
    fuelled = [duty for duty in DUTIES if any(column.duty == duty for column in fuel_columns)]
    if len(rated) > 1 and any(column.duty is None for column in fuel_columns):
        fuelled = []  # a figure that is not marked could be for either rating
    offered = fuelled or [duty for duty in DUTIES if duty in rated]
    if asked in offered:
        return asked
    if asked and (fuelled or len(offered) > 1):
        raise cells.error(f"has no {asked} {'fuel figures' if fuelled else 'rating'}; add them, or change --rating")
    if not fuelled and len(rated) > 1:
        names = " and ".join(duty or "plain" for duty in (*DUTIES, None) if duty in rated)
        raise cells.error(
            f"has {names} ratings, and nothing says which one to use; "
            f"give --rating {offered[0]} if that is the one that its fuel figures are for, or remove the others"
        )
    if len(fuelled) > 1 and rated == {None}:
        raise cells.error(f"has {' and '.join(fuelled)} fuel figures; say with --rating which one its rating is")
    duty = offered[0] if offered else None
    if duty and len({*rated, *fuelled} - {None}) > 1:
        cells.assume(f"used the {duty} rating of {{}}, with the fuel figures that are marked {duty}")
    if duty == "standby":
        cells.assume("used the standby rating of {}, which is for emergencies; for daily running, give the prime one")
    return duty


def rating_mw(cells: Cells, duty: Duty | None = None) -> float | None:
    given = cells.every("rating")
    columns = [column for column in given if column.duty == duty] or [each for each in given if each.duty is None]
    if given and not columns:
        if duty:
            raise cells.error(f"its fuel figures are for its {duty} rating, which is not given; add it")
        columns = given
    return real_power(cells, columns)


def real_power(cells: Cells, columns: list[Column]) -> float | None:
    """The one power that these columns give, in kW, in kVA or in both."""
    figures: dict[str, tuple[Column, float]] = {}
    for column in columns:
        value, measure = cells.measured(column, "power", "apparent")
        if value == 0:
            raise cells.wrong(column, "a rating must be above 0")
        other, earlier = figures.setdefault(measure.kind, (column, value))
        if earlier != value:
            raise cells.error(f"{shown(other.header)} and {shown(column.header)} both give its rating; keep one")
    real = figures["power"][1] if "power" in figures else None
    if "apparent" not in figures:
        cells.every("power_factor")  # not needed, and no loss
        return real
    column, apparent = figures["apparent"]
    factor = _power_factor(cells, column)
    if factor is None and real is None:
        raise cells.error(
            f"{shown(column.header)} is an apparent power, and has no power factor; add a column 'Power factor', "
            "or put it in the name, like 'Rating (kVA @ 0.8 pf)'. It is mostly 0.8 for a set, and 1 for an inverter"
        )
    if factor and real and abs(apparent * factor - real) > _ROUNDING * real:
        raise cells.error(
            f"{apparent * 1e3:g} kVA at a power factor of {factor:g} is not its {real * 1e3:g} kW; correct one of them"
        )
    return real or rounded(apparent * (factor or 0))


def _power_factor(cells: Cells, column: Column) -> float | None:
    stated = (power_factor_in(normal(cells.row[column.place])), cells.share("power_factor"))
    factor = next((each for each in stated if each is not None), power_factor_in(normal(column.header)))
    if factor is not None and not 0.5 <= factor <= 1:
        raise cells.error(f"its power factor is {factor:g}; it must be from 0.5 to 1")
    return factor
