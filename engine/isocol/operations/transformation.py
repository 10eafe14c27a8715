"""Coordinates from one reference system to another, with a datum shift where one is needed."""

import functools
import re
import warnings
from typing import Any, NamedTuple

import numpy as np

from ..arrays.dispatch import Call, apply
from ..arrays.flat import blockwise
from ..arrays.kinds import Array
from ..errors import AccuracyWarning, IsocolError
from ..geodesy.datum import Datum
from ..projections.external import run_pyproj
from ..projections.geographic import Geographic, System
from ..projections.lookup import reference_system
from ..projections.quantities import POSITION, described


class Operation(NamedTuple):
    """A datum shift: its name, its accuracy in metres (None if unknown), and its EPSG codes."""

    name: str
    accuracy: float | None
    codes: tuple[str, ...] = ()

    def __str__(self) -> str:
        codes = f" ({', '.join(self.codes)})" if self.codes else ""
        accuracy = (
            "of unknown accuracy" if self.accuracy is None else f"good to {self.accuracy:g} m"
        )
        return f"{self.name}{codes}, {accuracy}"


class _Shift(NamedTuple):
    transformer: Any  # None where coordinates stay as they are
    operations: tuple[Operation, ...]
    ballpark: bool = False


_NO_SHIFT = _Shift(None, (Operation("none", 0.0),))


def _described(transformer: Any) -> Operation:
    steps = transformer.to_json_dict()
    steps = [
        step for step in steps.get("steps", [steps]) if "axis order" not in step["name"].lower()
    ]
    codes = [
        f"EPSG:{s['id']['code']}" for s in steps if "EPSG" in s.get("id", {}).get("authority", "")
    ]
    accuracy = transformer.accuracy if transformer.accuracy >= 0 else None
    return Operation(" + ".join(step["name"] for step in steps), accuracy, tuple(codes))


def _used_at(transformer: Any, x: float, y: float) -> Operation:
    transformer.transform(x, y)
    is_one = "proj=" in transformer.definition
    return _described(transformer if is_one else transformer.get_last_used_operation())


def _is_null(transformer: Any) -> bool:
    return set(re.findall(r"proj=(\w+)", transformer.definition)) == {"noop"}


@functools.lru_cache(maxsize=64)
def _find_shift(source: Datum, target: Datum, wanted: str | None) -> _Shift:
    import pyproj

    if wanted and "proj=" in wanted:
        try:
            return _Shift(pyproj.Transformer.from_pipeline(wanted), (Operation(wanted, None),))
        except pyproj.exceptions.ProjError as error:
            raise IsocolError(f"PROJ cannot read the operation: {error}") from None
    ends = source.to_crs(), target.to_crs()
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of grids not installed
        group = pyproj.transformer.TransformerGroup(*ends, always_xy=True, allow_ballpark=False)
    candidates = {_described(transformer): transformer for transformer in group.transformers}
    if wanted:
        for operation, transformer in candidates.items():
            names = {
                operation.name,
                operation.name.removeprefix("Inverse of "),
                " + ".join(operation.codes),
            }
            if wanted.lower() in map(str.lower, names) or operation.codes == (f"EPSG:{wanted}",):
                return _Shift(None if _is_null(transformer) else transformer, (operation,))
        raise IsocolError(
            f"{wanted!r} is not an available operation from {source} to {target}. Give a PROJ "
            f"pipeline, or one of: {'; '.join(map(str, list(candidates)[:12])) or 'none'}."
        )
    if candidates and all(map(_is_null, candidates.values())):
        return _Shift(None, tuple(candidates))
    # PROJ picks the best for each point. It may use a ballpark only if there is nothing else, or
    # a raster would have a step at the edge of an operation's area.
    for ballpark in (False, True):
        try:
            way = pyproj.Transformer.from_crs(*ends, always_xy=True, allow_ballpark=ballpark)
        except pyproj.exceptions.ProjError:
            continue
        operations = (Operation("ballpark", None),) if ballpark else tuple(candidates)
        # The list is empty when its operations all need grids, and PROJ has found a way round.
        return _Shift(way, operations or (_used_at(way, 0, 0),), ballpark)
    raise IsocolError(f"PROJ knows no way from {source} to {target}. Are they on the same planet?")


