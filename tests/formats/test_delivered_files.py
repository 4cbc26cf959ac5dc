"""Traits of files that survey offices and other programs write, in small files of our own."""

import re

import numpy as np
import pytest
import shapely

import cnossos_grid
from cnossos_grid.layers.buildings.use_words import USES
from tests.formats.test_city_models import (
    EXPOSURE,
    HOUSE,
    building,
    citygml,
    polygons,
    shapes_of,
    shell,
)
from tests.formats.test_vector_formats import (
    assert_are_the_houses,
    gml,
    gml_houses,
    houses,
    kml,
    kml_houses,
    polyline,
    written,
)
from tests.sketches import frame, mentions, prepared, problems
from tests.solids import block

ADV = 'xmlns="http://www.adv-online.de/namespaces/adv/gid/6.0"'
SHED = block(30, 10, 35, 20, 103)


def saved(folder, text, name="a.gml", encoding="utf-8"):
    (folder / name).write_text(text, encoding)
    return folder / name


def test_earlier_versions_of_a_building_are_left_out(tmp_path):
    ended = "<terminationDate>2015-01-01T00:00:00</terminationDate>"
    old = building("old", ended + shell(polygons(block(0, 10, 20, 20, 130), "o")))
    inputs = prepared(buildings=citygml(tmp_path, old, building("new", shell(polygons(HOUSE)))))
    assert shapes_of(inputs) == [[200, 9]]
    assert mentions(inputs.findings.warnings, "terminationDate", "id old")


def test_storeys_of_9999_are_unknown(tmp_path):
    inside = "<b:storeysAboveGround>9999</b:storeysAboveGround>" + shell(polygons(HOUSE))
    inputs = prepared(EXPOSURE, buildings=citygml(tmp_path, building("a", inside)))
    assert inputs.residents.people == pytest.approx([200 * 9 / 3 * 0.8 / 40])
    assert mentions(inputs.findings.repairs, "9999")


def test_the_footprint_goes_before_the_edge_of_the_roof(tmp_path):
    inside = (
        f"<b:measuredHeight>7</b:measuredHeight><b:lod0FootPrint>{polygons(HOUSE[:1])}"
        f"</b:lod0FootPrint><b:lod0RoofEdge>{polygons(block(-1, 9, 21, 21, 106)[1:2], 'r')}"
        "</b:lod0RoofEdge>"
    )
    assert shapes_of(prepared(buildings=citygml(tmp_path, building("a", inside)))) == [[200, 7]]


@pytest.mark.parametrize("form", ["{}", "<Role><groupMember>{}</groupMember></Role>"])
def test_buildings_within_a_group(tmp_path, form):
    member = form.format(building("a", shell(polygons(HOUSE))))
    group = f"<CityObjectGroup><gml:name/><groupMember>{member}</groupMember></CityObjectGroup>"
    path = citygml(tmp_path, group, building("b", shell(polygons(SHED, "s"))))
    assert shapes_of(prepared(buildings=path)) == [[200, 9], [50, 3]]


def test_a_building_of_walls_and_slabs(tmp_path):
    wall, slab = (
        "<b:buildingConstructiveElement><b:BuildingConstructiveElement>"
        + shell(polygons(faces, name), lod=3)
        + "</b:BuildingConstructiveElement></b:buildingConstructiveElement>"
        for name, faces in (
            ("w", block(0, 10, 20, 10.3, 106)),
            ("s", block(0, 10, 20, 20, 106.3, 106)),
        )
    )
    storey = f"<b:buildingSubdivision><b:Storey>{slab}</b:Storey></b:buildingSubdivision>"
    path = citygml(tmp_path, building("a", wall + storey), version="3.0")
    assert shapes_of(prepared(buildings=path)) == [[200, 6.3]]


def test_citygml_from_a_web_feature_service(tmp_path):
    text = citygml(tmp_path, building("a", shell(polygons(HOUSE)))).read_text()
    text = text.replace("CityModel", "FeatureCollection").replace("cityObjectMember", "member")
    assert shapes_of(prepared(buildings=saved(tmp_path, text))) == [[200, 9]]


@pytest.mark.parametrize(("name", "code"), [("ETRS89_UTM32", 25832), ("DE_DHDN_3GK3_NW101", 31467)])
def test_nas_names_its_crs_in_a_list(tmp_path, name, code):
    listed = "".join(
        f'<koordinatenangaben><AA><crs xlink:href="urn:adv:crs:{crs}"/><standard>{is_it}</standard>'
        "</AA></koordinatenangaben>"
        for crs, is_it in (("ETRS89_UTM33", "false"), (name, "true"))
    )
    members = gml_houses("", list(houses().to_crs(code).geometry)).replace(' srsName=""', "")
    assert_are_the_houses(saved(tmp_path, gml(listed + members, attributes=ADV), "a.xml"))


def test_nas_changes_are_refused(tmp_path):
    changes = f"<geaenderteObjekte><Transaction>{gml_houses()}</Transaction></geaenderteObjekte>"
    assert mentions(problems(buildings=saved(tmp_path, gml(changes, attributes=ADV))), "NBA")


