"""A PROJ pipeline's datum steps as a chain of kernels.

The numbers are the pipeline's, not EPSG's, so that its conventions come with them. Angles are in
degrees from Greenwich.
"""

import collections
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isocol_kernels import heights, helmert, shift_grid
from isocol_kernels.compiler import compiled

from ..arrays.kinds import Array, Flat, Ordinates
from ..geodesy.ellipsoid import Geometry
from .grids import subgrids_of
from .helmert import SEVEN, ellipsoid_of, geocentric_constants
from .steps import Step
from .subgrid import NotModelled, Subgrid

_SHAPE = {"ellps", "a", "b", "rf", "R"}
_AXES = ("v_1", "v_2", "v_3")
_OPTIONS = {
    "cart": _SHAPE,
    "helmert": {*SEVEN, *(f"d{name}" for name in SEVEN), "t_epoch", "convention", "exact"},
    "molobadekas": {*SEVEN, "px", "py", "pz", "convention", "exact"},
    "geogoffset": {"dlon", "dlat", "dh"},
    "longlat": {"pm", *_SHAPE},  # a turn of the longitudes
    "hgridshift": {"grids"},
    "gridshift": {"grids", "interpolation", "no_z_transform"},
    "vgridshift": {"grids", "multiplier"},
    "vertoffset": {"lat_0", "lon_0", "dh", "slope_lat", "slope_lon", *_SHAPE},
    "affine": {"s33", "zoff"},
    "push": set(_AXES),
    "pop": set(_AXES),
    "set": {"v_4"},  # the epoch
}
_HELMERTS = ("helmert", "molobadekas")
_ON_GRS80 = Step("cart", False, {"ellps": "GRS80"}, "")  # PROJ's default
_NOTHING = np.empty(0)
_ZERO, _UNKNOWN = -1, -2  # in place of an array of heights, for points that were given without


class _Link(NamedTuple):
    """A kernel, and the numbers of its arrays."""

    operation: Flat
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]


class Chain:
    """Kernels on numbered arrays: first the points' own ordinates, then each kernel's outputs."""

    def __init__(self, links: Sequence[_Link], results: tuple[int, ...]) -> None:
        self._links, self._results = links, results

    @classmethod
    def of(cls, operation: Flat, dimensions: int) -> "Chain":
        """One operation on all the ordinates."""
        inputs, outputs = tuple(range(dimensions)), tuple(range(dimensions, 2 * dimensions))
        return cls([_Link(operation, inputs, outputs)], outputs)

    @property
    def is_null(self) -> bool:
        return not self._links

    @property
    def keeps_positions(self) -> bool:
        return self._results[:2] == (0, 1)

    @property
    def keeps_heights(self) -> bool:
        return self._results[2:] == (2,)

    @property
    def only_operation(self) -> Flat | None:
        """If one operation takes all the ordinates and gives all the results."""
        if len(self._links) != 1:
            return None
        operation, inputs, outputs = self._links[0]
        return operation if (inputs, outputs) == ((0, 1, 2), self._results) else None

    def __call__(self, points: Ordinates) -> Ordinates:
        """New arrays, or the same ones where nothing changes."""
        arrays, size = {_ZERO: _NOTHING, **dict(enumerate(points))}, points[0].size
        for operation, inputs, outputs in self._links:
            for k in outputs:
                arrays[k] = _NOTHING if k == _UNKNOWN else np.empty(size)
            operation(*[arrays[k] for k in inputs + outputs])
        return tuple([arrays[k] for k in self._results])


def _table_row(subgrid: Subgrid, start: int) -> list[float]:
    west, south, east, north = subgrid.bounds
    last_row, last_column = np.subtract(subgrid.offsets.shape[:2], 1)
    middle = (west + east) / 2, (south + north) / 2
    density = last_column / (east - west), last_row / (north - south)
    return [*middle, *density, last_column, last_row, start]


def _packed(subgrids: Sequence[Subgrid]) -> tuple[Array, Array]:
    """The table and the nodes, as the kernels take them."""
    if min((min(grid.offsets.shape[:2]) for grid in subgrids), default=0) < 2:
        raise NotModelled
    starts = np.cumsum([0] + [grid.offsets[..., 0].size for grid in subgrids])
    table = np.ravel([_table_row(*pair) for pair in zip(subgrids, starts, strict=False)])
    return table, np.concatenate([grid.offsets.ravel() for grid in subgrids], dtype=np.float32)


def _by_grid(step: Step) -> Flat:
    subgrids = subgrids_of(step)
    methods = {"bilinear"}
    if step.name == "gridshift":
        methods = {step.options.get("interpolation", grid.interpolation) for grid in subgrids}
    if methods == {"bilinear"}:
        loop = shift_grid.bilinear_back if step.inverse else shift_grid.bilinear
        return functools.partial(compiled(loop), *_packed(subgrids))
    if methods == {"biquadratic"} and all(min(grid.offsets.shape[:2]) > 2 for grid in subgrids):
        return functools.partial(compiled(shift_grid.biquadratic), *_packed(subgrids), _sign(step))
    raise NotModelled


def _sign(step: Step) -> float:
    return -1.0 if step.inverse else 1.0


def _by_slope(step: Step) -> Flat:
    lon, lat = step.number("lon_0"), step.number("lat_0")
    geometry = Geometry(ellipsoid_of(step if step.options.keys() & _SHAPE else _ON_GRS80))
    gain = _sign(step) * math.radians(1 / 3600) * math.radians(1)
    eastward = gain * step.number("slope_lon") * geometry.normal_radius(math.radians(lat))
    northward = gain * step.number("slope_lat") * geometry.meridian_radius(math.radians(lat))
    return functools.partial(compiled(heights.tilt), lon, lat, eastward, northward)


