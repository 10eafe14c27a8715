"""A loop's entry: a built-in function that checks its arguments, and runs it without the GIL.

Its first argument is a tuple: ``arguments.refuse``, None, the string "dtype", and then for each
parameter the dtypes that it may have. Arrays are held by the buffer protocol while the loop runs.
"""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler import CompileResult

from ..arguments import (
    OR_EMPTY,
    PER_POINT,
    READ_ONLY,
    ArrayParameter,
    Fault,
    NumberParameter,
    Parameter,
)
from ..machine import ENTRY
from .lanes import INT32, call

_POINTER, _SIZE, _VOID = cgutils.voidptr_t, cgutils.intp_t, ir.VoidType()
_NULL = _POINTER(None)
_REFUSE, _NONE, _DTYPE_NAME, _FIRST_DTYPES = range(4)  # in the tuple

# Python's Py_buffer, and the request PyBUF_STRIDES, which takes any layout and spells no format.
_BUFFER = ir.LiteralStructType(
    [_POINTER, _POINTER, _SIZE, _SIZE, INT32, INT32, *[_SIZE.as_pointer()] * 5]
)
_DATA, _OWNER, _BYTES, _ITEMSIZE, _READONLY, _NDIM, _FORMAT, _SHAPE, _STRIDES = range(9)
_WITH_STRIDES = 0x18

_NUMBERS = {float: types.float64, int: types.int64, bool: types.boolean}


def numba_type(parameter: Parameter, choice: int | None = None) -> types.Type:
    if isinstance(parameter, NumberParameter):
        return types.literal(choice) if parameter.choices else _NUMBERS[parameter.kind]
    element = numba.from_dtype(parameter.dtypes[0])
    return types.Array(element, 1, "C", readonly=READ_ONLY in parameter.rules)


def _field(builder: ir.IRBuilder, buffer: ir.Value, index: int) -> ir.Value:
    return builder.load(builder.gep(buffer, [INT32(0), INT32(index)]))


def _taker(module: ir.Module) -> ir.Function:
    """Fill a buffer from an object, and return the first ``Fault`` of the array alone, or 0."""
    kinds = [_POINTER, _POINTER, _SIZE, _BUFFER.as_pointer(), _SIZE, _SIZE, INT32]
    function = ir.Function(module, ir.FunctionType(INT32, kinds), "take_array")
    function.attributes.add("noinline")
    state, array, slot, buffer, itemsize, alignment, is_written = function.args
    b = ir.IRBuilder(function.append_basic_block())

    def refuse_if(condition: ir.Value, fault: Fault) -> None:
        with b.if_then(condition, likely=False):
            b.ret(INT32(int(fault)))

    def differs(value: ir.Value, wanted: ir.Value | int) -> ir.Value:
        return b.icmp_signed("!=", value, value.type(wanted) if isinstance(wanted, int) else wanted)

    # The dtype is nearly always the very object that is wanted, so it is far quicker than a format.
    name = call(b, "PyTuple_GetItem", _POINTER, state, _SIZE(_DTYPE_NAME))
    dtype = call(b, "PyObject_GetAttr", _POINTER, array, name)
    refuse_if(cgutils.is_null(b, dtype), Fault.TYPE)
    dtypes = call(b, "PyTuple_GetItem", _POINTER, state, slot)
    is_listed = call(b, "PySequence_Contains", INT32, dtypes, dtype)
    call(b, "Py_DecRef", _VOID, dtype)
    refuse_if(differs(is_listed, 1), Fault.TYPE)
    failed = call(b, "PyObject_GetBuffer", INT32, array, buffer, INT32(_WITH_STRIDES))
    refuse_if(differs(failed, 0), Fault.TYPE)
    field = functools.partial(_field, b, buffer)
    refuse_if(differs(field(_ITEMSIZE), itemsize), Fault.TYPE)
    refuse_if(differs(field(_NDIM), 1), Fault.LAYOUT)
    with b.if_then(differs(field(_BYTES), 0)):
        has_gaps = differs(b.load(field(_STRIDES)), itemsize)
        refuse_if(b.and_(has_gaps, differs(field(_BYTES), itemsize)), Fault.LAYOUT)
        low_bits = b.and_(b.ptrtoint(field(_DATA), _SIZE), b.sub(alignment, _SIZE(1)))
        refuse_if(differs(low_bits, 0), Fault.ALIGNMENT)
        refuse_if(b.and_(differs(field(_READONLY), 0), differs(is_written, 0)), Fault.UNWRITABLE)
    b.ret(INT32(0))
    return function


class _Taken(NamedTuple):
    position: int
    parameter: ArrayParameter
    data: ir.Value
    length: ir.Value


