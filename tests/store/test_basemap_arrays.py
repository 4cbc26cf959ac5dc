import numpy as np
import shapely

from cnossos_grid.store import basemap


def test_shapes_come_back_whole_from_arrays_made_in_batches(monkeypatch):
    monkeypatch.setattr(basemap, "_SHAPES_AT_ONCE", 2)
    centres = shapely.points(30.0 * np.arange(7), 0)
    polygons = np.array([each.buffer(9, quad_segs=1 + n) for n, each in enumerate(centres)])
    polygons[::2] = shapely.difference(polygons[::2], shapely.buffer(centres[::2], 2))
    given = {
        "buildings": basemap.Shapes(polygons, np.arange(7.0)),
        "industry_points": basemap.Shapes(centres, np.arange(7.0)),
    }

    found = basemap.basemap_from_arrays(dict(basemap.basemap_arrays(given)))

    for name, shapes in given.items():
        assert shapely.equals_exact(found[name].geometries, shapes.geometries).all()
