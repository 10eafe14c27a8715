"""Coordinates from one reference system to another, with a datum shift where one is needed."""

import warnings
from typing import Any, Unpack, overload

from numpy.typing import ArrayLike

from ..arrays.dispatch import Result
from ..arrays.kinds import Array, Coordinates, Kind, Options, Out, Pair
from ..errors import AccuracyWarning
from ..projections.lookup import CRSLike
from ..shifts.search import Operation
from .route import Route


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

    def __init__(
        self, source: CRSLike, target: CRSLike, operation: str | int | None = None
    ) -> None:
        self._route = Route(source, target, operation)

    @property
    def operations(self) -> tuple[Operation, ...]:
        """The datum shifts that may be used, each with ``name``, ``accuracy`` and ``codes``."""
        return self._route.operations

    def operation_at(self, x: float, y: float) -> Operation:
        """The datum shift that is used for a point of the source."""
        return self._route.operation_at(x, y)

    @property
    def operation(self) -> str:
        """The name of the datum shift in the middle of the smaller of the two systems' areas."""
        return self._route.typical.name

    @property
    def accuracy(self) -> float | None:
        """That shift's accuracy in metres, or None if it is unknown."""
        return self._route.typical.accuracy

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
        return self._route(x, y, out=out, errcheck=errcheck)

    def __getstate__(self) -> dict[str, object]:
        route = self._route
        return {"_source": route.source, "_target": route.target, "_wanted": route.wanted}

    def __setstate__(self, state: dict[str, Any]) -> None:
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            self._route = Route(state["_source"], state["_target"], state["_wanted"])

    def __repr__(self) -> str:
        route = self._route
        ends = f"from {route.source.name} to {route.target.name}"
        return f"<Transformation {ends}; datum shift: {route.typical}>"


class _TransformOptions(Options, total=False):
    operation: str | int | None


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
    out: Out = None,
    errcheck: bool = False,
) -> tuple[Result, ...]:
    """Transform coordinates between any two reference systems, east first, in one pass.

    ``Transformation`` shows the datum shift and its accuracy, and explains ``operation``.

    >>> x, y = isocol.transform("EPSG:5255", "turkey-cp", 483974.06, 4422606.24)
    """
    return Route(source, target, operation)(x, y, out=out, errcheck=errcheck)
