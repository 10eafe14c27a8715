"""Decoding: from what a file or an xarray object says to a ``Raster`` that the warp can trust."""
