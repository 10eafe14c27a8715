"""From CF's grid mappings (its section 5.6 and Appendix F) to a CRS.

``pyproj.CRS.from_cf`` gives what is missing a default and passes over what it does not expect, and
either misplaces a raster. So the parameters are read here, and each must be accounted for.
"""

import functools
import math
import re
from typing import TYPE_CHECKING, NamedTuple

from ... import units
from ...errors import AccuracyWarning, IsocolError, warn
from .attributes import CRS_TEXTS, Attrs, numbers, text

if TYPE_CHECKING:
    import pyproj

WIDEST_SCAN = 0.2  # radians: a geostationary satellite sees the Earth within 0.152
ROTATED = "rotated_latitude_longitude"
_LON, _LAT = "longitude_of_projection_origin", "latitude_of_projection_origin"
_SCALE, _HEIGHT = "scale_factor_at_projection_origin", "perspective_point_height"
_PARALLEL, _SECOND = "standard_parallel", "standard_parallel_2"
_POLE_LON = "grid_north_pole_longitude"
_FALSE_ORIGIN = {"false_easting": "x_0", "false_northing": "y_0"}
_SYNONYMS = {
    "longitude_of_central_meridian": _LON,
    "straight_vertical_longitude_from_pole": _LON,
    "scale_factor_at_central_meridian": _SCALE,
    "standard_parallel_1": _PARALLEL,
}
_FIGURE = ("earth_radius", "semi_major_axis", "semi_minor_axis", "inverse_flattening")
DATUM_NAMES = ("horizontal_datum_name", "geographic_crs_name", "reference_ellipsoid_name")
_MERIDIAN = "longitude_of_prime_meridian"
# A number under a name with one of these words is taken to bear on the place.
_BEARING = re.compile(
    r"(^|_)(lat|lon|latitude|longitude|parallels?|meridian|scale|false|azimuth|angle|radius|axis"
    r"|flattening|height|zone|pole|rotation)(_|$)",
    re.IGNORECASE,
)
_HARMLESS = {_SCALE: 1.0, _LAT: 0.0, _LON: 0.0, "false_easting": 0.0, "false_northing": 0.0}


class _ProjTerms(NamedTuple):
    """PROJ's name, and its words for the parameters that must be given and that may be."""

    proj: str
    needed: dict[str, str]
    optional: dict[str, str]


_CENTRE = {_LON: "lon_0", _LAT: "lat_0"}
_CONE = {**_CENTRE, _PARALLEL: "lat_1", _SECOND: "lat_2"}
_SCALED = {**_FALSE_ORIGIN, _SCALE: "k_0"}
_TRUE_ON_PARALLEL = {**_SCALED, _PARALLEL: "lat_ts"}
_METHODS = {
    "albers_conical_equal_area": _ProjTerms("aea", _CONE, _FALSE_ORIGIN),
    "azimuthal_equidistant": _ProjTerms("aeqd", _CENTRE, _FALSE_ORIGIN),
    "geostationary": _ProjTerms("geos", {_LON: "lon_0", _HEIGHT: "h"}, _FALSE_ORIGIN),
    "lambert_azimuthal_equal_area": _ProjTerms("laea", _CENTRE, _FALSE_ORIGIN),
    "lambert_conformal_conic": _ProjTerms("lcc", _CONE, _SCALED),
    "lambert_cylindrical_equal_area": _ProjTerms("cea", {_LON: "lon_0"}, _TRUE_ON_PARALLEL),
    "latitude_longitude": _ProjTerms("longlat", {}, {}),
    "mercator": _ProjTerms("merc", {_LON: "lon_0"}, _TRUE_ON_PARALLEL),
    "oblique_mercator": _ProjTerms(
        "omerc +gamma=0", {_LON: "lonc", _LAT: "lat_0", "azimuth_of_central_line": "alpha"}, _SCALED
    ),
    "orthographic": _ProjTerms("ortho", _CENTRE, _FALSE_ORIGIN),
    "polar_stereographic": _ProjTerms("stere", _CENTRE, _TRUE_ON_PARALLEL),
    ROTATED: _ProjTerms(
        "ob_tran +o_proj=longlat",
        {"grid_north_pole_latitude": "o_lat_p", _POLE_LON: "lon_0"},
        {"north_pole_grid_longitude": "o_lon_p"},
    ),
    "sinusoidal": _ProjTerms("sinu", {}, {**_FALSE_ORIGIN, _LON: "lon_0"}),
    "stereographic": _ProjTerms("stere", _CENTRE, _SCALED),
    "transverse_mercator": _ProjTerms("tmerc", {_LON: "lon_0"}, {**_SCALED, _LAT: "lat_0"}),
    "vertical_perspective": _ProjTerms("nsper", {**_CENTRE, _HEIGHT: "h"}, _FALSE_ORIGIN),
}


