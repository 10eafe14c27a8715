"""Coordinates from one reference system to another, with a datum shift where one is needed."""

import functools
import numbers
from typing import Any, Unpack, overload

from numpy.typing import ArrayLike

from ..arrays.dispatch import Result
from ..arrays.kinds import Array, Coordinates, Kind, Options, Out, Pair, Triple
from ..errors import IsocolError
from ..projections.geographic import Geocentric
from ..projections.lookup import CRSLike, point_system
from ..shifts.candidates import Operation
from .pipeline import Pipeline, restored
from .vertical import whole_crs


class Transformation:
    """The way from one reference system to another, which can be inspected and called.

    Where the datums differ, each point gets PROJ's choice of ``operations``. Heights are converted
    if both systems name them. It gives an ``AccuracyWarning``, once for each cause: no shift is
    known, points lie outside their shift's area, a grid is missing, an epoch is needed, or heights
    cannot be converted.

    Parameters
    ----------
    source, target
        Anything that ``isocol.projection`` takes; or a geographic, compound or geocentric CRS.
        A preset or a saved file takes a vertical CRS after a plus sign: ``"turkey-cp+5773"``.
    operation
        One shift for all points: its EPSG code or name, or a PROJ pipeline on degrees of longitude
        and latitude. By default, each point gets the best one for its place.
    epoch
        The coordinates' year, such as 2024.5, for a shift that changes with time.

    Raises
    ------
    IsocolError
        If a system or the operation is unknown, or if PROJ knows no way between the systems.

    Examples
    --------
    >>> t = Transformation("EPSG:23036", "turkey-cp")
    >>> t.operation, t.accuracy
    ('ED50 to ETRS89 (9) + Inverse of TUREF to ETRS89 (1)', 2.1)
    >>> lon, lat, height = Transformation("EPSG:4979", "EPSG:4326+5773")(32.85, 39.93, 1000.0)
    >>> round(height, 1)
    963.1
    """

    def __init__(
        self,
        source: CRSLike,
        target: CRSLike,
        operation: str | int | None = None,
        *,
        epoch: float | None = None,
    ) -> None:
        self._source, self._target = point_system(source), point_system(target)
        self._wanted = None if operation is None else str(operation).strip()
        self._epoch = epoch
        self._pipelines: dict[bool, Pipeline] = {}
        try:
            self._pipeline(has_z=False)
        except IsocolError:
            if not self._names_heights:
                raise
            self._pipeline(has_z=True)

    @property
    def _names_heights(self) -> bool:
        ends = self._source, self._target
        return all(map(whole_crs, ends)) or any(isinstance(end, Geocentric) for end in ends)

    def _pipeline(self, has_z: bool) -> Pipeline:
        if has_z not in self._pipelines:
            ends = self._source, self._target
            self._pipelines[has_z] = Pipeline(*ends, self._wanted, self._epoch, has_z=has_z)
        return self._pipelines[has_z]

    def _quiet(self, has_z: bool) -> Pipeline:
        return Pipeline(self._source, self._target, self._wanted, self._epoch, True, has_z=has_z)

    @functools.cached_property
    def _fullest(self) -> Pipeline:
        return self._quiet(self._names_heights)

    @property
    def operations(self) -> tuple[Operation, ...]:
        """The shifts that may be used, each with ``name``, ``accuracy`` and ``codes``.

        If both systems name heights, these include the vertical step.
        """
        return self._fullest.operations

    def operation_at(self, x: float, y: float, z: float | None = None) -> Operation:
        """The shift that a point of the source gets, with the accuracy that holds there."""
        point = (x, y) if z is None else (x, y, z)
        if not all(isinstance(value, numbers.Real) for value in point):
            raise IsocolError(f"operation_at takes one point, as numbers; not {point!r:.80}.")
        return self._quiet(z is not None).operation_at(*point)

    @property
    def operation(self) -> str:
        """The name of the shift in the middle of the smaller of the two systems' areas."""
        return self._fullest.typical.name

    @property
    def accuracy(self) -> float | None:
        """That shift's accuracy in metres, or None if it is unknown."""
        return self._fullest.typical.accuracy

    @overload
    def __call__(self, x: Kind, y: Coordinates, **kw: Unpack[Options]) -> Pair[Kind]: ...
    @overload
    def __call__(self, x: ArrayLike, y: Kind, **kw: Unpack[Options]) -> Pair[Kind]: ...
    @overload
    def __call__(self, x: float, y: float, **kw: Unpack[Options]) -> Pair[float]: ...
    @overload
    def __call__(self, x: ArrayLike, y: ArrayLike, **kw: Unpack[Options]) -> Pair[Array]: ...
    @overload
    def __call__(
        self, x: Kind, y: Coordinates, z: Coordinates, **kw: Unpack[Options]
    ) -> Triple[Kind]: ...
    @overload
    def __call__(self, x: float, y: float, z: float, **kw: Unpack[Options]) -> Triple[float]: ...
    @overload
    def __call__(
        self, x: ArrayLike, y: ArrayLike, z: ArrayLike, **kw: Unpack[Options]
    ) -> Triple[Array]: ...
    def __call__(
        self,
        x: Coordinates,
        y: Coordinates,
        z: Coordinates | None = None,
        *,
        out: Out = None,
        errcheck: bool = False,
    ) -> tuple[Result, ...]:
        """Transform coordinates, as ``isocol.transform`` does."""
        points = (x, y) if z is None else (x, y, z)
        return self._pipeline(z is not None)(*points, out=out, errcheck=errcheck)

    def __getstate__(self) -> dict[str, object]:
        return {key: vars(self)[key] for key in ("_source", "_target", "_wanted", "_epoch")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_epoch": None, "_pipelines": {}} | state)
        if not self._names_heights:
            self._pipelines[False] = restored(self._source, self._target, self._wanted, self._epoch)

    def __repr__(self) -> str:
        ends = f"from {self._source.name} to {self._target.name}"
        return f"<Transformation {ends}; datum shift: {self._fullest.typical}>"


class _TransformOptions(Options, total=False):
    operation: str | int | None
    epoch: float | None


@overload
def transform(
    source: CRSLike, target: CRSLike, x: Kind, y: Coordinates, **kw: Unpack[_TransformOptions]
) -> Pair[Kind]: ...
@overload
def transform(
    source: CRSLike, target: CRSLike, x: ArrayLike, y: Kind, **kw: Unpack[_TransformOptions]
) -> Pair[Kind]: ...
@overload
def transform(
    source: CRSLike, target: CRSLike, x: float, y: float, **kw: Unpack[_TransformOptions]
) -> Pair[float]: ...
@overload
def transform(
    source: CRSLike, target: CRSLike, x: ArrayLike, y: ArrayLike, **kw: Unpack[_TransformOptions]
) -> Pair[Array]: ...
@overload
def transform(
    source: CRSLike,
    target: CRSLike,
    x: Kind,
    y: Coordinates,
    z: Coordinates,
    **kw: Unpack[_TransformOptions],
) -> Triple[Kind]: ...
@overload
def transform(
    source: CRSLike, target: CRSLike, x: float, y: float, z: float, **kw: Unpack[_TransformOptions]
) -> Triple[float]: ...
@overload
def transform(
    source: CRSLike,
    target: CRSLike,
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    **kw: Unpack[_TransformOptions],
) -> Triple[Array]: ...
def transform(
    source: CRSLike,
    target: CRSLike,
    x: Coordinates,
    y: Coordinates,
    z: Coordinates | None = None,
    *,
    operation: str | int | None = None,
    epoch: float | None = None,
    out: Out = None,
    errcheck: bool = False,
) -> tuple[Result, ...]:
    """Transform coordinates between any two reference systems, in one pass.

    Parameters
    ----------
    source, target, operation, epoch
        As in ``Transformation``, which also shows the datum shift and its accuracy.
    x, y
        The east and the north coordinate, in the source's unit; or geocentric X and Y. They may be
        numbers, lists, NumPy or masked arrays, Series, DataArrays or dask arrays.
    z
        Heights or depths in the source's vertical unit, or geocentric Z. They are converted if both
        systems name heights, and are otherwise passed on. A height of NaN stays NaN, and its point
        is placed as if it were 0.
    out
        A float64 array for each result, to be filled. These may be the inputs.
    errcheck
        Whether a point without a result is an error. By default it gives NaN.

    Returns
    -------
    tuple
        x and y in the target, and z if it was given, of the same kind as the inputs.

    Raises
    ------
    PointError
        Under ``errcheck``, for the first point without a result.
    IsocolError
        For an unknown system or operation, or for coordinates that are not numbers.

    Examples
    --------
    >>> x, y = isocol.transform("EPSG:5255", "turkey-cp", 483974.06, 4422606.24)
    >>> x, y, height = isocol.transform("EPSG:4979", "EPSG:32636+5773", 32.85, 39.93, 1000.0)
    """
    points = (x, y) if z is None else (x, y, z)
    pipeline = Pipeline(source, target, operation, epoch, has_z=z is not None)
    return pipeline(*points, out=out, errcheck=errcheck)
