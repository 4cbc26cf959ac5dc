"""`qgis_plugin`: the plug-in through which QGIS calls this installation."""

from pathlib import Path

from cnossos_grid.api._arguments import absolute


def qgis_plugin(out: str | Path) -> Path:
    """Write the ZIP file that QGIS takes under "Install from ZIP", and return its path.

    Raises:
        InputError: If `out` is another file than an earlier plug-in, or cannot be written.
    """
    from cnossos_grid.plugin_zip import write_plugin

    write_plugin(absolute(out))
    return absolute(out)
