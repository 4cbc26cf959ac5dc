"""The files that other programs put beside a result, and that must go when it goes."""

from collections.abc import Iterable
from pathlib import Path

# While a GeoPackage is open, SQLite holds saved edits beside it. The "-shm" file is only an index.
JOURNAL_ENDINGS = ("-wal", "-journal")
# SQLite would apply an old journal to the new file. GDAL would take a raster's statistics from the
# old .aux.xml, and from the old .ovr the picture that is shown when zoomed out.
_ENDINGS = {
    ".gpkg": (*JOURNAL_ENDINGS, "-shm", ".aux.xml"),
    **dict.fromkeys((".tif", ".png", ".nc"), (".aux.xml", ".ovr", ".ovr.aux.xml")),
}


def side_names(names: Iterable[str]) -> list[str]:
    """All that there may be."""
    return [name + ending for name in names for ending in _ENDINGS.get(Path(name).suffix, ())]


def holds_edits(side_file: Path) -> bool:
    is_journal = side_file.name.endswith(JOURNAL_ENDINGS) and side_file.is_file()
    return is_journal and side_file.stat().st_size > 0


def has_edits_beside(path: Path) -> bool:
    return any(holds_edits(path.with_name(name)) for name in side_names([path.name]))


def main_file(path: Path) -> Path:
    """The file that the user knows to have opened."""
    for suffix, endings in _ENDINGS.items():
        for ending in endings:
            if path.name.endswith(suffix + ending):
                return path.with_name(path.name.removesuffix(ending))
    return path
