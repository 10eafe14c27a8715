"""From a CRS to CF's grid mapping. Parameters are written only if they give the same map."""

import functools
import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ...arrays.kinds import Pair
from ...crs.reading import is_derived_projected
from ...errors import IsocolError
from ...geodesy.datum import horizontal
from ...projections.families.external import External
from ...projections.geographic import Geographic, System
from ...projections.quantities import attributes
from ...transforms.angular import angular_unit
from ...units import degrees_in, length
from ..spec import AxisLabels
from .attributes import Attrs, numbers, without
from .grid_mappings import DATUM_NAMES, from_parameters, prime_meridian

if TYPE_CHECKING:
    import pyproj

_NATURAL_SCALE = "Scale factor at natural origin"
_SAME_MAP = 1e-3  # metres


def _in_cf_units(crs: "pyproj.CRS") -> "pyproj.CRS":
    """Angles in degrees, a false origin in the axes' unit, and other lengths in metres."""
    import pyproj

    description = crs.to_json_dict()
    conversion = crs.coordinate_operation
    if conversion is None:
        return crs
    listed = description["conversion"].setdefault("parameters", [])
    for entry, parameter in zip(listed, conversion.params, strict=True):
        value, size = float(parameter.value), parameter.unit_conversion_factor
        if parameter.unit_category == "angular":
            entry.update(value=value * degrees_in(size), unit="degree")
        elif parameter.unit_category == "linear":
            is_origin = "easting" in parameter.name.lower() or "northing" in parameter.name.lower()
            unit = crs.axis_info[0].unit_conversion_factor if is_origin else 1
            entry.update(value=value * (size / unit), unit="metre")  # to_cf ignores the unit
    if "ob_tran" in conversion.method_name and all(entry["name"] != "o_lon_p" for entry in listed):
        listed.append({"name": "o_lon_p", "value": 0, "unit": "degree"})
    return pyproj.CRS.from_json_dict(description)


def _root(function: Callable[[float], float], negative: float, positive: float) -> float:
    for _ in range(60):
        middle = (negative + positive) / 2
        negative, positive = (middle, positive) if function(middle) < 0 else (negative, middle)
    return negative


def _secant_parallels(origin: float, scale: float, inverse_flattening: float) -> tuple[float, ...]:
    """Where a Lambert cone with ``scale`` below 1 on the latitude ``origin`` is true to scale."""
    flattening = inverse_flattening and 1 / inverse_flattening
    e = math.sqrt(flattening * (2 - flattening))
    cone = math.sin(math.radians(origin))

    def log_scale(lat: float) -> float:
        sine = math.sin(math.radians(lat))
        isometric = math.atanh(sine) - e * math.atanh(e * sine)
        return -cone * isometric - 0.5 * math.log((1 - sine**2) / (1 - (e * sine) ** 2))

    def excess(lat: float) -> float:
        return math.log(scale) + log_scale(lat) - log_scale(origin)

    return tuple(_root(excess, origin, pole) for pole in (-89.999, 89.999))


def _parameters(crs: "pyproj.CRS") -> dict[str, object]:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of what it loses
        mapping = _in_cf_units(crs).to_cf()
    mapping["longitude_of_prime_meridian"] = prime_meridian(crs)
    if mapping.get("grid_mapping_name") == "lambert_conformal_conic" and crs.coordinate_operation:
        origin = mapping.setdefault("latitude_of_projection_origin", mapping["standard_parallel"])
        terms = crs.coordinate_operation.params
        scale = next((float(term.value) for term in terms if term.name == _NATURAL_SCALE), 1.0)
        if scale < 1:  # CF's cone has no scale factor
            mapping["standard_parallel"] = _secant_parallels(
                origin, scale, mapping["inverse_flattening"]
            )
    if mapping.get("grid_mapping_name") == "polar_stereographic":
        pole = math.copysign(90, mapping.get("standard_parallel", 1))
        mapping.setdefault("latitude_of_projection_origin", pole)
    return mapping


