"""What a picture shows: a source's fields, at no more than the picture's resolution."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
import shapely
import shapely.affinity
import xarray as xr

from .. import checks
from ..arrays.kinds import Array
from ..checks import Bounds
from ..distortions.fields import FIELDS, ZONE, Fields
from ..distortions.study_area import StudyArea
from ..errors import IsocolError
from ..geodesy.angles import nearest_turn
from ..geodesy.datum import Datum
from ..grids.spec import Axis, GridSpec, box_samples, extent
from ..inputs.arguments import as_raster
from ..projections.base import Projection
from ..projections.families.stereographic import Stereographic
from ..projections.geographic import Geographic, System, is_swapped
from ..projections.quantities import attributes
from ..regions.outlines import parts_of, turned_to
from ..regions.region import Region, Samples, to_lonlat
from ..units import length_name
from ..zones.system import Rated, ZoneSystem
from .canvas import borders, outline
from .sources import SIDE, Loaded, projection_of, title_of

_TITLES = {
    "scale": "Scale error (ppm)",
    "ground_scale": "Scale error at ground level (ppm)",
    "convergence": "Convergence (°)",
    "arc_to_chord": "T − t (″)",
    "distance_distortion": "S − s (m)",
    "arc_to_chord_residual": "T − t, exact less series (″)",
    "distance_residual": "S − s, exact less series (m)",
}
_PANELS = ("scale", "convergence", "arc_to_chord", "distance_distortion")
_TISSOT_PANELS = ("areal_scale", "angular_distortion", "tissot_semimajor", "tissot_semiminor")
_SURROUNDINGS = 0.05  # of a region's size, on every side
_CONTINENT = 90  # degrees: a wider map gets the simplified coasts, without borders


class Field(NamedTuple):
    """Values about 0, their title with its unit, and the line that they are for, if any."""

    values: Array
    title: str
    line: str
    rough: bool  # it follows the terrain, and its isocols would be a thicket


class Scene(NamedTuple):
    """``shape`` and ``land`` are in the fields' coordinates. ``clip`` hides all but the shape."""

    name: str
    x: Array
    y: Array
    fields: dict[str, Field]
    geographic: bool
    shape: shapely.Geometry
    land: shapely.Geometry
    clip: bool
    zones: dict[str, shapely.Geometry] | None = None  # of a system, by name
    towns: Samples | None = None
    unit: str = "km"  # of x and y, unless they are geographic


def thinned(grid: GridSpec) -> GridSpec:
    """The same extent with no more nodes than a picture shows."""
    x, y = (
        _axis(axis.first, axis.last) if axis.size > SIDE else axis
        for axis in (grid.x_axis, grid.y_axis)
    )
    return dataclasses.replace(grid, x_axis=x, y_axis=y)


def _axis(first: float, last: float) -> Axis:
    return Axis(first, (last - first) / (SIDE - 1), SIDE)


def _padded(bounds: Bounds) -> Bounds:
    west, south, east, north = bounds
    pad = max(east - west, north - south, 1e-3) * _SURROUNDINGS
    return west - pad, south - pad, east + pad, north + pad


def _polar_lattice(region: Region, datum: Datum) -> GridSpec:
    """Seen from above the pole, which longitude and latitude would draw as a line."""
    _, south, _, north = region.bounds
    pole = math.copysign(90, south + north)
    hemisphere = -180, min(pole, 0), 180, max(pole, 0)
    view = Stereographic(origin_latitude=pole, datum=datum, area=hemisphere)
    rim = shapely.get_coordinates(shapely.segmentize(region.shape, 1))
    left, bottom, right, top = _padded(extent(*view.forward(*rim.T)))
    return GridSpec(_axis(left, right), _axis(bottom, top), view)


def _lattice(p: Rated, region: Region | None) -> GridSpec:
    west, south, east, north = p.area if region is None else _padded(region.bounds)
    if region is not None and region.reaches_pole and south * north > 0:
        return _polar_lattice(region, p.datum)
    if east - west > 360:
        west = (west + east) / 2 - 180
        east = west + 360
    return GridSpec(_axis(west, east), _axis(max(south, -90), min(north, 90)), Geographic(p.datum))


