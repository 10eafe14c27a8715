"""Moving lanes between arrays and registers."""

from collections.abc import Sequence

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from .lanes import (
    FLOATS,
    INT32,
    INTEGERS,
    LANES,
    MASK,
    WIDTH,
    Typing,
    broadcast,
    call,
    integers,
    low_bits,
)

# The processor's own prefetcher stalls while a long formula runs, so memory and arithmetic would
# take turns. Asking this many bytes ahead lets them overlap.
_AHEAD = 2048
_CACHE_LINE, _WIDTH_BYTES = 64, 8 * WIDTH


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
    """``array[start:start + WIDTH]`` of a contiguous array, with NaN past its end."""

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
    """Write the lanes that fit in a contiguous array. An empty array takes none."""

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
    """Ask for ``array[index]`` early. Any index is safe."""

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        view = context.make_array(array)(context, builder, args[0])
        _prefetch(builder, builder.gep(view.data, [args[1]]), 0, 1)
        return context.get_dummy_value()

    return types.none(array, types.int64), lower


def _gather(
    builder: ir.IRBuilder,
    data: ir.Value,
    size: int,
    index: ir.Value,
    wanted: ir.Value,
    element: ir.Type,
) -> ir.Value:
    """Load an ``element`` at each index of an array whose items have ``size`` bytes."""
    offsets = builder.mul(
        builder.and_(low_bits(builder, index), integers(2**51 - 1)), integers(size)
    )
    places = builder.add(broadcast(builder, builder.ptrtoint(data, INTEGERS.element)), offsets)
    pointers = builder.inttoptr(places, ir.VectorType(element.as_pointer(), WIDTH))
    vector = ir.VectorType(element, WIDTH)
    name = f"llvm.masked.gather.v{WIDTH}{element.intrinsic_name}.v{WIDTH}p0"
    return call(builder, name, vector, pointers, INT32(1), wanted, ir.Constant(vector, None))


def _as_floats(
    builder: ir.IRBuilder,
    kind: types.Type,
    raw: ir.Value,
    wanted: ir.Value,
    nodata: ir.Value,
    has_nodata: ir.Value,
) -> ir.Value:
    if isinstance(kind, types.Float):
        void, values = (
            builder.fcmp_ordered("==", raw, broadcast(builder, nodata)),
            builder.fpext(raw, FLOATS),
        )
    else:
        convert = builder.sitofp if kind.signed else builder.uitofp
        void, values = (
            builder.icmp_unsigned("==", raw, broadcast(builder, nodata)),
            convert(raw, FLOATS),
        )
    valid = builder.and_(wanted, builder.not_(builder.and_(void, broadcast(builder, has_nodata))))
    return builder.select(valid, values, ir.Constant(FLOATS, [float("nan")] * WIDTH))


@intrinsic
def gather(
    _: Context,
    array: types.Type,
    index: types.Type,
    wanted: types.Type,
    nodata: types.Type,
    has_nodata: types.Type,
) -> Typing:
    """``array[index]`` of any real type, as floats. NaN where not ``wanted``, and for nodata."""
    kind = array.dtype

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        data = context.make_array(array)(context, builder, args[0]).data
        raw = _gather(
            builder, data, kind.bitwidth // 8, args[1], args[2], context.get_data_type(kind)
        )
        return _as_floats(builder, kind, raw, *args[2:])

    return LANES(array, LANES, MASK, kind, types.boolean), lower


@intrinsic
def gather_pairs(
    _: Context,
    array: types.Type,
    index: types.Type,
    wanted: types.Type,
    nodata: types.Type,
    has_nodata: types.Type,
) -> Typing:
    """``gather`` at ``index`` and at ``index + 1``: in one load, if the two fit in 64 bits."""
    kind, result = array.dtype, types.UniTuple(LANES, 2)

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        data = context.make_array(array)(context, builder, args[0]).data
        element, size = context.get_data_type(kind), kind.bitwidth // 8
        if size == 8:
            starts = data, builder.gep(data, [INT32(1)])
            halves = [_gather(builder, start, size, args[1], args[2], element) for start in starts]
        else:
            pairs = _gather(builder, data, size, args[1], args[2], ir.IntType(16 * size))
            both = builder.bitcast(pairs, ir.VectorType(element, 2 * WIDTH))
            orders = (
                ir.Constant(ir.VectorType(INT32, WIDTH), list(range(k, 2 * WIDTH, 2)))
                for k in (0, 1)
            )
            halves = [builder.shuffle_vector(both, both, order) for order in orders]
        return context.make_tuple(
            builder, result, [_as_floats(builder, kind, raw, *args[2:]) for raw in halves]
        )

    return result(array, LANES, MASK, kind, types.boolean), lower
