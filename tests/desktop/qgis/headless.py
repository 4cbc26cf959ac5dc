"""Run in the Python of QGIS: one algorithm with no window and no project, and values as text."""

import os
import sys
from pathlib import Path

import qgis.utils
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback


def main(plugins, name, *assignments):
    application = QgsApplication([], False)
    application.initQgis()
    qgis.utils.plugin_paths = [plugins]
    sys.path += [plugins, str(Path(QgsApplication.pkgDataPath(), "python/plugins"))]
    qgis.utils.updateAvailablePlugins()
    assert qgis.utils.loadPlugin("cnossos_grid")
    assert qgis.utils.startProcessingPlugin("cnossos_grid")
    algorithm = QgsApplication.processingRegistry().algorithmById(name)
    values = dict(each.split("=", 1) for each in assignments)
    context, log = QgsProcessingContext(), QgsProcessingFeedback(False)
    is_ok, why_not = algorithm.checkParameterValues(values, context)
    assert is_ok, why_not
    _, is_ok = algorithm.run(values, context, log)
    print(log.textLog(), f"{log.progress():.0f} - done", flush=True)
    os._exit(0 if is_ok else 1)  # outside its desktop, QGIS may crash as Python tears it down


if __name__ == "__main__":
    main(*sys.argv[1:])
