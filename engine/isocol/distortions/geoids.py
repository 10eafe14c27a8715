"""A global geoid on a local datum.

EGM96 counts from WGS 84's ellipsoid. A classical datum's own lies tens of metres from that, which
is several ppm of scale.
"""

import functools
import warnings

import numpy as np

from ..geodesy.datum import Datum
from ..projections.lookup import reference_system
from ..rasters.raster import GeoBox, Raster, RasterLayer

_WGS84_3D = "EPSG:4979"
_AROUND = 1.0  # degrees: a place just off the coast still finds its country's shift


@functools.lru_cache(maxsize=16)
def ellipsoid_gap(datum: Datum, lon: float, lat: float) -> Raster | None:
    """The height of WGS 84's ellipsoid above the datum's, by the best shift near a place.

    It is None where the two agree, or where nothing ties them together. The one shift serves the
    whole raster, whose degree-wide pixels follow it to 2 cm.
    """
    from pyproj.transformer import AreaOfInterest, TransformerGroup

    if datum.crs in (None, "EPSG:4326"):
        return None
    place = AreaOfInterest(
        max(lon - _AROUND, -180),
        max(lat - _AROUND, -90),
        min(lon + _AROUND, 180),
        min(lat + _AROUND, 90),
    )
    with warnings.catch_warnings(
        action="ignore", category=UserWarning
    ):  # of grids, not needed here
        shifts = TransformerGroup(
            _WGS84_3D,
            datum.to_crs().to_3d(),
            always_xy=True,
            area_of_interest=place,
            allow_ballpark=False,
        ).transformers
    lons, lats = np.meshgrid(np.arange(-180.0, 180), np.arange(90.0, -91, -1))
    for shift in shifts:
        _, _, gap = shift.transform(lons, lats, np.zeros_like(lons))
        # A shift by a grid holds only within it, and says nothing of heights.
        if np.isfinite(gap).all():
            return _world_raster(gap) if gap.any() else None
    return None


def _world_raster(values: np.ndarray) -> Raster:
    geobox = GeoBox(reference_system("WGS84"), (1, 0, -180.5, 0, -1, 90.5), *values.shape)
    return Raster("the datum's shift", geobox, {"height": RasterLayer(values, (), None, {})})
