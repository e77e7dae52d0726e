"""How this package uses numba."""

import hashlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from dockprice.simulation.pipeline import EntryPointCompiler
from dockprice.simulation.routines import register_routine

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime no array can be allocated, and none is reference-counted. The counts are atomic,
# and would cost more than the events themselves each time a tuple of arrays is passed on.
# `fastmath` and `forceinline` are stated, as a step would otherwise take them from its first caller.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "fastmath": False,
    "forceinline": False,
}
_PACKAGE = Path(__file__).parents[1]


def routine(function: Function) -> Function:
    """A step of a kernel."""
    register_routine(function, _OPTIONS)
    return function


def inline(function: Function) -> Function:
    """A routine that is always merged into its callers."""
    register_routine(function, _OPTIONS | {"forceinline": True})
    return function


def summation(function: Function) -> Function:
    """A routine whose sums may be taken in any order, so that they run in vector registers."""
    register_routine(function, _OPTIONS | {"fastmath": {"reassoc"}})
    return function


class _EntryPoint:
    def __init__(self, function: Any) -> None:
        self._numba_type_ = register_routine(function, _OPTIONS)  # To another kernel, it is a routine.
        # numba notices edits to the function's own file only. It names the cache after the function, so the
        # name carries a digest of every file that may have been compiled in.
        function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename))}"
        compiled = partial(numba.njit, function, pipeline_class=EntryPointCompiler, **_OPTIONS)
        try:
            self.compiled = compiled(cache=True)
        except RuntimeError:
            self.compiled = compiled()

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)


def entry_point(function: Function) -> Function:
    """A kernel that Python calls, with positional arguments. Its machine code is cached where possible."""
    return cast(Function, _EntryPoint(function))


def is_compiled(kernel: Any) -> bool:
    """Whether an entry point's machine code is in memory or on disk."""
    compiled = kernel.compiled
    folder = Path(compiled.stats.cache_path or "")
    return bool(compiled.signatures) or any(folder.glob(f"*{compiled.py_func.__qualname__}*.nbc"))


@cache
def _digest(source: Path) -> str:
    simulation = _PACKAGE / "simulation"
    files = [
        source,
        Path(__file__),
        _PACKAGE / "scenario" / "model.py",
        *sorted(simulation.glob("compiled/*.py")),
    ]
    files += [
        simulation / f"{name}.py"
        for name in (
            "customers",
            "draws",
            "lowering",
            "open_days",
            "supply_chain",
            "pipeline",
            "records",
            "routines",
            "rules",
        )
    ]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]
