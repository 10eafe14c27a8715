"""Between the pixels of two rasters in any two systems, and where that map may be fitted."""

import functools

import numpy as np

from ..arrays.kinds import Array, Indices, Mask, Pair
from ..projections.geographic import flat_map, system_traits
from ..rasters.raster import CurvilinearGeoBox, GeoBox
from ..shifts.shift import Smoothness
from ..transforms.pipeline import Pipeline
from .footprint import footprint
from .patches import PatchSamples

# What a patch may miss by at its samples, in pixels. Between them, and with the places' rounding,
# the error stays under 1e-6 and 1e-3.
_TOLERANCE, _GRID_TOLERANCE = 4e-7, 2e-4
_NOISE = 1e-8  # metres, by which the exact places themselves are rounded


class PixelMap:
    """From the pixels of ``start`` to places in ``finish``, through ``pipeline`` or else back."""

    def __init__(
        self, start: GeoBox, finish: GeoBox, pipeline: Pipeline, is_backward: bool
    ) -> None:
        self.start = start
        self.finish = finish
        self.pipeline = pipeline
        self.is_backward = is_backward

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in self.__dict__.items() if name != "landmarks"}

    @property
    def is_smooth(self) -> bool:
        """Whether a few samples can tell of the places between them."""
        is_listed = isinstance(self.finish, CurvilinearGeoBox)
        return (
            self.start.is_affine and not is_listed and (self.is_backward or self.finish.is_affine)
        )

    def _across(self, x: Array, y: Array, is_backward: bool) -> None:
        (self.pipeline.backward if is_backward else self.pipeline.forward)(x, y, x, y)

    def locate(self, x: Array, y: Array) -> None:
        """If the map is smooth, the places are in even pixels, even if the finish's are not."""
        self.start.centres_to_map(x, y)
        self._across(x, y, self.is_backward)
        (self.finish.to_even_pixels if self.is_smooth else self.finish.to_pixels)(x, y)

    def to_uneven(self, x: Array, y: Array) -> None:
        """From the places that ``locate`` gives to the finish's own pixels."""
        if self.is_smooth:
            self.finish.to_uneven(x, y)

    def _smoothness(self, columns: Array, rows: Array) -> Indices:
        x, y = self.start.to_map(columns + 0.5, rows + 0.5)
        return self.pipeline.smoothness(x, y, self.is_backward)

    def tolerances(self, samples: PatchSamples) -> Array:
        usual = max(_TOLERANCE, _NOISE / self.finish.pixel_metres)
        tolerances = np.full(len(samples.x), usual)
        if self.pipeline.shift is not None:
            smoothness = self._smoothness(samples.columns, samples.rows)
            tolerances[smoothness == Smoothness.GRIDDED] = _GRID_TOLERANCE
            tolerances[smoothness == Smoothness.BROKEN] = 0
        if system_traits(self.finish.system).has_outline:
            tolerances[self._is_near_outline(samples.x, samples.y).any(axis=1)] = 0
        return tolerances

    def is_off_map(self, column: Array, row: Array) -> Mask:
        """Whether places in the finish lie outside its projection's outline."""
        x, y = (values.ravel() for values in self.finish.to_map(column, row))
        flat_map(self.finish.system).inverse(x, y, x, y)
        return np.isnan(x).reshape(column.shape)

    def _is_near_outline(self, x: Array, y: Array) -> Mask:
        corners = [self.is_off_map(x + j, y + i) for j in (-2, 2) for i in (-2, 2)]
        return np.logical_or.reduce(corners)

    @functools.cached_property
    def landmarks(self) -> Pair[Array]:
        """Points of the finish, as columns and rows of the start."""
        x, y = footprint(self.finish, self.pipeline, not self.is_backward)
        self.start.to_pixels(x, y)
        return x - 0.5, y - 0.5

    def is_void(self, samples: PatchSamples, is_fitted: Mask) -> Mask:
        """A fitted patch well beside the finish; or one none of whose samples has a place.

        The latter must also hold no landmark, and no edge of a grid that the shift needs.
        """
        geobox = self.finish
        is_beside = _is_beyond(samples.y, geobox.rows)
        if not geobox.is_periodic:
            is_beside |= _is_beyond(samples.x, geobox.columns)
        is_void = is_fitted & is_beside
        lost, shift = np.flatnonzero(np.isnan(samples.x).all(axis=1)), self.pipeline.shift
        if lost.size and shift is not None and shift.grid_boxes.size:
            smoothness = self._smoothness(samples.columns[lost], samples.rows[lost])
            lost = lost[smoothness != Smoothness.BROKEN]
        for k in lost:
            (x, y), columns, rows = self.landmarks, samples.columns[k], samples.rows[k]
            across = (x >= columns.min()) & (x <= columns.max())
            is_void[k] = not (across & (y >= rows.min()) & (y <= rows.max())).any()
        return is_void


def _is_beyond(places: Array, size: int) -> Mask:
    low, high = places.min(axis=1), places.max(axis=1)
    slack = (high - low) / 8 + 4
    return (high + slack < 0) | (low - slack > size)
