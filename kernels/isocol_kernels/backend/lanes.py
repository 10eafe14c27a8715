"""The Numba types of lanes, their operators, and the instructions of ``..lanes``."""

import operator
from collections.abc import Callable, Sequence
from typing import TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ..machine import WIDTH

Emit: TypeAlias = Callable[..., ir.Value]  # takes a builder, and writes LLVM's instructions
Typing: TypeAlias = tuple[Signature, Emit]  # what an intrinsic tells Numba

FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
INT32 = ir.IntType(32)


class _Vector(types.Type):
    def __init__(self, name: str, llvm_type: ir.VectorType) -> None:
        self.llvm_type = llvm_type
        super().__init__(name)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: object, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.llvm_type)


LANES = _Vector("Lanes", FLOATS)
SINGLES = _Vector("Singles", ir.VectorType(ir.FloatType(), WIDTH))  # for pixels; the two never mix
MASK = _Vector("LaneMask", _FLAGS)


def _precision(*kinds: types.Type) -> _Vector:
    return SINGLES if SINGLES in kinds else LANES


def broadcast(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), None)
    first = builder.insert_element(empty, scalar, INT32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(INT32, WIDTH), None))


def _vectors(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
) -> list[ir.Value]:
    number = types.float32 if SINGLES in signature.args else types.float64
    return [
        value
        if isinstance(kind, _Vector)
        else broadcast(builder, context.cast(builder, value, kind, number))
        for kind, value in zip(signature.args, args, strict=True)
    ]


def call(builder: ir.IRBuilder, name: str, result: ir.Type, *args: ir.Value) -> ir.Value:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def _llvm(name: str) -> Emit:
    def emit(builder: ir.IRBuilder, *args: ir.Value) -> ir.Value:
        vector = args[0].type
        return call(builder, f"llvm.{name}.v{WIDTH}{vector.element.intrinsic_name}", vector, *args)

    return emit


def _instruction(name: str, *leading: str) -> Emit:
    return lambda builder, *args: getattr(builder, name)(*leading, *args)


def _operator(
    function: Callable[..., object], emit: Emit, result: _Vector, *operands: _Vector
) -> None:
    """Teach Numba an operator on vectors of either precision. A plain number is broadcast."""

    def accept(*kinds: types.Type) -> _Vector | None:
        precision = _precision(*kinds)
        wanted = [precision if operand == LANES else operand for operand in operands]
        vectors = [
            pair
            for pair in zip(kinds, wanted, strict=True)
            if not isinstance(pair[0], types.Number)
        ]
        if vectors and all(kind == vector for kind, vector in vectors):
            return precision if result == LANES else result
        return None

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        return emit(builder, *_vectors(context, builder, signature, args))

    if len(operands) == 1:
        type_callable(function)(lambda context: lambda a: accept(a))
        lower_builtin(function, _Vector)(lower)
    else:
        type_callable(function)(lambda context: lambda a, b: accept(a, b))
        for pair in (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector):
            lower_builtin(function, *pair)(lower)


for _name, _opcode in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _operator(getattr(operator, _name), _instruction(_opcode), LANES, LANES, LANES)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _operator(getattr(operator, _name), _instruction("fcmp_ordered", _sign), MASK, LANES, LANES)
_operator(operator.neg, _instruction("fneg"), LANES, LANES)
_operator(abs, _llvm("fabs"), LANES, LANES)
_operator(operator.and_, _instruction("and_"), MASK, MASK, MASK)
_operator(operator.or_, _instruction("or_"), MASK, MASK, MASK)
_operator(operator.invert, _instruction("not_"), MASK, MASK)


def _primitive(emit: Emit, result: types.Type, *kinds: types.Type) -> Typing:
    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        return emit(builder, *_vectors(context, builder, signature, args))

    return (_precision(*kinds) if result == LANES else result)(*kinds), lower


@intrinsic
def splat(_: Context, x: types.Type) -> Typing:
    return _primitive(lambda builder, value: value, LANES, x)


