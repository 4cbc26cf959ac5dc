"""Layers from a real PostgreSQL server with PostGIS."""

import json
import os
import signal
import socket
import sys

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from pyproj import CRS
from typer.testing import CliRunner

import cnossos_grid
from cnossos_grid.cli.commands import app
from cnossos_grid.features.window import Window
from cnossos_grid.findings import Findings, InputError
from cnossos_grid.formats import database, size_limits
from cnossos_grid.formats.database import sessions
from cnossos_grid.formats.layer_files import open_layer
from cnossos_grid.prepare import prepare
from cnossos_grid.project import LayerSpec
from tests.sketches import EAST, NORTH, frame, mentions, plane, prepared, problems, road

LINES = ("LINESTRING (0 0, 100 0)", "LINESTRING (0 50, 100 50)", "LINESTRING (0 9000, 100 9000)")
POINT = "'SRID=25832;POINT(500000 5700000)'::gis.geometry"


@pytest.fixture(autouse=True)
def no_settings_of_the_user(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("PG")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PGPASSFILE", str(tmp_path / "pgpass"))
    monkeypatch.setenv("PGSERVICEFILE", str(tmp_path / "services"))


@pytest.fixture
def db(postgis, monkeypatch, no_settings_of_the_user):
    """With three roads in city.roads, stored in another order than their key's."""
    monkeypatch.setenv("PGPASSWORD", postgis.password)
    postgis.execute("DROP SCHEMA IF EXISTS city CASCADE; CREATE SCHEMA city")
    postgis.store("city.roads", road(*LINES, gid=[7, 8, 30], LV=[100, 200, 300])[::-1], "gid")
    return postgis


def table(db, name="city.roads", **more):
    return {"path": db.address, "layer": name} | more


def query(db, text, **more):
    return {"path": db.address, "query": text} | more


def opened(spec, window=None):
    findings = Findings()
    layer = open_layer("roads", LayerSpec(**spec), findings, window)
    findings.raise_errors()
    return layer


def refusal(spec):
    with pytest.raises(InputError) as caught:
        opened(spec)
    return str(caught.value)


def flows(spec, window=None):
    return opened(spec, window).numbers(["LV"]).tolist()


def test_tables_give_what_frames_give(db):
    houses = frame(shapely.box(0, 10, 10, 20), shapely.box(30, 10, 40, 20), height=[5.5, 9])
    traffic = pd.DataFrame({"id": [30, 7, 8], "LV_N": [10, None, 30]})
    terrain = plane(0.02).assign(id=range(4))
    for name, rows in {"houses": houses, "traffic": traffic, "terrain": terrain}.items():
        db.store(f"city.{name}", rows)
    db.execute("DELETE FROM city.roads WHERE gid = 30; DELETE FROM city.traffic WHERE id = 30")
    found = prepared(
        roads=table(db, join=query(db, "SELECT * FROM city.traffic; -- of last night")),
        buildings=table(db, "City.Houses"),
        terrain=table(db, '"city"."terrain"'),
    )
    roads = road(*LINES[:2], id=[7, 8], LV=[100, 200])
    expected = prepared(
        roads={"path": roads, "join": traffic[1:]}, buildings=houses, terrain=terrain
    )
    assert found.crs.to_epsg() == 25832
    assert found.emission_table().id.tolist() == [7, 8]
    assert found.emission_table().equals(expected.emission_table())
    np.testing.assert_array_equal(*(i.site.buildings.roof_altitude_m for i in (found, expected)))


def test_kinds_of_value(db):
    db.execute(
        f"""CREATE DOMAIN city.flow AS numeric(8, 2);
        CREATE VIEW city.kinds AS SELECT *, {POINT} AS geom FROM (VALUES
            (9007199254740993, 1.125, 0.1::real, true, 'Straße'::char(9), 12.5::city.flow, 3),
            (9007199254740995, NULL, NULL, NULL, NULL, NULL::city.flow, NULL),
            (9007199254740997, 'NaN', 2, false, 'b', 1::city.flow, 0)
        ) AS rows(id, exact, rough, flag, name, flow, whole)"""
    )
    layer = opened(table(db, "city.kinds"))
    assert layer.ids.tolist() == [2**53 + 1, 2**53 + 3, 2**53 + 5]
    nan = np.nan
    expected = {"exact": [1.125, nan, nan], "rough": [0.1, nan, 2], "flow": [12.5, nan, 1]}
    for name, values in (expected | {"whole": [3, nan, 0]}).items():
        np.testing.assert_array_equal(layer.numbers([name]), values)
    assert layer.flags(["flag"]).tolist() == [True, False, False]
    assert layer.keys(["name"]).tolist() == ["straße", "", "b"]


def test_kinds_of_geometry(db, tmp_path):
    given = {
        "LINESTRING ZM (0 0 1 5, 9 0 2 6)": "LINESTRING Z (0 0 1, 9 0 2)",
        "POINT M (1 2 3)": "POINT (1 2)",
        "COMPOUNDCURVE ((0 0, 1 1))": "LINESTRING (0 0, 1 1)",
        "TIN Z (((0 0 1, 1 0 1, 0 1 2, 0 0 1)))": "MULTIPOLYGON Z (((0 0 1, 1 0 1, 0 1 2, 0 0 1)))",
        None: None,
    }
    arc = "CIRCULARSTRING Z (-100 0 5, 0 100 5, 100 0 5)"
    rows = ", ".join(f"({n}, {repr(t) if t else 'NULL'})" for n, t in enumerate([*given, arc]))
    text = f"SELECT id, gis.ST_GeomFromText(shape, 25832) FROM (VALUES {rows}) AS v(id, shape)"
    *plain, curve = opened(query(db, text)).geometry
    assert [each and each.wkt for each in plain] == list(given.values())
    (tmp_path / "arc.csv").write_text(f'WKT,id\n"{arc}",1\n')
    assert curve.equals_exact(shapely.from_wkb(pyogrio.raw.read(tmp_path / "arc.csv")[2][0]), 0)
    assert curve.length == pytest.approx(100 * np.pi, rel=1e-3)
    as_text = query(db, 'SELECT gis.ST_AsEWKT(geometry) AS wkt, "LV" FROM city.roads')
    assert opened(as_text).crs.to_epsg() == 25832


def test_geography_and_several_geometry_columns(db):
    db.execute(
        "ALTER TABLE city.roads ADD lonlat gis.geography;"
        "UPDATE city.roads SET lonlat = gis.ST_Transform(geometry, 4326)"
    )
    assert 'geometry, lonlat. Choose one, as in layer = "city.roads(geometry)"' in refusal(
        table(db)
    )
    assert "Select only one" in refusal(query(db, "TABLE city.roads"))
    assert "The table has: geometry, lonlat" in refusal(table(db, "city.roads(x)"))
    ends = [
        prepared({"crs": 25832}, roads=table(db, f"city.roads({name})")).site.sources["road"].end
        for name in ("geometry", "lonlat")
    ]
    np.testing.assert_allclose(*ends, atol=1e-3, rtol=0)


def test_reference_systems(db):
    def points(*srids, **more):
        shape = f"gis.ST_SetSRID({POINT}, srid)"
        return query(db, f"SELECT {shape} FROM unnest(ARRAY{list(srids)}) AS srid", **more)

    assert "the SRIDs 4326, 25832. Bring them into one" in refusal(points(25832, 4326))
    assert "the SRIDs 4326, 25832" in refusal(points(25832, 4326, crs=25832))
    assert "0 means none" in refusal(points(0, 25832))
    assert "there is no CRS" in refusal(points(0))
    assert opened(points(0, 25832, crs=25832)).crs.to_epsg() == 25832
    assert "does not say what the SRID 900001 is" in refusal(points(900001))
    db.execute(
        "INSERT INTO gis.spatial_ref_sys SELECT 900002, 'city', 1, srtext, proj4text "
        "FROM gis.spatial_ref_sys WHERE srid = 25833"
    )
    assert opened(points(900002)).crs.name == "ETRS89 / UTM zone 33N"


def test_the_order_and_the_hash_follow_the_data_alone(db):
    def state():
        specs = (table(db), query(db, 'SELECT geometry, "LV_SPD", "LV" FROM city.roads'))
        return [(flows(each), prepared(roads=each).input_hashes["roads"]) for each in specs]

    before = state()
    assert [found for found, _ in before] == [[100, 200, 300]] * 2
    db.execute('UPDATE city.roads SET "LV" = "LV" WHERE gid = 8')  # which moves the row
    assert state() == before
    db.execute("UPDATE city.roads SET geometry = gis.ST_Translate(geometry, 1e-6, 0) WHERE gid = 8")
    assert not {digest for _, digest in state()} & {digest for _, digest in before}


def test_a_window_filters_tables_and_not_queries(db):
    def window(north, **more):
        return Window(CRS(25832), (EAST, NORTH + north, EAST + 10, NORTH + north + 20), **more)

    db.execute(
        'CREATE VIEW city.lonlat AS SELECT "LV", gis.ST_Transform(geometry, 4326)::gis.geography '
        "FROM city.roads"
    )
    for name in ("city.roads", "city.lonlat"):
        near = window(40)
        assert flows(table(db, name), near) == [200]
        ((rows, total, _, _, whole_column),) = near.excerpts
        assert (rows.tolist(), total, whole_column("LV").tolist()) == ([1], 3, [100, 200, 300])
    assert flows(query(db, "TABLE city.roads"), window(40)) == [100, 200, 300]
    parts = tuple(shapely.box(*window(north).bounds) for north in (-10, 8990))
    assert flows(table(db), window(0, parts=parts)) == [100, 300]
    assert flows(table(db), window(5000)) == [100], "the first row stands in for none"
    probe = window(40, is_probe=True)
    assert flows(table(db), probe) == [100]
    assert probe.excerpts[0].extent == (EAST, NORTH, EAST + 100, NORTH + 9000)
    assert probe.excerpts[0].whole_column("id").tolist() == [7, 8, 30]


def test_size_limits(db, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_FEATURES", 3)
    assert len(opened(table(db))) == 3
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT * FROM n"
    assert "more than 3 rows" in refusal(query(db, endless))
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 100)
    assert "GB, and the limit is" in refusal(table(db))


@pytest.mark.parametrize(
    "text",
    [
        "DELETE FROM city.roads RETURNING *",
        "WITH gone AS (DELETE FROM city.roads RETURNING *) SELECT * FROM gone",
        "SELECT city.purge()",
        "SELECT * FROM city.roads; DELETE FROM city.roads",
        "SELECT 1) AS a; COMMIT; DELETE FROM city.roads; SELECT * FROM (SELECT 1",
    ],
)
def test_a_query_changes_nothing(db, text):
    db.execute(
        "CREATE FUNCTION city.purge() RETURNS int LANGUAGE sql "
        "AS 'DELETE FROM city.roads; SELECT 1'"
    )
    assert "one SELECT that changes nothing" in refusal(query(db, text))
    assert db.execute("SELECT count(*) FROM city.roads") == [(3,)]


def test_each_layers_mistake_is_named(db):
    found = problems(
        roads=table(db, "roads"),
        buildings=query(db, "SELECT height FROM city.roads"),
        barriers=table(db, query="SELECT 1"),
        ground=query(db, "SELECT * FROM dblink('password=hidden', '')"),
    )
    assert mentions(found, "roads (roads in postgres)", 'no table "roads"', "from: city.roads")
    assert mentions(found, "buildings (postgres)", 'column "height" does not exist')
    assert mentions(found, "barriers", "do not go together")
    assert mentions(found, "ground", "PGPASSWORD")
    assert not mentions(found, "hidden")


def test_one_database_is_read_in_one_snapshot(db):
    same = f"PG:host=127.0.0.1 port={db.port} dbname=postgres user=noise"
    with database.snapshot():
        before = flows(table(db))
        db.execute('UPDATE city.roads SET "LV" = 1')
        assert flows(query(db, "TABLE city.roads")) == flows(table(db, path=same)) == before
    assert flows(table(db)) == [1, 1, 1]


@pytest.mark.parametrize(
    "reload",
    [
        "TRUNCATE city.later; INSERT INTO city.later TABLE city.roads",
        "DROP TABLE city.later; CREATE TABLE city.later AS TABLE city.roads",
    ],
)
def test_a_table_that_is_reloaded_meanwhile_is_not_taken_as_empty(db, reload):
    db.execute("CREATE TABLE city.later AS TABLE city.roads")
    with database.snapshot():
        opened(table(db))
        db.execute(reload)
        assert "city.later was emptied or replaced" in refusal(table(db, "city.later"))


def test_passwords_come_by_the_usual_means(db, monkeypatch, tmp_path):
    monkeypatch.setenv("PGPASSWORD", "mistaken")
    message = refusal(table(db))
    assert "password authentication failed" in message
    assert "mistaken" not in message
    monkeypatch.delenv("PGPASSWORD")
    assert "~/.pgpass" in refusal(table(db))
    (tmp_path / "services").write_text(
        f"[city]\nhost=127.0.0.1\nport={db.port}\ndbname=postgres\nuser=noise\n"
        f"password={db.password}\n"
    )
    assert len(opened(table(db, path="postgresql:///?service=city"))) == 3
    (tmp_path / "pgpass").write_text(f"127.0.0.1:{db.port}:*:noise:{db.password}\n")
    (tmp_path / "pgpass").chmod(0o600)
    assert len(opened(table(db))) == 3


def test_a_server_that_never_greets_is_tried_once(monkeypatch):
    monkeypatch.setattr(sessions, "CONNECT_TIMEOUT_S", 2)  # the least that libpq takes
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"postgresql://noise@127.0.0.1:{silent.getsockname()[1]}/city"
        found = problems(roads=address, buildings=address)
    assert mentions(found, "roads (city): the database cannot be reached", "timeout")
    assert mentions(found, "buildings (city): it is not read")


def test_locks_and_slow_queries_are_given_up(db, monkeypatch):
    limits = "SELECT current_setting('lock_timeout') a, current_setting('statement_timeout') b"
    layer = opened(query(db, f"{limits}, {POINT}"))
    assert (layer.keys(["a"])[0], layer.keys(["b"])[0]) == ("20s", "2min")
    with db.connect() as loader, loader.transaction():
        loader.execute("LOCK city.roads")
        hasty = db.address + "?options=-c%20lock_timeout%3D50ms"
        assert "keeps the table locked" in refusal(table(db, path=hasty))
    monkeypatch.setenv("PGOPTIONS", "-c statement_timeout=500ms")
    assert "statement timeout" in refusal(query(db, "SELECT pg_sleep(600)"))


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs a signal that stops a process")
def test_a_frozen_server_is_given_up(db, monkeypatch):
    monkeypatch.setenv("PGOPTIONS", "-c statement_timeout=1s")
    monkeypatch.setattr(sessions, "GRACE_S", 1.0)
    with database.snapshot():
        backend = int(opened(query(db, f"SELECT pg_backend_pid() AS id, {POINT}")).ids[0])
        os.kill(backend, signal.SIGSTOP)
        try:
            assert "has not answered for 2 s" in refusal(table(db))
        finally:
            os.kill(backend, signal.SIGCONT)


def test_the_extra_is_named_if_it_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    assert mentions(problems(roads="postgresql:///?service=city"), 'pip install ".[postgis]"')


def test_nights_and_a_plan(db, tmp_path, monkeypatch):
    db.execute("DELETE FROM city.roads WHERE gid = 30")
    db.store("city.traffic", pd.DataFrame({"road": [7, 8], "LV": [500, 500]}), "road")
    db.store("city.wall", frame("LINESTRING (0 5, 100 5)", height=4))
    db.store("city.zone", frame(shapely.box(-10, -10, 110, 10)))
    out, address = tmp_path / "out", "postgresql://noise@127.0.0.1/postgres"
    monkeypatch.setenv("PGPORT", str(db.port))
    (project := tmp_path / "city.toml").write_text(
        f"""
        [layers.roads]
        path = "{address}"
        layer = "city.roads"
        join = {{ path = "{address}", query = 'SELECT road AS id, "LV" FROM city.traffic' }}
        [grid]
        bounds = [{EAST + 40}, {NORTH + 10}, {EAST + 60}, {NORTH + 30}]
        [output]
        report = true
        [[scenarios.quiet.changes]]
        layer = "barriers"
        add = {{ path = "{address}", layer = "city.wall" }}
        [[scenarios.quiet.changes]]
        layer = "roads"
        within = {{ path = "{address}", query = "TABLE city.zone" }}
        set = {{ speed = 30 }}
        """
    )

    def night():
        levels = cnossos_grid.run(project).Lden.to_numpy()
        return levels, json.loads((out / "run.json").read_text())

    def files():
        return {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}

    first, record = night()
    assert night()[1]["tiles"]["traced"] == 0
    db.execute('UPDATE city.traffic SET "LV" = 1000')
    doubled, later = night()
    np.testing.assert_allclose(doubled - first, 10 * np.log10(2), atol=0.01)
    assert later["input_hashes"]["roads"] != record["input_hashes"]["roads"]

    assert not mentions(cnossos_grid.plan(project)["warnings"], "has changed since")
    assert (out / "plan" / "quiet" / "Lden_diff.tif").exists()
    cnossos_grid.check(project)
    kept = files()
    assert {"run.json", "report.html", "check.html"} <= {path.name for path in kept}
    assert not any(db.password.encode() in content for content in kept.values())

    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("PGPORT", str(closed.getsockname()[1]))
        with pytest.raises(InputError, match="the database cannot be reached"):
            night()
    assert files() == kept


def test_init_drafts_a_project_from_the_tables(db, tmp_path):
    db.store("city.gebaeude", frame(shapely.box(0, 10, 10, 20), hoehe_m=[7.5]))
    db.store("city.counts", pd.DataFrame({"gid": [30, 7, 8], "LV_N": [10, 20, 30]}))
    db.store("city.staff", pd.DataFrame({"surname": ["A"]}))
    path = tmp_path / "project.toml"

    result = CliRunner().invoke(app, ["init", db.address, "--out", str(path)])

    assert result.exit_code == 0, result.output
    layers = cnossos_grid.load_project(path).layers
    assert (layers.roads.layer, layers.roads.join[0].layer) == ("city.roads", "city.counts")
    assert layers.buildings.layer == "city.gebaeude"
    assert "city.staff" in path.read_text() and "spatial_ref_sys" not in path.read_text()
    assert prepare(cnossos_grid.load_project(path)).site.buildings.height_m.tolist() == [7.5]


def test_init_takes_one_schema_of_many_tables(db, tmp_path, monkeypatch):
    monkeypatch.setattr("cnossos_grid.formats.database.tables._MOST_READABLE", 1)
    db.execute("CREATE SCHEMA city_old; CREATE TABLE city_old.roads (gid int)")
    try:
        with pytest.raises(InputError, match="Choose a schema"):
            cnossos_grid.init(db.address, out=tmp_path / "a.toml")
        address = db.address + "?options=-csearch_path%3Dcity"
        path = cnossos_grid.init(address, out=tmp_path / "a.toml")
    finally:
        db.execute("DROP SCHEMA city_old CASCADE")
    assert cnossos_grid.load_project(path).layers.roads.layer == "city.roads"
