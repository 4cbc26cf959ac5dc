"""GML of any application schema, by GDAL's scan of the file itself."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from cnossos_grid.features.layer import LayerFile
from cnossos_grid.formats import inspire
from cnossos_grid.formats.city_models.reference_systems import crs_named
from cnossos_grid.formats.content import Content
from cnossos_grid.formats.crs import is_misplaced
from cnossos_grid.formats.file_kinds import find_in, start_of
from cnossos_grid.formats.gml_geometries import several_geometries
from cnossos_grid.formats.rows import TableError
from cnossos_grid.formats.xml_files import check_xml

_LINKED_MEMBER = rb"<(?:[\w.-]+:)?(?:\w+Member|member)\s[^>]*href\s*=[^>]*/>"
_EPSG_CODE = rb"srsName\s*=\s*[\"'][^\"']*(?:EPSG|epsg)[^\"']*?(\d+)[\"']"
_ENVELOPE = ("lowerCorner", "upperCorner")  # of a feature, which the scan takes for columns
# Codes of six digits are Esri's. Its servers write the northing first, and GDAL does not expect it.
_WITH_AXIS_ORDER = re.compile(r"(?!.*\d{6}$)(urn:(x-)?ogc:|https?://www\.opengis\.net/def/)")
# Germany's exchange format NAS lists its CRSs once. Geometry is in the one marked as standard.
_NAS_CRS = rb"href=[\"'](urn:adv:crs:[^\"']+)(?:(?!href=).){0,500}?standard>\s*(?:true|1)\s*<"
_NAS_CHANGES = rb"<(?:\w+:)?(?:geaenderteObjekte)>\s*<(?:\w+:)?Transaction\b"
_POSITION = rb"[<:](?:lowerCorner|pos|posList)\b[^>]*>\s*([-\d.]+)\s+([-\d.]+)[\s<]"
_SURVEYED_BYTES = 2**20


@contextmanager
def isolated(path: Path) -> Iterator[str]:
    """A name for the file in a folder of its own, where GDAL may write its .gfs file.

    A schema can include other files, so the one beside it there is empty. Having found that one,
    GDAL looks for no other, neither in its registry nor at the file's `schemaLocation`.
    """
    check_xml(path)
    if _is_nas(path) and find_in(path, _NAS_CHANGES):
        raise TableError(
            "it is a NAS file of changes (NBA), which cannot be read. Order an extract "
            "(Bestandsdatenauszug), or import it into a database and export the buildings."
        )
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder, "features.gml")
        with suppress(OSError):  # on Windows, that takes a privilege
            link.symlink_to(path.absolute())
        if not link.exists():
            shutil.copyfile(path, link)
        link.with_suffix(".xsd").write_bytes(b"<schema/>")
        inspire.name_columns(link)
        yield str(link)


def is_placed_by_gdal(path: Path) -> bool:
    """If not, its CRS or its axes may change after reading, so no window can be applied before."""
    srs_name = _srs_name(path)
    return bool(_WITH_AXIS_ORDER.match(srs_name)) and not _breaks_axis_order(path, srs_name)


def _breaks_axis_order(path: Path, srs_name: str) -> bool:
    """Whether its first position lies far outside the area of its CRS, in that one's order."""
    with path.open("rb") as file:
        first = re.search(_POSITION, file.read(_SURVEYED_BYTES))
    try:
        xy = np.array([first.groups() if first else ("nan", "nan")], float)
        crs = CRS.from_user_input(srs_name).to_2d()
    except (ValueError, CRSError):  # which reading reports
        return False
    is_north_first = bool(crs.axis_info) and crs.axis_info[0].direction == "north"
    return is_misplaced(crs, xy[:, ::-1] if is_north_first else xy)


def _srs_name(path: Path) -> str:
    with path.open("rb") as file:
        stated = re.search(rb"srsName\s*=\s*[\"']([^\"']*)", file.read(_SURVEYED_BYTES))
    if not stated and _is_nas(path):
        return b"".join(find_in(path, b"(?s)" + _NAS_CRS)[:1]).decode("latin-1")
    return stated[1].decode("latin-1") if stated else ""


def _is_nas(path: Path) -> bool:
    return b"adv-online.de/namespaces/adv/gid" in start_of(path)


def _warn_if_partial(origin: LayerFile) -> None:
    """A web feature service stops at its own limit, and says so only in the root element."""
    start = start_of(origin.spec.path)
    matched = re.search(rb"numberMatched=[\"'](\d+)", start)
    returned = re.search(rb"numberReturned=[\"'](\d+)", start)
    is_short = matched and returned and 0 < int(returned[1]) < int(matched[1])
    if is_short or re.search(rb"FeatureCollection\s[^>]*\bnext=", start):
        origin.say(
            "warnings",
            "it is one page of a web feature service's answer, and the service has more features. "
            "Check that the layer lists all the pages.",
        )


def finish(origin: LayerFile, content: Content) -> Content:
    path = origin.spec.path
    if links := len(find_in(path, _LINKED_MEMBER)):
        origin.say(
            "warnings",
            f"{links:,} feature(s) or part(s) of a geometry are only links (xlink:href), which are "
            "not followed. Export the file with its links resolved.",
        )
    if content.geometry is not None and not content.crs:  # as GDAL has it if they differ
        codes = sorted({code.decode() for code in find_in(path, _EPSG_CODE)})
        if len(codes) > 1:
            raise TableError(f"it has several CRSs (EPSG {', '.join(codes)}). Export it in one.")
    srs_name = _srs_name(path)
    if srs_name.startswith("urn:adv:crs:"):  # the German surveyors' names, which GDAL may not know
        xy = shapely.get_coordinates(content.geometry)
        if (code := crs_named(srs_name, xy[0] if len(xy) else np.zeros(2))) != srs_name:
            content = content._replace(crs=code)
    _warn_if_partial(origin)
    if names := several_geometries(path):
        origin.say(
            "warnings",
            f"it has features with several geometries ({', '.join(dict.fromkeys(names))}), of "
            "which only one is read. Look at them on the page that `check` writes, or export the "
            "file with only the one that you mean.",
        )
    fields = inspire.with_codes([field for field in content.fields if field[0] not in _ENVELOPE])
    return _east_first(origin, content._replace(fields=fields), srs_name)


def _east_first(origin: LayerFile, content: Content, srs_name: str) -> Content:
    """GDAL follows the CRS's own order for a URN. Most writers do then, and else use either."""
    if content.geometry is None or not len(content.geometry) or not content.crs or origin.spec.crs:
        return content
    crs = CRS.from_user_input(content.crs).to_2d()
    centre = shapely.total_bounds(content.geometry).reshape(2, 2).mean(axis=0, keepdims=True)
    if is_placed_by_gdal(origin.spec.path):
        return content
    if crs.area_of_use is None and (authority := crs.to_authority()):
        crs = CRS.from_authority(*authority)
    if is_misplaced(crs, centre) and not is_misplaced(crs, centre[:, ::-1]):
        origin.say("repairs", "its two axes are swapped, since only that fits its CRS.")
        swapped = shapely.get_coordinates(content.geometry, include_z=True)[:, [1, 0, 2]]
        geometry = shapely.set_coordinates(content.geometry.copy(), swapped)
        return content._replace(geometry=np.asarray(geometry))
    if crs.is_geographic and not _WITH_AXIS_ORDER.match(srs_name):
        origin.say(
            "defaults",
            f'"{srs_name}" leaves the order of the axes open, and the longitude is taken as first.',
        )
    return content
