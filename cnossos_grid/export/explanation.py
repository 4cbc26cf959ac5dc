"""The files that `explain` writes."""

from pathlib import Path

import numpy as np

from cnossos_grid.explanation.tables import Explanation
from cnossos_grid.export.csv_tables import write_csv
from cnossos_grid.export.geopackage import GEOPACKAGE_VERSION
from cnossos_grid.formats.gdal_paths import gdal_path
from cnossos_grid.levels import FORMAT_VERSION
from cnossos_grid.site import Site
from cnossos_grid.store.replacing import refuse_foreign_files, replacing_own_files
from cnossos_grid.version import PROGRAM, VERSION

_RECORD = "explanation.json"
_NAMES = ("sources.csv", "terms.csv", "paths.gpkg", "plan.png", "profile.png", _RECORD)


def check_folder(out: Path) -> None:
    refuse_foreign_files(out, _NAMES, _RECORD)


def write_explanation(out: Path, explanation: Explanation, site: Site) -> list[str]:
    from cnossos_grid.figures.paths import draw_plan, draw_profiles

    names = list(_NAMES) if len(explanation.paths) else [_RECORD]
    with replacing_own_files(out, _NAMES, _RECORD) as new:
        stage = new.stage
        if len(explanation.paths):
            write_csv(stage / "sources.csv", explanation.sources, decimals=4)
            write_csv(stage / "terms.csv", explanation.terms, decimals=3)
            with gdal_path(stage / "paths.gpkg", writes=True) as target:
                paths = explanation.paths.astype({"id": str})
                paths.to_file(target, layer="paths", VERSION=GEOPACKAGE_VERSION)
            draw_plan(stage / "plan.png", explanation, site)
            draw_profiles(stage / "profile.png", explanation, site)
        record = {
            "program": PROGRAM,
            "version": VERSION,
            "format_version": FORMAT_VERSION,
            **{name: getattr(explanation, name) for name in ("x", "y", "height")},
            **{n: None if np.isnan(v) else round(v, 3) for n, v in explanation.levels.items()},
            "files": names,
        }
        new.finish(record)
    return names
