"""Heights for the points of a region."""

import warnings
from typing import Any

import numpy as np

from .. import checks
from ..arrays.kinds import Array
from ..errors import AccuracyWarning, IsocolError
from ..geodesy.datum import as_datum
from .region import Region, Samples
from .warping.heights import heights_at
from .warping.raster import Raster

_HIGHEST = 12_000  # metres


def heights_of(region: Region, heights: Any, lon: Array, lat: Array) -> Array:
    """``heights`` is None, a raster, one height for all, or ``"own"``. NaN where there is none."""
    if heights is True or (isinstance(heights, str) and heights == "own"):
        return region.own_heights(lon, lat)
    if not isinstance(heights, Raster):
        return np.full(
            lon.size,
            0.0 if heights is None else checks.number("heights", heights, -_HIGHEST, _HIGHEST),
        )
    height = heights_at(heights, region.datum or as_datum("WGS84"), lon, lat)
    if (abs(height) > _HIGHEST).any():
        raise IsocolError(
            f"{heights.name} has a height of {height[np.nanargmax(abs(height))]:g} m. "
            "Declare its nodata value or its unit."
        )
    return height


def with_heights(region: Region, samples: Samples, heights: Any) -> Samples:
    """The samples that have a height, with it."""
    height = heights_of(region, heights, samples.lon, samples.lat)
    known = np.isfinite(height)
    share = np.average(known, weights=samples.weight)
    message = f"The elevation raster has heights for only {share:.0%} of the region."
    if share < 0.5:
        raise IsocolError(f"{message} Give one that covers it.")
    if share < 0.95:
        warnings.warn(f"{message} The rest is left out.", AccuracyWarning, stacklevel=2)
    return Samples(*(values[known] for values in samples._replace(height=height)))
