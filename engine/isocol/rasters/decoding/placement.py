"""The geobox of a labelled raster: its CRS and its axes, checked against each other."""

import math
import re
from typing import NamedTuple

import numpy as np

from ... import units
from ...arrays.dispatch import is_lazy
from ...arrays.kinds import Array, Pair
from ...errors import AccuracyWarning, IsocolError, warn
from ...geodesy.datum import as_datum
from ...grids.cf import grid_mappings
from ...grids.cf.attributes import DEFINITION, Attrs, numbers, packing, text
from ...grids.spec import AxisLabels, Template
from ...projections.geographic import Geographic, System
from ...projections.lookup import CRSLike
from ...transforms.angular import angular_unit
from ...transforms.pipeline import Pipeline
from ..raster import GeoBox
from . import axes, curvilinear
from .axes import AxisSpacing, CoordinateVariable
from .contents import Contents, Stored
from .systems import (
    Reference,
    checked,
    migrated,
    missing_crs,
    not_a_grid,
    reference,
    stated_reference,
)

_USUAL_NAMES = ("spatial_ref", "crs")
_WKT = {"crs_wkt", "spatial_ref"}
_IDENTITY = (1, 0, 0, 0, 1, 0)
_PARTS = 32  # of each side, at whose ends doubtful axes are checked
_DATUM_SLACK = 1000  # metres: two-dimensional coordinates are often on another datum


class Plane(NamedTuple):
    """The two spatial dims of a variable."""

    y: CoordinateVariable
    x: CoordinateVariable

    @property
    def dims(self) -> tuple[str, str]:
        return self.y.dim, self.x.dim


def mapping_name(stored: Stored, plane: Plane) -> str:
    """From ``crs``, or from the long form ``crs: x y other: lat lon``."""
    stated = stored.refers_to("grid_mapping").strip()
    entries = re.findall(r"(\S+)\s*:((?:\s*[^\s:]+(?![^\s]*\s*:))*)", stated)
    for name, coordinates in entries:
        if {plane.x.name, plane.y.name} <= set(coordinates.split()):
            return str(name)
    return "" if entries else stated


def _mapping(contents: Contents, names: list[str], plane: Plane) -> tuple[str, Attrs]:
    stated = {mapping_name(contents.variables[name], plane) for name in names} - {""}
    if len(stated) > 1:
        raise IsocolError(
            f"The variables of {contents.name} have different grid mappings: "
            f"{', '.join(sorted(stated))}. Choose variables that share one grid mapping, with "
            "variables= (--variables)."
        )
    described = [n for n, v in contents.variables.items() if "grid_mapping_name" in v.attrs]
    is_lonlat = plane.x.is_lonlat and plane.y.is_lonlat
    unlinked = described if len(described) == 1 and not stated and not is_lonlat else []
    for name in (*stated, *_USUAL_NAMES, *unlinked):
        if name in contents.variables:
            return name, contents.variables[name].attrs
    return next(iter(stated), ""), {}


def _are_degrees(plane: Plane, owner: str) -> bool:
    if not (plane.x.is_lonlat and plane.y.is_lonlat):
        return False
    lat, lon = (abs(c.values(owner)).max() * (units.angle(c.unit) or 1) for c in plane)
    return bool(lat <= 90.001 and lon <= 540)


def _reference(
    contents: Contents, plane: Plane, name: str, mapping: Attrs, attrs: Attrs
) -> Reference | None:
    owner = contents.name
    crs = grid_mappings.stated_crs(mapping, attrs, plane.x.unit, owner)
    found = stated_reference(crs, text(mapping, DEFINITION) or text(attrs, DEFINITION), owner)
    if found is not None:
        _check_rotation(mapping, plane, owner)
        vertical = found.vertical or grid_mappings.stated_vertical(mapping)
        return Reference(found.system, vertical)
    is_absent = bool(name) and name not in contents.variables
    absence = (
        f"{owner} names the grid mapping {name!r}, but does not hold it. In xarray, open the file "
        'with decode_coords="all", or give the whole Dataset.'
    )
    if _are_degrees(plane, owner):
        if is_absent:
            warn(f"{absence} The CRS is taken as WGS 84.", AccuracyWarning)
        return Reference(Geographic(as_datum("WGS84")), None)
    if is_absent:
        raise IsocolError(f"{absence} Or give the CRS with source= (--from on the command line).")
    return None


