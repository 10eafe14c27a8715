"""Raster files: GeoTIFF and what else GDAL reads, NetCDF, Zarr and CSV."""
