"""CityGML and CityJSON, in files that the tests write."""

import gzip
import json

import numpy as np
import pytest
import shapely
from pyproj import CRS, Transformer

from cnossos_grid.features.window import Window
from cnossos_grid.findings import Findings
from cnossos_grid.formats.layer_files import open_layer
from cnossos_grid.layers.buildings.use_words import USES
from cnossos_grid.project import LayerSpec
from tests.sketches import EAST, NORTH, altitude, mentions, plane, prepared, problems
from tests.solids import HALL, TOWER, block, gabled

HOUSE = gabled(0, 10, 20, 20, 106, 109)
ADV = "urn:adv:crs:ETRS89_UTM32*DE_DHHN2016_NH"
EXPOSURE = {"exposure": {"enabled": True}}


def placed(x, y, z):
    return EAST + x, NORTH + y, z


def polygons(faces, name="", place=placed):
    return "".join(
        f'<gml:surfaceMember><gml:Polygon gml:id="{name}{n}"><gml:exterior><gml:LinearRing>'
        f"<gml:posList>{' '.join(str(v) for p in face + face[:1] for v in place(*p))}"
        "</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon></gml:surfaceMember>"
        for n, face in enumerate(faces)
    )


def shell(members, lod=2):
    return (
        f"<b:lod{lod}Solid><gml:Solid><gml:exterior><gml:CompositeSurface>{members}"
        f"</gml:CompositeSurface></gml:exterior></gml:Solid></b:lod{lod}Solid>"
    )


def links(name, count):
    return "".join(f'<gml:surfaceMember xlink:href="#{name}{n}"/>' for n in range(count))


def building(name, inside):
    return f'<b:Building gml:id="{name}">{inside}</b:Building>'


def citygml(tmp_path, *members, crs=ADV, version="2.0", prolog=""):
    gml = "http://www.opengis.net/gml" + "/3.2" * (version == "3.0")
    path = tmp_path / "model.gml"
    path.write_text(
        f'{prolog}<CityModel xmlns="http://www.opengis.net/citygml/{version}" xmlns:gml="{gml}" '
        f'xmlns:b="http://www.opengis.net/citygml/building/{version}" '
        'xmlns:xlink="http://www.w3.org/1999/xlink">'
        f'<gml:boundedBy><gml:Envelope srsName="{crs}"/></gml:boundedBy>'
        + "".join(f"<cityObjectMember>{each}</cityObjectMember>" for each in members)
        + "</CityModel>"
    )
    return path


def shapes_of(inputs):
    """The area and the height of each part."""
    found = inputs.site.buildings
    return np.column_stack([shapely.area(found.footprints), found.height_m]).round(1).tolist()


@pytest.mark.parametrize("version", ["1.0", "2.0", "3.0"])
def test_citygml_gives_the_best_shape_with_id_use_and_storeys(tmp_path, version):
    boundary = "boundary" if version == "3.0" else "boundedBy"
    house = building(
        "DE1",
        "<b:function>31001_1010</b:function><b:storeysAboveGround>2</b:storeysAboveGround>"
        + shell(polygons(block(0, 10, 20, 20, 107), "coarse"), lod=1)
        + shell(links("face", len(HOUSE)))
        + shell(polygons(block(0, 10, 20, 20, 130), "fine"), lod=3)
        + f"<b:{boundary}><b:RoofSurface><b:lod2MultiSurface><gml:MultiSurface>"
        + polygons(HOUSE, "face")
        + f"</gml:MultiSurface></b:lod2MultiSurface></b:RoofSurface></b:{boundary}>",
    )
    path = citygml(tmp_path, house, "<Bridge/>", "<Road/>", "<Road/>", version=version)
    for terrain in ({"terrain": plane()}, {}):
        inputs = prepared(EXPOSURE, buildings=path, **terrain)
        assert shapes_of(inputs) == [[200, 9]]
        assert inputs.residents.ids.tolist() == ["DE1"]
        assert inputs.residents.people == pytest.approx([200 * 2 * 0.8 / 40])
        assert mentions(inputs.findings.warnings, "2 Road, 1 Bridge")
        assert not mentions(inputs.findings.warnings, "ground at altitude 0")


