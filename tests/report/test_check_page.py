"""check.html in a real browser."""

import math

import pytest
import shapely

import cnossos_grid
from cnossos_grid.bands import A_WEIGHTING_DB
from cnossos_grid.findings import Findings
from cnossos_grid.report.check.page import write_check_page
from tests.sketches import EAST, NORTH, frame, plane, road

MARKUP = '</script><img src=x onerror="document.title=1"> & {{ 7*7 }}'
GRID = {"bounds": [EAST - 100, NORTH - 100, EAST + 100, NORTH + 100]}
VIEW_M = 240  # the grid and a margin


def point_at(page, x, y):
    """The lines about the feature at a place, in metres from the middle of the view."""
    box = page.locator("#map").bounding_box()
    scale = min(box["width"], box["height"]) / VIEW_M
    page.mouse.move(
        box["x"] + box["width"] / 2 + x * scale, box["y"] + box["height"] / 2 - y * scale
    )
    return page.locator("#tip:visible > *").all_text_contents()


def pixels_of(page, colour):
    """In the next frame. Reading the canvas is much quicker than a screenshot."""
    count = """async (colour) => {
      await new Promise(requestAnimationFrame);
      const canvas = document.getElementById("map");
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      return new Uint32Array(data.buffer).filter((pixel) => pixel === colour).length;
    }"""
    return page.evaluate(count, int.from_bytes(bytes.fromhex(colour + "FF"), "little"))


def test_it_shows_power_people_terrain_and_findings(open_page, tmp_path):
    lines = ["LINESTRING (-90 0, 90 0)", "LINESTRING (-90 -50, 90 -50)"]
    courtyard = shapely.box(20, 20, 80, 80) - shapely.box(40, 40, 60, 60)
    layers = {
        "roads": road(*lines, id=[MARKUP, "b"], LV_N=[0, 0], tunnel=[0, 1]),
        "buildings": frame(
            courtyard, shapely.box(-60, 30, -40, 50), height=[12.5, None], population=[31, 2]
        ),
        "barriers": frame("LINESTRING (-90 -20, 90 -20)", height=3.5),
        "terrain": plane(east_slope=0.1),
    }
    project = {"layers": layers, "grid": GRID, "exposure": {"enabled": True}}
    cnossos_grid.check(project | {"output": {"title": MARKUP}}, out=tmp_path)
    page = open_page(tmp_path / "check.html")

    spectrum_db = cnossos_grid.emission_table(project).iloc[0, 1:9].to_numpy(float)
    weighted_db = spectrum_db + A_WEIGHTING_DB
    day = f"Power, day {10 * math.log10(sum(10 ** (weighted_db / 10))):.1f} dB(A)/m"
    told = point_at(page, 0, 0)
    assert told[:3] == [f"roads (GeoDataFrame), id {MARKUP}", "Silent in another period", day]
    assert told[4] == "Power, night silent"
    assert page.title() == MARKUP and page.locator("img").count() == 0
    assert point_at(page, 0, -50)[1] == "In a tunnel, so silent"
    assert point_at(page, 30, -20)[1] == "Top above the ground 3.5 m"
    assert point_at(page, 30, 30)[1:4] == ["Height 12.5 m", "Roof altitude 114.5 m", "People 31.0"]
    assert point_at(page, 50, 50) == []
    assert page.inner_text("#place").endswith("altitude 105.0 m")
    assert page.inner_text("#altitudes").split() == ["88.0", "112.0"]

    assert pixels_of(page, "0066FF") == 0
    page.select_option("#period", "night")
    page.wait_for_selector("canvas[data-shown=night]")
    assert pixels_of(page, "0066FF") > 300

    page.click("button:has-text('no height, so it is 6 m')")
    assert pixels_of(page, "FF00C8") > 300
    assert point_at(page, 0, 0)[:2] == ["buildings (GeoDataFrame), row 2", "Height 6.0 m"]


def test_it_shows_canopies_and_the_g_of_classes(open_page, tmp_path):
    roofs = shapely.box(-80, 20, -40, 60), shapely.box(40, 20, 80, 60)
    fields = shapely.box(-80, -80, -20, -20), shapely.box(20, -80, 80, -20)
    layers = {
        "roads": road("LINESTRING (-90 0, 90 0)"),
        "buildings": frame(*roofs, height=[5, 14], min_height=[4.5, 6]),
        "ground": {"path": frame(*fields, Code_18=["112", "999"]), "classes": "corine"},
    }
    cnossos_grid.check({"layers": layers, "grid": GRID}, out=tmp_path)
    page = open_page(tmp_path / "check.html")

    kind = "Canopy or bridge building"
    assert point_at(page, -60, 40)[1:4] == [kind, "Height 5.0 m", "Open below 4.5 m"]
    assert point_at(page, 60, 40)[1:4] == [kind, "Height 14.0 m", "Open below 6.0 m"]
    assert kind in page.inner_text("aside") and pixels_of(page, "7A3E9D") > 100
    assert point_at(page, -50, -50)[1] == "Ground factor G 0.50"
    assert "Left out" in page.inner_text("aside")


def test_errors_are_shown_at_their_places_whatever_their_crs(open_page, tmp_path):
    squares = [shapely.box(x, 40, x + 20, 60) for x in (-80, -10, 60)]
    layers = {
        "roads": road("LINESTRING (-90 0, 90 0)"),
        "buildings": frame(*squares, id=list("abc"), height=[-1, 5, -2]).to_crs(4326),
        "ground": tmp_path / "private" / "absent.gpkg",
    }
    with pytest.raises(cnossos_grid.InputError):
        cnossos_grid.check({"layers": layers, "grid": GRID}, out=tmp_path)
    assert str(tmp_path) not in (tmp_path / "check.html").read_text(encoding="utf-8")
    page = open_page(tmp_path / "check.html")

    assert page.inner_text(".verdict") == "2 errors to correct"
    assert "there is no file …/absent.gpkg" in page.inner_text("section.errors p")
    assert point_at(page, 0, 0)[0] == "roads (GeoDataFrame), row 1"
    assert not any(line.startswith("error") for line in point_at(page, 0, 50))
    assert point_at(page, -70, 50)[1].startswith("error: height is impossible, such as -1. Give")
    page.click("section.errors button")
    page.click("#previous")
    assert page.inner_text("#step") == "2 of 2: id c"
    assert point_at(page, 0, 0)[0] == "buildings (GeoDataFrame), id c"
    page.click("button:has-text('reprojected')")
    assert page.inner_text("#step") == "All 3"


def test_columns_are_listed_even_with_nothing_to_draw(open_page, tmp_path):
    account = {"read": {MARKUP: ["LV_D", "LV_E"]}, "unread": ["owner"]}
    findings = Findings(errors=[MARKUP], columns={MARKUP: account})
    project = cnossos_grid.load_project({"layers": {"roads": road()}})
    write_check_page(tmp_path / "check.html", "", project, findings, None, None)
    page = open_page(tmp_path / "check.html")
    cells = page.locator("#columns :is(caption, td)").all_text_contents()
    assert cells == [MARKUP, MARKUP, "LV_D, LV_E", "owner", "not read"]
    assert page.inner_text("section.errors p").startswith(MARKUP)