@intrinsic
def ramp(_: Context) -> Typing:
    return _primitive(lambda builder: ir.Constant(FLOATS, list(map(float, range(WIDTH)))), LANES)


@intrinsic
def first(_: Context, x: types.Type) -> Typing:
    return _primitive(lambda builder, v: builder.extract_element(v, INT32(0)), types.float64, x)


@intrinsic
def least(_: Context, x: types.Type) -> Typing:

    def emit(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
        return call(builder, f"llvm.vector.reduce.fmin.v{WIDTH}f64", FLOATS.element, value)

    return _primitive(emit, types.float64, x)


@intrinsic
def fma(_: Context, a: types.Type, b: types.Type, c: types.Type) -> Typing:
    return _primitive(_llvm("fmuladd"), LANES, a, b, c)


@intrinsic
def sqrt(_: Context, x: types.Type) -> Typing:
    return _primitive(_llvm("sqrt"), LANES, x)


@intrinsic
def rint(_: Context, x: types.Type) -> Typing:
    return _primitive(_llvm("rint"), LANES, x)


@intrinsic
def floor(_: Context, x: types.Type) -> Typing:
    return _primitive(_llvm("floor"), LANES, x)


@intrinsic
def copysign(_: Context, magnitude: types.Type, sign: types.Type) -> Typing:
    return _primitive(_llvm("copysign"), LANES, magnitude, sign)


@intrinsic
def where(_: Context, mask: types.Type, yes: types.Type, no: types.Type) -> Typing:
    return _primitive(_instruction("select"), LANES, mask, yes, no)


@intrinsic
def anywhere(_: Context, mask: types.Type) -> Typing:
    def emit(builder: ir.IRBuilder, flags: ir.Value) -> ir.Value:
        return call(builder, f"llvm.vector.reduce.or.v{WIDTH}i1", ir.IntType(1), flags)

    return _primitive(emit, types.boolean, mask)


def integers(value: int) -> ir.Value:
    return ir.Constant(INTEGERS, [value] * WIDTH)


def low_bits(builder: ir.IRBuilder, whole: ir.Value, bias: int = 0) -> ir.Value:
    """Adding 1.5·2⁵² leaves a whole number in the low bits of the mantissa."""
    magic = ir.Constant(FLOATS, [1.5 * 2**52 + bias] * WIDTH)
    return builder.bitcast(builder.fadd(whole, magic), INTEGERS)


@intrinsic
def has_bit(_: Context, whole: types.Type, bit: types.Type) -> Typing:

    def emit(builder: ir.IRBuilder, value: ir.Value, probe: ir.Value) -> ir.Value:
        common = builder.and_(low_bits(builder, value), builder.fptosi(probe, INTEGERS))
        return builder.icmp_unsigned("!=", common, integers(0))

    return _primitive(emit, MASK, whole, bit)


@intrinsic
def power_of_two(_: Context, k: types.Type) -> Typing:

    def emit(builder: ir.IRBuilder, whole: ir.Value) -> ir.Value:
        exponent = low_bits(builder, whole, 1023)
        return builder.bitcast(builder.shl(exponent, integers(52)), FLOATS)

    return _primitive(emit, LANES, k)


@intrinsic
def binades(_: Context, a: types.Type, b: types.Type) -> Typing:

    def emit(builder: ir.IRBuilder, top: ir.Value, bottom: ir.Value) -> ir.Value:
        gap = builder.sub(builder.bitcast(top, INTEGERS), builder.bitcast(bottom, INTEGERS))
        biased = builder.lshr(builder.add(gap, integers(2**51 - 2**63)), integers(52))
        shifted = builder.bitcast(builder.or_(biased, integers((1023 + 52) << 52)), FLOATS)
        return builder.fsub(shifted, ir.Constant(FLOATS, [2.0**52 + 2048] * WIDTH))

    return _primitive(emit, LANES, a, b)
