"""Run in the Python of QGIS: an open project, and algorithms started as dialogs start them."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import (
    QgsGui,
    QgsProcessingContextGenerator,
    QgsProcessingGui,
    QgsProcessingParameterWidgetContext,
)
from qgis.PyQt.QtCore import QEventLoop, QSettings


class Log(QgsProcessingFeedback):
    def __init__(self, on_progress):
        super().__init__(False)
        self.steps, self.on_progress = [], on_progress

    def setProgressText(self, text):
        self.steps.append(text)
        if text.startswith("Computing") and self.on_progress:
            self.on_progress(self)


class Contexts(QgsProcessingContextGenerator):
    def __init__(self, context):
        super().__init__()
        self.context = context

    def processingContext(self):
        return self.context


class Desk:
    def __init__(self, street):
        self.street, self.folder, self.project = street, street.parent, QgsProject.instance()
        self.context, self.alive = QgsProcessingContext(), []  # what C++ only points to
        self.context.setProject(self.project)

    def add(self, source, provider="ogr", name="layer"):
        layer = QgsVectorLayer(
            str(self.folder / source) if provider == "ogr" else source, name, provider
        )
        assert layer.isValid()
        return self.project.addMapLayer(layer)

    def start(self, name, *, succeeds=True, on_progress=None, **values):
        """In the background, while the main thread handles events. Returns the log."""
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"cnossos_grid:{name}")
        context, log, loop, ends = QgsProcessingContext(), Log(on_progress), QEventLoop(), []
        context.setProject(self.project)
        context.setFeedback(log)
        values = {key: str(v) if isinstance(v, Path) else v for key, v in values.items()}
        task = QgsProcessingAlgRunnerTask(algorithm, values, context, log)
        task.executed.connect(lambda is_ok, results: (ends.append(is_ok), loop.quit()))
        QgsApplication.taskManager().addTask(task)
        loop.exec()
        assert ends == [succeeds], log.textLog()
        assert "Traceback" not in log.textLog(), log.textLog()
        self.log = log
        return log.textLog()

    def widgets(self, name):
        """Those of the tool's dialog, connected as they are there."""
        algorithm = QgsApplication.processingRegistry().algorithmById(f"cnossos_grid:{name}")
        place, contexts, widgets = QgsProcessingParameterWidgetContext(), Contexts(self.context), {}
        place.setProject(self.project)
        for parameter in algorithm.parameterDefinitions():
            widget = widgets[parameter.name()] = (
                QgsGui.processingGuiRegistry().createParameterWidgetWrapper(
                    parameter, QgsProcessingGui.WidgetType.Standard
                )
            )
            widget.setWidgetContext(place)
            widget.registerProcessingContextGenerator(contexts)
            self.alive += [contexts, widget, widget.createWrappedWidget(self.context)]
        for widget in widgets.values():
            widget.postInitialize(list(widgets.values()))
        return widgets

    def plugin(self, module):
        return sys.modules[f"cnossos_grid.{module}"]

    def legend(self):
        return [node.name() for node in self.project.layerTreeRoot().findLayers()]

    def layer(self, name):
        (layer,) = self.project.mapLayersByName(name)
        return layer

    def open_files(self, folder):
        names = set()
        for descriptor in Path("/proc/self/fd").iterdir():
            with suppress(OSError):
                if (path := descriptor.readlink()).is_relative_to(folder):
                    names.add(path.name)
        return names


def main(plugins, street, case):
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(street.parent))
    application = QgsApplication([], True, str(street.parent / "profile"))
    application.initQgis()
    sys.path += [plugins, str(Path(QgsApplication.pkgDataPath(), "python/plugins"))]
    import cases

    import cnossos_grid  # the plug-in

    plugin = cnossos_grid.classFactory(None)
    plugin.initGui()
    getattr(cases, case)(Desk(street))
    plugin.unload()
    assert QgsApplication.processingRegistry().providerById("cnossos_grid") is None
    print("passed", flush=True)
    os._exit(0)  # outside its desktop, QGIS may crash as Python tears it down


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), sys.argv[3])
