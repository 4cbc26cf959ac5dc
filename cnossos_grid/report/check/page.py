"""The content of check.html, and writing it without harm to the folder."""

import os
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from cnossos_grid.arrays import Floats, Rows
from cnossos_grid.features.layer import Layer
from cnossos_grid.findings import Findings
from cnossos_grid.formats.offline import offline
from cnossos_grid.levels import Grid
from cnossos_grid.prepare import Inputs
from cnossos_grid.project import Project
from cnossos_grid.report.check.entries import list_entries
from cnossos_grid.report.check.map_data import Drawing, map_data
from cnossos_grid.report.check.power import periods_of
from cnossos_grid.report.check.relief import Relief, sample_relief
from cnossos_grid.report.check.shapes import likely_crs
from cnossos_grid.report.check.styles import Scale, Style
from cnossos_grid.report.check.themes import PLAIN_STYLES, theme_of
from cnossos_grid.report.packing import pack
from cnossos_grid.report.templates import render
from cnossos_grid.terrain import FlatTerrain

CHECK_PAGE = "check.html"
_SIGNATURE = b'<meta name="cnossos-grid" content="check">'  # as page.html has it
_HEAD_BYTES = 1024
_SCRIPTS = ["features.js", "painting.js", "snapshot.js", "relief.js", "map.js"]


def write_check_page(
    path: Path,
    title: str,
    project: Project,
    findings: Findings,
    inputs: Inputs | None,
    grid: Grid | None,
) -> None:
    """`findings` has kept its layers. There are no `inputs` if reading ended in errors."""
    with offline():
        content = _content(project, findings, inputs, grid)
    scripts = [f"check/{name}" for name in _SCRIPTS]
    page = render("check/page.html", ["check/page.css"], scripts, title=title, **content)
    path.write_bytes(page)


def refuse_foreign_page(path: Path) -> None:
    if os.path.lexists(path) and not _is_ours(path):
        raise OSError(f"{path} is not from `check`, and is left as it is")


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _SIGNATURE in file.read(_HEAD_BYTES)


def _content(
    project: Project, findings: Findings, inputs: Inputs | None, grid: Grid | None
) -> dict[str, Any]:
    layers: dict[str, Layer] = findings.layers or {}
    drawing = _draw_layers(project, layers, inputs)
    entries = _finding_entries(drawing, findings, project) + _silent_entries(drawing)
    bounds = grid.bounds if grid else project.grid.bounds if project.grid else None
    grid_bounds = None if bounds is None else np.array(bounds, float)
    whole, home = drawing.extents(grid_bounds)
    relief = _relief(drawing, inputs, layers.get("terrain"), home)
    scales, symbols = _legend(drawing)
    residents = inputs and inputs.residents
    return {
        "checked": datetime.now().strftime("%Y-%m-%d at %H:%M"),
        "project": project,
        "crs": drawing.crs,
        "has_values": inputs is not None,
        "people": float(residents.people[residents.is_counted].sum()) if residents else None,
        "grid": grid,
        "periods": periods_of(project.rules),
        "layers": {each.name: len(each.shapes) for each in drawing.drawn if each.name},
        "plain_styles": PLAIN_STYLES,
        "scales": scales,
        "symbols": symbols,
        "notes": list(dict.fromkeys(drawing.notes)),
        "entries": entries,
        "columns": findings.columns,
        "map": map_data(drawing, whole, home, grid_bounds, relief)
        | {"places": [entry["place"] for entry in entries]},
    }


def _draw_layers(project: Project, layers: dict[str, Layer], inputs: Inputs | None) -> Drawing:
    shown = {name: layer for name, layer in layers.items() if name in PLAIN_STYLES and len(layer)}
    drawing = Drawing(inputs.crs if inputs else likely_crs(project.crs, list(layers.values())))
    for name in (name for name in PLAIN_STYLES if name in shown):
        drawing.add_layer(name, shown[name], theme_of(name, shown[name], inputs))
    return drawing


def _entry(
    group: str, message: str, place: tuple[int, Rows] | None, *, is_marked: bool = False
) -> dict[str, Any]:
    return {
        "group": group,
        "message": message,
        "marks": len(place[1]) if place and is_marked else 0,
        "place": place and {"layer": place[0], "rows": pack(place[1]), "is_marked": is_marked},
    }


def _finding_entries(
    drawing: Drawing, findings: Findings, project: Project
) -> list[dict[str, Any]]:
    return [
        _entry(severity, message, drawing.locate_layer(message))
        if affected is None
        else _entry(severity, message, drawing.locate(affected), is_marked=True)
        for severity, message, affected in list_entries(findings, project)
    ]


def _silent_entries(drawing: Drawing) -> list[dict[str, Any]]:
    return [
        _entry("silent", f"{each.label}: {len(rows):,} {how}", (index, rows))
        for index, each in enumerate(drawing.drawn)
        for how, is_silent in (each.theme.silent if each.theme else {}).items()
        if len(rows := np.flatnonzero(is_silent))
    ]


def _relief(
    drawing: Drawing, inputs: Inputs | None, features: Layer | None, home: Floats
) -> Relief | None:
    if inputs is None or isinstance(inputs.site.terrain, FlatTerrain):
        return None
    if features is not None:  # triangles go on far beyond their data
        low, high = features.bounds.reshape(2, 2)
        home = np.concatenate([np.maximum(home[:2], low), np.minimum(home[2:], high)])
    relief = sample_relief(inputs.site.terrain, home)
    if relief is None:
        drawing.notes.append("The terrain is not drawn, since it lies beside the other layers.")
    elif relief.is_cut:
        drawing.notes.append("The terrain is very large, so only the middle of it is drawn.")
    return relief


def _legend(drawing: Drawing) -> tuple[list[tuple[str, Scale]], list[tuple[str, str, Style]]]:
    """The scales and the labelled styles in use. Each has the choice that shows it, or ""."""
    scales: dict[str, tuple[str, Scale]] = {}
    symbols: dict[str, tuple[str, str, Style]] = {}
    for each in reversed(drawing.drawn):
        if each.theme is None:
            continue
        scales |= {scale.title: (choice, scale) for choice, scale in each.theme.scales}
        for choice, look in each.theme.looks.items():
            for style in (each.theme.styles[index] for index in np.unique(look)):
                if style.label:
                    is_only_here = choice == "people" and style.label not in symbols
                    symbols[style.label] = (choice * is_only_here, each.name, style)
    return list(scales.values()), list(symbols.values())
