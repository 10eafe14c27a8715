"""Designs and comparisons."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from .. import docstrings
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


@docstrings.shared(docstrings.STUDY, docstrings.DESIGN)
def design(
    geometry: RegionLike,
    method: str = "chebyshev",
    degree: int = 10,
    buffer: float = 0.0,
    objective: str = "max",
    heights: SurfaceLike | None = None,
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
    geoid: SurfaceLike | None = None,
    weights: WeightsLike | None = None,
    tolerance: float | None = None,
    worst_ppm: float | None = None,
    rounded: bool = False,
    unit: float | str = 1.0,
) -> Projection:
    """Design the projection that has the least scale error over a region or along a route.

    The scale error is the point scale minus 1. It is given in parts per million (ppm), and 1 ppm is
    1 mm in 1 km. Outside its region, a design can have a large scale error.

    Parameters
    ----------
    geometry : see help()
    method : str, default "chebyshev"
        The kind of projection.

        - ``"chebyshev"``: a series with free coefficients. It has the least error, but few programs
          can read it.
        - ``"conic"``, ``"transverse-mercator"``, ``"oblique-mercator"`` or ``"stereographic"``: an
          ordinary projection, which other software reads.
        - ``"standard"``: the best of those four.
        - ``"composite"``: the best weighted sum of a conic and a transverse Mercator.
        - ``"regression"``: such a sum for a route, by the rule of Huryeu and Padshyvalau.
        - ``"polyconic"``: a world map that favours the region.
    degree, buffer : see help()
    objective : {"max", "rms", "share"}, default "max"
        ``"max"`` makes the worst scale error as small as possible. ``"rms"`` does so for the root
        mean square error. ``"share"`` puts as much as possible of the area, or of ``weights``,
        within ``tolerance``.
    heights : see help()
        ``"own"`` uses the heights of the geometry's vertices.
    crs, datum, false_easting, false_northing, margin, margin_ppm : see help()
    name : str, optional
        The name of the projection. By default it is named after its method.
    where, mainland, geoid, weights : see help()
        Weights change only the objectives ``"rms"`` and ``"share"``, and a polyconic.
    tolerance : float, optional
        The scale error that is acceptable, in ppm. The objective ``"share"`` needs it, and the
        other objectives refuse it.
    worst_ppm : float, optional
        The largest scale error that the objective ``"share"`` allows anywhere in the region, in
        ppm. By default it is 1.5 times the least that the method can reach.
    rounded, unit : see help()

    Returns
    -------
    Projection
        The design. Use its method ``save`` to keep it, or ``to_crs`` for other software.

    Raises
    ------
    IsocolError
        If an option is not valid, a file cannot be read, or the method cannot serve the region. For
        example, a series cannot serve a region that reaches a pole or is over 7000 km across.

    Warns
    -----
    UserWarning
        If a part of the input is left out or has no effect, or something had to be assumed.

    Examples
    --------
    >>> p = isocol.design("route.geojson", method="conic", buffer=10_000, rounded=True)
    >>> p
    <LambertConic 'conic' on WGS 84>
    >>> round(isocol.compare(p, "route.geojson", buffer=10_000).scale_worst_ppm.item())
    59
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


@docstrings.shared(docstrings.STUDY, docstrings.DESIGN)
def regression(
    geometry: RegionLike, *, crs: CRSLike | None = None, datum: DatumLike | None = None
) -> Regression:
    """Fit the regression line from which ``design(method="regression")`` gets its projection.

    Parameters
    ----------
    geometry, crs, datum : see help()

    Returns
    -------
    Regression
        A named tuple with the origin, the line, and the weight of the conic.

    Raises
    ------
    IsocolError
        If the route cannot be read, or is too large for a series.

    Examples
    --------
    >>> round(isocol.regression("route.geojson", datum="Krassowsky").conic_weight, 4)
    1.0744
    """
    return regress(as_region(geometry, crs, 0.0, datum))


@docstrings.shared(docstrings.STUDY, docstrings.LINES)
def compare(
    projections: RatedLike | Iterable[RatedLike],
    region: RegionLike,
    *,
    buffer: float = 0.0,
    heights: SurfaceLike | None = None,
    crs: CRSLike | None = None,
    azimuth: float = 45.0,
    length: float = 1000.0,
    where: str | Sequence[str] | None = None,
    mainland: bool = False,
    geoid: SurfaceLike | None = None,
    weights: WeightsLike | None = None,
    tolerances: float | Iterable[float] | None = None,
) -> pd.DataFrame:
    """Compare the distortion of several projections over a region, in a table.

    The scale error is the point scale minus 1, in parts per million (ppm). For a projection that is
    not conformal, the errors are those of the greatest and the least scale at each point.

    Parameters
    ----------
    projections : str, int, path, CRS, Projection, ZoneSystem, or a list of these
        Each is a projection in any form that ``isocol.projection`` takes, or a system of zones in
        any form that ``isocol.zone_system`` takes. ``"utm"`` means the UTM zones that the region
        enters.
    region : geometry, box, array or path
        The region or the route. It may be a shapely geometry, a GeoDataFrame, a box (west, south,
        east, north), the vertices of a line, or a file of geometries or points.
    buffer, heights : see help()
        ``"own"`` uses the heights of the region's vertices.
    crs, azimuth, length, where, mainland, geoid, weights : see help()
    tolerances : float or list of float, optional
        Scale errors in ppm, for more ``within`` columns. The table always has 100, 400 and 1000.

    Returns
    -------
    pandas.DataFrame
        One row for each projection. Shares are from 0 to 1. The RMS and the shares are weighted by
        area, or by length for a line. The columns are:

        - ``scale_min_ppm``, ``scale_max_ppm``, ``scale_worst_ppm`` and ``scale_rms_ppm``.
        - ``within_100_ppm`` and so on: the share of the region within each tolerance.
        - ``weighted_rms_ppm``, ``weighted_within_100_ppm`` and so on: the same for ``weights``.
        - ``towns_within_100_ppm`` and so on, if a system of zones is compared: the share of the
          places in ``weights``, where each place counts once.
        - The least and the greatest convergence, such as ``convergence_min_deg``. For a conformal
          projection, also ``arc_to_chord`` (T − t) and ``distance_distortion`` (S − s).
        - If a projection is not conformal: the limits of ``areal_scale``,
          ``angular_distortion_max_deg``, and ``airy_kavrayskiy``. The last is the RMS of the
          logarithms of the greatest and the least scale.
        - ``coverage``: the share of the region in which the projection gives results.

    Raises
    ------
    IsocolError
        If a projection is unknown, or the region or another file cannot be read.

    Warns
    -----
    AccuracyWarning
        If a projection covers only a part of the region. Its figures are then for that part.

    Examples
    --------
    >>> table = isocol.compare(["turkey-lcc2", "turkey-tm"], (26, 36, 45, 42))
    >>> table.scale_worst_ppm.round().to_dict()
    {'turkey-lcc2': 1040.0, 'turkey-tm': 9075.0}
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
