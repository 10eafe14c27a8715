"""Coordinates from one reference system to another, with a datum shift where one is needed."""

from __future__ import annotations

import functools
import numbers
from typing import Any, Unpack, overload

from numpy.typing import ArrayLike

from .. import docstrings
from ..arrays.dispatch import Result
from ..arrays.kinds import Array, Coordinates, Kind, Options, Out, Pair, Triple
from ..errors import IsocolError
from ..projections.geographic import Geocentric
from ..projections.lookup import CRSLike, point_system
from ..shifts.candidates import Operation, as_wanted
from .pipeline import Pipeline, restored
from .vertical import whole_crs


@docstrings.shared(docstrings.SHIFTS)
class Transformation:
    """A transformation between two reference systems, which you can inspect and call.

    If the datums differ, each point gets the datum shift that PROJ chooses for it. Heights are
    converted if both systems have a height system.

    Parameters
    ----------
    source, target, operation, epoch : see help()

    Raises
    ------
    IsocolError
        If a system or the operation is unknown, or if PROJ knows no way between the systems.

    Warns
    -----
    AccuracyWarning
        Once for each of these causes: no datum shift is known, points lie outside the area of their
        shift, a grid is missing, an epoch is needed, or heights cannot be converted.

    Examples
    --------
    >>> t = isocol.Transformation("EPSG:23036", "turkey-cp")
    >>> t.operation, t.accuracy
    ('ED50 to ETRS89 (9) + Inverse of TUREF to ETRS89 (1)', 2.1)
    >>> x, y = t(483974.06, 4422606.24)
    """

    def __init__(
        self,
        source: CRSLike,
        target: CRSLike,
        operation: str | int | Operation | None = None,
        *,
        epoch: float | None = None,
    ) -> None:
        self._source, self._target = point_system(source), point_system(target)
        self._wanted = as_wanted(operation)
        self._epoch = epoch
        self._pipelines: dict[bool, Pipeline] = {}
        try:
            self._pipeline(has_z=False)
        except IsocolError:
            if not self._has_heights:
                raise
            self._pipeline(has_z=True)

    @property
    def _has_heights(self) -> bool:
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
        return self._quiet(self._has_heights)

    @property
    def operations(self) -> tuple[Operation, ...]:
        """All the datum shifts that a point may get, as a tuple of ``Operation``.

        If both systems have a height system, each shift includes its vertical step.

        Examples
        --------
        >>> isocol.Transformation("ED50", "WGS84", operation=1133).operations
        (Operation(name='ED50 to WGS 84 (1)', accuracy=10.0, codes=('EPSG:1133',)),)
        """
        return self._fullest.operations

    def operation_at(self, x: float, y: float, z: float | None = None) -> Operation:
        """Find the datum shift that one point gets.

        Parameters
        ----------
        x, y : float
            The point in the source system, with east first.
        z : float, optional
            The point's height, or its geocentric Z. If it is given, the shift includes any vertical
            step.

        Returns
        -------
        Operation
            The shift, with the accuracy that holds at this point.

        Raises
        ------
        IsocolError
            If the coordinates are not single numbers.

        Examples
        --------
        >>> print(isocol.Transformation("ED50", "WGS84").operation_at(35.0, 39.0))
        ED50 to WGS 84 (30) (EPSG:1784), good to 2 m
        """
        point = (x, y) if z is None else (x, y, z)
        if not all(isinstance(value, numbers.Real) for value in point):
            raise IsocolError(
                f"operation_at takes one point, not {point!r:.80}. Give each coordinate as a "
                "single number."
            )
        return self._quiet(z is not None).operation_at(*point)

    @property
    def operation(self) -> str:
        """The name of the typical datum shift.

        That is the shift in the middle of the smaller of the two systems' areas of use.

        Examples
        --------
        >>> isocol.Transformation("EPSG:23036", "turkey-cp").operation
        'ED50 to ETRS89 (9) + Inverse of TUREF to ETRS89 (1)'
        """
        return self._fullest.typical.name

    @property
    def accuracy(self) -> float | None:
        """The accuracy of the typical datum shift in metres, or None if it is unknown.

        Examples
        --------
        >>> isocol.Transformation("EPSG:23036", "turkey-cp").accuracy
        2.1
        """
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
    @docstrings.shared(docstrings.POINTS, docstrings.SHIFTS)
    def __call__(
        self,
        x: Coordinates,
        y: Coordinates,
        z: Coordinates | None = None,
        *,
        out: Out = None,
        errcheck: bool = False,
    ) -> tuple[Result, ...]:
        """Transform coordinates from the source system to the target system.

        Parameters
        ----------
        x, y, z, out, errcheck : see help()

        Returns
        -------
        tuple
            x and y in the target system, and z if it was given.

        Raises
        ------
        PointError
            If ``errcheck`` is true and a point has no result.
        IsocolError
            If the coordinates are not real numbers, or their shapes do not fit together.

        Examples
        --------
        >>> to_sea_level = isocol.Transformation("EPSG:4979", "EPSG:4326+5773")
        >>> lon, lat, height = to_sea_level(32.85, 39.93, 1000.0)
        >>> round(height, 1)
        963.1
        """
        points = (x, y) if z is None else (x, y, z)
        return self._pipeline(z is not None)(*points, out=out, errcheck=errcheck)

    def __getstate__(self) -> dict[str, object]:
        return {key: vars(self)[key] for key in ("_source", "_target", "_wanted", "_epoch")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_epoch": None, "_pipelines": {}} | state)
        if not self._has_heights:
            self._pipelines[False] = restored(self._source, self._target, self._wanted, self._epoch)

    def __repr__(self) -> str:
        ends = f"from {self._source.name} to {self._target.name}"
        return f"<Transformation {ends}; datum shift: {self._fullest.typical}>"


class TransformOptions(Options, total=False):
    operation: str | int | Operation | None
    epoch: float | None


@overload
def transform(
    source: CRSLike, target: CRSLike, x: Kind, y: Coordinates, **kw: Unpack[TransformOptions]
) -> Pair[Kind]: ...
@overload
def transform(
    source: CRSLike, target: CRSLike, x: ArrayLike, y: Kind, **kw: Unpack[TransformOptions]
) -> Pair[Kind]: ...
@overload
def transform(
    source: CRSLike, target: CRSLike, x: float, y: float, **kw: Unpack[TransformOptions]
) -> Pair[float]: ...
@overload
def transform(
    source: CRSLike, target: CRSLike, x: ArrayLike, y: ArrayLike, **kw: Unpack[TransformOptions]
) -> Pair[Array]: ...
@overload
def transform(
    source: CRSLike,
    target: CRSLike,
    x: Kind,
    y: Coordinates,
    z: Coordinates,
    **kw: Unpack[TransformOptions],
) -> Triple[Kind]: ...
@overload
def transform(
    source: CRSLike, target: CRSLike, x: float, y: float, z: float, **kw: Unpack[TransformOptions]
) -> Triple[float]: ...
@overload
def transform(
    source: CRSLike,
    target: CRSLike,
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    **kw: Unpack[TransformOptions],
) -> Triple[Array]: ...
@docstrings.shared(docstrings.POINTS, docstrings.SHIFTS)
def transform(
    source: CRSLike,
    target: CRSLike,
    x: Coordinates,
    y: Coordinates,
    z: Coordinates | None = None,
    *,
    operation: str | int | Operation | None = None,
    epoch: float | None = None,
    out: Out = None,
    errcheck: bool = False,
) -> tuple[Result, ...]:
    """Transform coordinates from one reference system to another.

    If the datums differ, each point gets the datum shift that PROJ chooses for it. Use
    ``Transformation`` to see that shift and its accuracy.

    Parameters
    ----------
    source, target, x, y, z, operation, epoch, out, errcheck : see help()

    Returns
    -------
    tuple
        x and y in the target system, and z if it was given.

    Raises
    ------
    PointError
        If ``errcheck`` is true and a point has no result.
    IsocolError
        If a system or the operation is unknown, or the coordinates are not real numbers.

    Warns
    -----
    AccuracyWarning
        If the datum shift or the heights are doubtful. ``Transformation`` lists the causes.

    Examples
    --------
    >>> x, y = isocol.transform("EPSG:4326", "EPSG:32636", 32.85, 39.93)
    >>> round(x, 2), round(y, 2)
    (487182.98, 4419998.72)
    >>> x, y, height = isocol.transform("EPSG:4979", "EPSG:32636+5773", 32.85, 39.93, 1000.0)
    >>> round(height, 1)  # above the EGM96 geoid
    963.1
    """
    points = (x, y) if z is None else (x, y, z)
    pipeline = Pipeline(source, target, operation, epoch, has_z=z is not None)
    return pipeline(*points, out=out, errcheck=errcheck)
