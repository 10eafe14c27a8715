"""Our projections as CRSs that PROJ, GDAL and QGIS compute.

A series is a Mercator followed by PROJ's ``horner``, because Mercator's coordinates are a·(q + il).
The others are ordinary CRSs. The remark of each holds its definition, for isocol to read back.
"""

import functools
import math
import warnings
from typing import Any
from urllib.parse import quote

import numpy as np

from ..errors import IsocolError
from ..geodesy.datum import horizontal
from . import definition
from .base import Conformal, Projection
from .conic import Conic, LambertConic
from .external import External
from .mercator import Mercator
from .series import Series
from .transverse_mercator import TransverseMercator

REMARK = "isocol definition: "

_METHODS = {
    9807: "Transverse Mercator",
    9801: "Lambert Conic Conformal (1SP)",
    9802: "Lambert Conic Conformal (2SP)",
    9804: "Mercator (variant A)",
    1024: "Popular Visualisation Pseudo Mercator",
}
_PARAMETERS = {
    8801: ("Latitude of natural origin", "degree"),
    8802: ("Longitude of natural origin", "degree"),
    8805: ("Scale factor at natural origin", "unity"),
    8806: ("False easting", "length"),
    8807: ("False northing", "length"),
    8821: ("Latitude of false origin", "degree"),
    8822: ("Longitude of false origin", "degree"),
    8823: ("Latitude of 1st standard parallel", "degree"),
    8824: ("Latitude of 2nd standard parallel", "degree"),
    8826: ("Easting at false origin", "length"),
    8827: ("Northing at false origin", "length"),
}


def _length_unit(metres: float) -> Any:
    name = (
        "foot"
        if metres == 0.3048
        else "US survey foot"
        if math.isclose(metres, 1200 / 3937)
        else "unit"
    )
    return (
        "metre"
        if metres == 1
        else {"type": "LinearUnit", "name": name, "conversion_factor": metres}
    )


def _axes(unit: float) -> dict[str, Any]:
    axes = [
        {"name": name, "abbreviation": name[0], "direction": direction, "unit": _length_unit(unit)}
        for name, direction in (("Easting", "east"), ("Northing", "north"))
    ]
    return {"subtype": "Cartesian", "axis": axes}


def _projected(p: Conformal, method: int, values: dict[int, float], unit: float) -> dict[str, Any]:
    def epsg(name: str, code: int) -> dict[str, Any]:
        return {"name": name, "id": {"authority": "EPSG", "code": code}}

    parameters = []
    for code, value in values.items():
        name, kind = _PARAMETERS[code]
        measure = _length_unit(unit) if kind == "length" else kind
        parameters.append({**epsg(name, code), "value": float(value), "unit": measure})
    conversion = {"name": _METHODS[method], "method": epsg(_METHODS[method], method)}
    return {
        "type": "ProjectedCRS",
        "name": f"{p.datum} / {_METHODS[method]}",
        "base_crs": horizontal(p.datum.to_crs()).to_json_dict(),
        "conversion": {**conversion, "parameters": parameters},
        "coordinate_system": _axes(unit),
    }


def _ordinary(p: Conformal, lon: float) -> tuple[int, dict[int, float]]:
    def natural(lat: float, scale: float, north: float) -> dict[int, float]:
        return {8801: lat, 8802: lon, 8805: scale, 8806: p.false_easting, 8807: north}

    if isinstance(p, TransverseMercator):
        return 9807, natural(p.origin_latitude, p.scale_factor, p.false_northing)
    if isinstance(p, Mercator) and not p.web:
        return 9804, natural(0, p._equator_scale, p.false_northing)
    if isinstance(p, Mercator) and p._equator_scale == 1:
        return 1024, {8801: 0, 8802: lon, 8806: p.false_easting, 8807: p.false_northing}
    if isinstance(p, LambertConic) and len(set(p.standard_parallels)) == 2 and p.scale_factor == 1:
        first, second = p.standard_parallels
        origin = {8821: p.origin_latitude, 8822: lon, 8823: first, 8824: second}
        return 9802, origin | {8826: p.false_easting, 8827: p.false_northing}
    if isinstance(p, Conic):  # every cone is a tangent one with a scale factor
        cone, geometry = p._make_cone(), p._geometry
        tangent = isinstance(p, LambertConic) and len(set(p.standard_parallels)) == 1
        lat = p.standard_parallels[0] if tangent else math.degrees(math.asin(cone.delta))
        b = math.radians(lat)
        scale = p.scale_factor * cone.slope_at(geometry, b) / geometry.parallel_radius(b)
        return 9801, natural(lat, scale, p._northing_at(b))
    raise IsocolError(f"No CRS describes {p.name}. Save it as JSON instead.")


