"""What the cylindrical projections share: x = ``false_easting`` + ``width``·l, l in degrees."""

from .compiler import Record, formula
from .elementary import NAN, wrap
from .lanes import Lanes, fma, where


@formula
def unrolled(c: Record, lon: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    l = wrap(lon - c.lon0)
    known = (l == l) & (north == north)
    return where(known, fma(l, c.width, c.false_easting), NAN), where(known, north, NAN)


@formula
def straight_partials(lon: Lanes, k: Lanes, h: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    zero = (lon - lon) + (k - k)  # NaN for a bad point
    return k + zero, zero, zero, h + zero


@formula
def point_on(c: Record, east: Lanes, lat: Lanes) -> tuple[Lanes, Lanes]:
    """World maps run past the antimeridian, so the map repeats once on either side."""
    l = (east - c.false_easting) * (1 / c.width)
    inside = (abs(l) <= 540.0) & (lat == lat)
    return where(inside, wrap(l + c.lon0), NAN), where(inside, lat, NAN)
