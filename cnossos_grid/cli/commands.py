"""The `cnossos-grid` command: arguments in, one call to the API, messages out."""

import gc
import os
from pathlib import Path
from typing import Annotated

import typer

import cnossos_grid
from cnossos_grid.cli.barrier_commands import section, size_barrier
from cnossos_grid.cli.diff_command import diff
from cnossos_grid.cli.qgis_commands import locate, qgis_plugin
from cnossos_grid.cli.schema_command import schema
from cnossos_grid.cli.terminal import ForPrograms, end_promptly_on_signals, reporting
from cnossos_grid.system.console import set_up_streams
from cnossos_grid.system.shell import quoted
from cnossos_grid.version import PROGRAM, VERSION

app = typer.Typer(
    help="Strategic noise maps under CNOSSOS-EU.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

ProjectFile = Annotated[Path, typer.Argument(metavar="PROJECT", help="The project's .toml file.")]
OutputFolder = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Folder for the results, in place of the project's."),
]
Fresh = Annotated[bool, typer.Option("--fresh", help="Reuse nothing from earlier runs.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Also replace files that you made or edited.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Trace on this Dask scheduler's workers.")
]
Threads = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Cores to use. By default, all.")
]


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"{PROGRAM} {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
    events: Annotated[
        bool, typer.Option("--events", help="Report as lines of JSON, for another program.")
    ] = False,
    stop_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Stop as on Ctrl-C once this file exists."),
    ] = None,
) -> None:
    ForPrograms.events, ForPrograms.stop_file = events, stop_file


@app.command()
def demo(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="Folder for the example.")],
    size: Annotated[float, typer.Option(metavar="M", help="Side of the town, in metres.")] = 600,
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Generate a town as GIS files in DIR, map it into DIR/out, and try three measures."""
    from cnossos_grid.example import write_town

    with reporting() as terminal:
        project = write_town(directory, size, overwrite=overwrite)
        terminal.say(f"Generated a town of {size:g} by {size:g} m: {project}")
        cnossos_grid.plan(project, threads=threads, progress=terminal.show_progress)
        out = project.parent / "out"
        terminal.say(f"Open {out / 'report.html'} to see the report.")
        terminal.say(f"Open {out / 'plan' / 'plan.html'} to see the action plan.")


@app.command()
def init(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE …", help="GIS files, folders or PostgreSQL addresses."),
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE.toml", help="The project file to write.")
    ] = Path("project.toml"),
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
) -> None:
    """Look at your files, and draft a project with guesses at their layers and columns."""
    with reporting() as terminal:
        cnossos_grid.init(files, out=out, overwrite=overwrite)
        terminal.say(f"Read the guesses in {out}, then: {PROGRAM} check {quoted(out)}")


@app.command()
def from_osm(
    extract: Annotated[Path, typer.Argument(metavar="EXTRACT", help="An .osm.pbf or .osm file.")],
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="Folder for the project.")],
    bbox: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="WEST SOUTH EAST NORTH", help="The area to map, in degrees."),
    ] = None,
    polygon: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A GIS file with the area to map.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write editable layers and DIR/project.toml from OpenStreetMap."""
    with reporting() as terminal:
        project = cnossos_grid.from_osm(
            extract, directory, bbox=bbox, polygon=polygon, overwrite=overwrite
        )
        terminal.say(f"Map it with: {PROGRAM} run {quoted(project)}")


@app.command()
def run(
    project: ProjectFile,
    out: OutputFolder = None,
    threads: Threads = None,
    fresh: Fresh = False,
    scheduler: Scheduler = None,
    transmission: Annotated[
        bool | None,
        typer.Option(
            "--transmission/--no-transmission",
            help="Store paths for later runs to update. Overrides `cache.transmission`.",
        ),
    ] = None,
) -> None:
    """Compute the levels, and write rasters, tables, a map and the report."""
    with reporting() as terminal:
        cnossos_grid.update(
            project,
            out=out,
            threads=threads,
            fresh=fresh,
            scheduler=scheduler,
            transmission=transmission,
            progress=terminal.show_progress,
        )


