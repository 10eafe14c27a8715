"""The steps that stop an exported series at its domain.

Beyond it, a polynomial folds distant places back across the map. But the limit has a price. Where
several datum shifts could serve, PROJ projects the outline of each one's area, and drops a shift
whose outline fails throughout. Around a small domain, that is every shift.
"""

import re
from typing import TYPE_CHECKING

import numpy as np

from ..arrays.kinds import Array
from ..checks import Bounds
from ..geodesy.datum import Datum, as_datum, horizontal

if TYPE_CHECKING:
    from pyproj import CRS

_SLACK = 1e-3  # metres, so that rounding does not shut out the domain's own edge
_LIMIT = re.compile(
    r"(?<=operation method: )\+proj=pipeline \+step \+inv (\+proj=affine [^\"]+?) "
    r"\+step \+proj=horner [^\"]+? \+step \1 \+step "
)
_SAME = 0.01  # metres: a shift and its inverse may not close to less


def limited(step: str, low: complex, high: complex, a: float) -> str:
    """A pipeline that takes ``step`` within a box, and fails beyond it in both directions.

    The corners are northing + i·easting. ``horner`` refuses what lies beyond its range, which is a
    square. So the box is mapped onto the unit square, sent through the polynomial w, and put back.
    """
    middle = (low + high) / 2
    reach = (high - low) / 2 + complex(_SLACK, _SLACK)
    square_to_box = (
        f"+proj=affine +xoff={middle.imag:.4f} +yoff={middle.real:.4f} "
        f"+s11={reach.imag:.4f} +s22={reach.real:.4f}"
    )
    identity = (
        f"+proj=horner +a={a!r} +deg=1 +range=1 "
        "+fwd_origin=0,0 +inv_origin=0,0 +fwd_c=0,0,1,0 +inv_c=0,0,1,0"
    )
    steps = [f"+inv {square_to_box}", identity, square_to_box, step]
    return " +step ".join(["+proj=pipeline", *steps])


def has_limit(crs: "CRS") -> bool:
    return bool(_LIMIT.search(crs.to_wkt()))


def without_limit(crs: "CRS") -> "CRS":
    """The same map, without a limit. Any other CRS comes back as it is."""
    import pyproj

    text, count = _LIMIT.subn("", crs.to_wkt())
    return pyproj.CRS(text) if count else crs


def _misses(crs: "CRS", lon: Array, lat: Array, east: Array, north: Array) -> Array:
    """How far PROJ's way from WGS 84 strays from the right points, at worst: there, and back."""
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    except pyproj.exceptions.ProjError:
        return np.full(2, np.inf)
    unit = crs.axis_info[0].unit_conversion_factor
    there = np.hypot(*np.subtract(transformer.transform(lon, lat), (east, north))) * unit
    end_lon, end_lat = transformer.transform(east, north, direction="INVERSE")
    _, _, back = pyproj.Geod(ellps="WGS84").inv(lon, lat, end_lon, end_lat)
    return np.array([there.max(), np.fmax.reduce(back, initial=0)])


def spoils_shift(crs: "CRS", datum: Datum, area: Bounds) -> bool:
    """Whether its limit makes PROJ's way between WGS 84 and this CRS fail, or go further astray."""
    import pyproj

    if datum.crs is None or datum == as_datum("WGS84") or crs.is_bound:  # PROJ has no choice
        return False
    west, south, east, north = area
    lattice = np.meshgrid(np.linspace(west, east, 9)[1:-1], np.linspace(south, north, 9)[1:-1])
    lon, lat = (angles.ravel() for angles in lattice)
    base = horizontal(datum.to_crs())
    try:
        shift = pyproj.Transformer.from_crs("EPSG:4326", base, always_xy=True)
    except pyproj.exceptions.ProjError:  # on another planet
        return False
    project = pyproj.Transformer.from_crs(base, crs, always_xy=True)
    points = np.array([lon, lat, *project.transform(*shift.transform(lon, lat))])
    points = points[:, np.isfinite(points).all(axis=0)]
    if not points.size or (misses := _misses(crs, *points)).max() < _SAME:
        return False
    return bool((misses > _misses(without_limit(crs), *points) + _SAME).any())
