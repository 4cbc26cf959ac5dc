"""What users do with open layers. `desk.py` runs each of these inside QGIS."""

import json
import os
import shutil
import tomllib
from pathlib import Path
from urllib.parse import urlsplit

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsFeature,
    QgsField,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeatureSourceDefinition,
    QgsRasterLayer,
    QgsSettings,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)
from qgis.PyQt.QtCore import QVariant
from qgis.PyQt.QtWidgets import QComboBox

WALL = "LineString (500010 5700020, 500030 5700020)"


def _edit(layer, wkt, **values):
    feature = QgsFeature(layer.fields())
    feature.setGeometry(QgsGeometry.fromWkt(wkt))
    for name, value in values.items():
        feature[name] = value
    layer.startEditing()
    assert layer.addFeature(feature)


def _walls(desk, *heights):
    layer = desk.add("LineString?crs=EPSG:25832&field=hoch:double", "memory")
    for height in heights:
        _edit(layer, WALL, hoch=height)
    assert layer.commitChanges()
    return layer


def _raster(desk, value):
    path = desk.folder / f"all_{value}.asc"
    header = "ncols 2\nnrows 2\nxllcorner 499900\nyllcorner 5699900\ncellsize 200\n"
    path.write_text(header + f"{value} {value}\n" * 2)
    layer = desk.project.addMapLayer(QgsRasterLayer(str(path), path.stem))
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    return layer


def _save(layer, path, name):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.layerName = name
    if path.exists():
        options.actionOnExistingFile = options.actionOnExistingFile.__class__(1)  # add a layer
    context = layer.transformContext()
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), context, options)[0]


def _make(desk, **values):
    """The layers of the new project."""
    project = desk.folder / "new.toml"
    desk.start("from_layers", PROJECT=project, **({"ROADS": desk.folder / "roads.gpkg"} | values))
    return tomllib.loads(project.read_text(encoding="utf-8"))["layers"]


def _column(desk, spec, name):
    layer = QgsVectorLayer(str(desk.folder / spec["path"]))
    return sorted(feature[name] for feature in layer.getFeatures())


def _level(layer):
    return layer.dataProvider().sample(QgsPointXY(500015, 5700025), 1)[0]


def layers_that_differ_from_their_files_are_copied(desk):
    walls = _walls(desk, 2, 3, 4)
    walls.selectByExpression("hoch > 2")
    houses = desk.add("buildings.gpkg")
    _edit(
        houses,
        "Polygon ((500080 5700030, 500090 5700030, 500090 5700040, 500080 5700030))",
        height=7,
    )
    roads, counts = desk.add("roads.gpkg"), desk.add("None?field=n:int&field=v:int", "memory")
    _edit(counts, "", n=1, v=30)
    counts.commitChanges()
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(counts), join.setJoinFieldName("n"), join.setTargetFieldName("fid")
    join.setPrefix("count_")
    assert roads.addJoin(join)
    roads.addExpressionField('"LV_D" / 10', QgsField("lorries", QVariant.Double))
    (desk.folder / "points.txt").write_text("o;n;h\n500020;5700025;1,5\n500020;5700026;9\n")
    options = "delimiter=;&decimalPoint=,&xField=o&yField=n&crs=EPSG:25832"
    points = desk.add(f"{(desk.folder / 'points.txt').as_uri()}?{options}", "delimitedtext")
    assert points.setSubsetString("h < 5")

    layers = _make(
        desk,
        ROADS=roads.id(),
        ROADS_SPEED="count_v",
        ROADS_HGV_D="lorries",
        BUILDINGS=houses.id(),
        BARRIERS=QgsProcessingFeatureSourceDefinition(walls.id(), True),
        BARRIERS_HEIGHT="hoch",
        RECEIVERS=points.id(),
        RECEIVERS_HEIGHT="h",
    )
    assert _column(desk, layers["barriers"], "hoch") == [3, 4]
    assert _column(desk, layers["buildings"], "height") == [7, 10]
    assert _column(desk, layers["roads"], "count_v") == [30]
    assert _column(desk, layers["roads"], "lorries") == [90]
    assert _column(desk, layers["receivers"], "h") == [1.5]
    assert layers["roads"]["columns"] == {"speed": "count_v", "HGV_D": "lorries"}
    assert houses.isModified(), "the edits are neither saved nor lost"
    assert "copies from when the project was made" in desk.start(
        "check", PROJECT=desk.folder / "new.toml"
    )


