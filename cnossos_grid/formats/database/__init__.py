"""Tables and queries of PostgreSQL, with the geometry of PostGIS.

`snapshots` and `sessions` hold the transactions, `tables` finds what is to be read, `selection` and
`windows` ask for it, and `content` makes of its rows what a file would give. psycopg is imported
by the first `read`.
"""

from cnossos_grid.features.layer import LayerFile
from cnossos_grid.formats.content import Content
from cnossos_grid.formats.database.snapshots import reading, snapshot
from cnossos_grid.formats.rows import TableError
from cnossos_grid.project import LayerSpec
from cnossos_grid.project.database import PASSWORD_REMEDY, Database, holds_password

__all__ = ["content_hash", "list_tables", "read", "snapshot"]


def read(name: str, origin: LayerFile) -> Content:
    """Raises TableError, whose message has the remedy."""
    source: Database = origin.spec.path
    _check_choice(origin.spec)
    _require_driver()
    from cnossos_grid.formats.database.content import read_selection

    if origin.spec.layer:  # one database often holds all the layers
        origin.label = f"{name} ({origin.spec.layer} in {source.name})"
    with reading(source) as session:
        content, source.digest = read_selection(session, name, origin)
    return content


def list_tables(source: Database) -> dict[str, float]:
    """Those that the user may read, with the server's estimate of their rows. Raises TableError."""
    _require_driver()
    from cnossos_grid.formats.database.tables import readable_tables

    with reading(source) as session:
        return readable_tables(session)


def content_hash(source: Database) -> str:
    """Of what has been read from it. To ask again might give a later state."""
    return source.digest


def _check_choice(spec: LayerSpec) -> None:
    if spec.layer is not None and spec.query is not None:
        raise TableError("`layer` and `query` do not go together. Remove one.")
    if holds_password(spec.query or ""):
        raise TableError(f"`query`: {PASSWORD_REMEDY}.")


def _require_driver() -> None:
    try:
        import psycopg  # noqa: F401
    except ImportError:
        raise TableError(
            "reading a database needs psycopg. Install cnossos-grid with its extra `postgis`, "
            'as in: pip install ".[postgis]"'
        ) from None
