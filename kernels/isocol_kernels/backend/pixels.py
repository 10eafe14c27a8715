"""The instructions of ``..pixels``."""

import sys
from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from ..lanes import WIDTH, Lanes
from ..pixels import LEAST_BYTES
from .lanes import INT32, INTEGERS, LANES, SINGLES, Typing, broadcast, call, integers, low_bits
from .memory import require_writable

assert sys.byteorder == "little"


def _lanes_for(kind: types.Type) -> types.Type:
    return SINGLES if kind == types.float32 or kind.bitwidth <= 16 else LANES


def _resized(builder: ir.IRBuilder, value: ir.Value, lanes: types.Type) -> ir.Value:
    if value.type == lanes.llvm_type:
        return value
    return (builder.fptrunc if lanes == SINGLES else builder.fpext)(value, lanes.llvm_type)


@intrinsic
def widened(_: Context, x: types.Type) -> Typing:
    return LANES(x), lambda context, builder, signature, args: _resized(builder, args[0], LANES)


@intrinsic
def like(_: Context, array: types.Type, x: types.Type) -> Typing:
    lanes = _lanes_for(array.dtype)
    return lanes(array, x), lambda context, builder, signature, args: _resized(
        builder, args[1], lanes
    )


def _gather(
    builder: ir.IRBuilder, base: ir.Value, offsets: ir.Value, wanted: ir.Value, size: int
) -> ir.Value:
    """Words of ``size`` bytes, at offsets in bytes."""
    word = ir.IntType(8 * size)
    addresses = builder.add(broadcast(builder, builder.ptrtoint(base, INTEGERS.element)), offsets)
    places = builder.inttoptr(addresses, ir.VectorType(word.as_pointer(), WIDTH))
    vector = ir.VectorType(word, WIDTH)
    name = f"llvm.masked.gather.v{WIDTH}{word.intrinsic_name}.v{WIDTH}p0"
    return call(builder, name, vector, places, INT32(1), wanted, ir.Constant(vector, None))


def _joined(builder: ir.IRBuilder, vectors: list[ir.Value]) -> ir.Value:
    while len(vectors) > 1:
        order = _order(range(2 * vectors[0].type.count))
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [builder.shuffle_vector(first, second, order) for first, second in pairs]
    return vectors[0]


def _order(indices: range) -> ir.Value:
    return ir.Constant(ir.VectorType(INT32, len(indices)), list(indices))


def _two_words(
    builder: ir.IRBuilder, base: ir.Value, offsets: ir.Value, wanted: ir.Value
) -> list[ir.Value]:
    """Sixteen bytes at each offset. A plain load for each lane is quicker than two gathers."""
    both = ir.VectorType(INTEGERS.element, 2)
    spare = cgutils.alloca_once(builder, both, zfill=True)  # for the lanes that are not wanted
    start, elsewhere = (
        broadcast(builder, builder.ptrtoint(place, INTEGERS.element)) for place in (base, spare)
    )
    addresses = builder.select(wanted, builder.add(start, offsets), elsewhere)
    places = (builder.extract_element(addresses, INT32(k)) for k in range(WIDTH))
    loads = [builder.load(builder.inttoptr(at, both.as_pointer()), align=1) for at in places]
    words = _joined(builder, loads)
    return [builder.shuffle_vector(words, words, _order(range(k, 2 * WIDTH, 2))) for k in (0, 1)]


def _short_word(
    builder: ir.IRBuilder, base: ir.Value, offsets: ir.Value, wanted: ir.Value, length: ir.Value
) -> ir.Value:
    """Four bytes, of which fewer are wanted. At the array's end they start further back."""
    last = broadcast(builder, builder.sub(length, length.type(LEAST_BYTES)))
    starts = builder.select(builder.icmp_signed(">", offsets, last), last, offsets)
    words = _gather(builder, base, starts, wanted, LEAST_BYTES)
    skipped = builder.shl(builder.sub(offsets, starts), integers(3))
    skipped = builder.and_(
        builder.trunc(skipped, words.type), ir.Constant(words.type, [31] * WIDTH)
    )
    return builder.lshr(words, skipped)


def _parts(builder: ir.IRBuilder, words: ir.Value, element: ir.Type, bits: int) -> list[ir.Value]:
    narrow = ir.VectorType(ir.IntType(bits), WIDTH)
    shifted = [
        builder.lshr(words, ir.Constant(words.type, [shift] * WIDTH))
        for shift in range(0, words.type.element.width, bits)
    ]
    return [
        builder.bitcast(builder.trunc(part, narrow), ir.VectorType(element, WIDTH))
        for part in shifted
    ]


