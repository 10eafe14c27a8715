"""From a loop's Python to its object code. Nothing else in isocol imports Numba."""

from collections.abc import Callable, Sequence

from llvmlite import binding
from numba.core.compiler_lock import global_compiler_lock

from ..arguments import Parameter
from ..machine import ENTRY, target_machine
from .entry import entry_module, numba_type
from .translation import translated

# The loader ends the process if it cannot find a symbol, and these exist only after Numba's import.
_NEEDS_NUMBA = ("numba", "NRT_", "_ZN")


def _optimise(module: binding.ModuleRef) -> None:
    options = binding.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False
    builder = binding.create_pass_builder(target_machine(), options)
    builder.getModulePassManager().run(module, builder)


def optimised(
    loop: Callable[..., object], parameters: Sequence[Parameter], choice: int | None = None
) -> binding.ModuleRef:
    """LLVM's form of a loop, in which only its entry can be called from outside."""
    with global_compiler_lock:
        result = translated(loop, tuple(numba_type(each, choice) for each in parameters))
        module = binding.parse_assembly(str(entry_module(result, parameters, choice)))
        result.library.link_into(module)
        for symbol in (*module.functions, *module.global_variables):
            if not symbol.is_declaration and symbol.name != ENTRY:
                symbol.linkage = "internal"
        module.verify()
        _optimise(module)
    for symbol in (*module.functions, *module.global_variables):
        is_foreign = symbol.is_declaration or symbol.name.startswith("numba.dynamic")
        if is_foreign and symbol.name.startswith(_NEEDS_NUMBA):
            raise TypeError(f"the loop {loop.__name__} needs {symbol.name} of Numba's at run time")
    return module


def object_code(
    loop: Callable[..., object], parameters: Sequence[Parameter], choice: int | None
) -> bytes:
    """It needs only Python and the C library."""
    with global_compiler_lock:
        return bytes(target_machine().emit_object(optimised(loop, parameters, choice)))
