"""The flat operations of a system of zones. A zone is known here by its number, from 0."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays.flat import blockwise
from ..arrays.kinds import Array, Indices
from ..projections.base import Projection, altered, evaluator_of, recipe_of
from ..projections.families.transverse_mercator import TransverseMercator
from .shape_index import NOWHERE, ShapeIndex
from .zone import Zone

_ORIGIN = ("origin_longitude", "false_easting", "false_northing")


class _Strips(NamedTuple):
    """Zones that are one transverse Mercator, moved. The arrays end in NaN, for ``NOWHERE``."""

    common: Projection
    meridian: Array
    easting: Array
    northing: Array


def _as_strips(projections: Sequence[Projection]) -> _Strips | None:
    if any(type(p) is not TransverseMercator for p in projections):
        return None
    given = [recipe_of(p).parameters for p in projections]
    shared = given[0].keys() - {*_ORIGIN, "area", "name"}
    if any(each[key] != given[0][key] for each in given for key in shared):
        return None
    meridian, easting, northing = (np.array([*(p[k] for p in given), np.nan]) for k in _ORIGIN)
    half = max(
        abs(math.remainder(edge - lon, 360))
        for p, lon in zip(projections, meridian, strict=False)
        for edge in p.area[::2]
    )
    common = altered(projections[0], **dict.fromkeys(_ORIGIN, 0.0), area=(-half, -80, half, 84))
    return _Strips(common, meridian, easting, northing)


class ZoneEvaluator:
    def __init__(self, zones: Sequence[Zone], reach: float) -> None:
        self._zones = zones
        self._reach = reach

    @functools.cached_property
    def numbers_at(self) -> ShapeIndex:
        return ShapeIndex(np.array([zone.geometry for zone in self._zones]), self._reach)

    @functools.cached_property
    def _strips(self) -> _Strips | None:
        return _as_strips([zone.projection for zone in self._zones])

    def groups(self, numbers: Indices) -> Iterator[tuple[Projection, Indices]]:
        """Each projection that some of the points have, with the rows of those points."""
        order = np.argsort(numbers, kind="stable")
        limits = np.searchsorted(numbers[order], np.arange(len(self._zones) + 1))
        for k in np.flatnonzero(np.diff(limits)).tolist():
            yield self._zones[k].projection, order[limits[k] : limits[k + 1]]

    def in_zones(
        self, operation: str, numbers: Indices, inputs: Sequence[Array], outputs: Sequence[Array]
    ) -> None:
        """Give each point to the flat operation of its own zone's projection."""
        for p, rows in self.groups(numbers):
            results = np.empty((len(outputs), rows.size))
            getattr(evaluator_of(p), operation)(*(values[rows] for values in inputs), *results)
            for output, result in zip(outputs, results, strict=True):
                output[rows] = result
        for output in outputs:
            output[numbers == NOWHERE] = np.nan

    @blockwise
    def locate(self, lon: Array, lat: Array, number: Array) -> None:
        number[:] = self.numbers_at(lon, lat)

    @blockwise
    def forward(self, lon: Array, lat: Array, number: Array, east: Array, north: Array) -> None:
        numbers = self.numbers_at(lon, lat)
        number[:] = numbers
        if (strips := self._strips) is None:
            return self.in_zones("forward", numbers, (lon, lat), (east, north))
        numbers = numbers.astype(np.intp)
        evaluator_of(strips.common).forward(lon - strips.meridian.take(numbers), lat, east, north)
        east += strips.easting.take(numbers)
        north += strips.northing.take(numbers)

    @blockwise
    def inverse(self, number: Array, east: Array, north: Array, lon: Array, lat: Array) -> None:
        self.in_zones("inverse", number.astype(np.int16), (east, north), (lon, lat))

    @blockwise
    def factors(self, lon: Array, lat: Array, *outputs: Array) -> None:
        self.in_zones("factors", self.numbers_at(lon, lat), (lon, lat), outputs)

    @blockwise
    def tissot(self, lon: Array, lat: Array, *outputs: Array) -> None:
        self.in_zones("tissot", self.numbers_at(lon, lat), (lon, lat), outputs)

    @blockwise
    def lines(self, lon: Array, lat: Array, azimuth: Array, length: Array, *outputs: Array) -> None:
        self.in_zones("lines", self.numbers_at(lon, lat), (lon, lat, azimuth, length), outputs)
