"""The command line: flags and exit codes. Each command imports its work when called, so that --help is quick."""

import gc
import io
import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.runtime.interrupts import ending_at_once
from hubplan import exit_codes
from hubplan.logs import logging_to_terminal

if TYPE_CHECKING:
    from flows.requests import RunOptions
    from flows.runtime.private_server import PrivateServer

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


class Measure(StrEnum):
    hours = "hours"
    co2 = "co2"
    trucks = "trucks"


class Policy(StrEnum):
    warn = "warn"
    hold = "hold"


class Goal(StrEnum):
    mean = "mean"
    regret = "regret"


Study = Annotated[str, typer.Argument(metavar="STUDY", help="A folder, or the name of a bundled study.")]
Folder = Annotated[Path, typer.Option("--warehouse", metavar="DIR", help="Where results are kept.")]
Workers = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="How many scenarios to solve at once. [default: one for each core]"),
]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Solve on the Dask cluster with this scheduler.")]
Force = Annotated[bool, typer.Option("--force", help="Solve every scenario afresh, changed or not.")]
OnChange = Annotated[
    Policy,
    typer.Option(help="On a suspect change in the data: publish with a warning, or stop with exit code 4."),
]
StoredStudy = Annotated[str | None, typer.Option("--study", metavar="NAME", help="Use only this stored study.")]
RunId = Annotated[str | None, typer.Option("--run", metavar="ID", help="Use this run, and not the latest.")]
Start = Annotated[str | None, typer.Option(metavar="NAME", help="Start from this scenario, not the base.")]
TimeLimit = Annotated[
    str | None, typer.Option(metavar="S", help="The most seconds for each scenario, by the wall clock.")
]
WAREHOUSE = Path("data/warehouse")


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"hubplan {version('hubplan')}")
        raise typer.Exit


@contextmanager
def _preparing_run(
    warehouse: Path, workers: int | None, dask: str | None, force: bool, on_change: Policy
) -> Iterator[tuple["RunOptions", "PrivateServer"]]:
    """A run's options, and its private server. That starts before the slow imports if there is sure to be work."""
    from flows.runtime.private_server import PrivateServer, may_have_own_server

    started_at = datetime.now(UTC)
    with closing(PrivateServer()) as server:
        if (force or not warehouse.exists()) and not may_have_own_server():
            server.start()
        from flows.requests import RunOptions

        yield RunOptions(warehouse, workers, dask, force, on_change.value, started_at=started_at), server


@app.callback()
def options(
    context: typer.Context,
    warehouse: Annotated[Path | None, typer.Option(metavar="DIR", hidden=True)] = None,
    _: Annotated[bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")] = False,
) -> None:
    """Design parcel networks: where hubs go, how large, which towns each serves, and how many trucks run.

    Start with `hubplan run`, which solves a bundled study.
    """
    if warehouse and context.invoked_subcommand:  # the flag may stand before the command as well as after it
        context.default_map = {context.invoked_subcommand: {"warehouse": warehouse}}


@app.command()
def run(
    study: Study = "north-iran",
    workers: Workers = None,
    dask: Dask = None,
    force: Force = False,
    on_change: OnChange = Policy.warn,
    warehouse: Folder = WAREHOUSE,
) -> None:
    """Solve the scenarios of a study that have changed, and store the results."""
    with _preparing_run(warehouse, workers, dask, force, on_change) as (options, server):
        from hubplan.commands.run import run_command

        raise typer.Exit(run_command(study, options, server))


@app.command()
def frontier(
    study: Study,
    against: Annotated[Measure, typer.Option(help="What to cut: the longest delivery time, CO2, or truck trips.")],
    points: Annotated[
        int, typer.Option(min=2, max=1000, metavar="N", help="The most points to find, both ends included.")
    ] = 6,
    scenario: Start = None,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    dask: Dask = None,
    force: Force = False,
    on_change: OnChange = Policy.warn,
    warehouse: Folder = WAREHOUSE,
) -> None:
    """Trace what it costs to cut delivery time, CO2 or trucks."""
    with _preparing_run(warehouse, workers, dask, force, on_change) as (options, server):
        from hubplan.commands.run import frontier_command

        raise typer.Exit(frontier_command(study, against.value, points, scenario, time_limit, options, server))


@app.command()
def robust(
    study: Study,
    goal: Annotated[
        Goal, typer.Option(help="What to minimise: the weighted mean cost, or the worst regret.")
    ] = Goal.mean,
    patterns: Annotated[
        list[str] | None,
        typer.Option(
            "--scenario", metavar="PATTERN", help="Use only the scenarios that fit. It may be given several times."
        ),
    ] = None,
    time_limit: Annotated[str, typer.Option(metavar="S", help="The most seconds for the whole command.")] = "300",
    workers: Workers = None,
    dask: Dask = None,
    force: Force = False,
    on_change: OnChange = Policy.warn,
    warehouse: Folder = WAREHOUSE,
) -> None:
    """Find one network that serves every scenario."""
    with _preparing_run(warehouse, workers, dask, force, on_change) as (options, server):
        from hubplan.commands.futures import robust_command

        raise typer.Exit(robust_command(study, goal.value, patterns or [], time_limit, options, server))


@app.command()
def stress(
    study: Study,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="Test this scenario's network, not the robust one.")
    ] = None,
    time_limit: Annotated[str, typer.Option(metavar="S", help="The most seconds for the whole command.")] = "120",
    workers: Workers = None,
    dask: Dask = None,
    force: Force = False,
    on_change: OnChange = Policy.warn,
    warehouse: Folder = WAREHOUSE,
) -> None:
    """Run one network in every scenario, then lose each of its hubs in turn."""
    with _preparing_run(warehouse, workers, dask, force, on_change) as (options, server):
        from hubplan.commands.futures import stress_command

        raise typer.Exit(stress_command(study, scenario, time_limit, options, server))


