"""pyproj's ``Proj``, whose calls on many points go to the kernels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pyproj
from pyproj.enums import TransformDirection
from pyproj.proj import Factors

from .. import docstrings
from .arguments import AnyKind, is_large
from .transformer import Transformer

if TYPE_CHECKING:
    from .fast_path import FastPath


class Proj(pyproj.Proj, Transformer):
    """A ``pyproj.Proj`` that is faster on large arrays.

    For 1,000 points or more, its call in either direction and ``get_factors`` use isocol's compiled
    code wherever that gives the same answer as pyproj. pyproj itself computes all other calls and
    points.

    Parameters
    ----------
    projparams : str, int, dict or CRS, optional
        The projection, in any form that ``pyproj.CRS`` takes.
    preserve_units : bool, default True
        If false, the results are in metres even if the CRS is in feet.
    **kwargs
        PROJ's parameters, such as ``proj="utm", zone=36``.

    Raises
    ------
    pyproj.exceptions.CRSError
        If PROJ cannot read the CRS.

    Examples
    --------
    >>> from isocol.compat import Proj  # was: from pyproj import Proj
    >>> x, y = Proj("EPSG:32636")([32.85] * 5000, [39.92] * 5000)
    >>> round(x[0], 2), round(y[0], 2)
    (487181.11, 4418888.83)
    """

    def _fast_path(
        self, direction: TransformDirection | str, radians: bool, has_z: bool = False
    ) -> FastPath | None:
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

    @docstrings.shared(docstrings.PYPROJ)
    def get_factors(
        self, longitude: AnyKind, latitude: AnyKind, radians: bool = False, errcheck: bool = False
    ) -> Factors:
        """Compute the distortion at points, as ``pyproj.Proj.get_factors`` does.

        Parameters
        ----------
        longitude, latitude : float or array
            The points.
        radians : bool, default False
            If true, the points are in radians. If false, they are in degrees.
        errcheck : see help()

        Returns
        -------
        pyproj.proj.Factors
            The scales, the angles in degrees, and the partial derivatives.

        Raises
        ------
        pyproj.exceptions.ProjError
            If ``errcheck`` is true and a point has no result.

        Examples
        --------
        >>> from isocol.compat import Proj
        >>> round(Proj("EPSG:32636").get_factors(33.0, 40.0).parallel_scale, 6)
        0.9996
        """
        if is_large(longitude):
            from .factors import factors_on_kernels

            factors = factors_on_kernels(self, longitude, latitude, bool(radians), errcheck)
            if factors is not None:
                return factors
        return super().get_factors(longitude, latitude, radians, errcheck)

    def to_latlong(self) -> Proj:
        """Get the geographic CRS of the same datum, as ``pyproj.Proj.to_latlong`` does.

        Returns
        -------
        Proj
            The geographic CRS, as an object of this class.

        Examples
        --------
        >>> from isocol.compat import Proj
        >>> Proj("EPSG:32636").to_latlong().crs.is_geographic
        True
        """
        return Proj(self.crs.geodetic_crs)