def _gives_same_map(mapping: Attrs, crs: "pyproj.CRS") -> bool:
    if mapping.get("grid_mapping_name") in (None, "oblique_mercator"):  # whose axes CF leaves open
        return False
    if crs.coordinate_operation is None:
        return True
    ours = External(crs.to_wkt())
    theirs = External(from_parameters(without(mapping, DATUM_NAMES), f"{ours.unit!r} m", crs.name))
    west, south, east, north = ours.area
    lon, lat = np.meshgrid(np.linspace(west, east, 12)[1:-1], np.linspace(south, north, 12)[1:-1])
    miss = np.multiply(ours.forward(lon, lat), ours.unit) - np.multiply(
        theirs.forward(lon, lat), theirs.unit
    )
    known = np.isfinite(miss)
    return bool(known.any() and abs(miss[known]).max() < _SAME_MAP)


@functools.lru_cache(maxsize=64)
def cf_parameters(wkt: str) -> Attrs:
    """CF's parameters for a CRS. There are none where CF cannot express it."""
    import pyproj

    whole = pyproj.CRS(wkt)
    crs = horizontal(whole)
    if is_derived_projected(crs):
        return {}
    try:
        mapping = _parameters(crs)
        if not _gives_same_map(mapping, crs):
            return {}
        # A bound shift and a vertical datum, which have no units to go wrong.
        beside = {} if whole is crs else whole.to_cf()
    except (KeyError, IsocolError):  # a parameter that pyproj or CF does not expect
        return {}
    return without(beside | mapping, ("crs_wkt",))


def axis_attributes(system: System) -> Pair[dict[str, str]]:
    """Of x and of y."""
    degrees = angular_unit(system)
    unit = {1.0: "degrees", 0.9: "grad"}.get(degrees, f"{degrees:.15g} degree")
    if isinstance(system, Geographic):
        other = {} if degrees == 1 else {"units": unit}
        return attributes("lon") | other, attributes("lat") | other
    if not degrees:
        return attributes("easting", system.unit), attributes("northing", system.unit)
    x, y = (
        {"long_name": f"rotated {name}", "units": unit, "standard_name": f"grid_{name}"}
        for name in ("longitude", "latitude")
    )
    return x, y


def _in_unit(wkt: str, name: str, metres: float) -> str:
    """A projected CRS, with its axes in another unit."""
    import pyproj

    whole = pyproj.CRS(wkt).to_json_dict()
    projected = whole.get("source_crs", whole)
    projected.pop("id", None)
    for axis in projected["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": name, "conversion_factor": metres}
    return pyproj.CRS.from_json_dict(whole).to_wkt()


def for_axes(mapping: Attrs, x: AxisLabels, y: AxisLabels) -> dict[str, object]:
    """A grid mapping for a template's axes, which may have their own unit, or label corners."""
    result = dict(mapping)
    if (metres := length(x.unit)) and x.gain == y.gain and "crs_wkt" in mapping:
        # GDAL and rioxarray take the axes to be in the unit of the WKT.
        wkt = _in_unit(mapping["crs_wkt"], x.unit, metres)
        transform = numbers(mapping, "GeoTransform", "the result") / x.gain
        stated = " ".join(map(repr, transform.tolist()))
        result = {**cf_parameters(wkt), "crs_wkt": wkt, "GeoTransform": stated}
    else:  # CF has a false origin in the axes' unit
        gains = {"false_easting": x.gain, "false_northing": y.gain}
        result |= {key: mapping[key] / gain for key, gain in gains.items() if key in mapping}
    if x.to_corner:
        c, f = (float((min if axis.to_corner > 0 else max)(axis.values)) for axis in (x, y))
        result["transform"] = [x.to_corner, 0.0, c, 0.0, y.to_corner, f]
    return result
