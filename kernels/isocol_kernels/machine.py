"""The processor that loops are compiled for, and the loading of their object code."""

import ctypes
import functools
import os
from collections.abc import Callable
from typing import Any

from llvmlite import binding

# All that a loop's entry asks of Python. It is in the stable ABI of Python 3.11.
PYTHON_API = (
    "PyBool_FromLong",
    "PyBuffer_Release",
    "PyErr_Clear",
    "PyErr_Occurred",
    "PyEval_RestoreThread",
    "PyEval_SaveThread",
    "PyFloat_AsDouble",
    "PyFloat_FromDouble",
    "PyLong_AsLongLong",
    "PyLong_FromLongLong",
    "PyObject_CallFunction",
    "PyObject_GetAttr",
    "PyObject_GetBuffer",
    "PyObject_IsTrue",
    "PySequence_Contains",
    "PyTuple_GetItem",
    "PyTuple_New",
    "PyTuple_SetItem",
    "Py_DecRef",
    "Py_IncRef",
)
ENTRY = "entry"  # the one symbol that a loop's object code exports
_METH_FASTCALL = 0x80


def _cpu_features() -> str:
    if (chosen := os.environ.get("NUMBA_CPU_FEATURES")) is not None:
        return chosen
    if "NUMBA_CPU_NAME" in os.environ and CPU_NAME == "generic":
        return ""
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


TRIPLE = str(binding.get_process_triple())
CPU_NAME = os.environ.get("NUMBA_CPU_NAME") or str(binding.get_host_cpu_name())
CPU_FEATURES = _cpu_features()
WIDTH = 32 if "+avx512f" in CPU_FEATURES else 16 if "+avx" in CPU_FEATURES else 8


def target_machine() -> binding.TargetMachine:
    """With the relocations that LLVM's loader needs on each architecture, as Numba has them."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(TRIPLE)
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(
        CPU_NAME, CPU_FEATURES, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


class _MethodDefinition(ctypes.Structure):
    """Python's ``PyMethodDef``."""

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


_new_function = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.POINTER(_MethodDefinition), ctypes.py_object, ctypes.c_void_p
)(("PyCFunction_NewEx", ctypes.pythonapi))
_keep_forever = ctypes.PYFUNCTYPE(None, ctypes.py_object)(("Py_IncRef", ctypes.pythonapi))


@functools.cache
def _name_pythons_functions() -> None:
    for symbol in PYTHON_API:
        binding.add_symbol(symbol, ctypes.cast(ctypes.pythonapi[symbol], ctypes.c_void_p).value)


def load(code: bytes, name: str, state: object) -> Callable[..., Any]:
    """Object code as a built-in function. Its ``ENTRY`` gets ``state`` and then the arguments."""
    _name_pythons_functions()
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    method = _MethodDefinition(name.encode(), engine.get_function_address(ENTRY), _METH_FASTCALL)
    # Never to be freed: another thread may still be in the loop while Python exits.
    _keep_forever((engine, method))
    return _new_function(method, state, None)