def plain_files_are_named_with_their_sublayer_and_overridden_crs(desk):
    _save(_walls(desk, 2), desk.folder / "walls.gpkg", "old")
    _save(_walls(desk, 3, 5), desk.folder / "walls.gpkg", 'Wände "neu"')
    walls = desk.add('walls.gpkg|layername=Wände "neu"')
    walls.setCrs(QgsCoordinateReferenceSystem("EPSG:32632"))
    layers = _make(desk, BARRIERS=walls.id(), BARRIERS_HEIGHT="hoch")
    assert layers["roads"] == {"path": "roads.gpkg"}
    assert layers["barriers"] == {
        "path": "walls.gpkg",
        "layer": 'Wände "neu"',
        "crs": "EPSG:32632",
        "columns": {"height": "hoch"},
    }
    assert not (desk.folder / "new_layers").exists()

    walls.setSubsetString("hoch = 5")
    values = {"BARRIERS": walls.id(), "BARRIERS_HEIGHT": "hoch"}
    before = (desk.folder / "new.toml").read_bytes()
    log = desk.start("from_layers", succeeds=False, PROJECT=desk.folder / "new.toml", **values)
    assert "new.toml exists" in log
    assert (desk.folder / "new.toml").read_bytes() == before
    copy = _make(desk, OVERWRITE=True, **values)["barriers"]
    assert _column(desk, copy, "hoch") == [5]
    assert QgsVectorLayer(str(desk.folder / copy["path"])).crs().authid() == "EPSG:32632"


def the_dialogs_settings_reach_the_run(desk):
    terrain = _raster(desk, 5)
    points = desk.add("Point?crs=EPSG:25832", "memory")
    _edit(points, "Point (500020 5700025)")
    settings = {"METHOD": "rls19", "PRESET": "de", "PROPAGATION_MAX_DISTANCE": 300, "GRID": False}
    walls = {"BARRIERS": _walls(desk, None).id(), "BARRIERS_DEFAULT_HEIGHT": 2.5}
    _make(desk, TERRAIN=terrain.id(), RECEIVERS=points.id(), CRS="EPSG:32632", **settings, **walls)
    desk.start("run", PROJECT=desk.folder / "new.toml")
    record = json.loads((desk.folder / "new_out/run.json").read_text())
    assert (record["crs"], record["grid"]) == ("EPSG:32632", None)
    in_force = record["settings"]
    assert (in_force["method"], in_force["propagation"]["max_distance"]) == ("rls19", 300)
    assert in_force["propagation"]["ground_g"] == 0.3, "the preset's, as the dialog gave none"
    assert in_force["propagation"]["reflection_order"] == 2, "the method's"
    assert in_force["layers"]["barriers"]["defaults"] == {"height": 2.5}
    assert "terrain" in record["input_hashes"]
    levels = desk.layer("Levels at receivers")
    assert (levels.crs().authid(), levels.renderer().classAttribute()) == ("EPSG:32632", "Lday")
    assert levels.extent().contains(QgsPointXY(500020, 5700025))
    (desk.folder / "roads.gpkg").unlink()
    desk.start("run", succeeds=False, PROJECT=desk.folder / "new.toml")
    assert (levels.featureCount(), levels.crs().authid()) == (1, "EPSG:32632")


def each_list_of_the_dialogs_takes_what_it_offers(desk):
    for shape in ("Point", "LineString", "Polygon", "None"):
        desk.add(f"{shape}?crs=EPSG:25832&field={shape}:int", "memory")
    raster, widgets = _raster(desk, 5), desk.widgets("from_layers")
    for widget in (*widgets.values(), *desk.widgets("from_osm").values()):
        shown = widget.wrappedWidget()
        for choices in [shown] if isinstance(shown, QComboBox) else shown.findChildren(QComboBox):
            for index in range(choices.count()):
                choices.setCurrentIndex(index)
                choices.activated[int].emit(index)  # as a click does
    assert widgets["TERRAIN"].parameterValue() == raster.id()
    assert widgets["GROUND_G"].parameterValue() == "Polygon"


