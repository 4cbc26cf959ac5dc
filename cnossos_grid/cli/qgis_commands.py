"""The command that writes the QGIS plug-in, and one that only the plug-in calls."""

from pathlib import Path
from typing import Annotated

import typer

import cnossos_grid
from cnossos_grid.cli.events import EventStream
from cnossos_grid.cli.terminal import reporting


def qgis_plugin(
    out: Annotated[Path, typer.Argument(metavar="FILE.zip", help="The plug-in to write.")],
) -> None:
    """Write the plug-in for QGIS, set to call this installation."""
    with reporting() as terminal:
        terminal.say(f"Wrote {cnossos_grid.qgis_plugin(out)}")
        terminal.say("In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.")


def locate(project: Annotated[Path, typer.Argument(metavar="PROJECT")]) -> None:
    """With --events, say which files a project reads and where it writes, and open none."""
    from cnossos_grid.project.file_lists import entries_of, is_pattern, matches

    with reporting() as stream:
        if not isinstance(stream, EventStream):
            raise cnossos_grid.InputError("`locate` is for programs; put --events before it")
        settings = cnossos_grid.load_project(project)
        of_scenarios = [spec for each in settings.scenarios.values() for spec in each.files()]
        inputs = [
            {"path": str(path), "layer": entry.layer or spec.layer}
            for spec in (*settings.layers.files(), *of_scenarios)
            for entry in entries_of(spec.path)
            for path in (matches(entry.path) if is_pattern(entry.path) else [entry.path])
        ]
        output = settings.output
        stream.send("project", output=str(output.directory), colours=output.colours, inputs=inputs)
