"""Rough distances on the Earth, for deciding what is near and what is far."""

import numpy as np
import shapely

from ..arrays.kinds import Array

RADIUS_KM = 6371.0
KM_PER_DEGREE = RADIUS_KM * np.pi / 180
_MOST_VERTICES = 1000


def in_space(lon: Array, lat: Array) -> Array:
    """Geocentric kilometres, a row for each point."""
    lam, phi = np.radians(lon), np.radians(lat)
    return RADIUS_KM * np.c_[np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)]


def beneath(point: Array) -> tuple[float, float]:
    """The longitude and latitude of a point in space."""
    x, y, z = point
    return float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))


def compass(lon: float, lat: float) -> tuple[Array, Array]:
    """The unit vectors to the east and to the north."""
    lam, phi = np.radians([lon, lat])
    east = np.array([-np.sin(lam), np.cos(lam), 0])
    return east, np.array([-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)])


def arc_of(chord: float) -> float:
    return 2 * RADIUS_KM * float(np.arcsin(min(chord / (2 * RADIUS_KM), 1)))


def diameter(shape: shapely.Geometry) -> float:
    """The greatest distance between two of a geometry's points, in kilometres."""
    vertices = shapely.get_coordinates(shapely.segmentize(shape, 1))
    points = in_space(*vertices.T)
    # Remote islands have few vertices, so thin by place and not by count.
    cell = max(np.ptp(points, axis=0).max(), 1e-9) / _MOST_VERTICES**0.5
    _, chosen = np.unique(np.floor(points / cell) @ (1e6, 1e3, 1), return_index=True)
    sparse = points[chosen] - points[0]
    squares = (sparse**2).sum(axis=1)
    end = chosen[(squares[:, None] + squares - 2 * sparse @ sparse.T).max(axis=0).argmax()]
    for _ in range(2):  # from the thinned ends to the true ones
        chords = np.linalg.norm(points - points[end], axis=1)
        end = chords.argmax()
    return arc_of(chords.max())


def position(lon: float, lat: float) -> str:
    """Such as 27.1°S 109.4°W."""
    lon = (lon + 180) % 360 - 180
    return f"{abs(lat):.1f}°{'S' if lat < 0 else 'N'} {abs(lon):.1f}°{'W' if lon < 0 else 'E'}"
