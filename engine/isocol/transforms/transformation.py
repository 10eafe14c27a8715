"""Coordinates from one reference system to another, with a datum shift where one is needed."""

from typing import Any, Unpack, overload

from numpy.typing import ArrayLike

from ..arrays.dispatch import Result
from ..arrays.kinds import Array, Coordinates, Kind, Options, Out, Pair
from ..projections.lookup import CRSLike
from ..shifts.candidates import Operation
from .pipeline import Pipeline, restored


class Transformation:
    """The way from one reference system to another, which can be inspected and called.

    ``source`` and ``target`` are anything that ``isocol.projection`` takes, or geographic CRSs.
    Where their datums differ, each point gets PROJ's choice of ``operations``. To fix one,
    give ``operation`` its EPSG code or name, or a PROJ pipeline on degrees of longitude and
    latitude. ``epoch`` is the coordinates' year, for a shift that changes with time.

    It gives an ``AccuracyWarning``, once, if no shift is known, if points lie outside their shift's
    area, if a better shift lacks its grid, or if an epoch is needed.

    >>> t = Transformation("EPSG:23036", "turkey-cp")
    >>> t.operation, t.accuracy
    ('ED50 to ETRS89 (9) + Inverse of TUREF to ETRS89 (1)', 2.1)
    """

    def __init__(
        self,
        source: CRSLike,
        target: CRSLike,
        operation: str | int | None = None,
        *,
        epoch: float | None = None,
    ) -> None:
        self._pipeline = Pipeline(source, target, operation, epoch)

    @property
    def operations(self) -> tuple[Operation, ...]:
        """The datum shifts that may be used, each with ``name``, ``accuracy`` and ``codes``."""
        return self._pipeline.operations

    def operation_at(self, x: float, y: float) -> Operation:
        """The datum shift that a point of the source gets, with the accuracy that holds there."""
        return self._pipeline.operation_at(x, y)

    @property
    def operation(self) -> str:
        """The name of the datum shift in the middle of the smaller of the two systems' areas."""
        return self._pipeline.typical.name

    @property
    def accuracy(self) -> float | None:
        """That shift's accuracy in metres, or None if it is unknown."""
        return self._pipeline.typical.accuracy

    @overload
    def __call__(self, x: Kind, y: Coordinates, **kw: Unpack[Options]) -> Pair[Kind]: ...
    @overload
    def __call__(self, x: ArrayLike, y: Kind, **kw: Unpack[Options]) -> Pair[Kind]: ...
    @overload
    def __call__(self, x: float, y: float, **kw: Unpack[Options]) -> Pair[float]: ...
    @overload
    def __call__(self, x: ArrayLike, y: ArrayLike, **kw: Unpack[Options]) -> Pair[Array]: ...
    def __call__(
        self, x: Coordinates, y: Coordinates, *, out: Out = None, errcheck: bool = False
    ) -> tuple[Result, ...]:
        """Transform coordinates of any kind that ``Projection.forward`` takes, east first."""
        return self._pipeline(x, y, out=out, errcheck=errcheck)

    def __getstate__(self) -> dict[str, object]:
        pipeline = self._pipeline
        return {
            "_source": pipeline.source,
            "_target": pipeline.target,
            "_wanted": pipeline.wanted,
            "_epoch": pipeline.epoch,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        ends = state["_source"], state["_target"]
        self._pipeline = restored(*ends, state["_wanted"], state.get("_epoch"))

    def __repr__(self) -> str:
        pipeline = self._pipeline
        ends = f"from {pipeline.source.name} to {pipeline.target.name}"
        return f"<Transformation {ends}; datum shift: {pipeline.typical}>"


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
def transform(
    source: CRSLike,
    target: CRSLike,
    x: Coordinates,
    y: Coordinates,
    *,
    operation: str | int | None = None,
    epoch: float | None = None,
    out: Out = None,
    errcheck: bool = False,
) -> tuple[Result, ...]:
    """Transform coordinates between any two reference systems, east first, in one pass.

    ``Transformation`` shows the datum shift and its accuracy, and explains the keywords.

    >>> x, y = isocol.transform("EPSG:5255", "turkey-cp", 483974.06, 4422606.24)
    """
    return Pipeline(source, target, operation, epoch)(x, y, out=out, errcheck=errcheck)
