"""Designs and comparisons."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..files.inputs import as_heights, as_region
from ..projections.base import Projection

if TYPE_CHECKING:
    import pandas as pd

    from ..operations.optimisation.regression import Regression


def design(
    geometry: Any,
    method: str = "chebyshev",
    degree: int = 10,
    buffer: float = 0.0,
    objective: str = "max",
    heights: Any = None,
    *,
    crs: Any = None,
    datum: Any = None,
    false_easting: float | None = None,
    false_northing: float | None = None,
    margin: float = 0.5,
    margin_ppm: float = 100_000,
    name: str | None = None,
) -> Projection:
    """The conformal projection with the least scale error over a region.

    ``geometry`` is a shapely object, a box (west, south, east, north), the vertices of a line, or a
    file; in longitude and latitude unless it, or ``crs``, says otherwise. ``buffer`` widens it, in
    metres. ``method`` is ``chebyshev`` (free coefficients up to ``degree``), ``conic``,
    ``transverse-mercator``, ``composite`` or ``regression``; ``objective`` is ``max`` or ``rms``.
    ``heights`` (a raster, a number, or ``"own"`` for the geometry's) moves the design to ground
    level.

    The domain of a series is the region's box and ``margin`` degrees more; ``margin_ppm`` bounds
    the scale error of a ``chebyshev`` design there. By default the datum is the geometry's
    or WGS 84, and a round false origin keeps the domain's coordinates positive.

    >>> isocol.design([(21.0, 52.27), (13.52, 52.52), (6.95, 50.95)], buffer=10_000)
    """
    from ..operations.optimisation import designer

    region = as_region(geometry, crs, buffer, datum)
    return designer.design(
        region,
        method,
        degree,
        objective,
        as_heights(heights),
        margin,
        margin_ppm,
        false_easting,
        false_northing,
        name,
    )


def regression(geometry: Any, *, crs: Any = None, datum: Any = None) -> "Regression":
    """The figures behind ``design(geometry, method="regression")``.

    >>> isocol.regression([(21.0, 52.27), (13.52, 52.52), (6.95, 50.95)]).conic_weight
    """
    from ..operations.optimisation.regression import regress

    return regress(as_region(geometry, crs, 0.0, datum))


def compare(
    projections: Iterable[Any],
    region: Any,
    *,
    buffer: float = 0.0,
    heights: Any = None,
    crs: Any = None,
    azimuth: float = 45.0,
    length: float = 1000.0,
) -> "pd.DataFrame":
    """The distortion of projections over a region, a row each. ``"utm"`` stands for its UTM zones.

    The region and its options are as in ``design``. The RMS and the shares (0 to 1) are weighted by
    area, or for a line by length. For a projection that is not conformal, the scale errors are
    those of Tissot's two axes.

    >>> isocol.compare(["turkey-cp", "turkey-optimal", "utm"], (26, 36, 45, 42))
    """
    from ..operations import comparison

    specs = [projections] if isinstance(projections, str | Projection) else projections
    return comparison.compare(
        specs, as_region(region, crs, buffer), as_heights(heights), azimuth, length
    )
