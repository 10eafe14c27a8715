"""Numba's translation of loops and formulas to LLVM's instructions, and no further.

Left alone, Numba would optimise each formula and make machine code of it, and do so again inside
each of its callers. Here that is done once, for the whole loop.
"""

import functools
import inspect
from collections.abc import Callable, Sequence
from types import FunctionType

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, compiler
from numba.core.base import BaseContext
from numba.core.codegen import CodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from ..declarations import Declared, Deferred, Formula
from . import lanes, memory, pixels
from .lanes import Typing
from .shortcuts import Translator, remembering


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


def _with_values(function: Callable[..., object]) -> FunctionType:
    """A copy in which the global constants that it uses are no longer ``Deferred``."""
    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(scope.get(name), Deferred):
            scope[name] = scope[name].value
    return FunctionType(function.__code__, scope, None, function.__defaults__, function.__closure__)


def translated(
    function: Callable[..., object], kinds: tuple[types.Type, ...]
) -> compiler.CompileResult:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.forceinline = True
    flags.error_model = "numpy"
    flags.nrt = False  # kernels allocate nothing, so they need no reference counts
    library = _Instructions(function.__qualname__)
    return compiler.compile_extra(
        _TYPING, _TARGET, _with_values(function), kinds, None, flags, {}, library, Translator
    )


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
    definition = intrinsic(define)
    _TYPING.refresh()
    return definition


@functools.cache
def _definition(declared: Declared) -> Callable[..., object]:
    if isinstance(declared, Formula):
        return _inlined(declared.function)
    modules = {"lanes": lanes, "memory": memory, "pixels": pixels}
    home = modules[declared.function.__module__.rpartition(".")[2]]
    return getattr(home, declared.function.__name__)


class _KernelTyping(Context):
    """Numba's rules of typing, which here also know what is ``Declared``."""

    def resolve_value_type(self, value: object) -> types.Type:
        if isinstance(value, Declared):
            value = _definition(value)
        kind = super().resolve_value_type(value)
        return remembering(kind) if type(kind) is types.Function else kind


_TYPING = _KernelTyping()
_TARGET = cpu_target.target_context.subtarget(typing_context=_TYPING)
