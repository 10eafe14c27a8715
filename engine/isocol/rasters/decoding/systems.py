"""A raster's reference system, from any reader. Each distinct CRS is parsed once."""

import functools
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import IsocolError
from ...projections import definition
from ...projections.base import traits_of
from ...projections.geographic import Geographic, System, is_swapped
from ...projections.lookup import CRSLike, reference_system
from ...projections.recognition import agrees
from ..raster import GeoBox

if TYPE_CHECKING:
    import pyproj


class Reference(NamedTuple):
    system: System
    vertical: "pyproj.CRS | None"


@functools.lru_cache(maxsize=128)
def _vertical(crs: str) -> "pyproj.CRS | None":
    if not set(crs) & set(":[{") or crs.upper() == "EPSG:4326":  # a name, with nothing to look up
        return None
    import pyproj

    try:
        whole = pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        return None
    if whole.is_bound and whole.source_crs is not None:
        whole = whole.source_crs
    parts = (part.source_crs if part.is_bound else part for part in whole.sub_crs_list)
    return next((part for part in parts if part and part.is_vertical), None)


def reference(source: CRSLike, stated: str) -> Reference:
    """The CRS that the user gives. If it has no vertical part, the raster's own still holds."""
    given = source.to_wkt() if hasattr(source, "to_wkt") else source
    vertical = _vertical(given) if isinstance(given, str) else None
    return Reference(reference_system(source), vertical or _vertical(stated))


@functools.lru_cache(maxsize=128)
def _stated_system(crs: str, tag: str) -> System | None:
    ours = definition.loads(tag) if tag else None
    if not crs:
        return ours
    theirs = reference_system(crs)
    if ours is None or ours == theirs:
        return theirs
    if isinstance(theirs, Geographic) or not (
        traits_of(ours).has_crs and traits_of(ours).on_kernels
    ):
        return theirs
    return ours if agrees(ours, theirs.to_crs()) else theirs


def stated_reference(crs: str, tag: str, owner: str) -> Reference | None:
    """From a raster's CRS and the definition that isocol keeps beside it. Either may be empty.

    Other programs copy that tag as they reproject, so it counts only where the CRS allows.
    """
    try:
        system = _stated_system(crs, tag)
    except IsocolError as error:
        raise IsocolError(
            f"Cannot use the CRS of {owner}, so give a CRS with source= (--from on the "
            f"command line). {error}"
        ) from None
    return None if system is None else Reference(system, _vertical(crs))


def migrated(geobox: GeoBox, tag: str) -> GeoBox:
    """The first release wrote a westing as x even where GDAL has the southing. Its tag tells."""
    if not (tag and is_swapped(geobox.system)) or definition.is_in_stored_order(tag):
        return geobox
    return replace(geobox, transform=geobox.transform[3:] + geobox.transform[:3])


def checked(geobox: GeoBox, owner: str) -> GeoBox:
    """Refuse a geobox that cannot be in its CRS."""
    a, b, _, d, e, _ = geobox.transform
    if not (np.isfinite(geobox.transform).all() and a * e - b * d):
        raise IsocolError(f"The pixels of {owner} have no size. Correct its geotransform.")
    if geobox.period:
        _, lat = geobox.to_map(np.full(2, geobox.columns / 2), np.array([0.5, geobox.rows - 0.5]))
        reach = abs(lat).max()
        if reach > geobox.period / 4 + min(abs(e), 5) + 1:
            raise IsocolError(
                f"{owner} is said to be in {geobox.system.name}, but its latitudes would reach "
                f"{reach:g}. Give its true CRS with source= (--from on the command line)."
            )
    return geobox


def taken_as_wgs84(crs: str, owner: str) -> str:
    """A map on a model's sphere, whose longitudes and latitudes are those of WGS 84 as they are."""
    import pyproj

    source, target = (pyproj.CRS(each).to_wkt() for each in (crs, "EPSG:4326"))
    return (
        f"BOUNDCRS[SOURCECRS[{source}],TARGETCRS[{target}],"
        f'ABRIDGEDTRANSFORMATION["{owner} coordinates taken as WGS 84",'
        'METHOD["NTv2",ID["EPSG",9615]],'
        'PARAMETERFILE["Latitude and longitude difference file","@null"]]]'
    )


def missing_crs(owner: str) -> IsocolError:
    return IsocolError(
        f"{owner} has no CRS, and its coordinates are not clearly longitude and latitude. "
        'Give a CRS with source="EPSG:…" (--from on the command line).'
    )


def not_a_grid(owner: str, how: str, command: str, more: str = "") -> IsocolError:
    return IsocolError(
        f"{owner} is placed by {how}, which isocol cannot use. Convert the raster to a regular "
        f"grid first, for example with: {command} regular.tif.{more}"
    )
