"""The files that `section` writes."""

from pathlib import Path

import xarray

from cnossos_grid.export.csv_tables import write_csv
from cnossos_grid.figures import colours
from cnossos_grid.figures.section import Changed, draw_section
from cnossos_grid.formats.netcdf_files import netcdf_target
from cnossos_grid.levels import FORMAT_VERSION
from cnossos_grid.sizing.cut import Cut
from cnossos_grid.store.replacing import refuse_foreign_files, replacing_own_files
from cnossos_grid.version import PROGRAM, VERSION

_RECORD = "section.json"
NAMES = ("section.nc", "section.csv", "section.png", _RECORD)


def check_folder(out: Path) -> None:
    refuse_foreign_files(out, NAMES, _RECORD)


def write_section(
    out: Path,
    levels: xarray.Dataset,
    indicator: str,
    today: Cut,
    changed: Changed | None,
    scheme: colours.Scheme,
) -> None:
    table = levels.to_dataframe(["distance", "altitude"]).reset_index()
    is_solid = table.filter(like="solid")
    table = table[~is_solid.all(axis=1)].drop(columns=is_solid.columns)
    places = ["distance", "altitude", "x", "y", "ground"]
    with replacing_own_files(out, NAMES, _RECORD) as new:
        with netcdf_target(new.stage / "section.nc") as target:
            levels.to_netcdf(target, engine="netcdf4")
        write_csv(new.stage / "section.csv", table[[*places, *table.columns.drop(places)]], 3)
        draw_section(new.stage / "section.png", levels, indicator, today, changed, scheme)
        new.finish(
            {
                "program": PROGRAM,
                "version": VERSION,
                "format_version": FORMAT_VERSION,
                "line": [list(each) for each in today.line.coords],
                "scenario": levels.attrs.get("scenario"),
                "indicator": indicator,
                "files": list(NAMES),
            }
        )
