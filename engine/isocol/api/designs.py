"""Designs and comparisons."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from ..designs import designer
from ..designs.regression import Regression, regress
from ..distortions import comparison
from ..errors import warn
from ..geodesy.datum import DatumLike
from ..inputs.arguments import as_region
from ..inputs.projections import RatedLike, as_compared, one_or_more
from ..inputs.study_areas import SurfaceLike, WeightsLike, as_study_area, selection, tell
from ..projections.base import Projection
from ..projections.lookup import CRSLike
from ..regions.region import RegionLike

if TYPE_CHECKING:
    import pandas as pd


def design(
    geometry: RegionLike,
    method: str = "chebyshev",
    degree: int = 10,
    buffer: float = 0.0,
    objective: str = "max",
    heights: "SurfaceLike | None" = None,
    *,
    crs: CRSLike | None = None,
    datum: DatumLike | None = None,
    false_easting: float | None = None,
    false_northing: float | None = None,
    margin: float = 0.5,
    margin_ppm: float = 100_000,
    name: str | None = None,
    where: str | Sequence[str] | None = None,
    mainland: bool = False,
    geoid: "SurfaceLike | None" = None,
    weights: "WeightsLike | None" = None,
    tolerance: float | None = None,
    worst_ppm: float | None = None,
    rounded: bool = False,
    unit: float | str = 1.0,
) -> Projection:
    """The projection with the least scale error over a region.

    ``geometry`` is a shapely object, a box (west, south, east, north), the vertices of a line, or a
    file; in longitude and latitude unless it, or ``crs``, says otherwise. ``where``, such as
    ``"NAME=Chile"``, picks a file's features; ``mainland`` leaves out remote parts; and ``buffer``
    widens the rest, in metres.

    ``method`` is ``chebyshev`` (free coefficients up to ``degree``), ``composite``, ``regression``,
    ``polyconic`` (a world map that favours the region), or one that any software reads: ``conic``,
    ``transverse-mercator``, ``oblique-mercator``, ``stereographic``, or ``standard`` for the best
    of those four.

    ``objective`` is ``max``, ``rms``, or ``share``: the most weight within ``tolerance`` ppm, while
    the worst error stays under ``worst_ppm``, by default 1.5 times the least possible. The weight
    is area, or ``weights``: a table of longitude, latitude and population or weight, its file, or
    a raster. ``heights`` (a raster, metres, or ``"own"`` for the geometry's) moves the design to
    ground level, and ``geoid`` (``"egm96"``, a raster or metres) is added to them.

    The domain of a series is the region's box and ``margin`` degrees more; ``margin_ppm`` bounds
    the scale error of a ``chebyshev`` design there. By default the datum is the geometry's or
    WGS 84, and a round false origin keeps the domain's coordinates positive. ``rounded`` gives
    parameters fit to publish, and ``unit`` is the map's: ``"ft"``, ``"ftUS"``, or metres.

    >>> isocol.design([(21.0, 52.27), (13.52, 52.52), (6.95, 50.95)], buffer=10_000)
    """
    options = designer.DesignOptions(
        method=method,
        degree=degree,
        objective=objective,
        tolerance=tolerance,
        worst_ppm=worst_ppm,
        margin=margin,
        margin_ppm=margin_ppm,
        rounded=rounded,
        unit=unit,
        false_easting=false_easting,
        false_northing=false_northing,
        name=name,
    )
    study = as_study_area(
        geometry,
        crs=crs,
        datum=datum,
        reading=selection(where),
        mainland=mainland,
        buffer=buffer,
        heights=heights,
        geoid=geoid,
        weights=weights,
    )
    tell(study.notes)
    if weights is not None and options.ignores_weights:
        warn(designer.UNWEIGHTED)
    return designer.design(study, options)


def regression(
    geometry: RegionLike, *, crs: CRSLike | None = None, datum: DatumLike | None = None
) -> Regression:
    """The figures behind ``design(geometry, method="regression")``.

    >>> isocol.regression([(21.0, 52.27), (13.52, 52.52), (6.95, 50.95)]).conic_weight
    """
    return regress(as_region(geometry, crs, 0.0, datum))


def compare(
    projections: "RatedLike | Iterable[RatedLike]",
    region: RegionLike,
    *,
    buffer: float = 0.0,
    heights: "SurfaceLike | None" = None,
    crs: CRSLike | None = None,
    azimuth: float = 45.0,
    length: float = 1000.0,
    where: str | Sequence[str] | None = None,
    mainland: bool = False,
    geoid: "SurfaceLike | None" = None,
    weights: "WeightsLike | None" = None,
    tolerances: float | Iterable[float] | None = None,
) -> "pd.DataFrame":
    """The distortion of projections over a region, a row each. ``"utm"`` stands for its UTM zones.

    A system of zones takes the place of a projection, in any form that ``zone_system`` reads.
    Beside one, the columns ``towns_within_…`` count the places of ``weights``, each as one.

    The region and its options are as in ``design``. The RMS and the shares (0 to 1) are weighted by
    area, or for a line by length; with ``weights``, the columns ``weighted_…`` repeat them for
    those. ``tolerances``, in ppm, are added to 100, 400 and 1000. For a projection that is not
    conformal, the scale errors are those of Tissot's two axes, and ``airy_kavrayskiy`` is the RMS
    of their logarithms.

    >>> isocol.compare(["turkey-cp", "turkey-optimal", "utm"], (26, 36, 45, 42))
    """
    limits = comparison.all_tolerances(() if tolerances is None else tolerances)
    study = as_study_area(
        region,
        crs=crs,
        reading=selection(where),
        mainland=mainland,
        buffer=buffer,
        heights=heights,
        geoid=geoid,
        weights=weights,
    )
    tell(study.notes)
    given: list[RatedLike] = one_or_more(projections)
    chosen = list(map(as_compared, given))
    return comparison.table(comparison.entries(chosen, study), limits, azimuth, length)
