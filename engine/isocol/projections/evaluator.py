"""A projection's flat operations: its family's loops, and what is composed from them."""

import functools
from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import numpy as np

from isocol_kernels import geodesic, loops, reductions, tissot
from isocol_kernels.compiler import Constants, compiled

from ..arrays.flat import blockwise, scratch
from ..arrays.kinds import Array, Flat, Mask, Pair
from ..geodesy.angles import nearest_turn
from ..geodesy.constants import geodesic_constants
from ..geodesy.ellipsoid import Ellipsoid, Geometry
from .reduction_series import ConicOrigin, checked_constants


class Lines(NamedTuple):
    """Geodesics, with their ends on the ellipsoid and on the map."""

    lon: Array
    lat: Array
    end_lon: Array
    end_lat: Array
    azimuth: Array
    length: Array
    east: Array
    north: Array
    end_east: Array
    end_north: Array


class Evaluator:
    """What every projection computes from ``forward``, ``inverse`` and ``factors`` or ``partials``.

    ``seam`` is the longitude opposite the map's cut, if it has one: no line may cross the cut.
    ``conic`` is given by a projection for which the eight-term series may hold.
    """

    forward: Flat
    inverse: Flat
    factors: Flat
    partials: Flat
    graticule: Flat | None = None  # see `loops.graticule`
    east_sign = north_sign = 1  # −1 for a westing and for a southing

    def __init__(
        self,
        ellipsoid: Ellipsoid,
        unit: float,
        seam: float | None = None,
        conic: ConicOrigin | None = None,
    ) -> None:
        self.ellipsoid = ellipsoid
        self.unit = unit
        self.seam = seam
        self.conic = conic

    def forward_point(self, lon: float, lat: float) -> Pair[float]:
        return _one_point(self.forward, lon, lat)

    def inverse_point(self, east: float, north: float) -> Pair[float]:
        return _one_point(self.inverse, east, north)

    @blockwise
    def tissot(self, lon: Array, lat: Array, *outputs: Array) -> None:
        derivatives = scratch(4, lon)
        self.partials(lon, lat, *derivatives)
        compiled(tissot.indicatrix)(*derivatives, *outputs)

    def geodesic_step(self, lat: Array, azimuth: Array, length: Array) -> Pair[Array]:
        """The change of longitude, and the latitude at the far end."""
        step, end_lat, end_azimuth = scratch(3, lat)
        constants = geodesic_constants(self.ellipsoid)
        compiled(geodesic.solve_direct)(constants, lat, azimuth, length, step, end_lat, end_azimuth)
        return step, end_lat

    def crosses_cut(self, lon: Array, step: Array) -> Mask:
        if self.seam is None:
            return np.zeros(1, bool)
        with np.errstate(invalid="ignore"):
            return abs(nearest_turn(lon - self.seam) + step) > 180

    def lines_from(self, lon: Array, lat: Array, azimuth: Array, length: Array) -> Lines:
        """The geodesics that leave points."""
        step, end_lat = self.geodesic_step(lat, azimuth, np.where(length >= 0, length, np.nan))
        np.copyto(step, np.nan, where=self.crosses_cut(lon, step))
        end_lon = lon + step
        east, north, end_east, end_north = scratch(4, lon)
        self.forward(lon, lat, east, north)
        self.forward(end_lon, end_lat, end_east, end_north)
        return Lines(lon, lat, end_lon, end_lat, azimuth, length, east, north, end_east, end_north)

    def lines_between(self, east: Array, north: Array, end_east: Array, end_north: Array) -> Lines:
        """The geodesics between points of the map."""
        lon, lat, end_lon, end_lat, azimuth, length = scratch(6, east)
        self.inverse(east, north, lon, lat)
        self.inverse(end_east, end_north, end_lon, end_lat)
        step = end_lon - lon
        np.copyto(step, np.nan, where=self.crosses_cut(lon, nearest_turn(step)))
        constants = geodesic_constants(self.ellipsoid)
        compiled(geodesic.solve_inverse)(constants, lat, end_lat, step, azimuth, length)
        return Lines(lon, lat, end_lon, end_lat, azimuth, length, east, north, end_east, end_north)

    @blockwise
    def lines(self, lon: Array, lat: Array, azimuth: Array, length: Array, *outputs: Array) -> None:
        self._correct(self.lines_from(lon, lat, azimuth, length), *outputs)

    @blockwise
    def reduce(self, e1: Array, n1: Array, e2: Array, n2: Array, *outputs: Array) -> None:
        self._correct(self.lines_between(e1, n1, e2, n2), *outputs)

    def _correct(self, lines: Lines, arc_to_chord: Array, distance: Array) -> None:
        """T − t and S − s. They are written last, since they may be the arrays of the inputs."""
        scale, gamma, end_gamma, angle, excess = scratch(5, lines.length)
        self.factors(lines.lon, lines.lat, scale, gamma)
        with np.errstate(invalid="ignore"):
            east = (lines.end_east - lines.east) * self.east_sign
            north = (lines.end_north - lines.north) * self.north_sign
            step = lines.end_lon - lines.lon
        compiled(reductions.chords)(
            self.unit, lines.azimuth, lines.length, gamma, east, north, angle, excess
        )
        if (lines.length < reductions.SHORT_LINE).any():
            self.factors(lines.end_lon, lines.end_lat, scale, end_gamma)
            swing = end_gamma - gamma
            mend = compiled(reductions.short_lines)
            mend(lines.length, lines.lat, lines.end_lat, step, swing, angle)
        arc_to_chord[:] = angle
        distance[:] = excess

    @functools.cached_property
    def eight_terms(self) -> Constants | None:
        """The constants of ``reduce_by_series``, if it holds."""
        if self.conic is None:
            return None
        return checked_constants(self.conic, Geometry(self.ellipsoid), self.unit, self.reduce)

    @blockwise
    def reduce_by_series(self, e1: Array, n1: Array, e2: Array, n2: Array, *outputs: Array) -> None:
        """Like ``reduce``, it is NaN where an end is off the map."""
        lon, end_lon, lat = scratch(3, e1)
        self.inverse(e1, n1, lon, lat)
        self.inverse(e2, n2, end_lon, lat)
        compiled(reductions.eight_terms)(self.eight_terms, e1, n1, e2, n2, *outputs)
        for output in outputs:
            np.copyto(output, np.nan, where=np.isnan(lon + end_lon))


def _one_point(operation: Flat, x: float, y: float) -> Pair[float]:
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
        conic: ConicOrigin | None = None,
        sign: int = 1,
    ) -> None:
        super().__init__(ellipsoid, unit, seam, conic)
        self.east_sign = self.north_sign = sign
        self.family = family
        self.constants = constants

    def _loop(self, loop: Callable[..., object]) -> functools.partial:
        return functools.partial(compiled(loop, self.family), self.constants)

    forward = functools.cached_property(lambda self: self._loop(loops.forward))
    inverse = functools.cached_property(lambda self: self._loop(loops.inverse))
    factors = functools.cached_property(lambda self: self._loop(loops.factors))
    graticule = functools.cached_property(lambda self: self._loop(loops.graticule))
    forward_point = functools.cached_property(lambda self: self._loop(loops.forward_point))
    inverse_point = functools.cached_property(lambda self: self._loop(loops.inverse_point))

    def partials(self, lon: Array, lat: Array, *outputs: Array) -> None:
        if hasattr(self.family, "partials"):
            self._loop(loops.partials)(lon, lat, *outputs)
        else:
            scale, convergence = outputs[:2]
            self.factors(lon, lat, scale, convergence)
            compiled(tissot.conformal_partials)(scale, convergence, *outputs)