class _Unclear(Exception):
    """What is wrong with a grid mapping."""


def _parameters(mapping: Attrs) -> dict[str, float]:
    """The projection's numbers, each under one name."""
    found: dict[str, float] = {}
    for key in mapping:
        if not _BEARING.search(key) or key in (*_FIGURE, _MERIDIAN):
            continue
        try:
            values = numbers(mapping, key, "it").tolist()
        except IsocolError:
            if key in (*_SYNONYMS, *_HARMLESS, _PARALLEL):
                raise _Unclear(f"its {key} is not a number") from None
            continue
        names = (_PARALLEL, _SECOND) if key == _PARALLEL else (_SYNONYMS.get(key, key),)
        if len(values) > len(names) or not all(map(math.isfinite, values)):
            raise _Unclear(f"its {key} is {values}")
        for name, value in zip(names, values, strict=False):
            if found.setdefault(name, value) != value:
                raise _Unclear(f"it gives {name} both as {found[name]:g} and as {value:g}")
    return found


def _settle_scale(values: dict[str, float], natural: float) -> None:
    """A standard parallel and a scale factor say the same thing, so one must say nothing."""
    if _PARALLEL not in values or _SCALE not in values:
        return
    if abs(values[_PARALLEL]) == natural:
        del values[_PARALLEL]
    elif values.pop(_SCALE) != 1:
        raise _Unclear("it has both a standard parallel and a scale factor")


def _settle(name: str, values: dict[str, float]) -> None:
    """Fill in what a method leaves implied."""
    if _METHODS[name].needed is _CONE and _PARALLEL in values and _SECOND not in values:
        values[_SECOND] = values[_PARALLEL]
        values.setdefault(_LAT, values[_PARALLEL])
    elif name in ("mercator", "lambert_cylindrical_equal_area"):
        _settle_scale(values, 0)
        if values.get(_LAT) == values.get(_PARALLEL):  # models repeat it there
            values.pop(_LAT, None)
    elif name == "polar_stereographic":
        if _PARALLEL in values:
            pole = values.setdefault(_LAT, math.copysign(90, values[_PARALLEL]))
            values[_PARALLEL] = math.copysign(values[_PARALLEL], pole)
        if abs(values.get(_LAT, 90)) != 90:
            raise _Unclear(f"its {_LAT} is not a pole")
        _settle_scale(values, 90)
    elif name == ROTATED and _POLE_LON in values:
        values[_POLE_LON] += 180  # PROJ counts from the meridian of the grid's origin


def _sweep(mapping: Attrs) -> str:
    other = {"x": "y", "y": "x"}
    sweep = text(mapping, "sweep_angle_axis").lower()
    sweep = sweep or other.get(text(mapping, "fixed_angle_axis").lower(), "")
    if sweep not in other:
        raise _Unclear("it has no sweep_angle_axis of x or y")
    return sweep


def _in_metres(origin: float, axis_unit: str, height: float) -> float:
    """A false origin. A satellite's is a scan angle, if its axes are."""
    if degrees := units.angle(axis_unit):
        return math.radians(origin * degrees) * height
    if height and not axis_unit and abs(origin) < WIDEST_SCAN:
        return origin * height
    return origin * (units.length(axis_unit) or 1)


