"""Which table or query a layer names, and the columns that it has."""

import re
from typing import NamedTuple

from psycopg import sql

from cnossos_grid.formats.database.sessions import Session
from cnossos_grid.formats.rows import TableError
from cnossos_grid.project import LayerSpec

_LISTED = 30
_WITH_COLUMN = re.compile(r"(.+?)\s*\(([^()]+)\)")  # as GDAL and QGIS write it
_LAST_SEMICOLON = re.compile(r";[;\s]*(--[^\n'\"]*(\n\s*|$))*$")
_TABLES = """
    SELECT relation.oid, nspname::text, relname::text,
        pg_table_is_visible(relation.oid) IS NOT FALSE
    FROM pg_catalog.pg_class relation JOIN pg_catalog.pg_namespace space ON space.oid = relnamespace
    WHERE relkind IN ('r', 'v', 'm', 'f', 'p')
        AND nspname !~ '^pg_' AND nspname <> 'information_schema'
    ORDER BY 2, 3
"""
_OF_POSTGIS = ("spatial_ref_sys", "geometry_columns", "geography_columns")
# Without partitions, and without the tables that an extension such as PostGIS keeps for itself.
_READABLE = """
    SELECT nspname || '.' || relname, reltuples::float8, pg_table_is_visible(relation.oid)
    FROM pg_catalog.pg_class relation JOIN pg_catalog.pg_namespace space ON space.oid = relnamespace
    WHERE relkind IN ('r', 'v', 'm', 'p') AND NOT relispartition
        AND nspname !~ '^pg_' AND nspname <> 'information_schema'
        AND has_schema_privilege(space.oid, 'USAGE') AND has_table_privilege(relation.oid, 'SELECT')
        AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend WHERE objid = relation.oid
            AND classid = 'pg_catalog.pg_class'::regclass AND deptype = 'e')
    ORDER BY 1
"""
_MOST_READABLE = 100
_PRIMARY_KEY = """
    SELECT attname::text FROM pg_catalog.pg_constraint
    JOIN pg_catalog.pg_attribute ON attrelid = conrelid AND attnum = ANY(conkey)
    WHERE conrelid = %s::oid AND contype = 'p' ORDER BY array_position(conkey, attnum)
"""
_TYPES = """
    SELECT kind.oid, typname::text, nspname::text
    FROM pg_catalog.pg_type kind JOIN pg_catalog.pg_namespace space ON space.oid = typnamespace
    WHERE kind.oid = ANY(%s::oid[])
"""


class Field(NamedTuple):
    name: str
    alias: sql.Identifier  # a query may have a name twice
    type_name: str
    type_schema: str  # PostGIS need not be on the search path
    type_modifier: int

    @property
    def is_geometry(self) -> bool:
        return self.type_name in ("geometry", "geography")


class Table(NamedTuple):
    source: sql.Composable  # what follows FROM
    fields: list[Field]
    primary_key: list[str]
    name: str | None  # None for a query
    geometry_name: str | None  # if the user has chosen one


class _Found(NamedTuple):
    oid: int
    schema: str
    name: str
    is_visible: bool  # without its schema

    @property
    def title(self) -> str:
        return f"{self.schema}.{self.name}"


def describe_table(session: Session, name: str, spec: LayerSpec) -> Table:
    source: sql.Composable
    key, title, column = [], None, None
    if spec.query is not None:
        # On lines of its own, since it may end in a comment.
        source = sql.SQL("(\n{}\n)").format(sql.SQL(_LAST_SEMICOLON.sub("", spec.query)))
    else:
        found, column = _find(session, name, spec.layer)
        source, title = sql.Identifier(found.schema, found.name), found.title
        key = [each for (each,) in session.ask(_PRIMARY_KEY, [found.oid])]
    fields = _fields(session, source)
    aliases = sql.SQL(", ").join(field.alias for field in fields)
    return Table(sql.SQL("{} AS given({})").format(source, aliases), fields, key, title, column)


def readable_tables(session: Session) -> dict[str, float]:
    """By `schema.table`, about how many rows each has. Of very many, those on the search path."""
    found = session.ask(_READABLE)
    if len(found) > _MOST_READABLE:
        found = [row for row in found if row[2]]
        if not 0 < len(found) <= _MOST_READABLE:
            raise TableError(
                f"it has more than {_MOST_READABLE} tables. Choose a schema, by ending the address "
                "in ?options=-csearch_path%3DNAME"
            )
    return {title: rows for title, rows, _ in found}


def choose_geometry(table: Table) -> Field | None:
    found = [field for field in table.fields if field.is_geometry]
    names = ", ".join(field.name for field in found) or "none"
    if (wanted := table.geometry_name) is not None:
        chosen = [field for field in found if field.name == wanted]
        chosen += [field for field in found if field.name.lower() == wanted.lower()]
        if not chosen:
            raise TableError(f'there is no geometry column "{wanted}". The table has: {names}')
        return chosen[0]
    if len(found) > 1:
        remedy = f'Choose one, as in layer = "{table.name}({found[0].name})".'
        raise TableError(
            f"it has the geometry columns {names}. {remedy if table.name else 'Select only one.'}"
        )
    return found[0] if found else None


def _find(session: Session, name: str, layer: str | None) -> tuple[_Found, str | None]:
    """As in a GeoPackage, letter case does not count, and the layer's own name is the default."""
    tables = [_Found(*row) for row in session.ask(_TABLES)]
    wanted = (layer or name).strip().replace('"', "")
    readings: list[tuple[str, str | None]] = [(wanted, None)]
    if parts := _WITH_COLUMN.fullmatch(wanted):
        readings.append((parts[1], parts[2].strip()))
    for title, column in readings:
        for fold in (str, str.lower):
            matches = [
                each
                for each in tables
                if fold(title) in map(fold, [each.title] + [each.name] * each.is_visible)
            ]
            if len(matches) == 1:
                return matches[0], column
    titles = [each.title for each in tables if each.name not in _OF_POSTGIS]
    titles.sort(key=lambda title: wanted.lower().split(".")[-1] not in title.lower())
    listed = ", ".join(titles[:_LISTED]) + ", …" * (len(titles) > _LISTED)
    raise TableError(
        f'there is no table "{wanted}". Give a `query`, or choose with layer = "…" from: '
        f"{listed or 'none'}"
    )


def _fields(session: Session, source: sql.Composable) -> list[Field]:
    cursor = session.execute(sql.SQL("SELECT * FROM {} AS given LIMIT 0").format(source))
    if not cursor.description or cursor.pgresult is None:
        raise TableError("it has no columns. Name another table, or select some.")
    # The server states a domain as the type that it is based on.
    oids = [column.type_code for column in cursor.description]
    types = {oid: (name, schema) for oid, name, schema in session.ask(_TYPES, [oids])}
    return [
        Field(each.name, sql.Identifier(f"c{n}"), *types[each.type_code], cursor.pgresult.fmod(n))
        for n, each in enumerate(cursor.description)
    ]
