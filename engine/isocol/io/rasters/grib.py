"""Place a GRIB file by its own messages.

GDAL gives every message the first one's grid, spaces Gaussian latitudes evenly, trusts rounded
increments, and takes the first point for a western one. It does put the values in order: north at
the top, and west on the left.
"""

import contextlib
import gzip
import os
import re
import tarfile
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, TYPE_CHECKING, NamedTuple

import numpy as np

from ...arrays.kinds import Array
from ...errors import AccuracyWarning, IsocolError, warn
from ...projections.geographic import flat_map
from ...projections.lookup import reference_system
from ...rasters.decoding.axes import AxisSpacing, spacing
from ...rasters.decoding.systems import taken_as_wgs84
from ...rasters.raster import GeoBox
from . import grib_messages as kinds
from .grib_messages import GribGrid, UnknownGrid, grids_in
from .names import local_file, unreadable

if TYPE_CHECKING:
    import pyproj

CRS_NAME = "Coordinate System imported from GRIB file"  # GDAL's, also in what it converts
_WESTWARD, _NORTHWARD, _STAGGERED = 0x80, 0x40, 0x0F  # bits of the scanning mode
_METEOSAT_SHAPE = 3712, 3712  # the one space view that GDAL knows
_HEADING = 1024  # bytes, within which GDAL looks for a first message
_AGREEMENT = 1e-3  # pixels


class Placement(NamedTuple):
    """If it ``is_gdals``, GDAL has it right, and may roll a world's columns to start at 180°W."""

    geobox: GeoBox
    is_gdals: bool


def on_wgs84(wkt: str) -> str:
    """A model's sphere is no datum: its longitudes and latitudes are those of WGS 84."""
    if CRS_NAME not in wkt:
        return wkt
    import pyproj

    crs, wgs84 = pyproj.CRS(wkt), pyproj.CRS(4326)
    figure = crs.ellipsoid
    if crs.is_bound or figure is None or (figure.inverse_flattening and figure != wgs84.ellipsoid):
        return wkt
    if crs.is_geographic and not crs.is_derived:
        return wgs84.to_wkt()
    if crs.is_geographic:  # a rotation is the same on any figure
        return crs.from_json_dict(crs.to_json_dict() | {"base_crs": wgs84.to_json_dict()}).to_wkt()
    return taken_as_wgs84(wkt, "GRIB")


@contextlib.contextmanager
def _bytes_of(location: str) -> Iterator[IO[bytes] | None]:
    """None where only GDAL can get at them."""
    start, stop = local_file(location) or (0, 0)
    wrapper, path = location[:start].rstrip("{"), location[start:stop]
    member = re.sub(r"^}?[\\/]*", "", location[stop:])
    with contextlib.ExitStack() as stack:
        if os.path.isfile(location):
            yield stack.enter_context(open(location, "rb"))
        elif wrapper == "/vsigzip/":
            yield stack.enter_context(gzip.open(path))  # type: ignore[misc]
        elif wrapper == "/vsizip/":
            archive = stack.enter_context(zipfile.ZipFile(path))
            names = [name for name in archive.namelist() if member in (name, "")]
            yield stack.enter_context(archive.open(names[0])) if len(names) == 1 else None
        elif wrapper == "/vsitar/":
            tar = stack.enter_context(tarfile.open(path))
            yield tar.extractfile(member) if member in tar.getnames() else None
        else:
            yield None


def _refused(name: str, grid: object) -> IsocolError:
    return IsocolError(
        f"{name} lies on {grid}, which isocol cannot place. Convert the file to a regular grid "
        "first, for example with: cdo remapbil,global_0.25 FILE regular.grb."
    )


def _check_known(grid: GribGrid, name: str) -> None:
    if grid.scanning & _STAGGERED:
        raise _refused(name, "a staggered grid")
    if grid.is_turned:
        raise _refused(name, f"a {grid.kind} grid that is turned by a further angle")
    if grid.kind == kinds.TRANSVERSE and grid.scanning & (_WESTWARD | _NORTHWARD) != _NORTHWARD:
        raise _refused(name, "a transverse Mercator grid that does not start in the south-west")
    if grid.kind == kinds.SPACE_VIEW and (grid.shape != _METEOSAT_SHAPE or any(grid.first)):
        raise _refused(name, "a space view other than Meteosat's whole disc from 0°")