@pytest.mark.parametrize(
    ("crs", "code", "is_north_first"),
    [
        ("urn:ogc:def:crs,crs:EPSG:6.12:25832,crs:EPSG:6.12:5783", 25832, False),
        ("http://www.opengis.net/def/crs/EPSG/0/4979", 4326, True),
        ("EPSG:4326", 4326, False),
        ("urn:adv:crs:DE_DHDN_3GK3*DE_DHHN92_NH", 31467, False),
        ("urn:ogc:def:crs:EPSG::31467", 31467, True),
        (ADV, 4647, False),
    ],
)
def test_names_of_reference_systems_and_the_order_of_axes(tmp_path, crs, code, is_north_first):
    move = Transformer.from_crs(25832, code, always_xy=True).transform

    def place(x, y, z):
        return *move(EAST + x, NORTH + y)[:: -1 if is_north_first else 1], z

    path = citygml(tmp_path, building("a", shell(polygons(HOUSE, place=place))), crs=crs)
    footprints = prepared(buildings=path).site.buildings.footprints
    assert shapely.total_bounds(footprints) - [EAST, NORTH] * 2 == pytest.approx(
        [0, 10, 20, 20], abs=0.02
    )


@pytest.mark.parametrize(
    ("codes", "uses"),
    [
        ([1000, 1120, 2080, 2310], ["residential", "other", "school", "hospital"]),
        ([1010, 1120, 3021, "51009_1610"], ["residential", "residential", "school", "other"]),
    ],
)
def test_the_two_lists_of_functions(tmp_path, codes, uses):
    members = [
        building(
            f"b{n}",
            f"<b:function>{code}</b:function>"
            + shell(polygons(block(20 * n, 9, 20 * n + 9, 19, 109))),
        )
        for n, code in enumerate(codes)
    ]
    inputs = prepared(EXPOSURE, buildings=citygml(tmp_path, *members, crs="EPSG:25832"))
    assert [USES[use] for use in inputs.residents.use] == uses


def test_a_footprint_takes_the_measured_height_and_attributes_are_columns(tmp_path):
    footprint = f"<b:lod0FootPrint>{polygons(HOUSE[:1])}</b:lod0FootPrint>"
    more = '<b:measuredHeight uom="#ft">30</b:measuredHeight>'
    more += '<intAttribute name="EW"><value>7</value></intAttribute>'
    other = building("b", shell(polygons(block(30, 10, 40, 20, 105))))
    path = citygml(tmp_path, building("a", more + footprint), other)
    inputs = prepared(EXPOSURE, buildings={"path": path, "columns": {"population": "EW"}})
    assert shapes_of(inputs) == [[200, 9.1], [100, 5]]
    assert inputs.residents.people[0] == 7


def test_links_are_followed_within_the_file_only(tmp_path):
    outside = '<gml:surfaceMember xlink:href="other.gml#own0"/>'
    path = citygml(
        tmp_path,
        building("a", shell(links("own", 6))),
        building("b", shell(polygons(block(30, 10, 40, 20, 105), "b") + outside)),
        f"<GenericCityObject>{polygons(HALL, 'own')}</GenericCityObject>",
    )
    inputs = prepared(buildings=path)
    assert shapes_of(inputs) == [[1800, 4], [100, 5]]
    assert mentions(inputs.findings.warnings, "not followed", "id b")


def test_a_window_leaves_out_far_buildings(tmp_path):
    far = building("far", shell(polygons(block(900, 0, 910, 10, 105))))
    spec = LayerSpec(path=citygml(tmp_path, far, building("near", shell(polygons(HOUSE)))))
    window = Window(CRS(25832), (EAST + 15, NORTH, EAST + 100, NORTH + 100))
    assert open_layer("buildings", spec, Findings(), window).ids.tolist() == ["near"]


def test_packed_tiles_make_one_layer(tmp_path):
    (tiles := tmp_path / "tiles").mkdir()
    for name, faces in (("a", HOUSE), ("b", block(30, 10, 40, 20, 105))):
        text = citygml(tmp_path, building(name, shell(polygons(faces)))).read_bytes()
        (tiles / f"{name}.gml.gz").write_bytes(gzip.compress(text))
    assert shapes_of(prepared(buildings=tiles, terrain=plane())) == [[200, 9], [100, 5]]


def test_a_relief_is_a_terrain(tmp_path):
    corners = [(-500, -500, 50), (500, -500, 150), (500, 500, 150), (-500, 500, 50)]
    triangles = polygons([corners[:3], [*corners[2:], corners[0]]]).replace("Polygon", "Triangle")
    relief = f"<ReliefFeature><TINRelief><tin>{triangles}</tin></TINRelief></ReliefFeature>"
    path = citygml(tmp_path, relief, building("a", shell(polygons(HOUSE))))
    assert altitude(prepared(terrain=path, buildings=path), [0, 100], [0, 7]) == pytest.approx(
        [100, 110]
    )


