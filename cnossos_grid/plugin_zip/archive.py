"""Packing the plug-in."""

import io
import json
import zipfile
from importlib.resources import files
from pathlib import Path

from cnossos_grid.export import qgis_styles
from cnossos_grid.figures import colours
from cnossos_grid.findings import InputError
from cnossos_grid.levels import INDICATORS
from cnossos_grid.plugin_zip.form import project_form
from cnossos_grid.plugin_zip.launching import how_to_launch
from cnossos_grid.version import EVENTS_VERSION, PROGRAM, VERSION

_FOLDER = "cnossos_grid"  # and so the plug-in's name in QGIS
_METADATA = f"""\
[general]
name={PROGRAM}
version={VERSION}
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
supportsQt6=True
description=Strategic noise maps under CNOSSOS-EU, in the Processing Toolbox
about=Makes a project from the open layers or from OpenStreetMap, checks and maps it, explains a \
level, and compares measures. It calls the installation of {PROGRAM} that wrote it.
author=The {PROGRAM} project
icon=icon.svg
category=Analysis
tags=noise,acoustics,cnossos
hasProcessingProvider=yes
"""


def write_plugin(path: Path) -> None:
    if path.suffix.lower() != ".zip":
        raise InputError(f"{path}: QGIS installs a ZIP file; name one that ends in .zip")
    if path.exists() and not _is_a_plugin(path):
        raise InputError(f"{path}: this file would be replaced; choose another name")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in (_code() | _styles() | _descriptions()).items():
            entry = zipfile.ZipInfo(f"{_FOLDER}/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, text, zipfile.ZIP_DEFLATED)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(packed.getvalue())
    except OSError as error:
        raise InputError(
            f"{path}: cannot write there ({error.strerror}); choose another folder"
        ) from None


def _is_a_plugin(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return f"{_FOLDER}/installation.json" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def _code() -> dict[str, str]:
    home = Path(str(files("cnossos_grid.plugin")))
    return {
        file.relative_to(home).as_posix(): file.read_text(encoding="utf-8")
        for file in sorted([*home.rglob("*.py"), *home.glob("*.svg")])
    }


def _styles() -> dict[str, str]:
    """For the results whose files cannot hold one."""
    styles = {}
    for level in INDICATORS:
        styles[f"{level}_diff"] = qgis_styles.change_style(f"{level}_diff")
        for name, scheme in colours.SCHEMES.items():
            styles[f"{level}_{name}"] = qgis_styles.point_style(level, scheme)
    return {f"styles/{name}.qml": text for name, text in styles.items()}


def _descriptions() -> dict[str, str]:
    installation = {
        "version": VERSION,
        "format_version": EVENTS_VERSION,
        **how_to_launch(),
        "form": project_form(),
        "colours": {
            **{kind.removesuffix("s"): each for kind, each in colours.FINDINGS.items()},
            **colours.SOURCES,
            "roof": colours.GREY_ROOF,
            "barrier": colours.BARRIER,
            "chosen": colours.CHOSEN,
        },
    }
    return {"metadata.txt": _METADATA, "installation.json": json.dumps(installation, indent=1)}
