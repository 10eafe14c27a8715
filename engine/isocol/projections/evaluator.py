"""A projection's flat operations: its family's loops, and what is composed from them."""

import functools
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from isocol_kernels import geodesic, loops, reductions, tissot
from isocol_kernels.compiler import Constants, compiled

from ..arrays.flat import blockwise, scratch
from ..arrays.kinds import Array, Flat
from ..geodesy.constants import geodesic_constants
from ..geodesy.ellipsoid import Ellipsoid


class Evaluator:
    """What every projection computes from ``forward``, ``inverse`` and ``factors`` or ``partials``.

    ``seam`` is the longitude opposite the map's cut, if it has one: no line may cross the cut.
    """

    forward: Flat
    inverse: Flat
    factors: Flat
    partials: Flat

    def __init__(self, ellipsoid: Ellipsoid, unit: float, seam: float | None = None) -> None:
        self.ellipsoid, self.unit, self.seam = ellipsoid, unit, seam

    def forward_point(self, lon: float, lat: float) -> tuple[float, float]:
        return _one_point(self.forward, lon, lat)

    def inverse_point(self, east: float, north: float) -> tuple[float, float]:
        return _one_point(self.inverse, east, north)

    @blockwise
    def tissot(self, lon: Array, lat: Array, *outputs: Array) -> None:
        derivatives = scratch(4, lon)
        self.partials(lon, lat, *derivatives)
        compiled(tissot.indicatrix)(*derivatives, *outputs)

    def geodesic_step(self, lat: Array, azimuth: Array, length: Array) -> list[Array]:
        """The change of longitude, and the latitude at the far end."""
        step, end_lat, end_azimuth = scratch(3, lat)
        constants = geodesic_constants(self.ellipsoid)
        compiled(geodesic.solve_direct)(constants, lat, azimuth, length, step, end_lat, end_azimuth)
        return [step, end_lat]

    def crosses_cut(self, lon: Array, step: Any) -> Any:
        if self.seam is None:
            return np.False_
        with np.errstate(invalid="ignore"):
            l = lon - self.seam  # noqa: E741
            return abs(l - 360 * np.rint(l / 360) + step) > 180

    def line_ends(
        self, lon: Array, lat: Array, azimuth: Array, length: Array
    ) -> tuple[list[Array], list[Array]]:
        """The far ends of geodesics, and the map coordinates of both ends."""
        step, end_lat = self.geodesic_step(lat, azimuth, np.where(length >= 0, length, np.nan))
        np.copyto(step, np.nan, where=self.crosses_cut(lon, step))
        end, on_map = [lon + step, end_lat], scratch(4, lon)
        self.forward(lon, lat, *on_map[:2])
        self.forward(*end, *on_map[2:])
        return end, on_map

    @blockwise
    def lines(self, lon: Array, lat: Array, azimuth: Array, length: Array, *outputs: Array) -> None:
        end, on_map = self.line_ends(lon, lat, azimuth, length)
        self._correct([lon, lat], end, on_map, azimuth, length, *outputs)

    def solve(self, *on_map: Array) -> tuple[list[Array], list[Array], Array, Array]:
        """The geographic ends of map lines, and their geodesics' azimuth and length."""
        start, end, (azimuth, length) = (scratch(2, on_map[0]) for _ in range(3))
        self.inverse(*on_map[:2], *start)
        self.inverse(*on_map[2:], *end)
        step = end[0] - start[0]
        np.copyto(step, np.nan, where=self.crosses_cut(start[0], step - 360 * np.rint(step / 360)))
        constants = geodesic_constants(self.ellipsoid)
        compiled(geodesic.solve_inverse)(constants, start[1], end[1], step, azimuth, length)
        return start, end, azimuth, length

    @blockwise
    def reduce(self, *arrays: Array) -> None:
        start, end, azimuth, length = self.solve(*arrays[:4])
        self._correct(start, end, list(arrays[:4]), azimuth, length, *arrays[4:])

    def _correct(
        self,
        start: list[Array],
        end: list[Array],
        on_map: list[Array],
        azimuth: Array,
        length: Array,
        arc_to_chord: Array,
        distance: Array,
    ) -> None:
        scale, gamma, end_gamma, angle = scratch(4, length)
        self.factors(*start, scale, gamma)
        with np.errstate(invalid="ignore"):
            east, north = on_map[2] - on_map[0], on_map[3] - on_map[1]
            short = length.copy() if (length < reductions.SHORT_LINE).any() else None
            step = end[0] - start[0]
        compiled(reductions.chords)(self.unit, azimuth, length, gamma, east, north, angle, scale)
        if short is not None:
            self.factors(*end, np.empty(length.size), end_gamma)
            compiled(reductions.short_lines)(
                short, start[1], end[1], step, end_gamma - gamma, angle
            )
        arc_to_chord[:], distance[:] = angle, scale


def _one_point(operation: Flat, x: float, y: float) -> tuple[float, float]:
    a, b = np.array([x], float), np.array([y], float)
    operation(a, b, a, b)
    return a.item(), b.item()


class KernelEvaluator(Evaluator):
    """An evaluator on a family's compiled loops, each of which is loaded when first used."""

    def __init__(
        self,
        family: ModuleType,
        constants: Constants,
        ellipsoid: Ellipsoid,
        unit: float,
        seam: float | None = None,
    ) -> None:
        super().__init__(ellipsoid, unit, seam)
        self.family, self.constants = family, constants

    def _loop(self, loop: Callable[..., Any]) -> Any:
        return functools.partial(compiled(loop, self.family), self.constants)

    forward = functools.cached_property(lambda self: self._loop(loops.forward))
    inverse = functools.cached_property(lambda self: self._loop(loops.inverse))
    factors = functools.cached_property(lambda self: self._loop(loops.factors))
    locate = functools.cached_property(lambda self: self._loop(loops.locate))
    graticule = functools.cached_property(lambda self: self._loop(loops.graticule))
    forward_point = functools.cached_property(lambda self: self._loop(loops.forward_point))
    inverse_point = functools.cached_property(lambda self: self._loop(loops.inverse_point))

    def partials(self, lon: Array, lat: Array, *outputs: Array) -> None:
        if hasattr(self.family, "partials"):
            self._loop(loops.partials)(lon, lat, *outputs)
        else:
            self.factors(lon, lat, *outputs[:2])
            compiled(tissot.conformal_partials)(*outputs[:2], *outputs)
