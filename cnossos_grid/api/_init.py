"""`init`: a first project file from a user's files."""

from collections.abc import Sequence
from pathlib import Path

from cnossos_grid.api._arguments import absolute
from cnossos_grid.findings import InputError
from cnossos_grid.project.database import as_database


def init(
    files: str | Path | Sequence[str | Path],
    *,
    out: str | Path = "project.toml",
    overwrite: bool = False,
) -> Path:
    """Draft a commented project file, with guesses at the layers and columns. Returns its path.

    Args:
        files: GIS files, rasters and tables, or folders of them, and addresses of PostgreSQL.
        overwrite: Replace `out` if it exists.

    Raises:
        InputError: If a file is missing, none looks like a layer, or `out` exists.
    """
    from cnossos_grid.draft import write_draft

    given = [files] if isinstance(files, str | Path) else list(files)
    try:
        databases = [as_database(each) for each in given]
    except ValueError as error:
        raise InputError(str(error)) from None
    paths = [absolute(each) for each, found in zip(given, databases, strict=True) if not found]
    write_draft(paths, list(filter(None, databases)), absolute(out), overwrite=overwrite)
    return absolute(out)