def _as_lanes(builder: ir.IRBuilder, kind: types.Type, raw: ir.Value) -> ir.Value:
    if isinstance(kind, types.Float):
        return raw
    return (builder.sitofp if kind.signed else builder.uitofp)(raw, _lanes_for(kind).llvm_type)


def _equal(builder: ir.IRBuilder, kind: types.Type, raw: ir.Value, value: ir.Value) -> ir.Value:
    compare = builder.fcmp_ordered if isinstance(kind, types.Float) else builder.icmp_unsigned
    return compare("==", raw, broadcast(builder, value))


def _run(count: int) -> Callable[..., tuple[Lanes, ...]]:
    """The intrinsic that loads ``count`` pixels side by side, in as few gathers as it can."""

    @intrinsic
    def run(
        _: Context,
        array: types.Type,
        start: types.Type,
        index: types.Type,
        nodata: types.Type,
        has_nodata: types.Type,
    ) -> Typing:
        kind, size = array.dtype, array.dtype.bitwidth // 8
        result = types.UniTuple(_lanes_for(kind), count)

        def lower(
            context: BaseContext,
            builder: ir.IRBuilder,
            signature: Signature,
            args: Sequence[ir.Value],
        ) -> ir.Value:
            pixels, first, places, marker, is_marked = args
            view = context.make_array(array)(context, builder, pixels)
            base = builder.gep(view.data, [first])
            wanted = builder.fcmp_ordered("==", places, places)
            whole = builder.and_(low_bits(builder, places), integers(2**51 - 1))
            offsets = builder.mul(whole, integers(size))
            if count * size < LEAST_BYTES:
                length = builder.mul(builder.sub(view.nitems, first), first.type(size))
                words = [_short_word(builder, base, offsets, wanted, length)]
            elif count * size == 16:
                words = _two_words(builder, base, offsets, wanted)
            else:
                step = min(count * size, 8)
                starts = (builder.gep(base, [INT32(k)]) for k in range(0, count, step // size))
                words = [_gather(builder, part, offsets, wanted, step) for part in starts]
            element = context.get_data_type(kind)
            raws = [raw for word in words for raw in _parts(builder, word, element, 8 * size)]
            values = []
            for raw in raws[:count]:
                void = builder.and_(
                    _equal(builder, kind, raw, marker), broadcast(builder, is_marked)
                )
                value = _as_lanes(builder, kind, raw)
                nan = ir.Constant(value.type, [float("nan")] * WIDTH)
                values.append(builder.select(builder.and_(wanted, builder.not_(void)), value, nan))
            return context.make_tuple(builder, result, values)

        return result(array, types.int64, LANES, kind, types.boolean), lower

    return run


single, pair, quad = _run(1), _run(2), _run(4)


@intrinsic
def put(
    _: Context,
    array: types.Type,
    start: types.Type,
    value: types.Type,
    fill: types.Type,
    beside: types.Type,
) -> Typing:
    require_writable(array)
    kind = array.dtype

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        pixels, first, lanes, marker, substitute = args
        vector = ir.VectorType(context.get_data_type(kind), WIDTH)
        valid = builder.fcmp_ordered("==", lanes, lanes)
        raw = lanes
        if isinstance(kind, types.Integer):
            whole = builder.select(valid, lanes, ir.Constant(lanes.type, None))
            if kind.bitwidth < 32:
                raw = builder.trunc(builder.fptosi(whole, ir.VectorType(INT32, WIDTH)), vector)
            else:
                raw = (builder.fptosi if kind.signed else builder.fptoui)(whole, vector)
        raw = builder.select(
            _equal(builder, kind, raw, marker), broadcast(builder, substitute), raw
        )
        data = context.make_array(array)(context, builder, pixels).data
        address = builder.bitcast(builder.gep(data, [first]), vector.as_pointer())
        every = call(builder, f"llvm.vector.reduce.and.v{WIDTH}i1", ir.IntType(1), valid)
        with builder.if_else(every, likely=True) as (all_lanes, some_lanes):
            with all_lanes:
                builder.store(raw, address, align=1)
            with some_lanes:
                name = f"llvm.masked.store.v{WIDTH}{vector.element.intrinsic_name}.p0"
                call(builder, name, ir.VoidType(), raw, address, INT32(1), valid)
        return context.get_dummy_value()

    return types.none(array, types.int64, _lanes_for(kind), kind, kind), lower
