"""The Processing plug-in for QGIS, which `cnossos-grid qgis-plugin` packs.

It runs in the Python of QGIS, from 3.9 up, where the engine is not installed. So it imports only
QGIS and the standard library, and its own modules by relative names.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