class _EntryWriter:
    """Writes the entry's steps in order. Every path ends at ``_leave``, which frees the buffers."""

    def __init__(self, module: ir.Module, loop: CompileResult) -> None:
        kind = ir.FunctionType(_POINTER, [_POINTER, _POINTER.as_pointer(), _SIZE])
        function = ir.Function(module, kind, ENTRY)
        self._state, self._arguments, self._count = function.args
        self._loop, self._context = loop, loop.target_context
        self._builder = ir.IRBuilder(function.append_basic_block())
        self._refusal, self._leave = function.append_basic_block(), function.append_basic_block()
        self._take = _taker(module)
        self._result = cgutils.alloca_once_value(self._builder, _NULL)
        self._buffers: list[ir.Value] = []
        self._arrays: dict[str, _Taken] = {}
        self._numbers: dict[str, ir.Value] = {}
        with self._builder.goto_block(self._refusal):
            self._findings = [self._builder.phi(kind) for kind in (INT32, INT32, _POINTER, _SIZE)]

    def write(self, parameters: Sequence[Parameter], choice: int | None) -> None:
        b = self._builder
        buffers = {p.name: self._new_buffer() for p in parameters if isinstance(p, ArrayParameter)}
        is_miscounted = b.icmp_signed("!=", self._count, _SIZE(len(parameters)))
        self._refuse_if(is_miscounted, Fault.COUNT, None, self._count)
        for position, parameter in enumerate(parameters):
            if isinstance(parameter, ArrayParameter):
                self._take_array(position, parameter, buffers[parameter.name])
            elif parameter.choices:  # the caller has picked this code by it
                self._numbers[parameter.name] = ir.IntType(64)(choice)
            else:
                self._take_number(position, parameter)
        self._check_lengths()
        self._run([self._numbers.get(p.name) or self._array(p.name) for p in parameters])
        self._finish()

    def _new_buffer(self) -> ir.Value:
        """One without an owner, which it does no harm to release."""
        b = self._builder
        buffer = b.alloca(_BUFFER)
        b.store(_NULL, b.gep(buffer, [INT32(0), INT32(_OWNER)]))
        self._buffers.append(buffer)
        return buffer

    def _argument(self, position: int) -> ir.Value:
        return self._builder.load(self._builder.gep(self._arguments, [_SIZE(position)]))

    def _leave_if(self, condition: ir.Value, target: ir.Block) -> None:
        b = self._builder
        onward = b.append_basic_block()
        b.cbranch(condition, target, onward).set_weights([1, 1000])
        b.position_at_end(onward)

    def _refuse_if(
        self, condition: ir.Value, fault: Fault | ir.Value, position: int | None, number: ir.Value
    ) -> None:
        value = self._state if position is None else self._argument(position)
        code = INT32(int(fault)) if isinstance(fault, Fault) else fault
        findings = code, INT32(position or 0), value, number
        for phi, finding in zip(self._findings, findings, strict=True):
            phi.add_incoming(finding, self._builder.block)
        self._leave_if(condition, self._refusal)

    def _take_array(self, position: int, parameter: ArrayParameter, buffer: ir.Value) -> None:
        b, dtype = self._builder, parameter.dtypes[0]
        given = self._state, self._argument(position), _SIZE(_FIRST_DTYPES + position), buffer
        is_written = INT32(int(READ_ONLY not in parameter.rules))
        fault = b.call(
            self._take, [*given, _SIZE(dtype.itemsize), _SIZE(dtype.alignment), is_written]
        )
        self._refuse_if(cgutils.is_not_null(b, fault), fault, position, _SIZE(0))
        length = b.load(_field(b, buffer, _SHAPE))
        self._arrays[parameter.name] = _Taken(position, parameter, _field(b, buffer, _DATA), length)

    def _take_number(self, position: int, parameter: NumberParameter) -> None:
        """Python's own conversion raises if it is no such number."""
        b, given = self._builder, self._argument(position)
        if parameter.kind is float:
            value = call(b, "PyFloat_AsDouble", ir.DoubleType(), given)
        elif parameter.kind is int:
            value = call(b, "PyLong_AsLongLong", ir.IntType(64), given)
        else:
            value = cgutils.is_not_null(b, call(b, "PyObject_IsTrue", INT32, given))
        self._leave_if(cgutils.is_not_null(b, call(b, "PyErr_Occurred", _POINTER)), self._leave)
        self._numbers[parameter.name] = value

    def _factor(self, factor: int | str) -> ir.Value:
        if isinstance(factor, int):
            return _SIZE(factor)
        if array := self._arrays.get(factor.removesuffix(".nbytes")):
            unit = array.parameter.dtypes[0].itemsize if factor.endswith(".nbytes") else 1
            return self._builder.mul(array.length, _SIZE(unit))
        if factor in self._numbers:
            return self._numbers[factor]
        b, constants = self._builder, self._arrays["constants"]
        offset = constants.parameter.dtypes[0].fields[factor][1]  # type: ignore[index]
        field = b.bitcast(b.gep(constants.data, [_SIZE(offset)]), ir.IntType(64).as_pointer())
        return b.load(field, align=1)

    def _check_lengths(self) -> None:
        """In order, so that the constants are known to be there before a field is read."""
        b, arrays = self._builder, self._arrays.values()
        vectors = [array for array in arrays if PER_POINT in array.parameter.rules]
        for array in arrays:
            if array in vectors:
                self._check_length(array, "!=", vectors[0].length, Fault.UNEQUAL)
            if array.parameter.least:
                least = functools.reduce(b.mul, map(self._factor, array.parameter.least))
                self._check_length(array, "<", least, Fault.SHORT)

    def _check_length(self, array: _Taken, wrong: str, length: ir.Value, fault: Fault) -> None:
        b = self._builder
        is_wrong = b.icmp_unsigned(wrong, array.length, length)
        if OR_EMPTY in array.parameter.rules:
            is_wrong = b.and_(is_wrong, cgutils.is_not_null(b, array.length))
        self._refuse_if(is_wrong, fault, array.position, length)

    def _array(self, name: str) -> ir.Value:
        """As Numba has it."""
        _, parameter, data, length = self._arrays[name]
        array = self._context.make_array(numba_type(parameter))(self._context, self._builder)
        itemsize = _SIZE(parameter.dtypes[0].itemsize)
        data = self._builder.bitcast(data, array.data.type)
        self._context.populate_array(
            array, data=data, shape=[length], strides=[itemsize], itemsize=itemsize, meminfo=None
        )
        return array._getvalue()  # noqa: SLF001 (Numba documents it)

    @contextlib.contextmanager
    def _without_the_gil(self) -> Iterator[None]:
        """But a loop with no array except its constants is over sooner than the GIL is released."""
        if self._arrays.keys() <= {"constants"}:
            yield
            return
        thread = call(self._builder, "PyEval_SaveThread", _POINTER)
        yield
        call(self._builder, "PyEval_RestoreThread", _VOID, thread)

    def _run(self, values: Sequence[ir.Value]) -> None:
        b, loop = self._builder, self._loop
        with self._without_the_gil():
            status, value = self._context.call_internal_no_propagate(
                b, loop.fndesc, loop.signature, values
            )
        self._refuse_if(status.is_error, Fault.RAISED, None, _SIZE(0))
        b.store(self._boxed(types.unliteral(loop.signature.return_type), value), self._result)
        b.branch(self._leave)

    def _boxed(self, kind: types.Type, value: ir.Value) -> ir.Value:
        """A result as a new Python object."""
        b, cast = self._builder, functools.partial(self._context.cast, self._builder, value, kind)
        if kind == types.none:
            none = call(b, "PyTuple_GetItem", _POINTER, self._state, _SIZE(_NONE))
            call(b, "Py_IncRef", _VOID, none)
            return none
        if isinstance(kind, types.BaseTuple):
            items = call(b, "PyTuple_New", _POINTER, _SIZE(len(kind)))
            self._leave_if(cgutils.is_null(b, items), self._leave)
            for k, each in enumerate(kind):
                item = self._boxed(each, b.extract_value(value, k))
                call(b, "PyTuple_SetItem", INT32, items, _SIZE(k), item)
            return items
        if isinstance(kind, types.Boolean):
            return call(b, "PyBool_FromLong", _POINTER, b.zext(value, _SIZE))
        if isinstance(kind, types.Integer):
            return call(b, "PyLong_FromLongLong", _POINTER, cast(types.int64))
        return call(b, "PyFloat_FromDouble", _POINTER, cast(types.float64))

    def _finish(self) -> None:
        b = self._builder
        b.position_at_end(self._refusal)
        call(b, "PyErr_Clear", _VOID)
        refuse = call(b, "PyTuple_GetItem", _POINTER, self._state, _SIZE(_REFUSE))
        spelling = cgutils.global_constant(b.module, "findings", cgutils.make_bytearray(b"iiOn\0"))
        kind = ir.FunctionType(_POINTER, [_POINTER, _POINTER], var_arg=True)
        call_function = ir.Function(b.module, kind, "PyObject_CallFunction")
        b.call(call_function, [refuse, b.bitcast(spelling, _POINTER), *self._findings])
        b.branch(self._leave)
        b.position_at_end(self._leave)
        for buffer in self._buffers:
            call(b, "PyBuffer_Release", _VOID, buffer)
        b.ret(b.load(self._result))


def entry_module(
    loop: CompileResult, parameters: Sequence[Parameter], choice: int | None
) -> ir.Module:
    module = loop.target_context.create_module(ENTRY)
    _EntryWriter(module, loop).write(parameters, choice)
    return module
