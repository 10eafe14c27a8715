"""Vector files: GeoJSON, GeoPackage, shapefile, GeoParquet, KML, GPX, DXF, tables of WKT, and
all else that GDAL reads."""

from .contents import read_layers as read_layers
