"""pyproj's ``Transformer``, whose calls on many points go to the kernels."""

from array import array
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
import pyproj
from pyproj.enums import TransformDirection
from pyproj.exceptions import ProjError
from pyproj.transformer import AreaOfInterest, TransformerFromCRS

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


def _adopted(transformer: pyproj.Transformer) -> "Transformer":
    """pyproj's factories make only its own class, and to make ours anew would double their cost."""
    transformer.__class__ = Transformer
    return cast(Transformer, transformer)


class Transformer(pyproj.Transformer):
    """A ``pyproj.Transformer`` that computes on the kernels where they give pyproj's answer.

    Every other call, and every point that the kernels decline, is pyproj's own.

    >>> transformer = Transformer.from_crs("EPSG:23036", "EPSG:5255", always_xy=True)
    >>> x, y = transformer.transform(483974.06, 4422606.24)
    """

    @staticmethod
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
    ) -> "Transformer":
        """As ``pyproj.Transformer.from_crs``."""
        options = area_of_interest, authority, accuracy, allow_ballpark, force_over, only_best
        return _adopted(pyproj.Transformer.from_crs(crs_from, crs_to, always_xy, *options))

    @staticmethod
    def from_proj(
        proj_from: object,
        proj_to: object,
        always_xy: bool = False,
        area_of_interest: AreaOfInterest | None = None,
    ) -> "Transformer":
        """As ``pyproj.Transformer.from_proj``."""
        made = pyproj.Transformer.from_proj(proj_from, proj_to, always_xy, area_of_interest)
        return _adopted(made)

    @staticmethod
    def from_pipeline(proj_pipeline: str, always_xy: bool = False) -> "Transformer":
        """As ``pyproj.Transformer.from_pipeline``. PROJ computes it."""
        newer = {"always_xy": True} if always_xy else {}  # which came with pyproj 3.8
        return _adopted(pyproj.Transformer.from_pipeline(proj_pipeline, **newer))

    def get_last_used_operation(self) -> "Transformer":
        """As ``pyproj.Transformer.get_last_used_operation``."""
        return _adopted(super().get_last_used_operation())

    if not TYPE_CHECKING:  # which keeps pyproj's overloads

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
            """As ``pyproj.Transformer.transform``."""
            if type(xx) not in _SCALARS and _size(xx) >= FEWEST_POINTS:
                results = self._on_kernels((xx, yy, zz, tt), radians, errcheck, direction, inplace)
                if results is not None:
                    return results
            return _by_pyproj(self, xx, yy, zz, tt, radians, errcheck, direction, inplace)

    def _fast_path(
        self, direction: TransformDirection | str, radians: bool, has_z: bool = False
    ) -> "FastPath | None":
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