@app.command()
def solve(
    study: Study,
    scenario: Start = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change a parameter, or a solver.KEY. The value is YAML. It may be given several times.",
        ),
    ] = None,
    method: Annotated[str | None, typer.Option(metavar="M", help="How to solve: auto, exact or search.")] = None,
    time_limit: TimeLimit = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object with all tables.")] = False,
    warehouse: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to look for a scenario that built names.")
    ] = WAREHOUSE,
) -> None:
    """Solve one what-if and print it. Nothing is stored."""
    from hubplan.commands.solve import solve_command

    raise typer.Exit(
        solve_command(study, scenario, changes or [], {"method": method, "time_limit": time_limit}, as_json, warehouse)
    )


@app.command()
def sql(
    query: Annotated[
        str | None, typer.Argument(metavar="[QUERY]", help="A query that only reads. With none, the views are listed.")
    ] = None,
    style: Annotated[Format, typer.Option("--format", help="How to print the answer.")] = Format.table,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Save the answer as .xlsx, .csv or .json.")
    ] = None,
    warehouse: Folder = WAREHOUSE,
) -> None:
    """Query stored results and inputs."""
    from hubplan.commands.sql import sql_command

    sql_command(query, style.value, output, warehouse)


@app.command()
def check(
    study: Study,
    accept: Annotated[
        bool, typer.Option("--accept", help="Write each choice that the reader made into study.yaml.")
    ] = False,
    warehouse: Folder = WAREHOUSE,
) -> None:
    """List every error, warning and notice in a study's inputs."""
    from hubplan.commands.inputs import check_command

    check_command(study, warehouse, accept)


