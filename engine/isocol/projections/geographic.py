"""Longitude and latitude as a reference system, so that they can stand where a projection does."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from isocol_kernels import angles
from isocol_kernels.compiler import compiled

from ..arrays.kinds import Array
from ..geodesy.datum import Datum
from .base import WORLD, Projection


@dataclass(frozen=True)
class Geographic:
    """Coordinates in degrees from Greenwich or, if ``native``, as its CRS counts them."""

    datum: Datum
    native: bool = False

    area = domain = WORLD

    @property
    def name(self) -> str:
        return f"{self.datum} longitude and latitude"

    @property
    def angles(self) -> tuple[float, float]:
        return self.datum.angles if self.native else (0.0, 1.0)

    @property
    def _evaluator(self) -> "Geographic":
        return self

    def to_crs(self) -> Any:
        if self.native or self.datum.angles == (0, 1):
            return self.datum.to_crs()
        return Datum(f"{self.datum} from Greenwich", self.datum.ellipsoid).to_crs()

    def forward(self, lon: Array, lat: Array, x: Array, y: Array) -> None:
        compiled(angles.from_degrees)(*self.angles, lon, lat, x, y)

    def inverse(self, x: Array, y: Array, lon: Array, lat: Array) -> None:
        compiled(angles.to_degrees)(*self.angles, x, y, lon, lat)


System: TypeAlias = Projection | Geographic
