"""Distortion on a grid."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from .. import checks, docstrings
from ..distortions.fields import Fields
from ..grids.grid import Grid, as_grid_spec
from ..inputs.arguments import as_region
from ..inputs.projections import RatedLike, as_rated

if TYPE_CHECKING:
    import xarray as xr

    from ..grids.lazy_raster import Chunks
    from ..inputs.study_areas import SurfaceLike
    from ..regions.region import RegionLike


@docstrings.shared(docstrings.STUDY, docstrings.LINES)
def distortion(
    projection: RatedLike,
    grid: Grid,
    fields: str | Iterable[str] | None = None,
    azimuth: float = 45.0,
    length: float = 1000.0,
    heights: SurfaceLike | None = None,
    chunks: Chunks | None = None,
    *,
    mask: RegionLike | None = None,
    geoid: SurfaceLike | None = None,
    crop: bool = False,
) -> xr.Dataset:
    """Compute the distortion of a projection at every point of a grid.

    Parameters
    ----------
    projection : see help()
    grid : Grid
        The points, from ``Grid.geographic`` or ``Grid.projected``.
    fields : str or list of str, optional
        The fields to compute. By default, a conformal projection gets the first two groups below.
        Any other projection gets the first and the third.

        - ``easting`` and ``northing``, in the map's unit.
        - ``scale``, ``convergence`` in degrees, ``arc_to_chord`` (T − t) in arcseconds, and
          ``distance_distortion`` (S − s) in metres. These need a conformal projection.
        - The fields of ``Projection.tissot``: ``meridional_scale``, ``parallel_scale``,
          ``tissot_semimajor``, ``tissot_semiminor``, ``areal_scale``, ``angular_distortion`` and
          ``meridian_convergence``.
        - ``ground_scale``: a length on the map, divided by its length on the ground. It is
          scale·R/(R + h), where R is the Earth's radius of curvature and h is the height above the
          ellipsoid. It is added whenever ``heights`` or ``geoid`` is given.
        - ``arc_to_chord_residual`` and ``distance_residual``: the exact corrections, minus those
          from the series of ``Projection.reduce``.
    azimuth, length, heights : see help()
        They add the field ``ground_scale``, and leave the other fields unchanged.
    chunks : str, int, tuple or dict, optional
        Makes the result lazy, with dask chunks of this size. Give ``"auto"``, one number of rows
        and columns, a pair, or a size for each dimension. By default the result is computed at
        once.
    mask : geometry or path, optional
        Polygons, or their file. Points outside the polygons are NaN.
    geoid : see help()
    crop : bool, default False
        Takes the extent from ``mask``. The grid keeps its spacing and its alignment, and shrinks or
        grows to the mask's bounding box, also beyond the projection's area of use.

    Returns
    -------
    xarray.Dataset
        One float64 variable for each field, with CF attributes. ``isocol.projection`` can read the
        attribute ``isocol_projection``. For a system of zones, each point has the fields of its own
        zone, and the field ``zone`` numbers the zones from 1.

    Raises
    ------
    IsocolError
        If a field is unknown or does not apply to the projection, or if the result does not fit in
        memory.

    Warns
    -----
    AccuracyWarning
        If a part of the mask lies outside the grid, or outside the projection's domain.

    Examples
    --------
    >>> grid = isocol.Grid.geographic((26, 35.5, 45, 42.5), step=0.5)
    >>> fields = isocol.distortion("turkey-cp", grid, ["scale"], heights=1000)
    >>> node = fields.sel(lon=33, lat=40)
    >>> round(node.scale.item(), 6), round(node.ground_scale.item(), 6)
    (0.99981, 0.999653)
    """
    ground = None
    if heights is not None or geoid is not None:
        from ..inputs.study_areas import as_ground, tell

        ground, notes = as_ground(heights, geoid)
        tell(notes)
    region = None if mask is None else as_region(mask)
    p = as_rated(projection)
    nodes = as_grid_spec(grid, p.datum)
    if checks.flag("crop", crop) or region is not None:
        from ..distortions.masks import grid_for_mask

        nodes = grid_for_mask(p, nodes, region, crop)
    result = Fields(p, nodes, fields, azimuth, length, ground, region)
    return result.dataset(result.compute() if chunks is None else result.lazy(chunks))
