"""numba's compiler, without the work that Dockprice's kernels do not need."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary

# The kernels have no closures, comprehensions, `with` blocks or arithmetic on whole arrays.
_NEEDLESS_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    typed_passes.NopythonRewrites,
    typed_passes.InlineOverloads,
    typed_passes.IRLegalization,  # It marks where each variable's life ends, for reference counts.
)


class KernelCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [step for step in pipeline.passes if step[0] not in _NEEDLESS_PASSES]
        pipeline.finalize()
        return [pipeline]


class EntryPointCompiler(KernelCompiler):
    """It runs under numba's lock, and a kernel's steps are compiled inside it."""

    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Linked(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        with _no_collection():
            return super().compile_extra(func)


class _Linked(JITCodeLibrary):
    """A kernel with all its steps."""

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        """numba makes a first pass before this one, to remove reference counts. Level 3 is no faster here."""
        made = self._codegen._module_pass_manager(opt=2)
        if not isinstance(made, tuple):  # numba 0.61 has no builder.
            made.run(self._final_module)
            return
        # Most loops are over a few dozen warehouses or fewer, which unrolling only slows.
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.loop_interleaving, tuning.loop_unrolling = True, False, False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


@contextmanager
def _no_collection() -> Iterator[None]:
    """Looking for garbage among the compiler's millions of objects would take a fifth of its time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # Freezing and unfreezing marks all objects as old, and those are seldom collected.
        if not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
        if collecting:
            gc.enable()
