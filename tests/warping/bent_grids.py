"""Curvilinear grids from formulas, and a field on them whose bilinear error is known."""

import numpy as np
import pyproj
import xarray as xr

TILT = np.array([0.48, -0.6, 0.64])  # a unit vector


def vectors(lon, lat):
    lon, lat = np.radians(np.broadcast_arrays(lon, lat), dtype=float)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


def field(lon, lat):
    """Its slope and its curvature are at most 1, on the unit sphere."""
    return vectors(lon, lat) @ TILT


def bilinear_error(lon, lat):
    """An eighth of the longest steps' squares, along both axes."""
    points = vectors(lon, lat)
    return sum(np.nanmax((np.diff(points, axis=axis) ** 2).sum(-1)) for axis in (0, 1)) / 8


def on_grid(lon, lat, values=None, dims=("nj", "ni")):
    coords = {"lon": (dims, lon), "lat": (dims, lat)}
    return xr.DataArray(field(lon, lat) if values is None else values, coords, dims, "v")


def centres(result):
    """The longitude and latitude of a result's pixels, by pyproj."""
    if "lon" in result.coords:
        lat, lon = xr.broadcast(result.lat, result.lon)
        return lon.values, lat.values
    crs = pyproj.CRS(result.spatial_ref.crs_wkt)
    back = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    return back.transform(*np.meshgrid(result.x, result.y))


def miss(result):
    return abs(result.values - field(*centres(result)))


def local(lon, lat):
    """A map in kilometres about a point."""
    return pyproj.Proj(f"+proj=stere +lon_0={lon} +lat_0={lat} +datum=WGS84 +units=km")


def bent(lon, lat, rows=60, columns=80, step=10):
    """A turned and wavy grid about a point, in steps of about so many kilometres."""
    i, j = np.mgrid[:rows, :columns] - np.array([rows - 1, columns - 1])[:, None, None] / 2
    u, v = j + rows / 30 * np.sin(5 * i / rows), i + columns / 30 * np.cos(5 * j / columns)
    return local(lon, lat)(step * (0.9 * u - 0.4 * v), step * (0.4 * u + 0.9 * v), inverse=True)


def tripolar(pivot, has_halo, columns=120):
    """Ellipses that close to a line through the Arctic, as NEMO's rows do. It ends near 78° S.

    With a ``pivot`` T, a row lies on that line; with F, it runs between two.
    """
    step, halo = 2 * np.pi / columns, int(has_halo)
    rows = np.arange(int(4.1 / step), -1 - halo, -1) + (0.5 if pivot == "F" else 0)
    angles = np.arange(-halo, columns + halo) + (0.5 if pivot == "F" else 0)
    z = 0.32 * np.cosh(step * (rows[:, None] + 1j * angles))
    return np.angle(z, deg=True) + 73, 90 - 2 * np.degrees(np.arctan(abs(z)))


def scans(count=12, detectors=10, columns=101):
    """A swath whose scans widen towards its edges, where they overlap by half, as MODIS's do."""
    scan, detector = np.divmod(np.arange(count * detectors)[:, None], detectors)
    across = np.linspace(-1, 1, columns)
    along = detectors * (scan - count / 2) + (detector - (detectors - 1) / 2) * (1 + across**2)
    return local(20, 40)(5 * 50 * (across + across**3 / 3) + 0 * along, 5 * along, inverse=True)
