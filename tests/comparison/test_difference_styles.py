"""The colours of the difference rasters in QGIS."""

import xml.etree.ElementTree as ET

import cnossos_grid


def test_each_raster_has_a_style_and_one_of_the_users_is_kept(street):
    out, changes = street.parent / "out", street.parent / "changes"
    cnossos_grid.update(street)
    changes.mkdir()
    (changes / "Lden_diff.qml").write_text("<qgis>mine</qgis>")

    cnossos_grid.diff(out, out, out=changes)

    for raster in changes.glob("*.tif"):
        labels = [each.get("label") for each in ET.parse(raster.with_suffix(".qml")).iter("item")]
        assert (labels[0], labels[6]) == ("under -10 dB", "-0.1 to +0.1 dB")
    assert "<qgis>mine</qgis>" in [path.read_text("utf-8") for path in changes.rglob("*.qml")]