def a_layer_may_be_a_raster_or_features(desk):
    spots = desk.add("Point?crs=EPSG:25832&field=hoch:double", "memory")
    for x, y in ((499900, 5699900), (500300, 5699900), (500100, 5700400)):
        _edit(spots, f"Point ({x} {y})", hoch=5)
    values = {"TERRAIN_FEATURES": spots.id(), "TERRAIN_FEATURES_ALTITUDE": "hoch"}
    values |= {"GROUND_RASTER": _raster(desk, 30).id(), "GROUND_RASTER_CLASSES": "worldcover"}
    layers = _make(desk, **values)
    assert layers["terrain"]["columns"] == {"altitude": "hoch"}
    assert (layers["ground"]["path"], layers["ground"]["classes"]) == ("all_30.asc", "worldcover")
    values |= {"TERRAIN": _raster(desk, 5).id(), "PROJECT": desk.folder / "both.toml"}
    assert "not both" in desk.start("from_layers", succeeds=False, **values)


def the_first_map_hides_neither_problems_nor_lines(desk):
    houses = desk.add("buildings.gpkg", name="my houses")
    desk.add("roads.gpkg", name="my roads")
    bow_tie = (
        "Polygon ((500080 5700030, 500090 5700040, 500090 5700030, 500080 5700040, 500080 5700030))"
    )
    _edit(houses, bow_tie, height=7)
    assert houses.commitChanges()
    desk.start("check", PROJECT=desk.street)
    desk.start("run", PROJECT=desk.street)
    legend = desk.legend()
    order = [
        legend.index(name) for name in ("Problems: buildings", "my roads", "Lden", "my houses")
    ]
    assert order == sorted(order), legend


def a_new_map_marks_the_old_plan_and_explanation(desk):
    def stale():
        groups = desk.project.layerTreeRoot().findGroups()
        assert all(g.isVisible() != g.name().endswith("out of date") for g in groups)
        return sorted(g.name().split()[0] for g in groups if not g.isVisible())

    with desk.street.open("a") as file:
        file.write("[exposure]\nenabled = true\n")
    desk.start("plan", PROJECT=desk.street)
    desk.start("explain", PROJECT=desk.street, POINT="500020,5700025 [EPSG:25832]")
    desk.start("run", PROJECT=desk.street)
    assert stale() == []
    roads = desk.add("roads.gpkg")
    assert roads.dataProvider().changeAttributeValues({1: {roads.fields().indexOf("LV_D"): 9000}})
    assert "are out of date" in desk.start("run", PROJECT=desk.street)
    assert stale() == ["Action", "Explanation"]
    desk.start("plan", PROJECT=desk.street)
    assert stale() == ["Explanation"]


def what_cannot_be_used_is_refused_and_nothing_is_written(desk):
    tiles = f"type=xyz&url={desk.folder.as_uri()}/{{z}}/{{x}}/{{y}}.png"
    picture = desk.project.addMapLayer(QgsRasterLayer(tiles, "tiles", "wms"))
    common = {"succeeds": False, "PROJECT": desk.folder / "new.toml"}
    assert "Choose at least one layer" in desk.start("from_layers", **common)
    common["ROADS"] = desk.folder / "roads.gpkg"
    assert "Terrain: this layer is a picture" in desk.start(
        "from_layers", TERRAIN=picture.id(), **common
    )
    none = QgsProcessingFeatureSourceDefinition(_walls(desk, 3).id(), True)
    assert "Barriers: there are no features" in desk.start("from_layers", BARRIERS=none, **common)
    assert not list(desk.folder.glob("new*"))


def a_postgis_layer_is_copied_without_its_password(desk):
    address, secret = urlsplit(os.environ["ADDRESS"]), os.environ["SECRET"]
    uri = QgsDataSourceUri()
    uri.setConnection(
        address.hostname, str(address.port), address.path[1:], address.username, secret
    )
    uri.setDataSource("public", os.environ["TABLE"], "geometry", "", "id")
    layers = _make(desk, ROADS=desk.add(uri.uri(), "postgres", name=uri.uri()).id())
    assert len(_column(desk, layers["roads"], "LV_D")) == 1
    assert secret not in desk.log.textLog()
    written = [desk.folder / "new.toml", *desk.folder.glob("new_*/*")]
    assert not [path for path in written if secret.encode() in path.read_bytes()]