def _computed(p: Rated, names: list[str], study: StudyArea | None) -> xr.Dataset:
    grid = _lattice(p, None if study is None else study.region)
    fields_on_grid = Fields(p, grid, names)
    arrays = fields_on_grid.compute()
    if study is None or study.ground is None:
        return fields_on_grid.dataset(arrays)
    x, y = (values.ravel() for values in np.meshgrid(grid.x, grid.y))
    lon, lat = to_lonlat(grid.system, p.datum, x, y)
    west, _, east, _ = study.region.bounds
    nodes = study.on_ground(Samples.at(np.c_[nearest_turn(lon, (west + east) / 2), lat]))
    arrays["scale"] = arrays["scale"] * study.ground_factor(p.datum, nodes).reshape(grid.shape)
    return fields_on_grid.dataset(arrays).rename(scale="ground_scale")


def _field(variable: xr.DataArray, is_level: bool) -> Field:
    name, attrs = str(variable.name), variable.attrs
    if name not in FIELDS:
        raise IsocolError(f"{name} is not a distortion field. Choose from {', '.join(FIELDS)}.")
    known = attributes(name)
    unit = known["units"].replace("degree", "°")
    title = _TITLES.get(name, f"{known['long_name'].capitalize()} ({unit})")
    values = np.asarray(variable.values, float)
    if unit == "1":
        values = (values - 1) * (1e6 if name in _TITLES else 100)
        title = title.replace(" (1)", " less 1 (%)")
    line = ""
    if "line_length_metres" in attrs:
        length, azimuth = float(attrs["line_length_metres"]), float(attrs["line_azimuth_degrees"])
        line = f"{length:g} m at azimuth {azimuth:g}°"
    is_rough = name == "ground_scale" and not is_level
    return Field(np.where(np.isfinite(values), values, np.nan), title, line, is_rough)


def _backdrop(p: Rated, shown: Bounds) -> shapely.Geometry:
    """Turkey's outline for a projection of Turkey, and the coasts and borders for any other.

    They are lines, so that cutting them adds no edge. Their edges at ±180° are no coasts either.
    """
    turkey, area = outline("turkey"), shapely.box(*p.area)
    if (turkey & area).area > 0.3 * area.area:
        return borders(turkey)
    west, south, east, north = shown
    land = outline("world_land" if max(east - west, north - south) > _CONTINENT else "countries")
    return shapely.clip_by_rect(borders(land), -179.99, -89.9, 179.99, 90)


def _repeated(shape: shapely.Geometry, shown: Bounds) -> shapely.Geometry:
    """Once for each turn of longitude that a picture shows."""
    turns = range(math.floor((shown[0] + 180) / 360), math.ceil((shown[2] + 180) / 360))
    return shapely.geometrycollections([shapely.affinity.translate(shape, 360 * k) for k in turns])


def _touching(shape: shapely.Geometry, box: shapely.Geometry) -> shapely.Geometry:
    """Only the parts that a picture may show, which keeps an SVG small."""
    parts = parts_of(shape)
    return shapely.geometrycollections(parts[shapely.intersects(shapely.envelope(parts), box)])


def _in_degrees(view: Scene, system: System) -> Bounds:
    """A box that holds all that a picture shows."""
    frame = extent(view.x, view.y)
    if isinstance(system, Geographic):
        return frame
    west, south, east, north = system.area
    middle = (west + east) / 2
    lon, lat = system.inverse(*box_samples(frame, 129, 33))
    lon = nearest_turn(lon, middle)
    if np.isnan(lat).any():  # the map ends somewhere between the samples
        lon, lat = np.r_[lon, west, east], np.r_[lat, south, north]
    west, south, east, north = _padded(extent(lon, lat))
    return max(west, middle - 180), max(south, -90), min(east, middle + 180), min(north, 90)


def _axis_unit(system: Projection) -> tuple[str, float]:
    """Its name, and its size in the map's unit."""
    if system.unit in (1, 1000):
        return "km", 1000 / system.unit
    return f"1000 × {length_name(system.unit) or f'{system.unit:g} m'}", 1000


def _on_map(shape: shapely.Geometry, system: Projection, shown: Bounds) -> shapely.Geometry:
    """What lies in a box of degrees, in the unit of the picture's axes."""
    _, size = _axis_unit(system)
    around = shapely.box(*shown)
    if system.domain[2] - system.domain[0] < 360:
        around &= shapely.box(*system.domain)
    else:
        around &= shapely.box(shown[0], system.domain[1], shown[2], system.domain[3])
    parts = shapely.make_valid(parts_of(_touching(shape, around)))
    near = shapely.geometrycollections(parts_of(shapely.intersection(parts, around)))
    return shapely.transform(
        shapely.segmentize(near, 0.1),
        lambda lonlat: np.nan_to_num(np.c_[system.forward(*lonlat.T)]) / size,
    )