class Transformation:
    """The way from one reference system to another, which can be inspected and called.

    ``source`` and ``target`` are anything that ``isocol.projection`` takes, or geographic CRSs.
    Where their datums differ, PROJ picks for each point the best of ``operations``. To fix one,
    give ``operation`` its EPSG code or name, or a PROJ pipeline on degrees of longitude and
    latitude. If no shift is known, none is made, with an ``AccuracyWarning``.

    >>> t = Transformation("EPSG:23036", "turkey-cp")
    >>> t.operation, t.accuracy
    ('ED50 to ETRS89 (9) + Inverse of TUREF to ETRS89 (1)', 2.1)
    """

    def __init__(self, source: Any, target: Any, operation: str | int | None = None) -> None:
        self._source, self._target = reference_system(source), reference_system(target)
        self._wanted = None if operation is None else str(operation).strip()
        if self._shift.ballpark:
            warnings.warn(
                f"PROJ knows no shift from {self._source.datum} to {self._target.datum}, so this "
                "is a ballpark transformation, which may be hundreds of metres off. Name both "
                "datums, or give the operation.",
                AccuracyWarning,
                stacklevel=2,
            )

    @functools.cached_property
    def _shift(self) -> _Shift:
        ends = self._source, self._target
        same = ends[0].datum == ends[1].datum or any(end.datum.floating for end in ends)
        if same and self._wanted is None:
            return _NO_SHIFT
        return _find_shift(ends[0].datum, ends[1].datum, self._wanted)

    @property
    def _is_shifted(self) -> bool:
        """Whether the datums differ, even if the shift between them is null."""
        return self._shift is not _NO_SHIFT

    @property
    def operations(self) -> tuple[Operation, ...]:
        """The datum shifts that may be used, each with ``name``, ``accuracy`` and ``codes``."""
        return self._shift.operations

    def operation_at(self, x: float, y: float) -> Operation:
        """The datum shift that is used for a point of the source."""
        lon, lat = np.array([x], float), np.array([y], float)
        self._source._evaluator.inverse(lon, lat, lon, lat)
        return self._operation_at(lon.item(), lat.item())

    def _operation_at(self, lon: float, lat: float) -> Operation:
        transformer = self._shift.transformer
        if (
            transformer is None
            or self._wanted
            or self._shift.ballpark
            or not np.isfinite(lon + lat)
        ):
            return self.operations[0]
        meridian, unit = self._source.datum.angles
        return _used_at(transformer, (lon - meridian) / unit, lat / unit)

    @property
    def _typical(self) -> Operation:
        areas = self._source.area, self._target.area
        west, south, east, north = min(areas, key=lambda a: (a[2] - a[0]) * (a[3] - a[1]))
        return self._operation_at((west + east) / 2, (south + north) / 2)

    @property
    def operation(self) -> str:
        """The name of the datum shift in the middle of the smaller of the two systems' areas."""
        return self._typical.name

    @property
    def accuracy(self) -> float | None:
        """That shift's accuracy in metres, or None if it is unknown."""
        return self._typical.accuracy

    def __call__(
        self, x: Any, y: Any, *, out: Any = None, errcheck: bool = False
    ) -> tuple[Any, Any]:
        """Transform coordinates of any kind that ``Projection.forward`` takes, east first."""
        target = self._target
        outputs = (
            described(("lon", "lat"))
            if isinstance(target, Geographic)
            else described(POSITION, target.unit)
        )
        remedy = (
            f"Check that they are in {self._source.name}, east first, and within {target.name}."
        )
        return apply(Call(self._forward, outputs, remedy), (x, y), out, errcheck)

    def _run(self, ends: tuple[System, System], direction: str, *arrays: Array) -> None:
        x, y, a, b = arrays
        ends[0]._evaluator.inverse(x, y, a, b)
        if (transformer := self._shift.transformer) is not None:
            before, after = (Geographic(end.datum, native=True) for end in ends)
            before.forward(a, b, a, b)
            run_pyproj(transformer, a, b, direction)
            after.inverse(a, b, a, b)
        if not isinstance(ends[1], Geographic) or ends[1].native:
            ends[1]._evaluator.forward(a, b, a, b)

    @blockwise
    def _forward(self, *arrays: Array) -> None:
        self._run((self._source, self._target), "FORWARD", *arrays)

    @blockwise
    def _backward(self, *arrays: Array) -> None:
        self._run((self._target, self._source), "INVERSE", *arrays)

    def __getstate__(self) -> dict[str, Any]:
        return {"_source": self._source, "_target": self._target, "_wanted": self._wanted}

    def __repr__(self) -> str:
        ends = f"from {self._source.name} to {self._target.name}"
        return f"<Transformation {ends}; datum shift: {self._typical}>"


def transform(
    source: Any,
    target: Any,
    x: Any,
    y: Any,
    *,
    operation: str | int | None = None,
    out: Any = None,
    errcheck: bool = False,
) -> tuple[Any, Any]:
    """Transform coordinates between any two reference systems, east first, in one pass.

    ``Transformation`` shows the datum shift and its accuracy, and explains ``operation``.

    >>> x, y = isocol.transform("EPSG:5255", "turkey-cp", 483974.06, 4422606.24)
    """
    return Transformation(source, target, operation)(x, y, out=out, errcheck=errcheck)
