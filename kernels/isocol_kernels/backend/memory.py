"""The instructions of ``..memory``."""

from collections.abc import Sequence

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.errors import TypingError
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from ..machine import WIDTH
from .lanes import FLOATS, INT32, INTEGERS, LANES, Typing, broadcast, call

# The processor's own prefetcher stalls while a long formula runs, so memory and arithmetic would
# take turns. Asking this many bytes ahead lets them overlap.
_AHEAD = 2048
_CACHE_LINE, _WIDTH_BYTES = 64, 8 * WIDTH


def require_writable(array: types.Array) -> None:
    """The entry checks that an array is writable unless its annotation lets it be read-only."""
    if not array.mutable:
        raise TypingError("A loop writes to an array that is annotated as read-only.")


def _prefetch(builder: ir.IRBuilder, address: ir.Value, start: int, count: int) -> None:
    base = builder.bitcast(address, cgutils.voidptr_t)
    for offset in range(start, start + count, _CACHE_LINE):
        line = builder.gep(base, [INT32(offset)])
        call(builder, "llvm.prefetch.p0", ir.VoidType(), line, INT32(0), INT32(3), INT32(1))


def _access(
    context: BaseContext, builder: ir.IRBuilder, kind: types.Type, array: ir.Value, start: ir.Value
) -> tuple[ir.Value, ...]:
    """The address of ``array[start]``, whether all lanes lie in the array, and which do."""
    view = context.make_array(kind)(context, builder, array)
    address = builder.bitcast(builder.gep(view.data, [start]), FLOATS.as_pointer())
    _prefetch(builder, address, _AHEAD, _WIDTH_BYTES)
    left = builder.sub(view.nitems, start)
    lane = ir.Constant(INTEGERS, list(range(WIDTH)))
    inside = builder.icmp_signed("<", lane, broadcast(builder, left))
    return address, builder.icmp_signed(">=", left, left.type(WIDTH)), inside


@intrinsic
def load(_: Context, array: types.Type, start: types.Type) -> Typing:

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        address, whole, inside = _access(context, builder, array, *args)
        slot = cgutils.alloca_once(builder, FLOATS)
        with builder.if_else(whole, likely=True) as (body, tail):
            with body:
                builder.store(builder.load(address, align=8), slot)
            with tail:
                nan = ir.Constant(FLOATS, [float("nan")] * WIDTH)
                name = f"llvm.masked.load.v{WIDTH}f64.p0"
                builder.store(call(builder, name, FLOATS, address, INT32(8), inside, nan), slot)
        return builder.load(slot)

    return LANES(array, types.int64), lower


@intrinsic
def store(_: Context, array: types.Type, start: types.Type, value: types.Type) -> Typing:
    require_writable(array)

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        address, whole, inside = _access(context, builder, array, *args[:2])
        with builder.if_else(whole, likely=True) as (body, tail):
            with body:
                builder.store(args[2], address, align=8)
            with tail, builder.if_then(builder.extract_element(inside, INT32(0))):
                name = f"llvm.masked.store.v{WIDTH}f64.p0"
                call(builder, name, ir.VoidType(), args[2], address, INT32(8), inside)
        return context.get_dummy_value()

    return types.none(array, types.int64, LANES), lower


@intrinsic
def prefetch(_: Context, array: types.Type, index: types.Type) -> Typing:

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        view = context.make_array(array)(context, builder, args[0])
        _prefetch(builder, builder.gep(view.data, [args[1]]), 0, 1)
        return context.get_dummy_value()

    return types.none(array, types.int64), lower


def _address(
    context: BaseContext, builder: ir.IRBuilder, kind: types.Type, array: ir.Value, start: ir.Value
) -> ir.Value:
    view = context.make_array(kind)(context, builder, array)
    return builder.bitcast(builder.gep(view.data, [start]), FLOATS.as_pointer())


@intrinsic
def peek(_: Context, array: types.Type, start: types.Type) -> Typing:

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        return builder.load(_address(context, builder, array, *args), align=8)

    return LANES(array, types.int64), lower


@intrinsic
def poke(_: Context, array: types.Type, start: types.Type, value: types.Type) -> Typing:
    require_writable(array)

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, LANES), lower
