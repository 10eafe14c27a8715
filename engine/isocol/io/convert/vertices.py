"""The one way by which the vertices of vector files and drawings are transformed."""

from collections.abc import Iterable

import numpy as np

from ...arrays.kinds import Array, Ordinates
from ...crs.heights import Vertical
from ...errors import IsocolError
from ...projections.geographic import Geocentric, System, as_stored
from ...transforms.vertical import name_with_heights, vertical_of
from ..tables.placement import SWAPPED, AreaCheck
from .job import Settings, positions, warn_of_height_units

ELLIPSOIDAL = Vertical(ellipsoidal=True)
_SAMPLES = 1000  # vertices


def sample_of(points: Ordinates) -> Ordinates:
    """Some of the vertices that have a height or, if there are none, some without the z."""
    has_height = np.isfinite(points[2]) if len(points) > 2 else np.zeros(0, bool)
    points = tuple(v[has_height] for v in points) if has_height.any() else points[:2]
    return tuple(values[:: values.size // _SAMPLES + 1].copy() for values in points)


class VertexMap:
    """``points`` are the x, y and perhaps z of the vertices, as files store them.

    Only ``target`` may be put on the results: it has a height system only if they are in it.
    """

    def __init__(
        self, source: System | None, target: System, points: Ordinates, settings: Settings
    ) -> None:
        sample = sample_of(points)
        self.has_heights = len(sample) > 2
        if not self.has_heights and any(isinstance(end, Geocentric) for end in (source, target)):
            raise IsocolError(
                "Geocentric coordinates need a Z at every vertex, but these geometries have no "
                "Z. Add heights, or give a geographic or a projected CRS."
            )
        self.pipeline = settings.pipeline(source, target, True, sample)
        self.source, self.target = self.pipeline.source, self.pipeline.target
        self.settings = settings
        results, self._with_factors = positions(self.pipeline, settings)
        self._compute = positions(self.pipeline, settings._replace(factors=False)).compute
        self.dimensions = 3 if self.pipeline.has_z else 2
        # In a table, heights keep the name z; only geocentric coordinates have three results.
        self.position_columns = results[: 3 if isinstance(self.target, Geocentric) else 2]
        self.factor_columns = results[self.dimensions :]

    def unrounded(self, *points: Array) -> Ordinates:
        """As many ordinates as are given. Heights that no CRS names are passed on."""
        moved = self._compute(*points)
        return (*moved, *points[self.dimensions :])[: len(points)]

    def __call__(self, *points: Array) -> Ordinates:
        x, y, *heights = self.unrounded(*points)
        decimals = self.position_columns[0].decimals
        if heights and self.pipeline.has_z:  # a height that has not changed keeps every digit
            (z,) = heights
            heights = [np.where(z == points[2], z, z.round(self.settings.decimals))]
        return x.round(decimals), y.round(decimals), *heights

    def factors(self, *points: Array) -> list[Array]:
        return self._with_factors(*points)[self.dimensions :]

    def _reaches_any(self, points: Ordinates) -> bool:
        some = slice(None, None, points[0].size // _SAMPLES + 1)
        tries = (self.unrounded(*(v[part].copy() for v in points)) for part in (some, slice(None)))
        return any(np.isfinite(moved[0]).any() for moved in tries)

    def announce(self, name: str, batches: Iterable[Ordinates]) -> None:
        """Say how the vertices are read, and stop if none can be."""
        self.settings.note(f"{name}: read geometries in {name_with_heights(self.source)}.")
        placement = AreaCheck(self.source, self.target)
        first = next(batches := iter(batches))
        sample = as_stored(self.source, *sample_of(first[:2]))
        is_on_map = not isinstance(self.source, Geocentric)
        are_metres = is_on_map and placement.is_geographic and placement.is_other_kind(*sample)
        if not are_metres and (self._reaches_any(first) or any(map(self._reaches_any, batches))):
            return
        fault = placement.fault(*sample) if is_on_map else None
        if fault in (None, SWAPPED):
            cause = fault or f"they lie outside the domain of {self.target.name}"
            fault = f"{cause}. Check their CRS (--from)"
        raise IsocolError(f"No feature of {name} can be transformed: {fault}.")

    @property
    def heights(self) -> Vertical | None:
        """What the results' heights are, if a CRS says so."""
        kept = vertical_of(self.source) if self.pipeline.has_z else None
        return (vertical_of(self.target) or kept) if self.has_heights else None

    def warn_of_heights(self) -> None:
        """Where the output's readers would take them for other heights than they are."""
        if self.heights:
            self.settings.check_format_heights(self.heights)
        elif self.has_heights and not vertical_of(self.source):
            warn_of_height_units(self.pipeline, self.settings)
