"""Run by QGIS's own Python: a request comes on standard input, and the findings go out, as JSON.

It does what the dialogs do: adds a custom projection, makes it a project's, and opens that again.
"""

import json
import os
import sys

from qgis import core
from qgis.PyQt.QtCore import QSize

Crs = core.QgsCoordinateReferenceSystem


def project_crs(path):
    with open(path, encoding="utf-8") as file:
        pasted = Crs.fromWkt(file.read())
    registry = core.QgsApplication.coordinateReferenceSystemRegistry()
    project = core.QgsProject()
    project.setCrs(Crs.fromSrsId(registry.addUserCrs(pasted, path)))
    assert project.write(f"{path}.qgs")
    again = core.QgsProject()
    assert again.read(f"{path}.qgs") and again.crs().isValid()
    return again.crs()


def transformed(source, target, points):
    way = core.QgsCoordinateTransform(Crs(source), target, core.QgsProject.instance())
    results = []
    for point in points:
        try:
            found = way.transform(core.QgsPointXY(*point))
            results.append([found.x(), found.y()])
        except core.QgsCsException:
            results.append(None)
    return results


def draw(vectors, crs, extent, size, picture):
    """Half-transparent red on white, so that an overlap shows as a darker red."""
    layer = core.QgsVectorLayer(vectors, "layer", "ogr")
    style = {"color": "255,0,0,128", "outline_style": "no"}
    layer.renderer().setSymbol(core.QgsFillSymbol.createSimple(style))
    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(crs)
    settings.setOutputSize(QSize(*size))
    settings.setExtent(core.QgsRectangle(*extent))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    assert job.renderedImage().save(picture)


def saved_crs(vectors, crs, path):
    layer = core.QgsVectorLayer(vectors, "layer", "ogr")
    project = core.QgsProject.instance()
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.ct = core.QgsCoordinateTransform(layer.crs(), crs, project)
    core.QgsVectorFileWriter.writeAsVectorFormatV3(layer, path, project.transformContext(), options)
    return core.QgsVectorLayer(path, "saved", "ogr").crs()


def main():
    request = json.load(sys.stdin)
    application = core.QgsApplication([], False, os.path.abspath("qgis-profile"))
    application.initQgis()
    assert application.createDatabase()  # of custom projections
    path = request["crs"]
    crs = core.QgsRasterLayer(path).crs() if path.endswith(".tif") else project_crs(path)
    if "save" in request:
        crs = saved_crs(crs=crs, **request["save"])
    if "draw" in request:
        draw(crs=crs, **request["draw"])
    print(json.dumps(transformed(request["source"], crs, request["points"])), flush=True)
    os._exit(0)  # QGIS may crash as Python takes its objects apart


main()
