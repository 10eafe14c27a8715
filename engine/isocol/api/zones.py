"""Systems of zones."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .. import checks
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
    """A system of zones that was saved, or an official one.

    Parameters
    ----------
    source : str, path, list or polygons
        A file that ``ZoneSystem.save`` wrote; ``"utm"``; a list of CRSs, or a text such as
        ``"EPSG:5253-5259"``, whose areas of use are the zones; or polygons with a column of CRSs,
        as a vector file, a GeoDataFrame or a GeoJSON FeatureCollection.
    column : str, optional
        The polygons' column of CRSs. By default, the one that is called ``crs``, ``epsg``, ``srid``
        or ``projection``, or else the only one that holds CRSs.
    datum : str or CRS, default WGS 84
        For ``"utm"`` only.

    Returns
    -------
    ZoneSystem

    Raises
    ------
    IsocolError
        If the source is none of these, or its zones differ in their datum or their unit.

    Examples
    --------
    >>> isocol.zone_system(range(5253, 5260)).zone_at(32.85, 39.92)
    'TUREF / TM33'
    """
    return as_zone_system(source, column, datum)


def design_zones(
    units: RegionLike,
    tolerance: float = 20,
    count: int | None = None,
    share: float = 0.99,
    method: str = "standard",
    *,
    degree: int = 10,
    buffer: float = 0.0,
    overlap: float = 0.0,
    heights: "SurfaceLike | None" = None,
    geoid: "SurfaceLike | None" = None,
    weights: "WeightsLike | None" = None,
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
    """The fewest zones, or sections of a route, that keep the scale error within a tolerance.

    The same input gives the same system. The search for zones is a heuristic: it finds few zones,
    but does not prove that fewer are impossible.

    Parameters
    ----------
    units : polygons or a line
        In any form that ``design`` takes. Each feature, such as a county, stays whole, and zones
        are connected. A single outline is cut along a lattice. A line is cut into sections.
    tolerance : float, default 20
        The scale error, in ppm.
    count : int, optional
        Give the best system of this many zones, whatever share it keeps. For a line, the best
        sections are those with the least worst error.
    share : float, default 0.99
        How much of the area, and of the weights, must be within the tolerance. The sections of a
        line keep all of their corridor within it.
    method : str, default "standard"
        Of each zone's projection, as in ``design``; but not ``regression`` or ``polyconic``.
    degree : int, default 10
        Of a ``chebyshev`` series.
    buffer : float, default 0
        Metres on each side of a line, or around the polygons.
    overlap : float, default 0
        The metres of a route in which two neighbouring sections both keep the tolerance.
    heights, geoid, weights : optional
        The ground and the people, as in ``design``. The area and the weights count equally.
    worst_ppm : float, optional
        A limit on the worst error of every zone. By default, 1.5 times the least that it can have.
    rounded, unit, false_easting, false_northing, margin, margin_ppm : optional
        As in ``design``, for each zone.
    crs, datum, where, mainland : optional
        As in ``design``.
    name : str, optional
        Of the system. Its zones are ``"1"``, ``"2"``, … from west to east, or along the line.
    progress : bool, default True
        A long search writes a line to standard error every few seconds.

    Returns
    -------
    ZoneSystem

    Raises
    ------
    IsocolError
        If no system keeps the tolerance. The message gives a tolerance that can be kept.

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