def a_second_run_lets_go_of_the_results_and_reloads_them(desk):
    with desk.street.open("a") as file:
        file.write("[exposure]\nenabled = true\n")
    out, held = desk.folder / "out", []
    desk.start("run", PROJECT=desk.street)
    legend = desk.legend()
    assert [name for name in legend if not name.startswith("Problems")] == [
        *("Façade points", "Buildings by loudest façade", "Lden bands", "Lnight bands"),
        *("Lden", "Lday", "Levening", "Lnight"),
    ]
    assert desk.layer("Lden").renderer().type() == "singlebandpseudocolor"
    assert desk.layer("Façade points").renderer().type() == "graduatedSymbol"
    assert desk.layer("Lden bands").renderer().type() == "categorizedSymbol"
    assert list(desk.layer("Façade points").getFeatures())
    assert {"Lden.tif", "facades.gpkg"} <= desk.open_files(out)
    before, ids = _level(desk.layer("Lday")), set(desk.project.mapLayers())
    desk.layer("Lday").renderer().setOpacity(0.4)

    roads = desk.add("roads.gpkg", name="my <roads>")
    roads.startEditing()
    roads.changeAttributeValue(1, roads.fields().indexOf("LV_D"), 9000)
    assert "“my <roads>” has unsaved edits" in desk.start(
        "run", succeeds=False, PROJECT=desk.street
    )
    assert roads.commitChanges()
    log = desk.start(
        "run", PROJECT=desk.street, on_progress=lambda _: held.append(desk.open_files(out))
    )
    assert [names - {"problems.gpkg"} for names in held] == [set()]
    assert "has been edited" not in log, "opening a result must not change it"
    assert set(desk.project.mapLayers()) == ids | {roads.id()}
    assert [name for name in desk.legend() if name != "my <roads>"] == legend
    assert abs(_level(desk.layer("Lday")) - before - 10) < 0.05
    assert desk.layer("Lday").renderer().opacity() == 0.4
    assert desk.layer("Façade points").renderer().type() == "graduatedSymbol"

    desk.street.write_text(desk.street.read_text().replace("enabled = true", ""))
    desk.start("run", PROJECT=desk.street)
    assert "Façade points" not in desk.legend()
    assert desk.project.layerTreeRoot().findGroup("Contours") is None


def a_project_that_is_saved_during_a_run_keeps_its_results(desk):
    with desk.street.open("a") as file:
        file.write("[exposure]\nenabled = true\n")
    desk.start("run", PROJECT=desk.street)
    desk.layer("Lday").renderer().setOpacity(0.4)
    saved, in_main_thread = desk.folder / "map.qgs", desk.plugin("main_thread").in_main_thread

    def save(_):
        assert not desk.layer("Lday").isValid()
        in_main_thread(desk.project.write, str(saved))

    desk.start("run", PROJECT=desk.street, FRESH=True, on_progress=save)
    legend = desk.legend()
    assert desk.project.read(str(saved))
    assert all(layer.isValid() for layer in desk.project.mapLayers().values())
    assert desk.layer("Lday").renderer().opacity() == 0.4
    assert desk.layer("Façade points").renderer().type() == "graduatedSymbol"
    desk.start("run", PROJECT=desk.street)
    assert desk.legend() == legend


def cancelling_ends_the_engine_and_keeps_the_results(desk):
    out = desk.folder / "out"
    desk.start("run", PROJECT=desk.street)
    before = {path.name: path.read_bytes() for path in out.glob("[!.]*")}
    legend, level = desk.legend(), _level(desk.layer("Lden"))
    with desk.street.open("a") as file:
        file.write('spacing = 0.3\n[propagation]\naccuracy = "reference"\n')
    log = desk.start(
        "run", succeeds=False, PROJECT=desk.street, THREADS=1, on_progress=lambda log: log.cancel()
    )
    assert "Cancelled" in log
    assert not any(path.read_text() for path in Path("/proc/self/task").glob("*/children"))
    assert {path.name: path.read_bytes() for path in out.glob("[!.]*")} == before
    assert (desk.legend(), _level(desk.layer("Lden"))) == (legend, level)