def _derived(p: Series, lon: float) -> dict[str, Any]:
    geometry = p._geometry
    a, q0 = geometry.a, geometry.isometric_step(0.0, math.radians(p.origin_latitude))
    # The Mercator's northing is rounded, because PROJ writes parameters to 15 digits only.
    offset = round(a * q0)
    mercator = _projected(p, 9804, {8801: 0, 8802: lon, 8805: 1, 8806: 0, 8807: -offset}, 1.0)
    c = p._taylor.astype(complex) * p.scale_factor * (1 / a) ** np.arange(p._taylor.size)
    if (abs(c) < 1e-300)[p._taylor != 0].any():
        raise IsocolError(f"PROJ cannot hold a series of degree {c.size - 1}. Use 40 or less.")
    c[0] = complex(p.false_northing, p.false_easting) * p.unit
    step = (
        f"+proj=horner +a={a!r} +deg={c.size - 1} +range=40000000 "
        f"+fwd_origin=0,{float(a * q0 - offset)!r} +inv_tolerance=1e-8 "
        f"+fwd_c={','.join(map(repr, c.view(float).tolist())).replace('e+', 'e')}"
    )
    return {
        "type": "DerivedProjectedCRS",
        "base_crs": mercator,
        "conversion": {
            "name": "Complex Horner series",
            "method": {"name": f"PROJ-based operation method: {step}"},
        },
        "coordinate_system": _axes(p.unit),
    }


@functools.lru_cache(maxsize=64)
def _build(text: str) -> Any:
    import pyproj

    p = definition.loads(text)
    if not isinstance(p, Conformal):
        raise IsocolError(
            f"PROJ cannot express {p.name}, a polyconic defined by a table, so it has no CRS. "
            "Save it as JSON (--format json). isocol's own rasters carry that definition."
        )
    lon = p.origin_longitude - p.datum.angles[0]
    document = (
        _derived(p, lon) if isinstance(p, Series) else _projected(p, *_ordinary(p, lon), p.unit)
    )
    west, south, east, north = p.area
    west, east = (
        (-180, 180) if east - west >= 360 else (math.remainder(x, 360) for x in (west, east))
    )
    edges = {"west_longitude": west, "south_latitude": south, "east_longitude": east}
    # pyproj takes any text with a brace for JSON.
    name = p.name.translate(str.maketrans("{}", "()"))
    document |= {"name": name, "remarks": REMARK + quote(text, safe=" ,:")}
    document |= {"scope": "Mapping.", "bbox": {**edges, "north_latitude": north}}
    crs = pyproj.CRS.from_json_dict(document)
    bound = p.datum.to_crs()
    if bound.is_bound:
        crs = pyproj.crs.BoundCRS(crs, bound.target_crs, bound.coordinate_operation)
    return pyproj.CRS(crs.to_wkt())


def to_crs(p: Projection) -> Any:
    import pyproj

    wkt = p.wkt if isinstance(p, External) else p._source_crs
    return pyproj.CRS(wkt) if wkt else _build(definition.dumps(p))


def to_proj(p: Projection) -> str:
    """A PROJ string; for a series, a pipeline from longitude and latitude in degrees."""
    import pyproj

    crs = to_crs(p)
    if horizontal(crs).type_name == "Derived Projected CRS":
        base = horizontal(p.datum.to_crs())
        pipeline = pyproj.Transformer.from_crs(base, horizontal(crs), always_xy=True)
        return str(pipeline.to_proj4())
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # that WKT holds more
        return str(crs.to_proj4())
