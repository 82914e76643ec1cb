"""The commands for users' own files: load and import."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, cast

import typer

from edaemon.cli.common import (
    CsvFlag,
    JsonFlag,
    PeakOption,
    check_one_format,
    note,
    note_reading,
    print_csv,
    print_json,
    print_utf8,
)
from edaemon.cli.load_flags import NO_OPTIONS, DecimalOption, EncodingOption, SheetOption, with_load_flags
from edaemon.cli.render_load import print_reading
from edaemon.files import fleet_importer
from edaemon.files.importers.terms.columns import Duty
from edaemon.files.importers.unit_columns import AbcOrder
from edaemon.files.load.options import LoadOptions
from edaemon.files.load.reading import LoadReading, describe
from edaemon.files.load_reader import inspect_load
from edaemon.files.saving import save
from edaemon.files.tables.numbers import Decimal
from edaemon.model.errors import InputError
from edaemon.model.times import iso


@with_load_flags
def load(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A load file, forecast or bundled curve.", show_default=False)
    ],
    options: LoadOptions = NO_OPTIONS,
    peak: PeakOption = None,
    as_json: JsonFlag = False,
    as_csv: CsvFlag = False,
) -> None:
    """Show how a load file is read: its column, unit, zone, step and gaps."""
    check_one_format(as_json, as_csv)
    reading = inspect_load(file, peak_mw=peak, options=options)
    if not (as_json or as_csv):
        print_reading(reading)
        return
    note_reading(reading)
    if count := len(reading.gaps):
        note(f"{file}: has {count:,} gap{'s' * (count > 1)}, first {describe(reading.gaps[0], reading.local_zone)}")
    if reading.extras:
        note(f"{file}: only its total demand is written here")
    print_json(reading.to_dict()) if as_json else print_csv(_rows(reading))


def _rows(reading: LoadReading) -> Iterator[dict[str, object]]:
    def row(start: float | None, minutes: float, mw: float | None) -> dict[str, object]:
        return ({} if start is None else {"start": iso(start)}) | {"minutes": minutes, "load_mw": mw}

    gaps = {gap.after_point: gap for gap in reading.gaps}
    for count, point in enumerate(reading.points, 1):
        yield row(point.start, point.minutes, point.mw)
        if gap := gaps.get(count):
            yield row(gap.start, gap.minutes, None)


def import_fleet(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="CSV or xlsx of units, a MATPOWER case, or pglib-uc JSON.", show_default=False
        ),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FLEET.toml", help="Write here, not to standard output.")
    ] = None,
    commitment: Annotated[
        bool,
        typer.Option("--commitment", help="Let a spreadsheet's units start and stop. Keep a pglib-uc instance whole."),
    ] = False,
    forecast: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="With --commitment: write its periods here, as a LOAD.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the output files if they exist.")] = False,
    abc: Annotated[
        str | None, typer.Option(metavar="quadratic-first|constant-first", help="What the columns a, b and c are.")
    ] = None,
    rating: Annotated[
        str | None,
        typer.Option(metavar="prime|continuous|standby", help="Which rating to use, where a set has several."),
    ] = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Write the fleet as JSON instead of TOML.")] = False,
) -> None:
    """Convert another tool's fleet, or a spreadsheet of units, to a fleet file."""
    if forecast and not commitment:
        raise InputError("--forecast needs --commitment, which keeps a pglib-uc instance's periods")
    if forecast and output and os.path.realpath(forecast) == os.path.realpath(output):
        raise InputError(f"{output}: cannot hold both the fleet and the forecast; give --forecast another name")
    imported = fleet_importer.import_fleet(
        file,
        abc=cast(AbcOrder | None, abc),
        sheet=sheet,
        decimal=cast(Decimal | None, decimal),
        encoding=encoding,
        commitment=commitment,
        rating=cast(Duty | None, rating),
    )
    if forecast and not imported.forecast:
        raise InputError(f"{file}: is not a pglib-uc instance, so it has no periods; leave out --forecast")
    as_json = as_json or (output is not None and output.suffix.lower() == ".json")
    text = f"{json.dumps(imported.data, indent=2)}\n" if as_json else imported.to_toml()
    files = {output: text, forecast: f"{json.dumps(imported.forecast)}\n"}
    save({path: content.encode() for path, content in files.items() if path}, replace=force, source=Path(file))
    if output is None:
        print_utf8(text)
    for remark in imported.remarks:
        note(f"{file}: {remark}")
    if output is not None:
        count = len(imported.fleet.units)
        others = "".join(f", {each.id}" for each in imported.fleet.exchanges)
        note(f"wrote {count:,} unit{'s' * (count != 1)}{' and'.join(others.rsplit(',', 1))} to {output}")
    if forecast and imported.forecast:
        note(f"wrote {len(imported.forecast['mw']):,} periods to {forecast}")
    elif imported.forecast:
        note(f"{file}: left out each period's demand, reserve and renewable limits; --forecast FILE.json writes them")
