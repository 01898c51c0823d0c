"""The command line. Commands import what they need when they run, so that each starts quickly."""

import io
import os
import sys
import warnings
from typing import Annotated

import typer

import tecforecast
from tecforecast.cli import data, forecasts, mending, operation, verification
from tecforecast.cli.terminal import say
from tecforecast.core.errors import TecForecastError, cause

app = typer.Typer(
    help="24-hour forecasts of ionospheric total electron content (TEC) over Europe. Times are UTC.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("serve")(operation.serve)
app.command("import")(data.import_files)
app.command("update")(operation.update)
app.command("map-stations")(data.map_stations)
app.add_typer(mending.sites_app, name="sites")
app.command("remove")(mending.remove)
app.command("undo")(mending.undo)
app.command("forecast")(forecasts.forecast)
app.command("median")(forecasts.median)
app.command("hindcast")(verification.hindcast)
app.command("verify")(verification.verify)
app.command("export")(data.export)
app.command("briefing")(forecasts.briefing)
app.command("alarms")(verification.alarms)
app.command("events")(verification.events)
app.command("test-alert")(operation.test_alert)
app.command("status")(operation.status)


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        print(f"tecforecast {tecforecast.__version__}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command. An expected error becomes one line on standard error, and the exit status 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a station's name may not fit the console's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            warnings.filterwarnings("always", module="tecforecast.cli")
            app(arguments, prog_name="tecforecast")
    except BrokenPipeError:  # the reader of our output has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (TecForecastError, OSError) as error:
        file = getattr(error, "filename", None)
        prefix = f"{file}: " if file else ""
        say(f"error: {prefix}{cause(error)}")
        sys.exit(1)
