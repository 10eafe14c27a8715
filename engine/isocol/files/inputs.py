"""Arguments that may be objects or the files that hold them."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from ..errors import IsocolError
from .options import DEFAULTS, FILE_OPTIONS, ReadOptions
from .paths import VECTOR_SUFFIXES, existing

if TYPE_CHECKING:
    import xarray as xr

    from ..operations.warping.raster import Raster
    from ..projections.lookup import CRSLike

RasterLike: TypeAlias = "str | os.PathLike[str] | xr.DataArray | xr.Dataset"


def _one_raster(
    value: RasterLike, source: "CRSLike | None", variables: Sequence[str] | None
) -> "Raster":
    if isinstance(value, str | os.PathLike):
        from .rasters.reading import open_raster

        return open_raster(value, source, variables)
    if not hasattr(value, "coords"):
        raise IsocolError(
            f"A raster must be a DataArray, a Dataset or a file, not {type(value).__name__}. "
            "Wrap an array in a DataArray with its coordinates."
        )
    from ..operations.warping.labelled import from_xarray

    return from_xarray(value, source, variables=variables)


def _tiles(value: RasterLike) -> Sequence[RasterLike]:
    if not isinstance(value, str | os.PathLike):
        return [value]
    from .rasters.names import expanded

    return expanded(os.fspath(value))


def as_raster(value: RasterLike, source: "CRSLike | None" = None) -> "Raster":
    first, *others = _tiles(value)
    if others:
        raise IsocolError(
            f"{value} stands for {len(others) + 1} rasters, where one is needed. "
            "Join them first, with `isocol warp`."
        )
    return _one_raster(first, source, None)


def as_rasters(
    values: Sequence[RasterLike],
    source: "CRSLike | None" = None,
    variables: Sequence[str] | None = None,
    bands: Sequence[int | str] | None = None,
) -> list["Raster"]:
    """The parts of a mosaic. A name may stand for many: a folder, a list or a pattern."""
    from ..operations.warping.decoding.bands import with_bands

    rasters = [_one_raster(tile, source, variables) for value in values for tile in _tiles(value)]
    return rasters if bands is None else [with_bands(raster, bands) for raster in rasters]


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
