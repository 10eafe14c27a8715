"""Distortion on a grid."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..files.inputs import as_raster, as_region
from ..operations.fields import Fields
from ..operations.grid import Grid
from ..projections.lookup import projection as find_projection

if TYPE_CHECKING:
    import xarray as xr


def distortion(
    projection: Any,
    grid: Grid,
    fields: str | Iterable[str] | None = None,
    azimuth: float = 45.0,
    length: float = 1000.0,
    heights: Any = None,
    chunks: Any = None,
    *,
    mask: Any = None,
) -> "xr.Dataset":
    """A projection's distortion on a grid, as a CF dataset: eager, or lazy with ``chunks``.

    The default ``fields`` are easting, northing, scale, convergence, arc_to_chord and
    distance_distortion, the last two for a geodesic of ``length`` metres at ``azimuth`` degrees
    from each node. A projection that is not conformal has the fields of ``tissot`` in place of the
    last four. ``heights``, a raster of heights above the ellipsoid, adds ``ground_scale``.
    ``mask``, a polygon or its file, blanks what lies outside it.

    >>> grid = isocol.Grid.geographic((26, 35.5, 45, 42.5), step=0.5)
    >>> isocol.distortion("turkey-cp", grid, fields=["scale"]).scale.max()
    """
    dem = None if heights is None else as_raster(heights)
    region = None if mask is None else as_region(mask)
    product = Fields(find_projection(projection), grid, fields, azimuth, length, dem, region)
    return product.dataset(product.compute() if chunks is None else product.lazy(chunks))