def a_refused_run_shows_its_problems_until_they_are_solved(desk):
    houses = desk.add("buildings.gpkg", name="houses")
    _edit(
        houses,
        "Polygon ((500080 5700030, 500090 5700030, 500090 5700040, 500080 5700030))",
        height=-3,
    )
    assert houses.commitChanges()
    for _ in range(2):
        log = desk.start("run", succeeds=False, PROJECT=desk.street)
        assert log.count("Error: buildings (buildings.gpkg)") == 1
        problems = desk.layer("Problems: buildings")
        assert [each["severity"] for each in problems.getFeatures()] == ["error"]
        assert [each.label() for each in problems.renderer().categories()] == ["Error"]
    assert houses.dataProvider().deleteFeatures([2])
    desk.start("check", PROJECT=desk.street)
    assert desk.legend() == ["houses"]
    assert not desk.project.layerTreeRoot().findGroups()


def a_plan_an_explanation_and_a_difference_are_loaded(desk):
    with desk.street.open("a") as file:
        file.write("[exposure]\nenabled = true\n[scenarios.half]\n")
        file.write('changes = [{ layer = "roads", scale = { LV_D = 0.5 } }]\n')
    out, held = desk.folder / "out", set()
    for _ in range(2):
        desk.start(
            "plan", PROJECT=desk.street, on_progress=lambda _: held.update(desk.open_files(out))
        )
    assert held <= {"problems.gpkg"}
    assert abs(_level(desk.layer("Change of Lday")) + 3.01) < 0.05
    assert desk.layer("Change of Lday").renderer().type() == "singlebandpseudocolor"
    assert desk.legend().index("Hot spots") < desk.legend().index("Lden")
    for x in (500020, 500100):
        desk.start("explain", PROJECT=desk.street, POINT=f"{x},5700025 [EPSG:25832]")
        path = next(desk.layer("Sound paths").getFeatures())
        assert abs(list(path.geometry().vertices())[-1].x() - x) < 0.01
    shown = desk.layer("Sound paths").renderer().rootRule().children()
    assert [each.label() for each in shown if each.active()] == ["From roads"]
    assert desk.layer("Hot spots").labelsEnabled()
    count = len(desk.legend())
    desk.start("diff", OLD=out, NEW=out, OUTPUT=desk.folder / "same", LOAD=False)
    assert len(desk.legend()) == count
    desk.start("diff", OLD=out, NEW=out, OUTPUT=desk.folder / "same")
    assert (desk.legend()[0], len(desk.legend())) == ("Change of Lden", count + 4)


def layers_from_openstreetmap_are_loaded_once(desk):
    area = desk.add("Polygon?crs=EPSG:4326", "memory", "mine")
    _edit(area, "Polygon ((9 49.999, 9.002 49.999, 9.002 50.002, 9 49.999))")
    values = {"EXTRACT": desk.folder / "town.osm", "OUTPUT": desk.folder / "osm", "AREA": area.id()}
    for _ in range(2):
        desk.start("from_osm", OVERWRITE=True, **values)
    assert desk.legend() == ["Roads", "Buildings", "Area", "mine"]
    assert desk.layer("Buildings").featureCount() == 1


def a_moved_engine_is_named_and_the_setting_finds_it(desk):
    from processing.core.ProcessingConfig import ProcessingConfig

    known = desk.plugin("installation").installation()
    python, known["program"] = known["program"], str(desk.folder / "gone/python")
    log = desk.start("check", succeeds=False, PROJECT=desk.street)
    assert f"it was installed at {desk.folder}/gone/python" in log
    assert "pip install" in log

    ProcessingConfig.setSettingValue("CNOSSOS_GRID_ENGINE", shutil.which("false"))
    assert "did not start cnossos-grid" in desk.start("check", succeeds=False, PROJECT=desk.street)

    script = desk.folder / "moved here/bin/cnossos-grid"
    script.parent.mkdir(parents=True)
    checkout = known["variables"].get("PYTHONPATH", "")
    script.write_text(
        f"#!/bin/sh\nPYTHONPATH='{checkout}' exec '{python}' -m cnossos_grid \"$@\"\n"
    )
    script.chmod(0o755)
    ProcessingConfig.setSettingValue("CNOSSOS_GRID_ENGINE", str(script.parents[1]))
    os.environ.update(PYTHONHOME=str(desk.folder), PROJ_DATA=str(desk.folder))
    assert "is ready to run" in desk.start("check", PROJECT=desk.street)
    assert QgsSettings().value("cnossos_grid/last_project") == str(desk.street)
