"""Vector files: GeoJSON, GeoPackage, shapefile, GeoParquet, KML, GPX, DXF, and tables of WKT."""

from .contents import read_layers as read_layers