@app.command()
def show(
    study: Study,
    table: Annotated[str, typer.Argument(metavar="TABLE", help="An input table, such as demand.")],
    warehouse: Annotated[Path | None, typer.Option(hidden=True)] = None,
) -> None:
    """Print a table as CSV, as the model will see it."""
    from hubplan.commands.inputs import show_command

    show_command(study, table)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The folder to make.")],
    source: Annotated[
        str | None, typer.Option("--from", metavar="STUDY", help="The study to copy. [default: north-iran]")
    ] = None,
    excel: Annotated[bool, typer.Option("--excel", help="Write one workbook, with a sheet for each table.")] = False,
    country: Annotated[
        str | None, typer.Option(metavar="XX", help="The log's country. Without --log, start from its largest places.")
    ] = None,
    places: Annotated[
        int | None, typer.Option(min=2, metavar="N", help="The most nodes. [default: 50, or 60 with --log]")
    ] = None,
    log: Annotated[
        str | None, typer.Option(metavar="FILE", help="Start from a log of shipments in the --country.")
    ] = None,
    postcodes: Annotated[
        str | None, typer.Option(metavar="FILE", help="A postal code file from GeoNames, to locate the log's codes.")
    ] = None,
    depots: Annotated[Path | None, typer.Option(metavar="FILE", help="A sheet of today's depots.")] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column", metavar="OURS=THEIRS", help="Name a column of the log. It may be given several times."
        ),
    ] = None,
    keys: Annotated[
        list[str] | None,
        typer.Option(
            "--key", metavar="KEY=VALUE", help="Set a key under `tables: demand:`. It may be given several times."
        ),
    ] = None,
) -> None:
    """Make a new study to edit."""
    from hubplan.commands.init import init_command
    from hubplan.commands.init_log import LogFlags, init_log_command, refuse_without_log

    flags = LogFlags(postcodes, depots, columns or [], keys or [])
    if log is None:
        refuse_without_log(flags)
        init_command(folder, source, excel, country, places)
    else:
        init_log_command(folder, log, country, places, flags, is_copy=excel or source is not None)


@app.command()
def report(
    study: Annotated[
        str | None, typer.Argument(metavar="[STUDY]", help="A stored study. With none, each one gets its report.")
    ] = None,
    run_id: RunId = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here, not into the warehouse.")
    ] = None,
    warehouse: Folder = WAREHOUSE,
) -> None:
    """Build the HTML report again from stored results."""
    from hubplan.commands.files import report_command

    report_command(study, run_id, output, warehouse)


@app.command()
def compare(
    first: Annotated[str, typer.Argument(metavar="A", help="A scenario, a run id, RUN:SCENARIO, or baseline.")],
    second: Annotated[str, typer.Argument(metavar="B", help="The other side, named in the same way.")],
    study: StoredStudy = None,
    warehouse: Folder = WAREHOUSE,
) -> None:
    """Show how two stored designs differ."""
    from hubplan.commands.compare import compare_command

    compare_command(first, second, study, warehouse)


@app.command()
def export(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="The file to write. It ends in .xlsx or, for one scenario, in .geojson."),
    ],
    scenario: Annotated[str | None, typer.Option(metavar="NAME", help="Export only this scenario.")] = None,
    study: StoredStudy = None,
    run_id: RunId = None,
    warehouse: Folder = WAREHOUSE,
) -> None:
    """Write stored results as a workbook or as GeoJSON."""
    from hubplan.commands.files import export_command

    export_command(file, scenario, study, run_id, warehouse)


@app.command()
def serve(
    study: Study,
    cron: Annotated[str, typer.Option(metavar="SCHEDULE", help='When to run: "0 5 * * *" is every day at five.')],
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="The time zone of the schedule.")] = "UTC",
    port: Annotated[
        int,
        typer.Option(min=0, max=65535, metavar="N", help="The port of the private server's UI. 0 picks a free one."),
    ] = 0,
    workers: Workers = None,
    dask: Dask = None,
    on_change: OnChange = Policy.warn,
    warehouse: Folder = WAREHOUSE,
) -> None:
    """Refresh and re-solve a study on a schedule, until stopped."""
    from hubplan.commands.serve import serve_command

    serve_command(study, cron, timezone, port, warehouse, workers, dask, on_change.value)


@app.command()
def prune(
    keep: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="How many runs to keep of each study. [default: 10, or 1 with --older-than]"
        ),
    ] = None,
    days: Annotated[
        float | None,
        typer.Option("--older-than", min=0, metavar="DAYS", help="Remove only the runs that are older than this."),
    ] = None,
    study: StoredStudy = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the runs, and remove none.")] = False,
    warehouse: Folder = WAREHOUSE,
) -> None:
    """Remove old runs, never a study's latest or one that `built` names."""
    from hubplan.commands.prune import prune_command

    prune_command(warehouse, study, keep, days, dry_run)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")  # names must survive any locale
    gc.set_threshold(50_000)  # the imports make a million objects and little garbage
    try:
        with ending_at_once(code=exit_codes.INTERRUPTED), logging_to_terminal():
            app(prog_name="hubplan")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        from hubplan.failures import explain

        sys.exit(explain(error))
    finally:
        gc.freeze()  # or the exit would look through them all again
