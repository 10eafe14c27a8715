"""A datum: an ellipsoid and, if it is known, the geographic CRS that ties it to the Earth."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias, runtime_checkable

from ..errors import IsocolError
from ..units import degrees_in
from .ellipsoid import GRS80, HAYFORD, KRASSOWSKY, WGS84, Ellipsoid

if TYPE_CHECKING:
    from pyproj import CRS


@runtime_checkable
class HasWkt(Protocol):
    """A CRS of pyproj, rasterio or another library."""

    @property
    def to_wkt(self) -> Callable[..., str]: ...


class Angles(NamedTuple):
    """A geographic CRS's prime meridian and its angular unit, both in degrees."""

    meridian: float
    unit: float


GREENWICH = Angles(0.0, 1.0)


@dataclass(frozen=True)
class Datum:
    """The datum of a projection. It can be given wherever a datum is asked for.

    Attributes
    ----------
    name : str
        The datum's name.
    ellipsoid : Ellipsoid
        The datum's ellipsoid.
    crs : str or None
        The code or the WKT of the geographic CRS. It is None if only the ellipsoid is known.
    floating : bool
        True for the sphere of a world map, which takes the coordinates of any datum without a
        shift.

    Examples
    --------
    >>> datum = isocol.projection("turkey-cp").datum
    >>> datum.name, datum.crs
    ('TUREF', 'EPSG:5252')
    """

    name: str
    ellipsoid: Ellipsoid
    crs: str | None = None  # an authority's code, or WKT
    floating: bool = False  # a world map's sphere, which takes any datum's coordinates unshifted

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return repr(self.name)

    def to_crs(self) -> CRS:
        """Describe the datum as a geographic CRS.

        Returns
        -------
        pyproj.CRS
            The CRS of longitudes and latitudes on this datum.

        Raises
        ------
        IsocolError
            If the installed PROJ does not know the datum's code.

        Examples
        --------
        >>> isocol.projection("EPSG:23036").datum.to_crs().to_epsg()
        4230
        """
        return _geographic_crs(self.name, self.ellipsoid, self.crs)

    @property
    def angles(self) -> Angles:
        """The prime meridian and the angular unit of the geographic CRS, both in degrees.

        Examples
        --------
        >>> isocol.projection("turkey-cp").datum.angles
        Angles(meridian=0.0, unit=1.0)
        """
        return _angles(self)


# A datum's or an ellipsoid's name, an ellipsoid, or anything that names a CRS.
DatumLike: TypeAlias = str | int | HasWkt | Ellipsoid | Datum


@functools.lru_cache(maxsize=256)
def _angles(datum: Datum) -> Angles:
    if datum.crs is None or datum in _NAMED.values():
        return GREENWICH
    crs = horizontal(datum.to_crs())
    unit = degrees_in(crs.axis_info[0].unit_conversion_factor)
    meridian = crs.prime_meridian
    assert meridian is not None
    longitude = math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))
    # EPSG rounds Paris in grads, 0.25 mm from the 2°20′14.025″ that PROJ computes with.
    exact = round(longitude * 3600, 3) / 3600
    return Angles(exact if abs(exact - longitude) < 1e-8 else longitude, unit)


@functools.lru_cache(maxsize=256)
def _geographic_crs(name: str, ellipsoid: Ellipsoid, crs: str | None) -> CRS:
    import pyproj

    if crs:
        try:
            return pyproj.CRS(crs)
        except pyproj.exceptions.CRSError:
            raise IsocolError(
                f"PROJ does not know {name}'s CRS, {crs!r}. "
                "Check the definition, or upgrade pyproj."
            ) from None
    shape: dict[str, float] = {"radius": ellipsoid.semimajor_axis}
    if ellipsoid.flattening:
        shape = {
            "semi_major_axis": ellipsoid.semimajor_axis,
            "inverse_flattening": ellipsoid.inverse_flattening,
        }
    description = pyproj.CRS("+proj=longlat +ellps=GRS80").to_json_dict()
    description["name"] = name
    description["datum"]["name"] = f"Unknown based on {ellipsoid.name} ellipsoid"
    description["datum"]["ellipsoid"] = {"name": ellipsoid.name, **shape}
    return pyproj.CRS.from_json_dict(description)


@functools.lru_cache(maxsize=256)
def crs_from_wkt(text: str) -> CRS:
    import pyproj

    return pyproj.CRS(text)


def _bare(ellipsoid: Ellipsoid) -> Datum:
    return Datum(f"{ellipsoid.name} ellipsoid", ellipsoid)


_NAMED = {
    "turef": Datum("TUREF", GRS80, "EPSG:5252"),
    "ed50": Datum("ED50", HAYFORD, "EPSG:4230"),
    "wgs84": Datum("WGS 84", WGS84, "EPSG:4326"),
    "etrs89": Datum("ETRS89", GRS80, "EPSG:4258"),
    "grs80": _bare(GRS80),
    "hayford": _bare(HAYFORD),
    "intl": _bare(HAYFORD),
    "krassowsky": _bare(KRASSOWSKY),
}
_BY_CODE = {datum.crs: datum for datum in _NAMED.values() if datum.crs}


def horizontal(crs: CRS) -> CRS:
    """A CRS without its vertical part and its bound transformation."""
    while crs.is_bound or crs.is_compound:
        crs = crs.source_crs or crs.sub_crs_list[0]
    return crs


