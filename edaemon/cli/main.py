"""The `edaemon` command."""

from edaemon.cli import bridging, comparing, history, importing, inspecting, running, savings, scheduling, solving
from edaemon.cli.common import VersionFlag, new_app, run_app

_NEGATIVE_NUMBERS = {"ignore_unknown_options": True}

app = new_app()
app.command()(running.run)
app.command()(bridging.bridge)
app.command()(history.history)
app.command(context_settings=_NEGATIVE_NUMBERS)(solving.dispatch)
app.command()(scheduling.schedule)
app.command()(solving.table)
app.command(context_settings=_NEGATIVE_NUMBERS)(solving.tradeoff)
app.command(context_settings=_NEGATIVE_NUMBERS)(comparing.compare)
app.command()(comparing.reproduce)
app.command()(inspecting.check)
app.command()(inspecting.cases)
app.command()(savings.savings)
app.command()(importing.load)
app.command("import")(importing.import_fleet)


@app.callback()
def _edaemon(version: VersionFlag = False) -> None:
    """Economic dispatch with proven optima, from the command line or as a daemon."""


def main() -> None:
    run_app(app)
