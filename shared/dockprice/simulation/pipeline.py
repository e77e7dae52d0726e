"""numba's compiler, without the work that Dockprice's kernels do not need."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import compiler, typed_passes, untyped_passes
from numba.core.types.functions import BaseFunction

# The kernels have no closures, comprehensions, `with` blocks or arithmetic on whole arrays.
_NEEDLESS_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    typed_passes.NopythonRewrites,
)


class KernelCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [entry for entry in pipeline.passes if entry[0] not in _NEEDLESS_PASSES]
        pipeline.finalize()
        return [pipeline]


class EntryPointCompiler(KernelCompiler):
    """It runs under numba's lock, and a kernel's steps are compiled inside it."""

    def compile_extra(self, func: Any) -> Any:
        with _no_collection(), _remembered_signatures():
            return super().compile_extra(func)


@contextmanager
def _remembered_signatures() -> Iterator[None]:
    """numba searches all its templates for the type of each `+` or `[]`, several times for every use."""
    search, known = BaseFunction.get_call_type, {}

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return search(function, context, arguments, keywords)
        key = id(function), *arguments
        if key not in known:
            # The function is kept too, so that no other object can get its id.
            known[key] = search(function, context, arguments, keywords), function
        return known[key][0]

    BaseFunction.get_call_type = remembered  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        BaseFunction.get_call_type = search  # type: ignore[method-assign]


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