def shift_grids(crs: CRS) -> str:
    """The files of the grids that bind a CRS to another datum, or nothing."""
    while crs.is_compound:
        crs = crs.sub_crs_list[0]
    if not crs.is_bound or crs.coordinate_operation is None:
        return ""
    files = [term.value for term in crs.coordinate_operation.params if isinstance(term.value, str)]
    return ",".join(file for file in files if file.lstrip("@") != "null")


def map_unit(crs: CRS, datum: Datum) -> float:
    """The unit of a horizontal CRS in metres. An angle counts as its arc on the equator."""
    unit = crs.axis_info[0].unit_conversion_factor
    return unit * datum.ellipsoid.semimajor_axis if crs.is_geographic else unit


def _ellipsoid_of(crs: CRS) -> Ellipsoid:
    """The ellipsoid that PROJ computes on: its own, if it has one within a part in 10¹⁰.

    Its Namibian Bessel is 0.3 mm smaller than EPSG's, which is defined in German legal metres.
    """
    import pyproj

    shape = crs.ellipsoid
    assert shape is not None
    a, rf = shape.semi_major_metre, shape.inverse_flattening
    for known in pyproj.get_ellps_map().values():
        if all(
            math.isclose(known.get(key, -1), value, rel_tol=1e-10)
            for key, value in (("a", a), ("rf", rf))
        ):
            return Ellipsoid(known["a"], known["rf"], shape.name)
    return Ellipsoid(a, rf, shape.name)


def _geographic_beside(geocentric: CRS) -> CRS:
    """The geographic CRS on the same datum, as its authority lists it if it does."""
    import pyproj

    usual = pyproj.CRS("EPSG:4326").to_json_dict()["coordinate_system"]
    document = geocentric.to_json_dict() | {"type": "GeographicCRS", "coordinate_system": usual}
    document.pop("id", None)
    crs = pyproj.CRS.from_json_dict(document)
    code = crs.to_authority(min_confidence=90)
    return crs if code is None else pyproj.CRS.from_authority(*code)


def datum_of(crs: CRS) -> Datum:
    """The datum of a ``pyproj.CRS``. A ``+towgs84`` or ``+nadgrids`` shift stays bound to it."""
    import pyproj

    while crs.is_compound:
        crs = crs.sub_crs_list[0]
    base = horizontal(crs)
    while base.source_crs is not None:
        base = base.source_crs
    if horizontal(crs).is_geocentric:
        base = _geographic_beside(base)
    if not base.is_geographic:
        raise IsocolError(
            f"{crs.name!r} is based on a {base.type_name}, not on longitude and latitude. Give a "
            "geographic or a projected CRS."
        )
    base = base.to_2d()
    if "+lon_wrap" in (base.remarks or ""):  # a range of longitudes is no part of a datum
        base = pyproj.CRS.from_json_dict(base.to_json_dict() | {"remarks": ""})
    ellipsoid = _ellipsoid_of(base)
    if crs.is_bound:
        bound = pyproj.crs.BoundCRS(base, crs.target_crs, crs.coordinate_operation)
        name = base.name
        if name == "unknown" and (grids := shift_grids(crs)):
            name = f"Base of {grids}"
        return Datum(name, ellipsoid, bound.to_wkt())
    spelt_out = Datum(base.name, ellipsoid, base.to_wkt())
    is_unknown = base.datum is None or base.datum.name.lower().startswith("unknown")
    if is_unknown and spelt_out.angles == GREENWICH:
        return _bare(ellipsoid)
    # GDAL rounds the flattening, so a known CRS is recognised by PROJ's test and not by ours.
    for datum in _BY_CODE.values():
        if base.equals(datum.to_crs(), ignore_axis_order=True):
            return datum
    identifier = base.to_json_dict().get("id")
    code = f"{identifier['authority']}:{identifier['code']}" if identifier else ""
    with contextlib.suppress(pyproj.exceptions.CRSError):  # no code, or one newer than our database
        if base.equals(listed := pyproj.CRS(code), ignore_axis_order=True):
            return Datum(listed.name, _ellipsoid_of(listed), code)
    return spelt_out


def as_datum(value: DatumLike) -> Datum:
    """From a datum's or an ellipsoid's name, an ``Ellipsoid``, or anything that names a CRS."""
    if isinstance(value, Datum):
        return value
    if isinstance(value, Ellipsoid):
        return _bare(value)
    if isinstance(value, str):
        known = _NAMED.get(value.lower().replace(" ", "")) or _BY_CODE.get(value.upper())
        if known:
            return known
    import pyproj

    if isinstance(value, str) and (shape := pyproj.get_ellps_map().get(value)):
        a = shape["a"]
        rf = shape.get("rf") or (a / (a - shape["b"]) if a != shape["b"] else 0)
        return _bare(Ellipsoid(a, rf, str(shape["description"])))
    try:
        return datum_of(parse_crs(value.tolist() if hasattr(value, "tolist") else value))
    except pyproj.exceptions.CRSError:
        raise IsocolError(
            f"Unknown datum {value!r}. Give TUREF, ED50, WGS84 or ETRS89, a geographic CRS such as "
            "EPSG:4269, or an ellipsoid: GRS80, Hayford, Krassowsky or a name that PROJ knows."
        ) from None


def parse_crs(value: object) -> CRS:
    """A ``pyproj.CRS``. PROJ also matches bare names loosely, so a typo would pick some CRS."""
    import pyproj

    crs = pyproj.CRS.from_user_input(value)
    text = value.strip().lower() if isinstance(value, str) else "0"
    is_name = not text.isdecimal() and not set(text) & set(":=[{")
    if is_name and crs.name.lower() != text:
        raise pyproj.exceptions.CRSError(f"no CRS is called {value!r}")
    return crs
