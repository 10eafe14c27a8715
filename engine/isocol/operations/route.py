"""The way from one reference system to another, as the engine uses it."""

import functools
import warnings

import numpy as np

from ..arrays.dispatch import Call, Result, apply
from ..arrays.flat import blockwise
from ..arrays.kinds import Array, Coordinates, Out
from ..crs.running import run_pyproj
from ..errors import AccuracyWarning
from ..projections.geographic import Geographic, System, flat_map
from ..projections.lookup import CRSLike, reference_system
from ..projections.quantities import POSITION, described
from ..shifts.search import NO_SHIFT, Operation, Shift, find_shift, used_at


class Route:
    """``forward`` and ``backward`` are flat operations; a call takes arrays of any kind."""

    def __init__(
        self, source: CRSLike, target: CRSLike, operation: str | int | None = None
    ) -> None:
        self.source, self.target = reference_system(source), reference_system(target)
        self.wanted = None if operation is None else str(operation).strip()
        if self.shift.ballpark:
            warnings.warn(
                f"PROJ knows no shift from {self.source.datum} to {self.target.datum}, so this "
                "is a ballpark transformation, which may be hundreds of metres off. Name both "
                "datums, or give the operation.",
                AccuracyWarning,
                stacklevel=3,
            )

    @functools.cached_property
    def shift(self) -> Shift:
        ends = self.source, self.target
        same = ends[0].datum == ends[1].datum or any(end.datum.floating for end in ends)
        if same and self.wanted is None:
            return NO_SHIFT
        return find_shift(ends[0].datum, ends[1].datum, self.wanted)

    @property
    def is_shifted(self) -> bool:
        """Whether the datums differ, even if the shift between them is null."""
        return self.shift is not NO_SHIFT

    @property
    def operations(self) -> tuple[Operation, ...]:
        """The datum shifts that may be used, each with ``name``, ``accuracy`` and ``codes``."""
        return self.shift.operations

    def operation_at(self, x: float, y: float) -> Operation:
        """The datum shift that is used for a point of the source."""
        lon, lat = np.array([x], float), np.array([y], float)
        flat_map(self.source).inverse(lon, lat, lon, lat)
        return self._operation_at(lon.item(), lat.item())

    def _operation_at(self, lon: float, lat: float) -> Operation:
        transformer = self.shift.transformer
        if transformer is None or self.wanted or self.shift.ballpark or not np.isfinite(lon + lat):
            return self.operations[0]
        meridian, unit = self.source.datum.angles
        return used_at(transformer, (lon - meridian) / unit, lat / unit)

    @property
    def typical(self) -> Operation:
        areas = self.source.area, self.target.area
        west, south, east, north = min(areas, key=lambda a: (a[2] - a[0]) * (a[3] - a[1]))
        return self._operation_at((west + east) / 2, (south + north) / 2)

    def __call__(
        self, x: Coordinates, y: Coordinates, *, out: Out = None, errcheck: bool = False
    ) -> tuple[Result, ...]:
        """Transform coordinates of any kind that ``Projection.forward`` takes, east first."""
        target = self.target
        outputs = (
            described(("lon", "lat"))
            if isinstance(target, Geographic)
            else described(POSITION, target.unit)
        )
        remedy = f"Check that they are in {self.source.name}, east first, and within {target.name}."
        return apply(Call(self.forward, outputs, remedy), (x, y), out, errcheck)

    def _run(self, ends: tuple[System, System], direction: str, *arrays: Array) -> None:
        x, y, a, b = arrays
        flat_map(ends[0]).inverse(x, y, a, b)
        if (transformer := self.shift.transformer) is not None:
            before, after = (Geographic(end.datum, native=True) for end in ends)
            before.forward(a, b, a, b)
            run_pyproj(transformer, a, b, direction == "INVERSE")
            after.inverse(a, b, a, b)
        if not isinstance(ends[1], Geographic) or ends[1].native:
            flat_map(ends[1]).forward(a, b, a, b)

    @blockwise
    def forward(self, *arrays: Array) -> None:
        self._run((self.source, self.target), "FORWARD", *arrays)

    @blockwise
    def backward(self, *arrays: Array) -> None:
        self._run((self.target, self.source), "INVERSE", *arrays)

    def __getstate__(self) -> dict[str, object]:
        return {"source": self.source, "target": self.target, "wanted": self.wanted}
