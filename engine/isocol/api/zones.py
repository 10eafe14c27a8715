"""Systems of zones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .. import checks, docstrings
from ..geodesy.datum import DatumLike
from ..inputs.zone_systems import ZoneSystemLike, as_zone_system
from ..projections.lookup import CRSLike
from ..regions.region import RegionLike
from ..zones.system import ZoneSystem

if TYPE_CHECKING:
    from ..inputs.study_areas import SurfaceLike, WeightsLike


def zone_system(
    source: ZoneSystemLike, *, column: str | None = None, datum: DatumLike | None = None
) -> ZoneSystem:
    """Get a system of zones from a saved file, or from the CRSs of an official system.

    Parameters
    ----------
    source : str, path, list, GeoDataFrame or dict
        One of these:

        - A file that ``ZoneSystem.save`` wrote.
        - ``"utm"``, for the 120 UTM zones.
        - A list of CRSs, or a text such as ``"EPSG:5253-5259"``. The area of use of each CRS is its
          zone.
        - Polygons with a column of CRSs, as a vector file, a GeoDataFrame or a GeoJSON
          FeatureCollection.
    column : str, optional
        The column that holds the CRS of each polygon. By default it is the column called ``crs``,
        ``epsg``, ``srid`` or ``projection``, or else the only column that holds CRSs.
    datum : str, int, CRS or Ellipsoid, optional
        The datum of the zones, for ``"utm"`` only. By default it is WGS 84.

    Returns
    -------
    ZoneSystem
        The zones, each with its projection.

    Raises
    ------
    IsocolError
        If the source has none of these forms, or its zones differ in their datum or their unit.

    Examples
    --------
    >>> isocol.zone_system("EPSG:5253-5259").zone_at(32.85, 39.92)
    'TUREF / TM33'
    """
    return as_zone_system(source, column, datum)


@docstrings.shared(docstrings.STUDY, docstrings.DESIGN)
def design_zones(
    units: RegionLike,
    tolerance: float = 20,
    count: int | None = None,
    share: float = 0.99,
    method: str = "standard",
    *,
    objective: str | None = None,
    degree: int = 10,
    buffer: float = 0.0,
    overlap: float = 0.0,
    heights: SurfaceLike | None = None,
    geoid: SurfaceLike | None = None,
    weights: WeightsLike | None = None,
    worst_ppm: float | None = None,
    rounded: bool = False,
    crs: CRSLike | None = None,
    datum: DatumLike | None = None,
    where: str | Sequence[str] | None = None,
    mainland: bool = False,
    unit: float | str = 1.0,
    false_easting: float | None = None,
    false_northing: float | None = None,
    margin: float = 0.5,
    margin_ppm: float = 100_000,
    name: str | None = None,
    progress: bool = True,
) -> ZoneSystem:
    """Divide a region or a route into the fewest zones that keep the scale error small enough.

    Each zone gets its own projection. The same input always gives the same system. The search finds
    few zones, but it does not prove that fewer are impossible.

    Parameters
    ----------
    units : geometry, box, array or path
        Polygons or a line, in any form that ``isocol.design`` takes. Each feature, such as a
        county, stays whole, and each zone is connected. A single outline is cut along meridians and
        parallels. A line is cut into sections.
    tolerance : float, default 20
        The scale error that is acceptable, in parts per million (ppm).
    count : int, optional
        Asks for the best system with this many zones, whatever share it keeps within the tolerance.
        For a line, the best sections are those whose worst error is least.
    share : float, default 0.99
        The share of the area, and of the weights, that must be within the tolerance. The sections
        of a line keep their whole corridor within the tolerance.
    method : str, default "standard"
        The kind of projection for each zone, as in ``isocol.design``. ``"regression"`` and
        ``"polyconic"`` cannot be used.
    objective : {"share", "max", "rms"}, optional
        What each zone's projection aims at: the greatest share within the tolerance, the least
        worst error, or the least RMS error. The default is ``"share"`` for polygons, and ``"max"``
        for a line.
    degree, buffer : see help()
    overlap : float, default 0
        The length of a route, in metres, over which two neighbouring sections both keep the
        tolerance.
    heights : see help()
        ``"own"`` uses the heights of the geometry's vertices.
    geoid, weights : see help()
        The area and the weights count equally.
    worst_ppm : float, optional
        The largest scale error that is allowed anywhere in a zone, in ppm. By default it is 1.5
        times the least that the zone can have. It is only for the objective ``"share"``.
    rounded, crs, datum, where, mainland, unit : see help()
    false_easting, false_northing, margin, margin_ppm : see help()
    name : str, optional
        The name of the system. Its zones are always named ``"1"``, ``"2"``, … from west to east, or
        along the line.
    progress : bool, default True
        Whether a long search writes a line to standard error every few seconds.

    Returns
    -------
    ZoneSystem
        The zones, each with its projection.

    Raises
    ------
    IsocolError
        If no system can keep the tolerance. The message gives a tolerance that can be kept. Also if
        an option is not valid, or a file cannot be read.

    Examples
    --------
    >>> route = [(21.0, 52.27), (16.93, 52.41)]
    >>> sections = isocol.design_zones(route, method="transverse-mercator", overlap=2000)
    >>> len(sections.zones)
    3
    """
    from ..designs.designer import DesignOptions
    from ..designs.zoning.designer import design_system
    from ..designs.zoning.request import ZoneOptions
    from ..inputs.study_areas import as_study_area, selection, tell

    each = DesignOptions(
        method=method,
        degree=degree,
        margin=margin,
        margin_ppm=margin_ppm,
        rounded=rounded,
        unit=unit,
        false_easting=false_easting,
        false_northing=false_northing,
        name=name,
    )
    options = ZoneOptions(
        each=each,
        objective=objective,
        tolerance=tolerance,
        count=count,
        share=share,
        worst_ppm=worst_ppm,
        overlap=overlap,
        buffer=buffer,
    )
    study = as_study_area(
        units,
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
    return design_system(study, options, checks.flag("progress", progress))