def _check_rotation(mapping: Attrs, plane: Plane, owner: str) -> None:
    """Regridding tools leave a rotated pole behind on true longitudes and latitudes."""
    is_bare = not mapping.keys() & _WKT
    is_rotated = text(mapping, "grid_mapping_name") == grid_mappings.ROTATED
    if is_bare and is_rotated and text(plane.x.attrs, "standard_name") == "longitude":
        raise IsocolError(
            f"{owner} has a rotated pole, but its axes claim to be true longitude and latitude. "
            "Give the CRS of the axes with source= (--from on the command line)."
        )


def _geotransform(mapping: Attrs, owner: str) -> tuple[float, ...] | None:
    """GDAL's attribute, in the order of ``GeoBox.transform``."""
    stated = numbers(mapping, "GeoTransform", owner).astype(float).tolist()
    if len(stated) != 6:
        return None
    c, a, b, f, d, e = stated
    return (a, b, c, d, e, f) if a * e - b * d else None


def _is_mislabelled(
    coordinate: CoordinateVariable,
    values: Array,
    stated: AxisSpacing | None,
    mapping: Attrs,
    system: System,
) -> bool:
    """GDAL and rioxarray have labelled axes as metres or degrees, whatever their CRS's unit."""
    in_metres = units.length(coordinate.unit) == 1
    if not (in_metres or units.angle(coordinate.unit) == 1):
        return False
    if in_metres and angular_unit(system) and mapping.keys() & _WKT:
        return True
    steps = abs(np.diff(values[:2]))
    return stated is not None and np.allclose(
        steps, abs(stated.step), 1e-4, coordinate.rounding(values)
    )


def _affine(attrs: Attrs, owner: str) -> Pair[AxisSpacing] | None:
    """The y and x of rasterio's ``transform``, if the attribute is one and is not rotated."""
    value = attrs.get("transform")
    listed = {"transform": tuple(value) if hasattr(value, "to_gdal") else value}  # type: ignore[arg-type]
    try:
        a, b, c, d, e, f = numbers(listed, "transform", owner)[:6].astype(float).tolist()
    except (IsocolError, ValueError):  # the word has other meanings
        return None
    is_upright = a and e and not (b or d) and math.isfinite(a + c + e + f)
    return (AxisSpacing(f, e), AxisSpacing(c, a)) if is_upright else None


def _corner_steps(
    plane: Plane, attrs: Attrs, stated: Pair[AxisSpacing] | None, owner: str
) -> Pair[float]:
    """The steps of a ``transform`` which shows that the axes label corners, as stackstac's do."""
    affine = _affine(attrs, owner)
    if (shown := affine or stated) is None:
        return 0.0, 0.0
    values = [coordinate.values(owner) for coordinate in plane]
    rounding = list(map(CoordinateVariable.rounding, plane, values))

    def lie_at(fraction: float, pixels: Pair[AxisSpacing]) -> bool:
        return all(map(axes.lie_at, (fraction, fraction), values, rounding, pixels))

    if not lie_at(0, shown) or (stated and lie_at(0.5, stated)):
        return 0.0, 0.0
    pairs = zip(values, shown, strict=True)
    has_its_step = all((abs(np.diff(v) / p.step).round() == 1).all() for v, p in pairs)
    if affine and has_its_step:
        return affine[0].step, affine[1].step
    if not (affine or has_its_step):  # coarsening in xarray leaves GDAL's attribute behind
        return 0.0, 0.0
    which = "transform attribute, but have another step" if affine else "GeoTransform attribute"
    warn(
        f"The axes of {owner} lie on the corners of the pixels in its {which}. isocol takes the "
        "axes as pixel centres. If they are really corners, add half of the attribute's pixel "
        "size to them. Remove the attribute to end this warning.",
        AccuracyWarning,
    )
    return 0.0, 0.0


