"""Run in the Python of QGIS, without the plug-in: open files as a user does, and draw them.

Prints, as JSON, the legend of each layer and the colours in its picture.
"""

import json
import os
import sys

from qgis.core import (
    QgsApplication,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize

SIDE = 300  # pixels


def drawn(layer):
    """The colours, and the texts of the labels."""
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setOutputSize(QSize(SIDE, SIDE))
    settings.setExtent(layer.extent().buffered(10))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image, labels = job.renderedImage(), job.takeLabelingResults()
    pixels = {image.pixel(x, y) & 0xFFFFFF for x in range(SIDE) for y in range(SIDE)}
    texts = [each.labelText for each in labels.labelsWithinRect(settings.visibleExtent())]
    return {"drawn": sorted(pixels), "labels": texts}


def of_raster(path):
    layer = QgsRasterLayer(path)
    legend = [
        (text, list(c.getRgb()[:3]), 1) for text, c in layer.renderer().legendSymbologyItems()
    ]
    return {"renderer": layer.renderer().type(), "legend": legend, "left_out": 0, **drawn(layer)}


def of_vectors(source):
    layer, context = QgsVectorLayer(source), QgsRenderContext()
    renderer = layer.renderer().clone()
    legend = [
        (item.label(), list(item.symbol().color().getRgb()[:3]), item.symbol().opacity())
        for item in renderer.legendSymbolItems()
    ]
    renderer.startRender(context, layer.fields())
    left_out = 0
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        left_out += not renderer.willRenderFeature(feature, context)
    renderer.stopRender(context)
    return {"renderer": renderer.type(), "legend": legend, "left_out": left_out, **drawn(layer)}


if __name__ == "__main__":
    application = QgsApplication([], True)
    application.initQgis()
    seen = {each: (of_vectors if "|" in each else of_raster)(each) for each in sys.argv[1:]}
    print(json.dumps(seen), flush=True)
    os._exit(0)  # outside its desktop, QGIS may crash as Python tears it down
