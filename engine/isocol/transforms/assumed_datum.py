"""Degrees that state no CRS are read on the target's datum, though most are from GNSS."""

import numpy as np

from ..arrays.kinds import Array
from ..errors import AccuracyWarning, warn
from ..geodesy.angles import nearest_turn
from ..geodesy.datum import Datum, as_datum
from ..geodesy.ellipsoid import WGS84
from ..units import METRES_PER_DEGREE

_NEGLIGIBLE = 2.0  # metres: the accuracy of WGS 84 itself, as EPSG:4326 defines it
_LIKE_WGS84 = tuple(map(as_datum, ("WGS84", "ETRS89", "TUREF")))  # known without loading PROJ


def _gap(datum: Datum, lon: Array, lat: Array) -> float:
    """The most metres by which the shift from WGS 84 moves a point, or 0 if PROJ has none."""
    import pyproj

    try:
        shift = pyproj.Transformer.from_crs(4326, datum.to_crs(), always_xy=True)
    except pyproj.exceptions.ProjError:
        return 0.0
    x, y = shift.transform(lon, lat)
    known, (meridian, unit) = np.isfinite(x) & np.isfinite(y), datum.angles
    east = nearest_turn(x[known] * unit + meridian - lon[known]) * np.cos(np.radians(lat[known]))
    return float(np.hypot(east, y[known] * unit - lat[known]).max(initial=0)) * METRES_PER_DEGREE


def warn_of_assumed_datum(datum: Datum, lon: Array, lat: Array) -> None:
    """If it matters, at some of the points, that they are not read on WGS 84."""
    if datum.floating or datum.crs is None or datum in _LIKE_WGS84:
        return
    gap, shape = _gap(datum, lon, lat), datum.ellipsoid
    if gap >= _NEGLIGIBLE:
        size = f"is about {gap:.0f} m from WGS 84 here"
    elif shape.flattening and abs(shape.semimajor_axis - WGS84.semimajor_axis) > _NEGLIGIBLE:
        size = "may be hundreds of metres from WGS 84"  # no shift holds here; a sphere has none
    else:
        return
    own = "their CRS with --from" if "[" in datum.crs else f"--from {datum.crs}"
    warn(
        f"The longitudes and latitudes are read on the target's datum, {datum}, which {size}. "
        "If they are from GNSS (GPS) or a web map, give --from EPSG:4326. If they are really on "
        f"{datum}, give {own}, and this warning stops.",
        AccuracyWarning,
    )
