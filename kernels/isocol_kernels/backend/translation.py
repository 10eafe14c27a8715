"""Numba's translation of loops and formulas to LLVM's instructions, and no further.

Left alone, Numba would optimise each formula and make machine code of it, and do so again inside
each of its callers. Here that is done once, for the whole loop.
"""

import functools
import inspect
from collections.abc import Callable, Sequence

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, compiler
from numba.core.base import BaseContext
from numba.core.codegen import CodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, typeof_impl

from ..declarations import Formula, Primitive
from . import lanes, memory, pixels
from .lanes import Typing


class _Instructions(CodeLibrary):
    """Numba's container for a function's code, which here only collects it."""

    def __init__(self, name: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)
        self.modules: list[binding.ModuleRef] = []
        self.callees: list[CodeLibrary] = []

    def add_ir_module(self, module: ir.Module) -> None:
        self.modules.append(binding.parse_assembly(cgutils.normalize_ir_text(str(module))))

    def add_linking_library(self, library: CodeLibrary) -> None:
        self.callees.append(library)

    def finalize(self) -> None:
        self._finalized = True

    def get_function(self, name: str) -> binding.ValueRef:
        return self.modules[-1].get_function(name)

    def get_llvm_str(self) -> str:
        return "".join(map(str, self.modules))

    get_asm_str = get_llvm_str

    def link_into(self, module: binding.ModuleRef) -> None:
        """With all that it calls, directly or not."""
        libraries: list[CodeLibrary] = [self]
        for library in libraries:
            is_ours = isinstance(library, _Instructions)
            for part in library.modules if is_ours else [_numbas_own(library)]:
                module.link_in(part, preserve=True)
            callees = dict.fromkeys(library.callees if is_ours else ())
            libraries += [callee for callee in callees if callee not in libraries]


@functools.cache
def _numbas_own(library: CodeLibrary) -> binding.ModuleRef:
    """The code of a built-in function, such as ``min``. Several may hold the same helper."""
    module = binding.parse_assembly(library.get_llvm_str())
    for function in module.functions:
        if not function.is_declaration and function.linkage == binding.Linkage.external:
            function.linkage = "weak_odr"
    return module


def translated(
    function: Callable[..., object], kinds: tuple[types.Type, ...]
) -> compiler.CompileResult:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.forceinline = True
    flags.error_model = "numpy"
    flags.nrt = False  # kernels allocate nothing, so they need no reference counts
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = _Instructions(function.__qualname__)
    return compiler.compile_extra(typing, target, function, kinds, None, flags, {}, library)


def _inlined(function: Callable[..., object]) -> Callable[..., object]:
    """An intrinsic that calls a formula's translation for the types of its arguments."""
    declared = inspect.signature(function)
    translation = functools.cache(functools.partial(translated, function))

    def define(_: Context, /, *given: types.Type, **named: types.Type) -> Typing:
        bound = declared.bind(*given, **named).arguments
        kinds = tuple(
            bound.get(name, types.Omitted(parameter.default))
            for name, parameter in declared.parameters.items()
        )
        result = translation(kinds)

        def lower(
            context: BaseContext, builder: ir.IRBuilder, _: Signature, args: Sequence[ir.Value]
        ) -> ir.Value:
            context.add_linking_libs([result.library])
            return context.call_internal(builder, result.fndesc, result.signature, args)

        return result.signature, lower

    first = inspect.Parameter("_context", inspect.Parameter.POSITIONAL_ONLY)
    define.__signature__ = inspect.Signature([first, *declared.parameters.values()])  # type: ignore[attr-defined]
    define.__name__ = function.__name__
    return intrinsic(define)


@functools.cache
def _definition(declared: Formula | Primitive) -> Callable[..., object]:
    if isinstance(declared, Formula):
        return _inlined(declared.function)
    modules = {"lanes": lanes, "memory": memory, "pixels": pixels}
    home = modules[declared.function.__module__.rpartition(".")[2]]
    return getattr(home, declared.function.__name__)


@typeof_impl.register(Formula)
@typeof_impl.register(Primitive)
def _type_of(declared: Formula | Primitive, _: object) -> types.Type:
    definition = _definition(declared)
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(definition)
