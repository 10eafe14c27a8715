"""CRSs that PROJ, GDAL and QGIS compute, built as PROJJSON.

A series is a Mercator followed by PROJ's ``horner``, because Mercator's coordinates are a·(q + il).
The others are ordinary CRSs. The remark of each holds its definition, for isocol to read back.
"""

import math
import warnings
from typing import TYPE_CHECKING, NamedTuple, TypeAlias
from urllib.parse import quote

import numpy as np

from ..arrays.kinds import ComplexArray
from ..checks import Bounds
from ..errors import IsocolError
from ..geodesy.datum import Datum, horizontal
from ..units import length_name
from .domain_limit import limited, spoils_shift, without_limit
from .methods import EAST_NORTH, MERCATOR_A, Conversion, Horner
from .reading import REMARK, is_derived_projected

if TYPE_CHECKING:
    from pyproj import CRS


_ProjJson: TypeAlias = dict[str, object]


class Labels(NamedTuple):
    """What a CRS says beside its mathematics."""

    name: str
    area: Bounds
    definition: str


def _length_unit(metres: float) -> str | _ProjJson:
    if metres == 1:
        return "metre"
    return {
        "type": "LinearUnit",
        "name": length_name(metres) or "unit",
        "conversion_factor": metres,
    }


def _axes(unit: float, directions: tuple[str, str] = EAST_NORTH) -> _ProjJson:
    axes = [
        {
            "name": f"{direction.capitalize()}ing",
            "abbreviation": direction[0].upper(),
            "direction": direction,
            "unit": _length_unit(unit),
        }
        for direction in directions
    ]
    return {"subtype": "Cartesian", "axis": axes}


def _identified(name: str, code: int) -> _ProjJson:
    return {"name": name, "id": {"authority": "EPSG", "code": code}} if code else {"name": name}


def _projected(conversion: Conversion, datum: Datum, unit: float) -> _ProjJson:
    method, values = conversion
    parameters = []
    for term, name in sorted(method.terms.items()):
        value = values[name] - datum.angles.meridian * (name == "origin_longitude")
        measure = _length_unit(unit) if term.unit == "length" else term.unit
        parameters.append(_identified(term.name, term.code) | {"value": value, "unit": measure})
    return {
        "type": "ProjectedCRS",
        "name": f"{datum} / {method.name}",
        "base_crs": horizontal(datum.to_crs()).to_json_dict(),
        "conversion": {
            "name": method.name,
            "method": _identified(method.name, method.code),
            "parameters": parameters,
        },
        "coordinate_system": _axes(unit, method.axes),
    }


def _polynomial(coefficients: ComplexArray, origin: float, a: float) -> str:
    """The step from Mercator's metres, in which the series' origin has the northing ``origin``."""
    degree = coefficients.size - 1
    c = coefficients * (1 / a) ** np.arange(degree + 1)
    if (abs(c) < 1e-300)[coefficients != 0].any():
        raise IsocolError(
            f"PROJ cannot hold a series of degree {degree}. Use a degree of 40 or less."
        )
    return (
        f"+proj=horner +a={a!r} +deg={degree} +range=40000000 "
        f"+fwd_origin=0,{origin!r} +inv_tolerance=1e-8 "
        f"+fwd_c={','.join(map(repr, c.view(float).tolist())).replace('e+', 'e')}"
    )


def _derived(series: Horner, datum: Datum, unit: float) -> _ProjJson:
    a = datum.ellipsoid.semimajor_axis
    # The Mercator's northing is rounded, because PROJ writes parameters to 15 digits only.
    offset = round(a * series.isometric)
    origin = a * series.isometric - offset
    mercator = {
        "origin_latitude": 0.0,
        "origin_longitude": series.origin_longitude,
        "scale_factor": 1.0,
        "false_easting": 0.0,
        "false_northing": float(-offset),
    }
    low, high = (a * corner + origin for corner in series.corners)
    pipeline = limited(_polynomial(series.coefficients, origin, a), low, high, a)
    return {
        "type": "DerivedProjectedCRS",
        "base_crs": _projected(Conversion(MERCATOR_A, mercator), datum, 1.0),
        "conversion": {
            "name": "Complex Horner series",
            "method": {"name": f"PROJ-based operation method: {pipeline}"},
        },
        "coordinate_system": _axes(unit),
    }


def _labelled(labels: Labels) -> _ProjJson:
    west, south, east, north = labels.area
    if east - west >= 360:
        west, east = -180, 180
    return {
        # pyproj takes any text with a brace for JSON.
        "name": labels.name.translate(str.maketrans("{}", "()")),
        "remarks": REMARK + quote(labels.definition, safe=" ,:"),
        "scope": "Mapping.",
        "bbox": {
            "west_longitude": math.remainder(west, 360),
            "south_latitude": south,
            "east_longitude": math.remainder(east, 360),
            "north_latitude": north,
        },
    }


def build_crs(mapping: Conversion | Horner, datum: Datum, unit: float, labels: Labels) -> "CRS":
    import pyproj

    if isinstance(mapping, Horner):
        document = _derived(mapping, datum, unit)
    else:
        document = _projected(mapping, datum, unit)
    crs = pyproj.CRS.from_json_dict(document | _labelled(labels))
    base = datum.to_crs()
    if base.is_bound:
        crs = pyproj.crs.BoundCRS(crs, base.target_crs, base.coordinate_operation)
    crs = pyproj.CRS(crs.to_wkt())
    if isinstance(mapping, Horner) and spoils_shift(crs, datum, labels.area):
        return without_limit(crs)
    return crs


def proj_string(crs: "CRS") -> str:
    """A PROJ string; for a series, a pipeline from longitude and latitude in degrees."""
    import pyproj

    flat = horizontal(crs)
    if is_derived_projected(flat):
        return str(pyproj.Transformer.from_crs(flat.geodetic_crs, flat, always_xy=True).to_proj4())
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # that WKT holds more
        return str(crs.to_proj4())


def bound_by_grid(base: "CRS", name: str, grid: str) -> "CRS":
    """A projected CRS on a datum of its own, which the file ``grid`` shifts to WGS 84.

    Any other hub would crash GDAL 3.6, and a PROJ string can name no other.
    """
    import pyproj

    source = base.to_json_dict()
    source.pop("remarks", None)
    source["name"] = name
    source["base_crs"]["name"] = source["base_crs"]["datum"]["name"] = f"Base of {name}"
    grid_parameter = {
        "name": "Latitude and longitude difference file",
        "value": grid,
        "id": {"authority": "EPSG", "code": 8656},
    }
    document = {
        "type": "BoundCRS",
        "source_crs": source,
        "target_crs": pyproj.CRS("EPSG:4326").to_json_dict(),
        "transformation": {
            "name": f"Base of {name} to WGS 84",
            "method": {"name": "NTv2", "id": {"authority": "EPSG", "code": 9615}},
            "parameters": [grid_parameter],
        },
    }
    return pyproj.CRS(pyproj.CRS.from_json_dict(document).to_wkt())