def _shown_names(data: xr.Dataset, wanted: list[str], exactly: bool) -> list[str]:
    present = list(map(str, data))
    if not exactly:
        if "ground_scale" in data:  # whoever gave heights is after that scale
            wanted = ["ground_scale" if name == "scale" else name for name in wanted]
        others = [name for name in present if name not in (*wanted, "easting", "northing", ZONE)]
        wanted = ([name for name in wanted if name in data] + others or present)[:4]
    if missing := [name for name in wanted if name not in data]:
        raise IsocolError(
            f"The dataset has no {missing[0]}. Choose from its fields: {', '.join(present)}."
        )
    if min(data[wanted[0]].shape) < 2:
        raise IsocolError("A picture needs a grid of at least 2 × 2 nodes. Use a smaller step.")
    return wanted


def _placed(view: Scene, system: System, p: Rated) -> Scene:
    """With its outlines in the coordinates of its fields, and a backdrop if it has no shape."""
    shown = _in_degrees(view, system)
    shape, land = view.shape, _touching(_repeated(view.land, shown), shapely.box(*shown))
    if shape.is_empty:
        shape = _touching(_repeated(_backdrop(p, shown), shown), shapely.box(*shown))
    if isinstance(system, Geographic):
        return view._replace(shape=shape, land=land)
    unit, size = _axis_unit(system)
    return view._replace(
        x=view.x / size,
        y=view.y / size,
        geographic=False,
        shape=_on_map(shape, system, shown),
        land=_on_map(land, system, shown),
        unit=unit,
    )


def _on_ground(p: Rated, wanted: list[str], study: StudyArea) -> xr.Dataset:
    names = ["scale" if name == "ground_scale" else name for name in wanted]
    if "scale" not in names:
        raise IsocolError(
            "Heights change only the field 'scale' of a conformal projection. Draw that field, or "
            "leave the heights out."
        )
    return _computed(p, names, study)


def _with_zones(view: Scene, system: ZoneSystem, study: StudyArea | None) -> Scene:
    """Isocols would pile up at the borders, where the fields jump."""
    view = view._replace(fields={k: field._replace(rough=True) for k, field in view.fields.items()})
    if not view.geographic:
        return view
    frame = shapely.box(view.x.min(), view.y.min(), view.x.max(), view.y.max())
    shown = view.shape.buffer(0) if view.clip else frame
    zones = {z.name: turned_to(z.geometry, frame.centroid.x) & shown for z in system.zones}
    has_towns = study is not None and study.places is not None and not study.places.are_pixels
    return view._replace(
        zones={name: shape for name, shape in zones.items() if shape.area},
        towns=study.people if study and has_towns else None,
    )


def scene(found: Loaded, names: list[str] | None, study: StudyArea | None) -> Scene:
    """Without ``names``, the paper's four fields, or what a dataset has in their place.

    With heights, a dataset stands for its projection.
    """
    p = projection_of(found)
    wanted = [checks.choice("field", name, FIELDS) for name in names or ()]
    wanted = wanted or list(_PANELS if p.is_conformal else _TISSOT_PANELS)
    ground = None if study is None else study.ground
    if study is not None and ground is not None:
        data = _on_ground(p, wanted, study)
    else:
        data = _computed(p, wanted, study) if isinstance(found, Rated) else found
    wanted = _shown_names(data, wanted, exactly=names is not None and ground is None)
    is_level = ground is not None and isinstance(ground.heights, float)
    geobox = as_raster(data).geobox
    system = geobox.system
    dims = data[wanted[0]].dims
    if is_swapped(system) and not geobox.is_rotated:  # the axis that runs west goes across
        dims = dims[::-1]
        data = data.transpose(*dims)
    y_dim, x_dim = dims
    data = data.isel({dim: slice(None, None, math.ceil(data.sizes[dim] / SIDE)) for dim in dims})
    shape = shapely.MultiPolygon() if study is None else study.region.shape
    clip = study is not None and shapely.get_dimensions(shape) == 2
    view = Scene(
        name=title_of(p),
        x=data[x_dim].values,
        y=data[y_dim].values,
        fields={name: _field(data[name], is_level) for name in wanted},
        geographic=True,
        shape=shape,
        land=outline("countries") if clip else shapely.MultiPolygon(),
        clip=clip,
    )
    view = _placed(view, system, p)
    return _with_zones(view, p, study) if isinstance(p, ZoneSystem) else view
