"""The QGIS plug-in as a ZIP file: the code in `plugin/`, and all that it must know of the engine.

`launching` says how to start this installation, `form` what a new project asks for, and `archive`
packs both with the code and the styles.
"""

from cnossos_grid.plugin_zip.archive import write_plugin

__all__ = ["write_plugin"]
