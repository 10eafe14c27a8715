"""Vector files: GeoJSON, GeoPackage, shapefile, GeoParquet, KML, GPX, DXF, and tables of WKT."""

from .reading import read_layers as read_layers