def _spacing(
    coordinate: CoordinateVariable,
    stated: AxisSpacing | None,
    to_corner: float,
    mapping: Attrs,
    system: System,
    owner: str,
) -> tuple[AxisSpacing, AxisLabels]:
    values = coordinate.values(owner)
    rounding = coordinate.rounding(values)
    is_in_crs_unit = _is_mislabelled(coordinate, values, stated, mapping, system)
    gain = 1.0 if is_in_crs_unit else axes.gain(coordinate, values, system, owner)
    unit = "" if gain == 1 else coordinate.unit or "rad"  # only scan angles come without one
    own = coordinate.as_in_xarray()
    labels = AxisLabels(coordinate.dim, coordinate.name, own, unit, gain, to_corner)
    values = (values + to_corner / 2) * gain
    degrees = angular_unit(system)
    if degrees and coordinate.role == "X":
        values = np.unwrap(values, period=360 / degrees)
    pole = 90 / degrees if degrees and coordinate.role == "Y" else 0
    label = f"The axis {coordinate.name} of {owner}"
    return axes.spacing(values, rounding * gain, stated, pole, label), labels


def _sampled(stored: Stored, plane: Plane, owner: str, parts: int) -> Array:
    """A two-dimensional coordinate at the ends of so many equal parts of its rows and columns."""
    key = tuple(slice(None, None, max((size - 1) // parts, 1)) for size in stored.data.shape)
    scale, offset = packing(stored.attrs, owner)
    values = np.asarray(stored.data[key], float) * scale + offset
    return values if stored.dims == plane.dims else values.T


def _skewed(
    contents: Contents, plane: Plane, stated: tuple[float, ...], shape: tuple[int, ...]
) -> tuple[float, ...]:
    """rioxarray's rotated grid. It may have been cut or thinned since its geotransform was set."""
    if not {"xc", "yc"} <= contents.variables.keys():
        return stated
    rows, columns = shape
    transform: list[float] = []
    for name, (across, down, _) in (("xc", stated[:3]), ("yc", stated[3:])):
        corners = _sampled(contents.variables[name], plane, contents.name, 1)
        (first, right), (below, _) = np.broadcast_to(corners, (2, 2))
        across = (right - first) / (columns - 1) if columns > 1 else across
        down = (below - first) / (rows - 1) if rows > 1 else down
        transform += [across, down, first - (across + down) / 2]
    return tuple(map(float, transform))


def _geobox(
    contents: Contents,
    plane: Plane,
    shape: tuple[int, ...],
    mapping: Attrs,
    attrs: Attrs,
    system: System,
) -> tuple[GeoBox, Template | None]:
    (rows, columns), owner = shape, contents.name
    stated = _geotransform(mapping, owner)
    a, b, c, d, e, f = stated or (0.0,) * 6
    if stated and (b or d):
        return GeoBox(system, _skewed(contents, plane, stated, shape), rows, columns), None
    if stated and not (plane.x.stored or plane.y.stored):
        geobox = GeoBox(system, stated, rows, columns)
        return geobox, geobox.labelled(plane.dims).template
    pixels = (AxisSpacing(f, e), AxisSpacing(c, a)) if stated else None
    steps = _corner_steps(plane, {**attrs, **mapping}, pixels, owner)
    (y, y_labels), (x, x_labels) = (
        _spacing(*each, mapping, system, owner)
        for each in zip(plane, pixels or (None, None), steps, strict=True)
    )
    transform = (x.step, 0.0, x.edge, 0.0, y.step, y.edge)
    return GeoBox(system, transform, rows, columns, x.knots, y.knots), Template(y_labels, x_labels)


def _two_dimensional(contents: Contents, dims: set[str]) -> dict[str, str]:
    """The names of the longitude (X) and latitude (Y) that vary along two dims, if both exist."""
    found = {
        role: name
        for name, stored in contents.variables.items()
        for role, lonlat in axes.LONLAT_WORDS.items()
        if set(stored.dims) == dims
        and name in contents.coordinates
        and axes.words(name, stored.attrs) & lonlat
    }
    return found if len(found) == 2 else {}


def _axes_hold(contents: Contents, plane: Plane, geobox: GeoBox, has_units: bool) -> bool:
    """A file that also lists each pixel's longitude and latitude shows if it was read rightly.

    Axes without units may only count, and an ocean model's axes in degrees are only nominal.
    """
    names = _two_dimensional(contents, set(plane.dims))
    is_map = has_units and not isinstance(geobox.system, Geographic)
    if not names or (is_map and is_lazy(contents.variables[names["X"]].data)):
        return True
    parts = 1 if is_map else _PARTS
    stored = (contents.variables[names[role]] for role in "XY")
    lon, lat = (_sampled(each, plane, contents.name, parts).ravel() for each in stored)
    if has_units and (lon == np.rint(lon)).all() and (lat == np.rint(lat)).all():
        return True  # stored in whole degrees, they tell too little
    known = (abs(lat) <= 90) & (abs(lon) <= 720)
    system = geobox.system
    column, row = Pipeline(Geographic(system.datum), system, is_stored=True)(lon[known], lat[known])
    geobox.to_pixels(column, row)
    columns, rows = np.meshgrid(
        *(np.arange(0.5, n, max((n - 1) // parts, 1)) for n in (geobox.columns, geobox.rows))
    )
    across = column - columns.ravel()[known]
    if turn := geobox.period / math.hypot(*geobox.transform[:2]):
        across -= turn * np.rint(across / turn)
    miss = np.fmax.reduce(np.hypot(across, row - rows.ravel()[known]), initial=0)
    if miss < 1.5 or miss * geobox.pixel_metres < _DATUM_SLACK:
        return True
    if not is_map:
        return False
    disagreement = (
        f"The axes and CRS of {contents.name} put its pixels up to {miss:,.0f} pixels from where "
        f"its {names['X']} and {names['Y']} put them."
    )
    if miss > max(geobox.rows, geobox.columns) / 2:
        raise IsocolError(
            f"{disagreement} Give the right CRS with source= (--from on the command line). If "
            "instead the longitudes and latitudes are wrong, drop them."
        )
    warn(f"{disagreement} Check the CRS, and especially its ellipsoid.", AccuracyWarning)
    return True


class Placed(NamedTuple):
    geobox: GeoBox
    template: Template | None
    reference: Reference
    mapping: str  # the name of the grid mapping's variable
    plane: Plane


def place_by_lonlat(
    contents: Contents, names: list[str], lonlat: Pair[str], source: CRSLike | None
) -> Placed:
    """A CRS gives only the datum, which is otherwise WGS 84."""
    owner, unknown = contents.name, CoordinateVariable("", "X", "", None)
    name, mapping = _mapping(contents, names, Plane(unknown, unknown))
    if source is None:
        crs = grid_mappings.stated_crs(mapping, {}, "", owner)
        found = stated_reference(crs, "", owner) or Reference(Geographic(as_datum("WGS84")), None)
    else:
        found = reference(source, text(mapping, "crs_wkt") or text(mapping, "spatial_ref"))
    geobox, template = curvilinear.place(contents, lonlat, found.system)
    y, x = (unknown._replace(dim=labels.dim) for labels in template[:2])
    return Placed(geobox, template, found, name, Plane(y, x))


def place(
    contents: Contents, names: list[str], plane: Plane, source: CRSLike | None
) -> Placed | None:
    """By the axes. None if only two-dimensional longitudes and latitudes can place the raster."""
    owner = contents.name
    name, mapping = _mapping(contents, names, plane)
    if "gcps" in mapping:
        raise not_a_grid(owner, "ground control points", "gdalwarp FILE")
    lonlat = curvilinear.has_lonlat(contents, names[0])
    has_units = bool(plane.x.unit and plane.y.unit)
    has_no_transform = _geotransform(mapping, owner) in (None, _IDENTITY)
    if lonlat and has_no_transform and not (plane.x.stored and plane.y.stored):
        return None
    stored = contents.variables[names[0]]
    attrs = {**contents.attrs, **stored.attrs}
    if source is None:
        found = _reference(contents, plane, name, mapping, attrs)
    else:
        found = reference(source, text(mapping, "crs_wkt") or text(mapping, "spatial_ref"))
    is_in_metres = has_no_transform and units.length(plane.x.unit)
    if lonlat and (found is None or (is_in_metres and isinstance(found.system, Geographic))):
        return None
    if found is None:
        raise missing_crs(owner)
    shape = tuple(stored.data.shape[stored.dims.index(dim)] for dim in plane.dims)
    geobox, template = _geobox(contents, plane, shape, mapping, attrs, found.system)
    if geobox.transform == _IDENTITY == _geotransform(mapping, owner) and not plane.x.is_lonlat:
        if lonlat:
            return None
        raise IsocolError(f"{owner} has no geotransform. Georeference it first.")
    geobox = migrated(geobox, text(mapping, DEFINITION) or text(stored.attrs, DEFINITION))
    if not _axes_hold(contents, plane, geobox, has_units):
        return None
    return Placed(checked(geobox, owner), template, found, name, plane)