class _Builder:
    """``now`` has the numbers of the arrays that hold the three ordinates so far."""

    def __init__(self, steps: Sequence[Step], epoch: float | None, dimensions: int) -> None:
        self.rest = collections.deque(steps)
        self.epoch = epoch
        self.links: list[_Link] = []
        self.now = [0, 1, 2 if dimensions == 3 else _ZERO]
        self.count = dimensions
        self.stacks: list[list[int]] = [[], [], []]

    def _link(self, operation: Flat, inputs: Sequence[int], outputs: Sequence[int]) -> None:
        """``inputs`` and ``outputs`` are axes."""
        given = tuple(self.now[axis] for axis in inputs)
        if min(given) < 0:
            raise NotModelled
        for axis in outputs:
            self.now[axis] = self.count
            self.count += 1
        self.links.append(_Link(operation, given, tuple(self.now[axis] for axis in outputs)))

    def _rescale(self, gain: float, offset: float) -> None:
        if self.now[2] < 0 and offset:
            self.now[2] = _UNKNOWN
        elif self.now[2] >= 0 and (gain, offset) != (1, 0):
            self._link(functools.partial(compiled(heights.rescale), gain, offset), [2], [2])

    def _push_or_pop(self, step: Step) -> None:
        for axis in (k for k, name in enumerate(_AXES) if name in step.options):
            if (step.name == "push") != step.inverse:
                self.stacks[axis].append(self.now[axis])
            elif self.stacks[axis]:
                self.now[axis] = self.stacks[axis].pop()

    def _helmerts(self, first: Step | None = None) -> list[Step]:
        """Those that come next."""
        steps = [first] if first else []
        while self.rest and self.rest[0].name in _HELMERTS:
            steps.append(self.rest.popleft())
        return steps

    def _through_geocentric(self, first: Step, steps: list[Step], last: Step) -> None:
        if self.now[2] == _UNKNOWN:
            raise NotModelled
        shapes = ellipsoid_of(first), ellipsoid_of(last)
        constants = geocentric_constants(steps, self.epoch, *shapes)
        operation = functools.partial(compiled(helmert.through_geocentric), constants)
        is_popped = bool(self.rest and self.stacks[2]) and _pops_height(self.rest[0])
        height = _UNKNOWN if self.now[2] == _ZERO or is_popped else self.count + 2
        inputs, self.now = tuple(self.now), [self.count, self.count + 1, height]
        self.count += 3
        self.links.append(_Link(operation, inputs, tuple(self.now)))

    def _in_space(self, loop: Flat, steps: Sequence[Step] = (), cart: Step = _ON_GRS80) -> None:
        constants = geocentric_constants(steps, self.epoch, *[ellipsoid_of(cart)] * 2)
        self._link(functools.partial(compiled(loop), constants), range(3), range(3))

    def _cart(self, step: Step) -> None:
        if step.inverse:
            return self._in_space(helmert.from_geocentric, cart=step)
        steps = self._helmerts()
        if self.rest and self.rest[0].name == "cart" and self.rest[0].inverse:
            return self._through_geocentric(step, steps, self.rest.popleft())
        self._in_space(helmert.to_geocentric, cart=step)
        self.rest.extendleft(reversed(steps))

    def _offset(self, step: Step) -> None:
        east = (step.number("dlon") / 3600 - step.number("pm")) * _sign(step)
        north = step.number("dlat") / 3600 * _sign(step)
        if east or north:
            self._link(functools.partial(compiled(helmert.offset), east, north), [0, 1], [0, 1])

    def add(self, step: Step) -> None:
        match step.name:
            case "push" | "pop":
                self._push_or_pop(step)
            case "set":
                self.epoch = step.number("v_4")
            case "cart":
                self._cart(step)
            case "helmert" | "molobadekas":
                self._in_space(helmert.affine, self._helmerts(step))
            case "geogoffset" | "longlat":
                self._offset(step)
            case "hgridshift" | "gridshift":
                self._link(_by_grid(step), [0, 1], [0, 1])
            case "vgridshift":
                gain = _sign(step) * step.number("multiplier", -1)
                arguments = *_packed(subgrids_of(step)), gain
                self._link(
                    functools.partial(compiled(shift_grid.vertical), *arguments), range(3), [2]
                )
            case "vertoffset":
                self._link(_by_slope(step), range(3), [2])
            case "affine":
                gain, offset = step.number("s33", 1), step.number("zoff")
                self._rescale(*((1 / gain, -offset / gain) if step.inverse else (gain, offset)))
        self._rescale(1.0, _sign(step) * step.number("dh"))


def _pops_height(step: Step) -> bool:
    return step.name == ("push" if step.inverse else "pop") and "v_3" in step.options


def on_kernels(steps: Sequence[Step], epoch: float | None, dimensions: int) -> Chain:
    """Or ``NotModelled``. In two dimensions, the points start on the ellipsoid."""
    if any(s.name not in _OPTIONS or s.options.keys() - _OPTIONS[s.name] for s in steps):
        raise NotModelled
    builder = _Builder(steps, epoch, dimensions)
    while builder.rest:
        builder.add(builder.rest.popleft())
    return Chain(builder.links, tuple(builder.now[:dimensions]))
