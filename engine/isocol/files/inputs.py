"""Arguments that may be objects or the files that hold them."""

import os
from typing import Any

from ..errors import IsocolError
from .options import DEFAULTS, FILE_OPTIONS, ReadOptions
from .paths import VECTOR_SUFFIXES, existing


def as_raster(value: Any, source: Any = None) -> Any:
    if isinstance(value, str | os.PathLike):
        from .rasters.reading import open_raster

        return open_raster(existing(value), source)
    if not hasattr(value, "coords"):
        raise IsocolError(
            f"A raster must be a DataArray, a Dataset or a file, not {type(value).__name__}. "
            "Wrap an array in a DataArray with its coordinates."
        )
    from ..operations.warping.labelled import from_xarray

    return from_xarray(value, source)


def as_heights(value: Any) -> Any:
    """A raster, unless it is None, a number or the word for the geometry's own heights."""
    if isinstance(value, str) and value == "own":
        return value
    return (
        as_raster(value)
        if isinstance(value, str | os.PathLike) or hasattr(value, "coords")
        else value
    )


def as_region(
    value: Any,
    crs: Any = None,
    buffer: float = 0.0,
    datum: Any = None,
    reading: ReadOptions = DEFAULTS,
) -> Any:
    from ..operations.region import Region, make_region

    if not isinstance(value, str | os.PathLike):
        reading.refuse("a region that is not a file", *FILE_OPTIONS)
    if isinstance(value, Region):
        return value
    if isinstance(value, str | os.PathLike):
        path = existing(value)
        if path.suffix.lower() in VECTOR_SUFFIXES:
            from .vectors import read_geometry

            value, crs = read_geometry(path, crs, reading)
        else:
            from .points.reader import read_route

            value = read_route(path, crs, reading)
    return make_region(value, crs, buffer, datum)