@app.command(context_settings={"allow_extra_args": True})
def plan(
    context: typer.Context,
    project: ProjectFile,
    scenario: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME …", help="The scenarios to compute. By default, all."),
    ] = None,
    out: OutputFolder = None,
    threads: Threads = None,
    fresh: Fresh = False,
    scheduler: Scheduler = None,
) -> None:
    """Map today, find hot spots and quiet areas, and show who gains by each scenario."""
    with reporting() as terminal:
        cnossos_grid.plan(
            project,
            [*(scenario or ()), *context.args],
            out=out,
            threads=threads,
            fresh=fresh,
            scheduler=scheduler,
            progress=terminal.show_progress,
        )


@app.command()
def check(project: ProjectFile, out: OutputFolder = None) -> None:
    """List all problems, repairs, defaults and columns, and show them in check.html."""
    with reporting(warnings_are_output=True) as terminal:
        report = cnossos_grid.check(project, out=out)
        terminal.say(f"CRS: {report.crs}")
        for name, count in report.counts.items():
            terminal.say(f"{name.replace('_', ' ')}: {count:,}")
        if grid := report.grid:
            terminal.say(f"grid: {grid.columns:,} by {grid.rows:,} cells of {grid.spacing_m:g} m")
        for name, notes in report.scenarios.items():
            for note in notes:
                terminal.say(f"scenario `{name}`, {note}")
        terminal.say(f"{project} is ready to run.")


@app.command()
def emission(
    project: ProjectFile,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The table to write.")],
) -> None:
    """Write the sound power of each source, per period and octave band."""
    with reporting():
        cnossos_grid.emission_table(project, out=out)


@app.command()
def explain(
    project: ProjectFile,
    at: Annotated[tuple[float, float], typer.Option(metavar="X Y", help="In the project's CRS.")],
    height: Annotated[
        float | None,
        typer.Option(metavar="M", help="Above the ground. By default, a receiver's or the grid's."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default, `explain` in the output folder.")
    ] = None,
    crs: Annotated[
        str | None, typer.Option("--crs", metavar="CRS", help="That of --at, if it is another.")
    ] = None,
) -> None:
    """Show the sources, paths and terms behind the level at one place."""
    with reporting():
        cnossos_grid.explain(project, at, height=height, crs=crs, out=out)


app.command()(diff)
app.command()(size_barrier)
app.command()(section)
app.command()(schema)
app.command()(qgis_plugin)
app.command(hidden=True)(locate)


@app.command(context_settings={"allow_extra_args": True})
def compare(
    context: typer.Context,
    project: ProjectFile,
    methods: Annotated[
        list[str],
        typer.Option(
            metavar="NAME …",
            help="Two or more of cnossos, bub, bub2018, bub2021, rls19, rls90 and vbus.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default, `compare` in the output folder.")
    ] = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> None:
    """Map the roads by several methods, and write how each differs from the first."""
    with reporting() as terminal:
        cnossos_grid.compare(
            project,
            [*methods, *context.args],
            out=out,
            threads=threads,
            scheduler=scheduler,
            progress=terminal.show_progress,
        )


def tune_process() -> None:
    """Settings for a process that is ours alone. They are not made for a caller of the API."""
    # Imports make a great many objects and no garbage. At Python's default threshold the collector
    # goes through them again and again, which shows in the time to the first tile.
    gc.set_threshold(100_000)
    # No step needs parallel linear algebra, and OpenBLAS's idle threads spin when it is loaded.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main() -> None:
    tune_process()
    set_up_streams()
    end_promptly_on_signals()
    try:
        app(prog_name=PROGRAM)
    finally:
        gc.freeze()  # or the interpreter's last collections go through every module's objects