def _is_same(a: GribGrid, b: GribGrid) -> bool:
    """Longitudes may be of either convention, and the two editions round them differently."""
    misses = (np.subtract(a.first + a.last, b.first + b.last) + 180) % 360 - 180
    if abs(misses).max() > 1.01 * max(a.quantum, b.quantum):
        return False
    if a.kind == kinds.LONLAT or a.kind == kinds.GAUSSIAN:
        b = b._replace(terms=a.terms)  # the figure of the Earth does not move them
    return a == b._replace(first=a.first, last=a.last, quantum=a.quantum)


def grid_of(location: str, name: str) -> GribGrid | None:
    """The one grid of all its messages. None, with a warning, if they are out of reach."""
    try:
        with _bytes_of(location) as file:
            grids = [] if file is None else list(dict.fromkeys(grids_in(file)))
    except UnknownGrid as error:
        raise _refused(name, error) from None
    except (EOFError, zipfile.BadZipFile, tarfile.TarError):
        raise unreadable(name, "A message is not as long as its header says.") from None
    if not grids:
        warn(
            f"The messages of {name} cannot be checked, because isocol cannot read them at that "
            "location. GDAL misplaces Gaussian grids, and files whose messages lie on different "
            "grids. To be sure of the result, copy the file to a local disk and warp the copy.",
            AccuracyWarning,
        )
        return None
    if other := next((grid for grid in grids if not _is_same(grids[0], grid)), None):
        both = " and ".join(
            f"{g.shape[1]} × {g.shape[0]} points from {g.first[0]:g}°, {g.first[1]:g}°"
            for g in (grids[0], other)
        )
        raise IsocolError(
            f"The messages of {name} lie on different grids ({both}). Split the file by grid, "
            'for example with ecCodes: grib_copy FILE "part_[md5GridSection].grb".'
        )
    _check_known(grids[0], name)
    return grids[0]


def explain_failure(location: str, name: str) -> None:
    """Refuse a file that GDAL cannot open by its grid, if that is the cause."""
    with contextlib.suppress(OSError, EOFError, zipfile.BadZipFile, tarfile.TarError):
        with _bytes_of(location) as file:
            is_grib = file is not None and b"GRIB" in file.read(_HEADING)
        if is_grib:
            grid_of(location, name)


def _longitudes(grid: GribGrid, lone_step: float) -> AxisSpacing:
    columns = grid.shape[1]
    west, east = (grid.first[0], grid.last[0])[:: -1 if grid.scanning & _WESTWARD else 1]
    span = east - west if east > west else (east - west) % 360 or 360
    step = span / (columns - 1) if columns > 1 else lone_step
    if abs(step * columns - 360) < 3 * grid.quantum:
        step = 360 / columns
    return AxisSpacing(west - 360 * (west >= 180) - step / 2, step)


def _gaussian_latitudes(grid: GribGrid, name: str) -> Array:
    from scipy.special import roots_legendre

    south, north = sorted((grid.first[1], grid.last[1]))
    if 0 < grid.parallels <= 8000:  # the finest that is defined
        every = np.degrees(np.arcsin(roots_legendre(2 * grid.parallels)[0]))[::-1]
        top, bottom = (abs(every - latitude).argmin() for latitude in (north, south))
        if bottom - top + 1 == grid.shape[0]:
            return np.asarray(every[top : bottom + 1])
    raise _refused(name, "a Gaussian grid whose latitudes do not match its stated number of rows")


