# mypy: disable-error-code="empty-body"
"""``Lanes``: a Numba type that holds one float64 for each of ``WIDTH`` points.

A formula written on lanes reads as scalar code and compiles to SIMD instructions by
construction. LLVM's loop vectoriser is not involved, so a formula may hold loops of any length.
Lanes span several registers, which hides the latency of long Horner chains.

Lanes have ``+ - * /``, ``abs`` and the comparisons but ``!=``. A comparison gives a mask, which has
``& | ~``. A plain number among lanes stands for the same number in each.

Arithmetic is strict IEEE, and products are fused only by an explicit ``fma``. A point's result
therefore does not depend on its place in an array, or on the loop that computes it.
"""

from typing import Any, TypeAlias

from .declarations import primitive
from .machine import WIDTH as WIDTH

Lanes: TypeAlias = Any  # it exists only inside compiled code


@primitive
def splat(x: float) -> Lanes:
    """The same number in every lane."""


@primitive
def ramp() -> Lanes:
    """0, 1, 2, …"""


@primitive
def first(x: Lanes) -> float:
    """The first lane, as a number."""


@primitive
def least(x: Lanes) -> float:
    """The least of lanes that hold no NaN, as a number."""


@primitive
def fma(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """a·b + c, rounded once where the processor can."""


@primitive
def sqrt(x: Lanes) -> Lanes:
    """The square root, correctly rounded."""


@primitive
def rint(x: Lanes) -> Lanes:
    """The nearest whole number. A tie goes to the even one."""


@primitive
def floor(x: Lanes) -> Lanes:
    """The whole number at or below x."""


@primitive
def copysign(magnitude: Lanes, sign: Lanes) -> Lanes:
    """The first number with the sign of the second."""


@primitive
def where(mask: Lanes, yes: Lanes, no: Lanes) -> Lanes:
    """A choice in each lane."""


@primitive
def anywhere(mask: Lanes) -> bool:
    """Whether any lane is set."""


@primitive
def has_bit(whole: Lanes, bit: int) -> Lanes:
    """Whether ``whole & bit`` is set, for whole numbers."""


@primitive
def power_of_two(k: Lanes) -> Lanes:
    """2ᵏ for whole k from −1022 to 1023."""


@primitive
def binades(a: Lanes, b: Lanes) -> Lanes:
    """A whole number within 0.59 of log₂(a/b), from the bits of two positive numbers."""