def _projection(mapping: Attrs, axis_unit: str) -> str:
    """PROJ's words for the projection."""
    name = text(mapping, "grid_mapping_name").lower()
    if name not in _METHODS:
        raise _Unclear(f"CF has no grid mapping called {name!r}")
    method = _METHODS[name]
    values = _parameters(mapping)
    _settle(name, values)
    words = method.needed | method.optional
    if missing := [key for key in method.needed if key not in values]:
        raise _Unclear(f"it lacks {missing[0]}")
    if stray := [k for k, value in values.items() if k not in words and _HARMLESS.get(k) != value]:
        raise _Unclear(f"{stray[0]} is not a parameter of {name}")
    for key in _FALSE_ORIGIN.keys() & values.keys():
        values[key] = _in_metres(values[key], axis_unit, values.get(_HEIGHT, 0))
    parts = [f"+{words[key]}={value!r}" for key, value in values.items() if key in words]
    if name == "geostationary":
        parts.append(f"+sweep={_sweep(mapping)}")
    return " ".join([f"+proj={method.proj}", *parts])


def _one(mapping: Attrs, key: str) -> float:
    """0 if it is absent."""
    values = numbers(mapping, key, "the grid mapping")
    return float(values[0]) if values.size else 0.0


def _figure(mapping: Attrs) -> tuple[float, float] | None:
    """The semimajor axis and the inverse flattening, which is 0 for a sphere."""
    radius, major, minor, inverse = (_one(mapping, key) for key in _FIGURE)
    if not (major or radius):
        if minor or inverse:
            raise _Unclear("it lacks semi_major_axis")
        return None
    if not inverse and minor and minor != major:
        inverse = major / (major - minor)
    if 0 < inverse < 1 or inverse < 0:
        raise _Unclear(f"its inverse flattening is {inverse:g}")
    size = major or radius
    return size * 1000 if 6300 < size < 6400 else size, inverse  # THREDDS wrote kilometres


@functools.lru_cache(maxsize=32)
def _named_base(names: tuple[tuple[str, str], ...]) -> "pyproj.CRS | None":
    """The geographic CRS that a datum's names stand for, if PROJ knows them."""
    import pyproj

    try:
        base = pyproj.CRS.from_cf({"grid_mapping_name": "latitude_longitude", **dict(names)})
    except pyproj.exceptions.CRSError:
        return None
    return base if base.is_geographic else None


def prime_meridian(crs: "pyproj.CRS") -> float:
    """In degrees from Greenwich."""
    meridian = crs.prime_meridian
    if meridian is None:
        return 0.0
    return meridian.longitude * units.degrees_in(meridian.unit_conversion_factor)


def _base(mapping: Attrs, figure: tuple[float, float] | None) -> "pyproj.CRS | None":
    """The named datum, unless the mapping's own numbers contradict it."""
    names = {key: text(mapping, key) for key in (*DATUM_NAMES, "prime_meridian_name")}
    if not any(names[key] for key in DATUM_NAMES):
        return None
    if names["horizontal_datum_name"] or names["geographic_crs_name"]:
        names["reference_ellipsoid_name"] = names["prime_meridian_name"] = ""
    base = _named_base(tuple((key, name) for key, name in names.items() if name))
    if base is None or base.ellipsoid is None:
        if figure is None:
            raise _Unclear("PROJ does not know its datum, and it gives no ellipsoid")
        return None
    shape = base.ellipsoid.semi_major_metre, base.ellipsoid.inverse_flattening
    meridian = prime_meridian(base)
    same_figure = figure is None or math.dist(shape, figure) < 1e-2
    same_meridian = _MERIDIAN not in mapping or abs(_one(mapping, _MERIDIAN) - meridian) < 1e-6
    return base if same_figure and same_meridian else None