def _latitudes(grid: GribGrid, lone_step: float, name: str) -> AxisSpacing:
    rows = grid.shape[0]
    if grid.kind == kinds.GAUSSIAN and rows > 1:
        return spacing(_gaussian_latitudes(grid, name), 0, None, 90, name)
    south, north = sorted((grid.first[1], grid.last[1]))
    if rows > 1 and (grid.last[1] > grid.first[1]) != bool(grid.scanning & _NORTHWARD):
        raise _refused(name, "a grid whose scanning mode contradicts its first and last latitude")
    step = (north - south) / (rows - 1) if rows > 1 else lone_step
    return AxisSpacing(north + step / 2, -step)


def _of_angles(grid: GribGrid, gdals: GeoBox, name: str) -> GeoBox:
    x = _longitudes(grid, abs(gdals.transform[0]))
    y = _latitudes(grid, abs(gdals.transform[4]), name)
    return replace(gdals, transform=(x.step, 0, x.edge, 0, y.step, y.edge), y_knots=y.knots)


def _on_map(geobox: GeoBox, lon: float, lat: float) -> tuple[float, float]:
    x, y = np.array([[lon], [lat]], float)
    flat_map(geobox.system).forward(x, y, x, y)
    return x.item(), y.item()


def _projected(grid: GribGrid, gdals: GeoBox) -> GeoBox:
    (rows, columns), (dx, dy) = grid.shape, grid.steps
    x, y = _on_map(gdals, *grid.first)
    west = x - dx * (columns - 0.5 if grid.scanning & _WESTWARD else 0.5)
    north = y + dy * (rows - 0.5 if grid.scanning & _NORTHWARD else 0.5)
    return replace(gdals, transform=(dx, 0, west, 0, -dy, north))


def _centred(geobox: GeoBox, crs: "pyproj.CRS") -> GeoBox:
    """A Mercator grid across the antimeridian runs off GDAL's map, which is centred on 0°."""
    dx, _, west, *rest = geobox.transform
    half_turn = abs(_on_map(geobox, 180, 0)[0])
    half_width = dx * geobox.columns / 2
    if abs(west + half_width) + half_width <= half_turn:
        return geobox
    description = crs.to_json_dict()
    for term in description["conversion"]["parameters"]:
        if term["name"] == "Longitude of natural origin":
            term["value"] = (180 * (west + half_width) / half_turn + 180) % 360 - 180
    system = reference_system(on_wgs84(crs.from_json_dict(description).to_wkt()))
    return replace(geobox, system=system, transform=(dx, 0, -half_width, *rest))


def _agrees(ours: GeoBox, gdals: GeoBox, grid: GribGrid) -> bool:
    if grid.scanning & _WESTWARD:  # GDAL may roll the columns from the wrong end
        return False
    corners = np.array([0, ours.columns]), np.array([0, ours.rows])
    misses = np.subtract(gdals.to_map(*corners), ours.to_map(*corners))
    step = ours.transform[0]
    if ours.period and step:
        turn = step if ours.is_periodic else ours.period
        misses[0] -= turn * np.rint(misses[0, 0] / turn)
    tolerance = max(_AGREEMENT * step, grid.quantum if ours.period else 0)
    return ours.is_affine and ours.system == gdals.system and bool(abs(misses).max() <= tolerance)


def placement(grid: GribGrid, gdals: GeoBox, wkt: str, name: str, keeps_crs: bool) -> Placement:
    """``gdals`` and ``wkt`` are GDAL's word. Unless it ``keeps_crs``, a map may be re-centred."""
    import pyproj

    if grid.kind in (kinds.TRANSVERSE, kinds.SPACE_VIEW):
        return Placement(gdals, True)
    is_projected = grid.kind in (kinds.MERCATOR, kinds.PROJECTED)
    if grid.shape != (gdals.rows, gdals.columns) or is_projected == bool(gdals.period):
        raise _refused(name, "a grid that GDAL misreads")
    ours = _projected(grid, gdals) if is_projected else _of_angles(grid, gdals, name)
    if grid.kind == kinds.MERCATOR and not keeps_crs:
        ours = _centred(ours, pyproj.CRS(wkt))
    return Placement(gdals, True) if _agrees(ours, gdals, grid) else Placement(ours, False)
