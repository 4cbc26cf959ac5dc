"""The plug-in's entry in the Processing Toolbox and in Processing's options."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms import ALGORITHMS
from .installation import HOME, installation
from .launcher import SETTING_LABEL
from .session import ENGINE_SETTING


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "cnossos_grid"

    def name(self) -> str:
        return "Noise maps (cnossos-grid)"

    def versionInfo(self) -> str:
        return installation()["version"]

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(HOME / "icon.svg")

    def load(self) -> bool:
        from processing.core.ProcessingConfig import ProcessingConfig, Setting  # part of QGIS

        setting = Setting(self.name(), ENGINE_SETTING, SETTING_LABEL, "", valuetype=Setting.FILE)
        setting.validator = lambda path: None  # or a moved engine would block all the options
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(setting)
        setting.read()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        from processing.core.ProcessingConfig import ProcessingConfig

        ProcessingConfig.settings.pop(ENGINE_SETTING, None)

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())


class Plugin:
    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("cnossos_grid")
            self._provider = None
