"""Work that Numba need not do for a kernel. Leaving it out changes no result."""

import functools
from collections.abc import Mapping, Sequence

from numba import types
from numba.core import compiler, ir
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.typing import Context, Signature
from numba.core.untyped_passes import FixupArgs
from numba.extending import models, register_model

# Numba's passes for what a kernel never has: closures, ``with``, expressions on whole arrays and
# references to release. Most of them work out every variable's lifetime anew.
_NEEDLESS_PASSES = {"with_lifting", "inline_closure_likes", "nopython_rewrites", "ir_legalization"}


@register_pass(mutates_CFG=False, analysis_only=False)
class _KnownArguments(FunctionPass):
    """Make an argument whose value is known a constant, so that the branches not taken go early."""

    _name = "isocol_known_arguments"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: compiler.StateDict) -> bool:
        blocks = state.func_ir.blocks
        for step in blocks[min(blocks)].find_insts(ir.Assign):
            kind = state.args[step.value.index] if isinstance(step.value, ir.Arg) else None
            if isinstance(kind, types.IntegerLiteral):
                step.value = ir.Const(kind.literal_value, step.loc)
        return True


class Translator(compiler.CompilerBase):
    def define_pipelines(self) -> list[PassManager]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [p for p in pipeline.passes if p[0].name() not in _NEEDLESS_PASSES]
        pipeline.add_pass_after(_KnownArguments, FixupArgs)
        pipeline.finalize()
        return [pipeline]


class _Remembering(types.Function):
    """A function or an operator that remembers which of its many overloads fits which types."""

    def __init__(self, templates: tuple[type, ...]) -> None:
        super().__init__(templates)
        self._signatures: dict[tuple[object, ...], Signature] = {}

    def get_call_type(
        self, context: Context, args: Sequence[types.Type], kws: Mapping[str, types.Type]
    ) -> Signature:
        key = *args, *dict(kws).items()
        if key not in self._signatures:
            self._signatures[key] = super().get_call_type(context, args, kws)
        return self._signatures[key]


register_model(_Remembering)(models.OpaqueModel)  # for a function that is held in a variable


@functools.cache
def remembering(function: types.Function) -> types.Function:
    return _Remembering(function.templates)
