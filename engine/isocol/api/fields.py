"""Distortion on a grid."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ..distortions.fields import Fields
from ..grids.grid import Grid
from ..inputs.arguments import as_region
from ..inputs.projections import RatedLike, as_rated

if TYPE_CHECKING:
    import xarray as xr

    from ..grids.lazy_raster import Chunks
    from ..inputs.study_areas import SurfaceLike
    from ..regions.region import RegionLike


def distortion(
    projection: RatedLike,
    grid: Grid,
    fields: str | Iterable[str] | None = None,
    azimuth: float = 45.0,
    length: float = 1000.0,
    heights: "SurfaceLike | None" = None,
    chunks: "Chunks | None" = None,
    *,
    mask: "RegionLike | None" = None,
    geoid: "SurfaceLike | None" = None,
) -> "xr.Dataset":
    """A projection's distortion on a grid, as a CF dataset: eager, or lazy with ``chunks``.

    The default ``fields`` are easting, northing, scale, convergence, arc_to_chord and
    distance_distortion, the last two for a geodesic of ``length`` metres at ``azimuth`` degrees
    from each node. A projection that is not conformal has the fields of ``tissot`` in place of the
    last four. ``heights``, a raster or metres, adds ``ground_scale``. They count from the
    ellipsoid, or from ``geoid``: ``"egm96"``, a raster or metres. ``mask``, a polygon or its file,
    blanks what lies outside it. For a system of zones, each node has the fields of its own zone,
    and the field ``zone`` numbers the zones from 1.

    >>> grid = isocol.Grid.geographic((26, 35.5, 45, 42.5), step=0.5)
    >>> isocol.distortion("turkey-cp", grid, fields=["scale"]).scale.max()
    """
    ground = None
    if heights is not None or geoid is not None:
        from ..inputs.study_areas import as_ground, tell

        ground, notes = as_ground(heights, geoid)
        tell(notes)
    region = None if mask is None else as_region(mask)
    result = Fields(as_rated(projection), grid, fields, azimuth, length, ground, region)
    return result.dataset(result.compute() if chunks is None else result.lazy(chunks))
