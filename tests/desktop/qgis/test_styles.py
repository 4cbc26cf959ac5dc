"""QGIS finds and draws each style that the engine writes, with no help from the plug-in."""

import json
from pathlib import Path
from xml.etree import ElementTree

import geopandas
import numpy as np
import pyogrio
import pytest
import shapely

import cnossos_grid

LEVELS = ("Lday", "Levening", "Lnight", "Lden")
STYLED = {
    *(f"{level}.tif" for level in LEVELS),
    *(f"plan/half/{level}_diff.tif" for level in LEVELS),
    "facades.gpkg|layername=facades",
    "building_levels.gpkg|layername=buildings",
    *(
        f"contours.gpkg|layername={a}{b}"
        for a in ("Lden", "Lnight")
        for b in ("", "_road", "_industry")
    ),
    "plan/hotspots.gpkg|layername=hotspots",
    "plan/quiet_areas.gpkg|layername=quiet_areas",
    *(f"plan/source_impact.gpkg|layername=source_impact{end}" for end in ("", "_points", "_areas")),
    "plan/half/facades_diff.gpkg|layername=facades_diff",
}
SETTINGS = """
[exposure]
enabled = true
[plan]
threshold = 50
quiet_threshold = 60
quiet_size = 0.01
[scenarios.half]
changes = [{ layer = "roads", scale = { LV_D = 0.5 } }]
"""


def styles_in(folder):
    """By the source of its layer."""
    styles = {
        str(path.with_suffix(".tif")): path.read_bytes() for path in folder.rglob("[!.]*.qml")
    }
    for path in folder.rglob("[!.]*.gpkg"):
        for row in pyogrio.read_dataframe(path, layer="layer_styles").itertuples():
            styles[f"{path}|layername={row.f_table_name}"] = row.styleQML
    return {
        source: ElementTree.fromstring(text)
        for source, text in styles.items()
        if "/." not in source.removeprefix(str(folder))
    }


def legend_of(style):
    """The labels and the colours."""
    if items := style.findall(".//item"):
        return [(i.get("label"), list(bytes.fromhex(i.get("color")[1:]))) for i in items]
    labels = [each.get("label") for each in style.iter() if each.tag in ("range", "category")]
    options = (each for each in style.iter("Option") if each.get("name") in ("color", "line_color"))
    colours = [[int(part) for part in each.get("value").split(",")[:3]] for each in options]
    return list(zip(labels or [""], colours, strict=True))


@pytest.mark.parametrize(
    ("build", "colours"), [("debian", "coloring_noise"), ("conda_forge", "din18005")]
)
def test_each_style_is_found_and_drawn(build, colours, street, request):
    qgis, out = request.getfixturevalue(build), street.with_name("out")
    fan = shapely.Point(500_030, 5_700_045)
    industry = {"LWA": [85, 60], "height": 2, "geometry": [fan, fan.buffer(4, 1)]}
    geopandas.GeoDataFrame(industry, crs=25832).to_file(street.with_name("works.gpkg"))
    text = street.read_text().replace("[grid]", 'sources = "works.gpkg"\n[grid]')
    street.write_text(f'{text}{SETTINGS}[output]\ncolours = "{colours}"\n')
    cnossos_grid.plan(street)
    styles = styles_in(out)
    assert {source.removeprefix(f"{out}/") for source in styles} == STYLED

    done = qgis.call(qgis.python, Path(__file__).with_name("drawing.py"), *styles)
    assert done.returncode == 0, done.stderr
    for source, seen in json.loads(done.stdout.splitlines()[-1]).items():
        style = styles[source]
        renderer = next(each for each in style.iter() if "renderer" in each.tag)
        assert seen["renderer"] == renderer.get("type"), source
        assert [(label, colour) for label, colour, _ in seen["legend"]] == legend_of(style), source
        assert seen["left_out"] == 0, source
        on_white = [255 + opacity * (np.array(c) - 255) for _, c, opacity in seen["legend"]]
        pixels = (np.array(seen["drawn"])[:, None] >> [16, 8, 0]) & 255
        pixels = pixels[pixels.min(axis=1) < 255]
        assert np.abs(pixels[:, None] - on_white).max(axis=2).min() <= 2, source
        assert ("1" in seen["labels"]) == ("hotspots" in source), source