@pytest.mark.parametrize(
    ("name", "crs", "step"),
    [
        ("urn:ogc:def:crs:EPSG::102329", "ESRI:102329", -1),
        ("http://www.opengis.net/def/crs/EPSG/0/4258", "EPSG:4258", 1),
    ],
)
def test_axes_against_the_order_that_the_name_promises(tmp_path, name, crs, step):
    members = gml_houses(name, list(houses().to_crs(crs).geometry), step)
    inputs = assert_are_the_houses(saved(tmp_path, gml(members)))
    assert mentions(inputs.findings.repairs, "axes are swapped")


@pytest.mark.parametrize(
    ("attributes", "is_partial"),
    [
        ('numberMatched="2" numberReturned="2"', False),
        ('numberMatched="7" numberReturned="2"', True),
        ('numberMatched="unknown" next="page2"', True),
    ],
)
def test_one_page_of_a_service(tmp_path, attributes, is_partial):
    inputs = assert_are_the_houses(saved(tmp_path, gml(gml_houses(), attributes=attributes)))
    assert bool(mentions(inputs.findings.warnings, "one page")) == is_partial


@pytest.mark.parametrize("has_point", [False, True])
def test_a_second_geometry_is_reported(tmp_path, has_point):
    point = "<a:label><gml:Point><gml:pos>500001 5700011</gml:pos></gml:Point></a:label>"
    members = re.sub(r"<a:(\w+)>\s*<gml:Polygon", point * has_point + r"\g<0>", gml_houses())
    inputs = assert_are_the_houses(saved(tmp_path, gml(members)))
    assert bool(mentions(inputs.findings.warnings, "several geometries (label, ")) == has_point


def test_inspire_heights_and_uses(tmp_path):
    members = gml_houses()
    for height, uses in ((5.5, ["industrial"]), (9, ["trade", "residential"])):
        members = members.replace(
            f"<a:height>{height}</a:height>",
            '<a:heightAboveGround><a:HeightAboveGround><a:heightReference xlink:href="list/top"/>'
            f'<a:value uom="m">{height}</a:value></a:HeightAboveGround></a:heightAboveGround>'
            + "".join(
                f'<a:currentUse><a:CurrentUse><a:currentUse xlink:href="list/{use}"/>'
                "</a:CurrentUse></a:currentUse>"
                for use in uses
            ),
        )
    columns = {"height": "heightAboveGround", "use": "currentUse"}
    spec = {"path": saved(tmp_path, gml(members)), "columns": columns}
    inputs = prepared(EXPOSURE, buildings=spec)
    assert shapes_of(inputs) == [[100, 5.5], [200, 9]]
    assert [USES[use] for use in inputs.residents.use] == ["other", "residential"]


@pytest.mark.parametrize(
    ("version", "encoding"), [("AC1032", "utf-8"), ("AC1032", "cp1252"), ("AC1015", "cp1252")]
)
def test_the_letters_of_a_drawing(tmp_path, version, encoding):
    outline = polyline("Gebäude", [(0, 10), (10, 10), (10, 20), (0, 20)], 6)
    words = (
        f"0 SECTION 2 HEADER 9 $ACADVER 1 {version} 9 $DWGCODEPAGE 3 ANSI_1252 0 ENDSEC 0 SECTION "
        f"2 ENTITIES {outline} 0 ENDSEC 0 EOF"
    )
    path = saved(tmp_path, "\n".join(words.split()) + "\n", "a.dxf", encoding)
    spec = {"path": path, "layer": "Gebäude", "crs": "EPSG:25832", "z": "height"}
    assert shapes_of(prepared(buildings=spec)) == [[100, 6]]


def test_kml_with_its_columns_in_a_description(tmp_path):
    table = (
        "<description><![CDATA[<table><tr><td>Title</td></tr><tr><td><table>\n"
        '<tr bgcolor="#eee">\n<td>height</td>\n<td>{}</td>\n</tr>'
        "<tr><td>floors</td><td>3</td></tr></table></td></tr></table>]]></description>"
    )
    placemarks = [
        re.sub("<ExtendedData>.*</ExtendedData>", table.format(height), placemark)
        for placemark, height in zip(kml_houses(), ("5.5", "&lt;Null&gt;"), strict=True)
    ]
    assert_are_the_houses(saved(tmp_path, kml("".join(placemarks)), "a.kml"))


def test_a_geodatabase_with_a_compressed_table(tmp_path):
    path = written(tmp_path, "a.gdb")
    (path / "a00000030.gdbtable").write_text("<?xml version='1.0'?><db_schemas></db_schemas>")
    (path / "a00000030.gdbtable.cdf").write_bytes(bytes(40))
    assert mentions(problems(buildings=path), "compressed tables")
    assert_are_the_houses({"path": path, "layer": "a"})


def test_init_prefers_the_file_whose_floors_are_filled_in(tmp_path):
    for name, floors in (("building", np.nan), ("buildingpart", 2.0)):
        frame(shapely.box(0, 10, 10, 20), floors=floors).to_file(tmp_path / f"{name}.gpkg")
    cnossos_grid.init([tmp_path], out=tmp_path / "project.toml")
    assert '"buildingpart.gpkg"' in (tmp_path / "project.toml").read_text()
