"""WRF domains, made with pyproj and the formulas of the model's own grid."""

import numpy as np
import pyproj
import xarray as xr

ROWS, COLUMNS = 24, 30
DEGREE = np.radians(6370000)
_MAPS = {
    1: "+proj=lcc +lat_1={TRUELAT1} +lat_2={TRUELAT2} +lon_0={STAND_LON}",
    2: "+proj=stere +lat_0={pole} +lat_ts={TRUELAT1} +lon_0={STAND_LON}",
    3: "+proj=merc +lat_ts={TRUELAT1} +lon_0={CEN_LON}",
}


def _attrs(number, lon, lat, meridian, first=0, second=0, step=20e3, pole=(90, 0)):
    keys = "CEN_LON CEN_LAT STAND_LON TRUELAT1 TRUELAT2 DX DY POLE_LAT POLE_LON MOAD_CEN_LAT"
    values = np.float32([lon, lat, meridian, first, second, step, step, *pole, lat - 2])
    sizes = {"WEST-EAST_GRID_DIMENSION": COLUMNS + 1, "SOUTH-NORTH_GRID_DIMENSION": ROWS + 1}
    return dict(zip(keys.split(), values, strict=True)) | sizes | {"MAP_PROJ": np.int32(number)}


DOMAINS = {
    "Lambert nest": _attrs(1, 32, 48, 10, 30, 60),
    "southern Lambert": _attrs(1, 150, -35, 135, -20, -40),
    "polar": _attrs(2, -40, 72, -68, 76),
    "south polar": _attrs(2, 120, -75, 180, -71),
    "Mercator across the antimeridian": _attrs(3, 179, -15, 1e20, -8, 1e20),
    "longitude and latitude": _attrs(6, -179.5, 40, 6, step=0.27 * DEGREE),
    "rotated": _attrs(6, 14, 52, -10, step=0.2 * DEGREE, pole=(40, 180)),
    "southern rotated": _attrs(6, 140, -30, 45, step=0.2 * DEGREE, pole=(55, 0)),
}


def _tilted(lon, lat, pole):
    """Between the true and the computational graticule, each counted from the other's pole."""
    lon, lat, pole = np.radians(lon), np.radians(lat), np.radians(pole)
    up = np.cos(pole) * np.cos(lat) * np.cos(lon) + np.sin(pole) * np.sin(lat)
    ahead = np.sin(pole) * np.cos(lat) * np.cos(lon) - np.cos(pole) * np.sin(lat)
    return np.degrees(np.arctan2(np.cos(lat) * np.sin(lon), ahead)), np.degrees(np.arcsin(up))


def lonlat_at(attrs, right, up):
    """Of points so many cells from the domain's centre."""
    a = {key: float(value) for key, value in attrs.items()}
    if a["MAP_PROJ"] != 6:
        text = _MAPS[a["MAP_PROJ"]].format(pole=np.copysign(90, a["TRUELAT1"]), **a)
        proj = pyproj.Proj(f"{text} +R=6370000")
        x, y = proj(a["CEN_LON"], a["CEN_LAT"])
        return proj(x + right * a["DX"], y + up * a["DY"], inverse=True)
    x, y = _tilted(a["CEN_LON"] + a["STAND_LON"] - 180, a["CEN_LAT"], a["POLE_LAT"])
    lon, lat = _tilted(x + 180 + right * a["DX"] / DEGREE, y + up * a["DY"] / DEGREE, a["POLE_LAT"])
    return (lon - a["STAND_LON"] + 180) % 360 - 180, lat


def field(lon, lat):
    return lat + 10 * np.sin(np.radians(lon))


def _wind(attrs, right, up, along):
    """The part along a grid line of a wind of 10 m/s to the east and 5 m/s to the north."""
    ahead = lonlat_at(attrs, right + 1e-4 * along[0], up + 1e-4 * along[1])
    azimuth = np.radians(pyproj.Geod(a=1e6, f=0).inv(*lonlat_at(attrs, right, up), *ahead)[0])
    return 10 * np.sin(azimuth) + 5 * np.cos(azimuth)


def wrfout(attrs):
    """``T2``, ``AT_U`` and ``AT_V`` hold the same field."""
    variables = {"Times": ("Time", np.array([b"2020-01-01_00:00:00", b"2020-01-01_01:00:00"]))}
    for suffix, wide, tall in ("", 0, 0), ("_U", 1, 0), ("_V", 0, 1):
        dims = "Time", "south_north" + "_stag" * tall, "west_east" + "_stag" * wide
        sizes = COLUMNS + wide, ROWS + tall
        places = np.meshgrid(*(np.arange(size) - (size - 1) / 2 for size in sizes))
        lon, lat = lonlat_at(attrs, *places)
        planes = {"XLONG" + suffix: lon, "XLAT" + suffix: lat}
        planes[f"AT{suffix}" if suffix else "T2"] = field(lon, lat)
        if not tall:
            planes["U" if wide else "U10"] = _wind(attrs, *places, (1, 0))
        if not wide:
            planes["V" if tall else "V10"] = _wind(attrs, *places, (0, 1))
        marks = {"stagger": "X" * wide + "Y" * tall, "MemoryOrder": "XY "}
        variables |= {k: (dims, np.float32([v, v]), marks) for k, v in planes.items()}
    dataset = xr.Dataset(variables, attrs=attrs)
    return dataset.set_coords([name for name in variables if name.startswith("XL")])
