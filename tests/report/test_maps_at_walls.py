"""All three maps of a run stop at barriers, and the pictures draw area sources as areas."""

import io
from dataclasses import replace

import geopandas
import numpy as np
import pytest
import shapely
from PIL import Image, ImageColor

import cnossos_grid
from cnossos_grid.figures.colours import SCHEMES
from cnossos_grid.figures.page import MAP_CORNER_PX
from cnossos_grid.levels import Grid
from cnossos_grid.levels.interpolation import pixels
from cnossos_grid.levels.interpolation.walls import line_segments, standing_barriers
from tests.levels.painted import clutter
from tests.sketches import EAST, NORTH, POWER, frame, prepared, road, source

COLOURS = [ImageColor.getrgb(each) for each in SCHEMES["coloring_noise"].colours]
# It runs through the centres (-45, -15), (-15, -5), (15, 5) and (45, 15).
WALL = shapely.LineString([(-300, -100), (300, 100)])
ALONG_M = np.arange(-40, 40, 1.3)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A road 12 m in front of a high wall, and behind it a yard that is all but silent."""
    folder = tmp_path_factory.mktemp("wall")
    layers = {
        "roads": road(WALL.offset_curve(-12)),
        "barriers": frame(WALL, height=12.0),
        "buildings": frame(shapely.box(10, 30, 40, 45), height=9.0, min_height=8.5),
        "sources": source(shapely.box(-45, 25, -15, 45), **dict.fromkeys(POWER, 1.0)),
    }
    project = {
        "layers": layers,
        "grid": {"bounds": [EAST - 50, NORTH - 50, EAST + 50, NORTH + 50]},
        "run": {"check_error": False},
        "output": {"contours": True, "report": True},
    }
    level_db = cnossos_grid.run(project, out=folder).Lden
    is_behind = (level_db.y - NORTH) - (level_db.x - EAST) / 3 > -1e-6
    behind_db, before_db = level_db.where(is_behind), level_db.where(~is_behind)
    assert before_db.min() - behind_db.max() > 10
    return folder, float(behind_db.max()), float(before_db.min())


def check_picture(colour_at, behind_db, before_db):
    def band(x, y):
        return 30 + 5 * COLOURS.index(colour_at(x, y))

    assert max(band(x, x / 3 + 1) for x in ALONG_M) <= behind_db
    assert min(band(x, x / 3 - 1) for x in ALONG_M) > before_db - 5
    # The yard has an even tint over the bands, where its lines would be dark stripes.
    yard = np.array([colour_at(-30, y) for y in np.arange(27, 43, 0.1)])
    shift = np.abs(yard[:, None] - COLOURS).max(axis=2).min(axis=1)
    assert shift.min() > 0 and shift.max() < 40
    # The canopy has a light outline, and the levels show within it.
    assert max(min(colour_at(25, y)) for y in np.arange(29, 31, 0.05)) > 235
    assert colour_at(25, 38) in COLOURS


def test_contours(run):
    folder, behind_db, before_db = run
    found = geopandas.read_file(folder / "contours.gpkg", layer="Lden")
    behind = frame(WALL.buffer(200, single_sided=True)).geometry[0]
    assert found[found.band_from > behind_db].intersection(behind).area.sum() < 1e-3
    assert found[found.band_to < before_db].difference(behind).area.sum() < 1e-3


def test_map_png(run):
    (folder, *limits_db), (left, top) = run, MAP_CORNER_PX
    with Image.open(folder / "map.png") as image:
        picture = image.convert("RGB")
    check_picture(
        lambda x, y: picture.getpixel((left + 600 + 12 * x, top + 600 - 12 * y)), *limits_db
    )


def test_the_report_and_the_level_under_its_pointer(run, open_page):
    folder, behind_db, before_db = run
    page = open_page(folder / "report.html")
    picture = Image.open(io.BytesIO(page.locator("#map").screenshot())).convert("RGB")

    def pixel(x, y):
        scale = min(picture.size) / 100
        return picture.width / 2 + x * scale, picture.height / 2 - y * scale

    def pointed_db(x, y):
        page.hover("#map", position=dict(zip("xy", pixel(x, y), strict=True)))
        return float(page.inner_text("#level").split()[1])

    check_picture(lambda x, y: picture.getpixel(pixel(x, y)), behind_db, before_db)
    # Each is in a cell whose centre lies on the other side.
    assert pointed_db(-6, -1) <= behind_db + 0.05 and pointed_db(6, 1) >= before_db - 0.05


@pytest.mark.parametrize("seed", range(6))
def test_no_pixel_takes_a_level_through_a_closed_wall(seed):
    rng = np.random.default_rng(seed)
    inside = shapely.union_all([*clutter(rng, 90, 1e-7)[0], shapely.Point(40, 50).buffer(21)])
    walls = line_segments(shapely.get_rings(shapely.get_parts(inside)))
    centres_m, pixels_m = np.arange(5, 90, 10), np.arange(0.5, 90)
    level_db = np.where(shapely.contains_xy(inside, centres_m, centres_m[:, None]), 40, 70)
    found_db = pixels.up_to_walls(
        Grid(0, 0, 10, 9, 9, 4), level_db.astype(np.float32), level_db < 0, walls, 10
    )
    body = max(shapely.get_parts(inside), key=shapely.area).buffer(-1.5)
    open_air = max(shapely.get_parts(shapely.box(0, 0, 90, 90) - inside), key=shapely.area)
    for region, expected_db in ((body, 40), (open_air.buffer(-1.5), 70)):
        there = shapely.contains_xy(region, pixels_m, pixels_m[:, None])
        assert found_db[there] == pytest.approx(expected_db, abs=1e-3)


def test_a_barrier_on_a_deck_above_the_grid_is_no_wall():
    bridge = road(bridge=True, height=9.0, parapet=2.0)
    site = prepared(roads=bridge, barriers=frame("LINESTRING (0 50, 9 50)", height=3.0)).site
    grid = Grid(EAST, NORTH, 10, 9, 9, height_m=4)
    assert len(standing_barriers(site, grid)) == 1
    assert len(standing_barriers(site, replace(grid, height_m=10))) == len(site.barriers.deck) > 1
