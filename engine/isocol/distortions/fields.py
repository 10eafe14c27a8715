"""A projection's distortion as fields on a grid."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from isocol_kernels.reductions import SHORT_LINE

from .. import checks
from ..arrays.flat import scratch
from ..arrays.kinds import Array, Pixels
from ..crs.datum_grids import grid_note
from ..errors import IsocolError
from ..geodesy.ellipsoid import Geometry
from ..grids.grid import Grid, as_grid_spec
from ..grids.lazy_raster import LazyRaster, OutputVariable
from ..grids.spec import GridSpec, Window, box_samples
from ..projections import definition
from ..projections.base import Projection, evaluator_of, require_conformal, require_series
from ..projections.geographic import Geographic
from ..projections.quantities import POSITION, Factors, LineDistortion, Tissot, attributes
from ..transforms.pipeline import Pipeline
from ..zones import system as zone_systems
from ..zones.shape_index import NOWHERE
from ..zones.system import Rated, ZoneSystem, projections_of, zone_evaluator

if TYPE_CHECKING:
    from ..regions.region import Region
    from .ground import Ground

PROJECTION = "isocol_projection"  # the attribute that defines the fields' projection
ZONE_SYSTEM = "isocol_zone_system"  # or their system of zones
ZONE = "zone"  # the field that numbers a system's zones, from 1

_LINES = LineDistortion._fields
_RESIDUALS = ("arc_to_chord_residual", "distance_residual")
_BASIC = (*POSITION, *Factors._fields, *_LINES)
FIELDS = (*_BASIC, "ground_scale", *_RESIDUALS, *Tissot._fields)
_NOTHING = np.empty(0)


def ground_factor(geometry: Geometry, lat: Array, height: Array | float) -> Array:
    """R/(R + h), with R = √(MN)."""
    return 1 / (1 + height / geometry.mean_radius(np.radians(lat)))


def _field_names(p: Rated, fields: str | Iterable[str] | None, has_heights: bool) -> list[str]:
    if fields is None:
        fields = _BASIC if p.is_conformal else (*POSITION, *Tissot._fields)
    given = fields if np.iterable(fields) and not isinstance(fields, str) else [fields]
    names = [checks.choice("field", name, FIELDS) for name in given]
    if has_heights:
        names.append("ground_scale")
    elif "ground_scale" in names:
        raise IsocolError("ground_scale needs an elevation raster. Give heights (--heights).")
    if not names:
        raise IsocolError(f"fields is empty. Choose from {', '.join(FIELDS)}.")
    for name in names:
        if name not in (*POSITION, *Tissot._fields):
            for each in projections_of(p):
                require_conformal(each, name)
    return list(dict.fromkeys(names))


def _definition(p: Rated) -> dict[str, str]:
    if isinstance(p, ZoneSystem):
        return {ZONE_SYSTEM: zone_systems.dumps(p)}
    return {PROJECTION: definition.dumps(p)}


def _zone_variable(system: ZoneSystem) -> OutputVariable:
    """With CF's flags for the zones' names."""
    words = [re.sub(r"[^\w.+@-]+", "_", zone.name, flags=re.ASCII) for zone in system.zones]
    attrs = {
        "long_name": "number of the zone, in the system's order",
        "flag_values": np.arange(1.0, len(words) + 1),
        "flag_meanings": " ".join(words),
    }
    return OutputVariable(np.dtype(float), attrs)


class Fields(LazyRaster):
    """The fields that were asked for. Those of a system are each node's in its own zone."""

    def __init__(
        self,
        projection: Rated,
        grid: Grid | GridSpec,
        fields: str | Iterable[str] | None = None,
        azimuth: float = 45.0,
        length: float = 1000.0,
        ground: "Ground | None" = None,
        mask: "Region | None" = None,
    ) -> None:
        self.projection = projection
        self.grid = as_grid_spec(grid, projection.datum)
        self.system = self.grid.system
        self.azimuth = checks.number("azimuth", azimuth)
        self.length = checks.number("length", length, 0)
        self.variables = {
            name: OutputVariable(np.dtype(float), self._attributes(name))
            for name in _field_names(projection, fields, ground is not None)
        }
        if isinstance(projection, ZoneSystem):
            self.variables[ZONE] = _zone_variable(projection)
        self.attrs = {"title": f"Distortion of {projection.name}"} | _definition(projection)
        if note := grid_note(projection.name, projection.datum):
            self.attrs["comment"] = note
        lonlat = Geographic(projection.datum)
        pipeline = Pipeline(self.system, lonlat, is_stored=True)
        self._to_lonlat = None if self.system == lonlat else pipeline
        if self._wants(*_RESIDUALS):
            for each in projections_of(projection):
                require_series(each)
        self._heights = None
        self._mask = None
        if ground is not None:
            from .ground import GridGround

            self._heights = GridGround(ground, self.grid, projection.datum)
        if mask is not None:
            from ..grids.scanlines import GridMask

            self._mask = GridMask(mask, self.grid)

    def _attributes(self, name: str) -> dict[str, object]:
        attrs: dict[str, object] = dict(attributes(name, self.projection.unit))
        attrs.pop("standard_name", None)  # readers would take the field for the grid's coordinate
        if name in (*_LINES, *_RESIDUALS):
            attrs |= {"line_azimuth_degrees": self.azimuth, "line_length_metres": self.length}
        if name == "ground_scale":
            attrs["comment"] = "scale * R / (R + h), with h taken as height above the ellipsoid"
        return attrs

    def check_coverage(self) -> None:
        """Refuse a grid that has nothing to do with the projection."""
        x, y = box_samples(self.grid.extent, 257, 65)
        if self._to_lonlat:
            self._to_lonlat.forward(x, y, x, y)
        if np.isnan(self.projection.forward(x, y)[-1]).all():
            west, south, east, north = self.projection.area
            raise IsocolError(
                f"The grid lies outside the domain of {self.projection.name}, whose area is "
                f"{west:g},{south:g},{east:g},{north:g}. "
                "Bounds are west,south,east,north: in degrees with --step, and in metres with "
                "--resolution."
            )

    def _wants(self, *names: str) -> bool:
        return not self.variables.keys().isdisjoint(names)

    def fill(self, window: Window, arrays: dict[str, Pixels]) -> None:
        flat = {name: array.reshape(-1) for name, array in arrays.items()}
        if not self._fill_by_rows(window, flat):
            heights = self._heights.read(window).reshape(-1) if self._heights else None
            for part, lon, lat in self.grid.points(window):
                if self._to_lonlat:
                    self._to_lonlat.forward(lon, lat, lon, lat)
                outputs = {name: array[part] for name, array in flat.items()}
                self._fill_block(lon, lat, None if heights is None else heights[part], outputs)
        if self._mask:
            self._mask.blank(window, list(arrays.values()))

    def _fill_by_rows(self, window: Window, flat: dict[str, Array]) -> bool:
        """The fast way for the basic fields on a geographic grid, if it applies."""
        if isinstance(self.projection, ZoneSystem):
            return False
        evaluator = evaluator_of(self.projection)
        is_basic = self.projection.is_conformal and flat.keys() <= set(_BASIC)
        is_upright = evaluator.east_sign == evaluator.north_sign == 1
        if self._to_lonlat or not (is_basic and is_upright) or evaluator.graticule is None:
            return False
        lon, lat = self.grid.axes(window)
        step, end_lat = lat, lat
        if self._wants(*_LINES):
            step, end_lat = evaluator.geodesic_step(lat, *self._line(lat))
            extremes = np.array([[np.fmin.reduce(step)], [np.fmax.reduce(step)]])
            if self.length < SHORT_LINE or evaluator.crosses_cut(lon, extremes).any():
                return False
        outputs = [flat.get(name, _NOTHING) for name in _BASIC]
        evaluator.graticule(
            lon, lat, step, end_lat, self.azimuth, self.length, evaluator.unit, *outputs
        )
        return True

    def _line(self, like: Array) -> list[Array]:
        return [np.full(like.size, self.azimuth), np.full(like.size, self.length)]

    def _fill_block(
        self, lon: Array, lat: Array, heights: Array | None, outputs: dict[str, Array]
    ) -> None:
        if not isinstance(self.projection, ZoneSystem):
            return self._fill_points(self.projection, lon, lat, heights, outputs)
        zones = zone_evaluator(self.projection)
        numbers = zones.numbers_at(lon, lat)
        for p, rows in zones.groups(numbers):
            own = {name: np.empty(rows.size) for name in outputs}
            own[ZONE][:] = numbers[rows] + 1
            self._fill_points(
                p, lon[rows], lat[rows], None if heights is None else heights[rows], own
            )
            for name, values in own.items():
                outputs[name][rows] = values
        for output in outputs.values():
            output[numbers == NOWHERE] = np.nan

    def _fill_points(
        self,
        p: Projection,
        lon: Array,
        lat: Array,
        heights: Array | None,
        outputs: dict[str, Array],
    ) -> None:
        evaluator = evaluator_of(p)

        def slots(names: Iterable[str]) -> list[Array]:
            return [outputs[name] if name in outputs else np.empty(lon.size) for name in names]

        if self._wants(*POSITION):
            evaluator.forward(lon, lat, *slots(POSITION))
        if self._wants(*Factors._fields, "ground_scale"):
            scale, convergence = slots(Factors._fields)
            evaluator.factors(lon, lat, scale, convergence)
            if heights is not None:
                geometry = Geometry(evaluator.ellipsoid)
                outputs["ground_scale"][:] = scale * ground_factor(geometry, lat, heights)
        if self._wants(*_LINES, *_RESIDUALS):
            exact = slots(_LINES)
            evaluator.lines(lon, lat, *self._line(lon), *exact)
            if self._wants(*_RESIDUALS):
                lines = evaluator.lines_from(lon, lat, *self._line(lon))
                series = scratch(2, lon)
                evaluator.reduce_by_series(
                    lines.east, lines.north, lines.end_east, lines.end_north, *series
                )
                for residual, a, b in zip(slots(_RESIDUALS), exact, series, strict=True):
                    np.subtract(a, b, out=residual)
        if self._wants(*Tissot._fields):
            evaluator.tissot(lon, lat, *(outputs.get(name, _NOTHING) for name in Tissot._fields))