def test_broken_citygml(tmp_path):
    house = building("a", shell(polygons(HOUSE)))
    path = citygml(tmp_path, house, prolog='<!DOCTYPE CityModel [<!ENTITY e "text">]>')
    assert mentions(problems(buildings=path), "DOCTYPE")
    whole = citygml(tmp_path, house).read_text()
    assert mentions(problems(barriers=path), "only `buildings` and `terrain`")
    for text in (whole[:-30], whole.replace(" 106 ", " x "), whole.replace(" 106 ", " ", 1)):
        path.write_text(text)
        assert mentions(problems(buildings=path), "model.gml", "not valid CityGML")
    path.write_text(whole.replace(f'srsName="{ADV}"', ""))
    assert mentions(problems(buildings=path), "there is no CRS")


def feature(**objects):
    """The objects and vertices of CityJSON, from faces by level of detail."""
    vertices = []

    def numbered(face):
        vertices.extend([round(100 * v) for v in corner] for corner in face)
        return [list(range(len(vertices) - len(face), len(vertices)))]

    for each in objects.values():
        each["geometry"] = [
            {"type": "Solid", "lod": lod, "boundaries": [[numbered(face) for face in faces]]}
            for lod, faces in each.pop("shapes", {}).items()
        ]
    return {"CityObjects": objects, "vertices": vertices}


HEADER = {
    "type": "CityJSON",
    "version": "2.0",
    "transform": {"scale": [0.01] * 3, "translate": [EAST, NORTH, 0]},
    "metadata": {"referenceSystem": "https://www.opengis.net/def/crs/EPSG/0/25832"},
}


def school():
    shapes = {"1.2": block(0, 10, 20, 20, 107), "2.2": HOUSE}
    return feature(
        part={"type": "BuildingPart", "parents": ["a"], "shapes": shapes},
        a={"type": "Building", "attributes": {"function": "school"}, "shapes": {"0": HALL[:1]}},
        tree={"type": "SolitaryVegetationObject", "shapes": {"1": TOWER}},
    )


@pytest.mark.parametrize("form", ["one line", "indented", "sequence"])
def test_cityjson(tmp_path, form):
    path = tmp_path / ("model.city.jsonl" if form == "sequence" else "model.json")
    text = json.dumps(school() | HEADER, indent=1 if form == "indented" else None)
    if form == "sequence":
        lines = [HEADER | feature(), {"type": "CityJSONFeature", "id": "a"} | school()]
        text = "\n".join(map(json.dumps, lines))
    path.write_text(text)
    inputs = prepared(EXPOSURE, buildings=path, terrain=plane())
    assert shapes_of(inputs) == [[200, 9]]
    assert (inputs.residents.ids.tolist(), USES[inputs.residents.use[0]]) == (["a"], "school")
    assert mentions(inputs.findings.warnings, "1 SolitaryVegetationObject")
    path.write_text(text[:-20])
    assert mentions(problems(buildings=path), "cut off")
    path.write_text(json.dumps(HEADER | school() | {"vertices": [[0, 0, 0]]}))
    assert mentions(problems(buildings=path), "not valid CityJSON")


def test_a_template_is_scaled_and_moved(tmp_path):
    cube = feature(a={"shapes": {"1": block(0, 0, 0.01, 0.01, 0.01, base=0)}})
    templates = {"templates": cube["CityObjects"]["a"]["geometry"]}
    instance = {"type": "GeometryInstance", "template": 0, "boundaries": [0]}
    instance["transformationMatrix"] = np.diag([20, 10, 7, 1]).ravel().tolist()
    model = HEADER | {
        "CityObjects": {"a": {"type": "Building", "geometry": [instance]}},
        "vertices": [[0, 1000, 10000]],
        "geometry-templates": templates | {"vertices-templates": cube["vertices"]},
    }
    (tmp_path / "model.json").write_text(json.dumps(model))
    assert shapes_of(prepared(buildings=tmp_path / "model.json", terrain=plane())) == [[200, 7]]


def test_a_canopy_that_is_only_a_slab(tmp_path):
    slab = building("canopy", shell(polygons(block(30, 10, 40, 20, 104.1, 104), "s")))
    path = citygml(tmp_path, building("a", shell(polygons(HOUSE))), slab)
    assert shapes_of(prepared(buildings=path)) == [[200, 9], [100, 4.1]]
    inputs = prepared(buildings=path, terrain=plane())
    assert mentions(inputs.findings.warnings, "above the ground", "canopy", "min_height")
