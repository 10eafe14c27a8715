"""pyproj's ``Transformer``, whose calls on many points go to the kernels."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
import pyproj
from pyproj.enums import TransformDirection
from pyproj.exceptions import ProjError
from pyproj.transformer import AreaOfInterest, TransformerFromCRS

from .. import docstrings
from ..arrays.kinds import Array, Indices

if TYPE_CHECKING:
    from .fast_path import FastPath

# Smaller calls would seldom repay the loading and checking of the kernels.
FEWEST_POINTS = 1000

_SCALARS = frozenset({float, int, np.float64})
_SEQUENCES = list, tuple, array
_Ordinate: TypeAlias = Any  # pyproj gives back the kind that it got, and does not type that
_by_pyproj: Callable[..., tuple[_Ordinate, ...]] = pyproj.Transformer.transform


def _size(values: object) -> int:
    return len(values) if isinstance(values, _SEQUENCES) else getattr(values, "size", 1)


def _adopted(transformer: pyproj.Transformer) -> Transformer:
    """pyproj's factories make only its own class, and to make ours anew would double their cost."""
    transformer.__class__ = Transformer
    return cast(Transformer, transformer)


class Transformer(pyproj.Transformer):
    """A ``pyproj.Transformer`` that is faster on large arrays.

    Make one with ``from_crs``. For 1,000 points or more, ``transform`` uses isocol's compiled code
    wherever that gives the same answer as pyproj. pyproj itself computes all other calls and
    points. The arguments, the order of the axes, the results and the errors are those of pyproj.

    Examples
    --------
    >>> from isocol.compat import Transformer  # was: from pyproj import Transformer
    >>> transformer = Transformer.from_crs("EPSG:4326", "EPSG:32636", always_xy=True)
    >>> x, y = transformer.transform([32.85] * 5000, [39.92] * 5000)
    >>> round(x[0], 2), round(y[0], 2)
    (487181.11, 4418888.83)
    """

    @staticmethod
    @docstrings.shared(docstrings.PYPROJ)
    def from_crs(
        crs_from: object,
        crs_to: object,
        always_xy: bool = False,
        area_of_interest: AreaOfInterest | None = None,
        authority: str | None = None,
        accuracy: float | None = None,
        allow_ballpark: bool | None = None,
        force_over: bool = False,
        only_best: bool | None = None,
    ) -> Transformer:
        """Make a transformer between two CRSs, as ``pyproj.Transformer.from_crs`` does.

        Parameters
        ----------
        crs_from, crs_to : str, int or CRS
            The source and the target, in any form that ``pyproj.CRS`` takes.
        always_xy, area_of_interest : see help()
        authority : str, optional
            Allows only the datum shifts of this authority, such as ``"EPSG"``.
        accuracy : float, optional
            Allows only the datum shifts that are at least this accurate, in metres.
        allow_ballpark : bool, optional
            If false, a ballpark transformation is not allowed. By default it is allowed.
        force_over : bool, default False
            Whether longitudes may go beyond ±180°. pyproj itself then computes every point.
        only_best : bool, optional
            If true, it is an error if the best datum shift cannot be used. By default PROJ's own
            setting decides.

        Returns
        -------
        Transformer
            A transformer of this class.

        Raises
        ------
        pyproj.exceptions.ProjError
            If PROJ cannot read a CRS, or finds no transformation.

        Examples
        --------
        >>> from isocol.compat import Transformer
        >>> Transformer.from_crs("EPSG:4326", "EPSG:32636").target_crs.name
        'WGS 84 / UTM zone 36N'
        """
        options = area_of_interest, authority, accuracy, allow_ballpark, force_over, only_best
        return _adopted(pyproj.Transformer.from_crs(crs_from, crs_to, always_xy, *options))

    @staticmethod
    @docstrings.shared(docstrings.PYPROJ)
    def from_proj(
        proj_from: object,
        proj_to: object,
        always_xy: bool = False,
        area_of_interest: AreaOfInterest | None = None,
    ) -> Transformer:
        """Make a transformer between two ``Proj`` objects. pyproj recommends ``from_crs`` instead.

        Parameters
        ----------
        proj_from, proj_to : Proj or str
            The source and the target, as a ``Proj`` or in any form that ``Proj`` takes.
        always_xy, area_of_interest : see help()

        Returns
        -------
        Transformer
            A transformer of this class.

        Raises
        ------
        pyproj.exceptions.ProjError
            If PROJ cannot read a CRS, or finds no transformation.

        Examples
        --------
        >>> from isocol.compat import Proj, Transformer
        >>> transformer = Transformer.from_proj(Proj("EPSG:32635"), Proj("EPSG:32636"))
        """
        made = pyproj.Transformer.from_proj(proj_from, proj_to, always_xy, area_of_interest)
        return _adopted(made)

    @staticmethod
    def from_pipeline(proj_pipeline: str, always_xy: bool = False) -> Transformer:
        """Make a transformer from a PROJ pipeline. pyproj itself computes all its points.

        Parameters
        ----------
        proj_pipeline : str
            A PROJ string, or the code, the name or the WKT of a coordinate operation.
        always_xy : bool, default False
            If true, east always comes first. This needs pyproj 3.8 or later.

        Returns
        -------
        Transformer
            A transformer of this class.

        Raises
        ------
        pyproj.exceptions.ProjError
            If PROJ cannot read the pipeline.

        Examples
        --------
        >>> from isocol.compat import Transformer
        >>> Transformer.from_pipeline("+proj=affine +xoff=100").transform(1.0, 2.0)
        (101.0, 2.0)
        """
        newer = {"always_xy": True} if always_xy else {}  # which came with pyproj 3.8
        return _adopted(pyproj.Transformer.from_pipeline(proj_pipeline, **newer))

    def get_last_used_operation(self) -> Transformer:
        """Find the operation that the last transformed point got.

        Returns
        -------
        Transformer
            A transformer for that one operation.

        Raises
        ------
        pyproj.exceptions.ProjError
            If PROJ has no last operation to report.

        Examples
        --------
        >>> from isocol.compat import Transformer
        >>> transformer = Transformer.from_crs("EPSG:4230", "EPSG:4326")
        >>> lat, lon = transformer.transform(39.0, 35.0)
        >>> transformer.get_last_used_operation().description
        'ED50 to WGS 84 (30)'
        """
        return _adopted(super().get_last_used_operation())

    if not TYPE_CHECKING:  # which keeps pyproj's overloads

        @docstrings.shared(docstrings.PYPROJ)
        def transform(
            self,
            xx,
            yy,
            zz=None,
            tt=None,
            radians=False,
            errcheck=False,
            direction=TransformDirection.FORWARD,
            inplace=False,
        ):
            """Transform points, as ``pyproj.Transformer.transform`` does.

            Parameters
            ----------
            xx, yy : float or array
                The first and the second coordinate, in the order and the unit of the source CRS. If
                the transformer was made with ``always_xy``, east comes first.
            zz : float or array, optional
                The third coordinate, such as a height.
            tt : float or array, optional
                The time of the coordinates, as a decimal year.
            radians, errcheck : see help()
            direction : pyproj.enums.TransformDirection or str, default "FORWARD"
                ``"INVERSE"`` transforms from the target to the source.
            inplace : see help()

            Returns
            -------
            tuple
                One result for each coordinate that was given, of the same kind as in pyproj.

            Raises
            ------
            pyproj.exceptions.ProjError
                If ``errcheck`` is true and a point has no result.

            Examples
            --------
            >>> from isocol.compat import Transformer
            >>> x, y = Transformer.from_crs("EPSG:4326", "EPSG:32636").transform(39.92, 32.85)
            >>> round(x, 2), round(y, 2)
            (487181.11, 4418888.83)
            """
            if type(xx) not in _SCALARS and _size(xx) >= FEWEST_POINTS:
                results = self._on_kernels((xx, yy, zz, tt), radians, errcheck, direction, inplace)
                if results is not None:
                    return results
            return _by_pyproj(self, xx, yy, zz, tt, radians, errcheck, direction, inplace)

    def _fast_path(
        self, direction: TransformDirection | str, radians: bool, has_z: bool = False
    ) -> FastPath | None:
        recipe = self._transformer_maker
        try:
            sense = TransformDirection.create(direction)
        except (ValueError, ProjError):
            return None
        if not isinstance(recipe, TransformerFromCRS) or sense == TransformDirection.IDENT:
            return None
        from .trial import fast_path_for

        return fast_path_for(recipe, sense, bool(radians), has_z)

    def _on_kernels(
        self,
        values: Sequence[_Ordinate],
        radians: bool,
        errcheck: bool,
        direction: TransformDirection | str,
        inplace: bool,
    ) -> tuple[_Ordinate, ...] | None:
        """``values`` are x, y, z and t. None if the whole call is left to pyproj."""
        fast_path = self._fast_path(direction, radians, values[2] is not None)
        if fast_path is None or not fast_path.takes(values[2] is not None, values[3] is not None):
            return None
        from .buffers import buffers_for

        buffers = buffers_for(values, inplace)
        if buffers is None:
            return None
        inputs = [buffer.input if buffer else None for buffer in buffers]
        outputs = [buffer.output if buffer else None for buffer in buffers]
        last = [None if column is None else column.item(-1) for column in inputs]
        rows = fast_path.run(inputs, outputs)
        if rows.size:
            self._fill(outputs, rows, radians, errcheck, direction)
        # So that get_last_used_operation speaks of the last point.
        _by_pyproj(self, *last, radians, False, direction)
        return tuple(buffer.result() for buffer in buffers if buffer)

    def _fill(
        self,
        columns: Sequence[Array | None],
        rows: Indices,
        radians: bool,
        errcheck: bool,
        direction: TransformDirection | str,
    ) -> None:
        """Transform some rows in place, by pyproj."""
        # Not NumPy's arrays: pyproj would first try one of a single row as a scalar, and warn.
        parts = [
            None if column is None else array("d", column[rows].tobytes()) for column in columns
        ]
        _by_pyproj(self, *parts, radians, errcheck, direction, True)
        for column, part in zip(columns, parts, strict=True):
            if column is not None:
                column[rows] = np.asarray(part)
