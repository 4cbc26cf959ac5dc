"""The height and the use of INSPIRE's buildings, which GDAL's scan of a GML file hides."""

import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio

from cnossos_grid.features.naming import Fields
from cnossos_grid.formats.file_kinds import find_in

_HEIGHT, _USE = "heightAboveGround", "currentUse"
_SIGNS = rb"/(?:[\w.-]+:)?(HeightAboveGround|CurrentUse)>"


def name_columns(gml: Path) -> None:
    """In the .gfs file that GDAL writes beside it, and then goes by.

    The height would be a column `value`. The use is a link to a list of codes, and would be lost.
    """
    if not find_in(gml, _SIGNS):
        return
    pyogrio.read_info(gml, layer=0, GML_ATTRIBUTES_TO_OGR_FIELDS="YES")
    if not (listing := gml.with_suffix(".gfs")).exists():
        return
    tree = ET.parse(listing)
    for kind in tree.getroot():
        for column in kind.findall("PropertyDefn"):
            steps, name = column.findtext("ElementPath", "").split("|"), column.find("Name")
            assert name is not None
            if steps[0] == _HEIGHT and steps[-1] == "value":
                name.text = _HEIGHT
            elif steps[-1] == f"{_USE}_href":
                name.text = _USE
            elif steps[-1].endswith("_href"):
                kind.remove(column)
    tree.write(listing, "utf-8")


def with_codes(fields: Fields) -> Fields:
    return [
        (name, np.array([_codes(cell) for cell in cells], object) if name == _USE else cells)
        for name, cells in fields
    ]


def _codes(links: Any) -> str | None:
    """A code is the last word of its link. A building may have several uses."""
    if links is None:
        return None
    return ";".join(str(link).rpartition("/")[2] for link in np.atleast_1d(links))
