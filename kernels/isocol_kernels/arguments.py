"""The annotations of loops. Each says what its argument must be, and the loop's entry checks it.

More rules go in ``Annotated``, as in ``Annotated[Pixels, AtLeast("bands", "width")]``.
"""

import enum
import typing
from collections.abc import Callable, Sequence
from typing import Annotated, Any, NamedTuple, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray


class Rule(enum.Enum):
    """Without one, an array must be flat, contiguous, aligned, writable and of its type."""

    READ_ONLY = enum.auto()  # it need not be writable. A loop that writes to it does not compile
    PER_POINT = enum.auto()  # as long as the loop's other arrays with this rule
    OR_EMPTY = enum.auto()  # free of the rule for its length, if it is empty


READ_ONLY, PER_POINT, OR_EMPTY = Rule


class AtLeast:
    """An array's least length, as a product.

    A factor is a number, or a name: of an array for its length (or ``"name.nbytes"``), of a whole
    number among the arguments, or of a whole number among the constants.
    """

    def __init__(self, *factors: int | str) -> None:
        self.factors = factors


class OneOf:
    """The values of a whole number. The loop is compiled for each one apart, when it is met."""

    def __init__(self, *values: int) -> None:
        self.values = values


# Arrays with a value for each point, which must be equally long.
Result: TypeAlias = Annotated[NDArray[np.float64], "f8", PER_POINT]
Vector: TypeAlias = Annotated[Result, READ_ONLY]
OptionalResult: TypeAlias = Annotated[Result, OR_EMPTY]

# Arrays of any length, such as tables and scratch space.
Output: TypeAlias = Annotated[NDArray[np.float64], "f8"]
Input: TypeAlias = Annotated[Output, READ_ONLY]
Singles: TypeAlias = Annotated[NDArray[np.float32], "f4", READ_ONLY]
Rows: TypeAlias = Annotated[NDArray[np.uint32], "u4"]
Flags: TypeAlias = Annotated[NDArray[np.bool_], "flag"]
Pixels: TypeAlias = Annotated[NDArray[Any], "pixel"]  # of the type that the loop is compiled for
Constants: TypeAlias = Annotated[NDArray[np.void], "layout", READ_ONLY, AtLeast(1)]  # one Record
Record: TypeAlias = Any  # its fields are those of a family's LAYOUT


class NumberParameter(NamedTuple):
    name: str
    kind: type  # float, int or bool
    choices: tuple[int, ...] = ()


class ArrayParameter(NamedTuple):
    name: str
    dtypes: tuple[np.dtype, ...]  # that it may have. The loop sees the first
    rules: frozenset[Rule]
    least: tuple[int | str, ...]  # the factors of its least length, if it has one


Parameter: TypeAlias = NumberParameter | ArrayParameter


def parameters_of(
    loop: Callable[..., object], layout: np.dtype | None, pixel: np.dtype | None
) -> list[Parameter]:
    """Read a loop's annotations."""
    special = {"flag": ("u1", "?"), "pixel": (pixel,), "layout": (layout,)}
    hints = typing.get_type_hints(loop, include_extras=True)
    hints.pop("return", None)
    parameters: list[Parameter] = []
    for name, hint in hints.items():
        kind, *marks = typing.get_args(hint) or (hint,)
        if kind in (float, int, bool):
            parameters.append(NumberParameter(name, kind, marks[0].values if marks else ()))
            continue
        dtypes = special.get(marks[0], marks[:1])
        if dtypes[0] is None:
            raise TypeError(f"{loop.__name__} cannot be compiled without the type of {name}")
        rules = frozenset(mark for mark in marks if isinstance(mark, Rule))
        least = [mark.factors for mark in marks if isinstance(mark, AtLeast)] or [()]
        parameters.append(ArrayParameter(name, tuple(map(np.dtype, dtypes)), rules, least[-1]))
    return parameters


class Fault(enum.IntEnum):
    """Why an entry did not run its loop, or did not finish it."""

    COUNT = enum.auto()
    TYPE = enum.auto()
    LAYOUT = enum.auto()
    ALIGNMENT = enum.auto()
    UNWRITABLE = enum.auto()
    UNEQUAL = enum.auto()
    SHORT = enum.auto()
    RAISED = enum.auto()


def refuse(
    loop: str,
    parameters: Sequence[Parameter],
    fault: int,
    position: int,
    value: NDArray[Any],
    number: int,
) -> NoReturn:
    """Put an entry's finding into words. ``number`` is the count given, or the length wanted."""
    if fault == Fault.RAISED:
        raise RuntimeError(f"the loop {loop} raised an exception")
    if fault == Fault.COUNT:
        raise TypeError(f"the loop {loop} takes {len(parameters)} arguments, not {number}")
    parameter = typing.cast(ArrayParameter, parameters[position])
    match fault:
        case Fault.TYPE:
            found = value.dtype if isinstance(value, np.ndarray) else type(value).__name__
            wanted = f"be an array of {parameter.dtypes[0]}, not {found}"
        case Fault.LAYOUT:
            wanted = "be flat and contiguous"
        case Fault.ALIGNMENT:
            wanted = "be aligned"
        case Fault.UNWRITABLE:
            wanted = "be writable"
        case Fault.UNEQUAL:
            wanted = f"have {number} elements like the other vectors, not {value.size}"
        case _:
            wanted = f"have at least {number} elements, not {value.size}"
    raise TypeError(f"the argument {parameter.name} of the loop {loop} must {wanted}")
