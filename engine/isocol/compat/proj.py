"""pyproj's ``Proj``, whose calls on many points go to the kernels."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pyproj
from pyproj.enums import TransformDirection
from pyproj.proj import Factors

from .arguments import AnyKind, is_large
from .transformer import Transformer

if TYPE_CHECKING:
    from .fast_path import FastPath


class Proj(pyproj.Proj, Transformer):
    """A ``pyproj.Proj`` that computes on the kernels where they give pyproj's answer.

    Its call, in both directions, and ``get_factors`` do so from 1,000 points. Every other call, and
    every point that the kernels decline, is pyproj's own.

    Parameters
    ----------
    projparams : optional
        Anything that ``pyproj.CRS`` takes.
    preserve_units : bool, default True
        If False, a CRS in feet gives metres.
    **kwargs
        PROJ's parameters, such as ``proj="utm", zone=36``.

    Raises
    ------
    pyproj.exceptions.CRSError
        If PROJ cannot read the CRS.

    Examples
    --------
    >>> utm = Proj("EPSG:32636")
    >>> x, y = utm(32.85, 39.92)
    >>> scale = utm.get_factors(32.85, 39.92).parallel_scale
    """

    def _fast_path(
        self, direction: TransformDirection | str, radians: bool, has_z: bool = False
    ) -> "FastPath | None":
        from .proj_trial import proj_fast_path

        # PROJ's text has its own rules for z.
        return None if has_z else proj_fast_path(self, direction, bool(radians))

    def _on_kernels(
        self,
        values: Sequence[AnyKind],
        radians: bool,
        errcheck: bool,
        direction: TransformDirection | str,
        inplace: bool,
    ) -> tuple[AnyKind, ...] | None:
        if values[3] is not None:
            return None
        return super()._on_kernels(values, radians, errcheck, direction, inplace)

    def get_factors(
        self, longitude: AnyKind, latitude: AnyKind, radians: bool = False, errcheck: bool = False
    ) -> Factors:
        """As ``pyproj.Proj.get_factors``."""
        if is_large(longitude):
            from .factors import factors_on_kernels

            factors = factors_on_kernels(self, longitude, latitude, bool(radians), errcheck)
            if factors is not None:
                return factors
        return super().get_factors(longitude, latitude, radians, errcheck)

    def to_latlong(self) -> "Proj":
        """As ``pyproj.Proj.to_latlong``."""
        return Proj(self.crs.geodetic_crs)
