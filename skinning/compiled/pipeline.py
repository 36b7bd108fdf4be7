"""numba's compiler, cut down to what kernels use. Users wait for it once after each installation.

Left to itself, numba optimises each `inline` function twice and makes machine code of it, only to do so again inside
the kernel. Here they stay as they were lowered, and the whole kernel is optimised once.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar

from llvmlite import binding
from numba import types
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin

# Kernels have no closures, `with`, exceptions, whole-array expressions or memory to free, so those passes are left out.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.AnnotateTypes,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class _KernelCode(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        # Lanes are vector code as they are written, and the higher levels make them no faster.
        tuning = binding.create_pipeline_tuning_options(speed_level=1)
        passes = binding.create_pass_builder(self.codegen._tm, tuning)
        passes.getModulePassManager().run(self._final_module, passes)


class _InlineCode(_KernelCode):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Typing:
    """numba's typing context, which remembers each answer. numba tries all of numpy's rules at every `a * b`."""

    answers: ClassVar[dict[Any, Any]] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.typing_context, name)

    def resolve_function_type(self, function: Any, kinds: Any, keywords: Any) -> Any:
        key = function, tuple(kinds), tuple(dict(keywords).items())
        if self.answers.get(key) is None:
            self.answers[key] = cpu_target.typing_context.resolve_function_type(function, kinds, keywords)
        return self.answers[key]


class Compiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        state, manager = self.state, PassManager("kernel")
        code = _InlineCode if state.flags.forceinline else _KernelCode
        state.library = code(state.targetctx.codegen(), "kernel")
        state.library.enable_object_caching()
        state.typingctx = _Typing()
        for each in _PASSES:
            manager.add_pass(each)
        manager.finalize()
        return [manager]


def register_inline(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Let kernels call a function, which is compiled once for each set of types."""
    flags = cpu_target.options.parse_as_flags(compiler.Flags(), options)
    flags.forceinline = flags.no_cpython_wrapper = flags.no_compile = True

    @cache
    def compiled(kinds: tuple[Any, ...]) -> Any:
        contexts = cpu_target.typing_context, cpu_target.target_context
        return compiler.compile_extra(*contexts, function, kinds, None, flags, {}, pipeline_class=Compiler)

    class Template(templates.AbstractTemplate):
        key = function

        def generic(self, given: Any, _: Any) -> Any:
            return compiled(tuple(map(types.unliteral, given))).signature

    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        result = compiled(call.args)
        context.add_linking_libs([result.library])
        return context.call_internal_no_propagate(builder, result.fndesc, call, values)[1]

    templates.infer_global(function)(Template)
    lower_builtin(function, types.VarArg(types.Any))(generate)