def _earth(mapping: Attrs, figure: tuple[float, float] | None) -> str:
    """PROJ's words for the datum."""
    meridian = _one(mapping, _MERIDIAN) or text(mapping, "prime_meridian_name").lower()
    shift = numbers(mapping, "towgs84", "the grid mapping").tolist()
    parts = [f"+pm={meridian}"] if meridian not in ("", "greenwich") else []
    if shift:
        padding = [0] * (7 - len(shift))
        parts.append(f"+towgs84={','.join(map(repr, shift + padding))}")
    if figure is None:
        return " ".join(["+ellps=WGS84", *parts]) if parts else "+datum=WGS84"
    major, inverse = figure
    return " ".join([f"+a={major!r} +rf={inverse!r}" if inverse else f"+R={major!r}", *parts])


@functools.lru_cache(maxsize=64)
def _crs(name: str, definition: str, base: "pyproj.CRS | None") -> str:
    import pyproj

    try:
        crs = pyproj.CRS(definition)
    except pyproj.exceptions.CRSError:
        raise _Unclear(f"PROJ cannot make a CRS of {definition}") from None
    description = crs.to_json_dict()
    if "base_crs" not in description:
        return (base or crs).to_wkt()
    description["name"] = name
    if base is not None:
        description["base_crs"] = base.to_json_dict()
    return pyproj.CRS.from_json_dict(description).to_wkt()


def _from_parameters(mapping: Attrs, axis_unit: str) -> str:
    figure = _figure(mapping)
    base = _base(mapping, figure)
    if base is not None and base.ellipsoid is not None and "towgs84" in mapping:
        figure, base = (base.ellipsoid.semi_major_metre, base.ellipsoid.inverse_flattening), None
    name = text(mapping, "projected_crs_name") or text(mapping, "grid_mapping_name")
    return _crs(name, f"{_projection(mapping, axis_unit)} {_earth(mapping, figure)}", base)


def from_parameters(mapping: Attrs, axis_unit: str, owner: str) -> str:
    """WKT. ``axis_unit`` is needed because a false origin is in it."""
    try:
        crs = _from_parameters(mapping, axis_unit)
    except _Unclear as reason:
        raise IsocolError(
            f"Cannot read the grid mapping of {owner}: {reason}. "
            "Give its CRS with source= (--from on the command line)."
        ) from None
    if _one(mapping, "azimuth_of_central_line"):
        warn(
            f"CF does not say how the axes of an oblique Mercator are turned. isocol assumes that "
            f"the axes of {owner} follow the central line (+gamma=0). If this is wrong, give the "
            "CRS with source= (--from on the command line).",
            AccuracyWarning,
        )
    return crs


def _as_text(attrs: Attrs, keys: tuple[str, ...]) -> str:
    for key in keys:
        value = attrs.get(key)
        if isinstance(value, dict):  # GDAL's Zarr
            value = value.get("wkt") or value.get("url")
        if found := text({key: getattr(value, "wkt", value)}, key):
            return found
    return ""


def stated_crs(mapping: Attrs, attrs: Attrs, axis_unit: str, owner: str) -> str:
    """The CRS of a grid mapping, or of a variable's ``attrs``; empty if there is none.

    WKT comes first, as in GDAL, since it says more than CF's parameters can.
    """
    if full := _as_text(mapping, ("crs_wkt", "spatial_ref")):
        return full
    other = _as_text(attrs, ("crs", "crs_wkt")) or _as_text({**attrs, **mapping}, CRS_TEXTS)
    if not text(mapping, "grid_mapping_name"):
        return other
    if other and not mapping.keys() & {*_FIGURE, *DATUM_NAMES}:
        return other  # which knows the figure of the Earth
    try:
        return from_parameters(mapping, axis_unit, owner)
    except IsocolError:
        if other:
            return other
        raise


def stated_vertical(mapping: Attrs) -> "pyproj.CRS | None":
    """The vertical CRS that CF's parameters name."""
    name = text(mapping, "geopotential_datum_name") or text(mapping, "geoid_name")
    return _vertical_named(name) if name else None


@functools.lru_cache(maxsize=32)
def _vertical_named(name: str) -> "pyproj.CRS":
    import pyproj

    datum = {"type": "VerticalReferenceFrame", "name": name}
    return pyproj.crs.VerticalCRS(f"{name} height", datum)
