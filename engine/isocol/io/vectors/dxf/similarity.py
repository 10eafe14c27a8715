"""A move, a turn and a change of scale, which is what a conformal map does near a point."""

import cmath
from typing import NamedTuple

from ezdxf.math import Matrix44

from ....arrays.kinds import ComplexArray


class Similarity(NamedTuple):
    source: complex
    target: complex
    factor: complex  # its scale and its turn

    def __call__(self, points: ComplexArray) -> ComplexArray:
        return self.target + self.factor * (points - self.source)

    def matrix(self, pivot: float | None) -> Matrix44:
        """Heights stay. What is tilted keeps its shape only if they scale too, about ``pivot``."""
        scale = abs(self.factor)
        return Matrix44.chain(
            Matrix44.translate(-self.source.real, -self.source.imag, -(pivot or 0)),
            Matrix44.scale(scale, scale, 1 if pivot is None else scale),
            Matrix44.z_rotate(cmath.phase(self.factor)),
            Matrix44.translate(self.target.real, self.target.imag, pivot or 0),
        )
