"""Puts the rows of a data sheet together: the fuels and their prices, which sets may stop, and the reserve."""

from collections.abc import Iterator
from contextlib import contextmanager

from edaemon.files.importers.data_sheet.cells import Cells
from edaemon.files.importers.data_sheet.equipment import (
    equipment_of,
    read_battery,
    read_grid,
    read_renewable,
    read_reserve,
)
from edaemon.files.importers.data_sheet.fuels import Fuel, Price, read_prices
from edaemon.files.importers.data_sheet.generators import (
    COMMITMENT_COLUMNS,
    Generator,
    fuel_points,
    read_commitment,
    read_generator,
)
from edaemon.files.importers.draft import Draft, some
from edaemon.files.importers.terms.columns import Duty
from edaemon.files.importers.unit_cells import COST_TERMS, UnitCells, Values
from edaemon.files.importers.unit_rows import joined_unit
from edaemon.model.errors import InputError, shown
from edaemon.model.readable import PowerUnit


class SiteDraft:
    """Gathers the rows, and then settles what depends on several of them."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.problems = draft, list[str]()
        self.units: dict[str, list[tuple[int, Values]]] = {}
        self.generators: list[Generator] = []
        self.renewables: set[str] = set()
        self.commitments: dict[str, Values] = {}
        self.prices: dict[str, list[Price]] = {}
        self.sections: Values = {}  # storage, grid and reserve
        self.costs_are_money = True

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """A mistake ends its own row only, so that one run reports every row."""
        try:
            yield
        except InputError as error:
            self.problems += error.args

    def stop_at_problems(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))

    def add(self, line: int, cells: Cells, values: Values, rating: Duty | None) -> None:
        equipment = equipment_of(cells, has_formula=not values.keys().isdisjoint(COST_TERMS))
        if equipment == "generator":
            generator = read_generator(cells, values, rating)
            fuels = [earlier.get("fuel") for _, earlier in self.units.get(cells.id, ())]
            if cells.has("rating", "fuel_use") and generator.values.get("fuel") in fuels:
                raise cells.error(f"{cells.id} already has a row; give each set a name of its own")
            self.generators.append(generator)
            values = generator.values
        elif equipment == "renewable":
            self.renewables.add(cells.id)
            values |= read_renewable(cells)
        elif values.get("available") is False:
            cells.assume("left out {}, which is not available")
            cells.unread.clear()
        elif equipment == "battery":
            self.sections.setdefault("storage", []).append(read_battery(cells))
        elif self.sections.setdefault("grid", grid := read_grid(cells)) is not grid:
            raise cells.error("is a second grid, and a fleet has only one; add their limits together in one row")
        if equipment in ("generator", "renewable"):
            self.units.setdefault(cells.id, []).append((line, values))
        elif unused := [name for name in values if name != "available"]:
            cells.assume(f"left out the {some(unused)} of {{}}, since a {equipment} has none")
        for fuel, price in read_prices(cells, values.get("fuel")):
            self.prices.setdefault(fuel, []).append(price)
        for name, value in read_reserve(cells).items():
            if self.sections.setdefault("reserve", {}).setdefault(name, value) != value:
                raise cells.error("gives another reserve than an earlier row; the rule is the site's, so give it once")

    def settle_fuels(self) -> None:
        prices, measures = {}, {}
        for name in dict.fromkeys(each.values.get("fuel") for each in self.generators):
            burning = [each for each in self.generators if each.values.get("fuel") == name]
            with self.collecting():
                fuel = Fuel(name or "", [(each.cells, each.burns) for each in burning], self.prices.pop(name or "", []))
                for each in filter(lambda each: each.burns, burning):
                    with self.collecting():
                        each.values["points"] = fuel_points(each, fuel, self.draft.warnings)
                if name and fuel.measure:
                    measures[name] = fuel.measure.name
                if name and (price := fuel.price()) is not None:
                    prices[name] = price
        self.stop_at_problems()
        for name, spare in self.prices.items():
            spare[0].cells.assume(f"left out the price of {name}, which no set burns")
        for each in self.generators if prices else ():
            if (name := each.values.get("fuel")) and name not in prices:
                self.problems += each.cells.error(f"{shown(name)} has no price, and other fuels do; give it one").args
        self.draft.data |= {key: found for key, found in (("fuel_prices", prices), ("fuel_units", measures)) if found}
        self.costs_are_money = bool(prices) or not measures

    def settle_commitment(self, *, asked: bool) -> None:
        """Sets may stop wherever the table has something to say about it, or something that can take their load."""
        spoken_of = any(each.cells.has(*COMMITMENT_COLUMNS) for each in self.generators)
        may_stop = asked or spoken_of or bool(self.renewables or self.sections.keys() - {"reserve"})
        must_run = set()
        for each in self.generators if may_stop else ():
            with self.collecting():
                if (commitment := read_commitment(each.cells)) is None:
                    must_run.add(each.cells.id)
                else:
                    self.commitments[each.cells.id] = self.commitments.get(each.cells.id, {}) | commitment
        self.commitments = {name: each for name, each in self.commitments.items() if name not in must_run}
        self._settle_running()
        if not may_stop:
            self.draft.notes.append(self._always_running())

    def _settle_running(self) -> None:
        """A data sheet does not say which sets run. All of them together would be too much for most loads."""
        rows = [each.cells for each in self.generators]
        if all(each.has("fuel_use", "slope") and not each.has("running", "p_initial") for each in rows):
            for cells in (each for each in rows if each.id != rows[0].id and each.id in self.commitments):
                self.commitments[cells.id]["running"] = False
                cells.assume("took {} to be stopped at the beginning; a column 'Running' says otherwise")

    def _always_running(self) -> str:
        least_mw, most_mw = (sum(each.values[key] for each in self.generators) for key in ("p_min", "p_max"))
        least = PowerUnit.for_size(most_mw).power(least_mw)
        return (
            f"left every set always running, so together they give at least {least}; "
            "to let edaemon start and stop them, give --commitment"
        )

    def write(self, others: UnitCells) -> None:
        units = [joined_unit(name, rows, others) for name, rows in self.units.items()]
        self.problems += others.problems
        if not units:
            self.problems.append(f"{others.name}: has no generating set and no renewable; a fleet needs at least one")
        self.stop_at_problems()
        for unit in units:
            if unit["id"] in self.commitments:
                unit["commitment"] = self.commitments[unit["id"]]
            if unit["id"] in self.renewables:
                unit["renewable"] = True
                if not unit.get("cost"):
                    unit.pop("cost", None)
        self.draft.data |= {"units": units} | self.sections
        self._remark_on_stopping()
        if not self.costs_are_money:
            self._remark_on_prices()

    def _remark_on_stopping(self) -> None:
        if not self.commitments:
            return
        notes = self.draft.notes
        notes.append(
            f"let edaemon start and stop {some(list(self.commitments))}; to keep one on, give it 'Must run' = yes"
        )
        if free := [
            name for name, each in self.commitments.items() if not (each.get("start_cost") or each.get("min_up"))
        ]:
            notes.append(
                f"found no 'Start cost' and no 'Min run time (min)' for {some(free)}, so starts may be frequent"
            )
        if "reserve" not in self.sections and "grid" not in self.sections:
            notes.append(
                "found no reserve, so the running sets may have no room for a rise in load; add a column "
                "'Reserve (% of load)', or end the fleet file with the two lines [reserve] and demand_share = \"10%\""
            )

    def _remark_on_prices(self) -> None:
        data = self.draft.data
        fuel, measure = next(iter(data["fuel_units"].items()))
        self.draft.notes.append(
            f"found no fuel price, so costs are {measure} of {fuel}, not money; add a column "
            f"'Fuel price (EUR/{measure})', or begin the fleet file with a line like fuel_prices = {{ {fuel} = 1.2 }}"
        )
        sums = [each.get(name) for each in self.commitments.values() for name in ("start_cost", "stop_cost")]
        sums += [each.get("wear_per_mwh") for each in data.get("storage", ())] + [data.get("grid")]
        if any(sums) or len({each.values.get("fuel") for each in self.generators}) > 1:
            self.draft.warnings.append(
                f"with no fuel price, one {measure} of {fuel} counts as 1 beside other costs; give each fuel a price"
            )
