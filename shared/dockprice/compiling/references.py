"""Pass named tuples of arrays by address.

numba passes a tuple as all of its fields, which for the kernel's state is hundreds of machine words in every
call, and minutes of compiling. Inside a kernel, `by_reference(state)` reads like `state`, and is one word.
This is an ordinary extension of numba's types, so plain compiling uses it too.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from dockprice.compiling.jit import PLAIN


def by_reference(state: tuple[Any, ...]) -> Any:
    """For an argument of an entry point, which must not return it."""
    return _Argument(state)


@dataclass
class _Argument:
    state: tuple[Any, ...]


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.target

    def __hash__(self) -> int:
        """The key's would go through every field, at each call from Python."""
        return hash(self.name)

    def field(self, name: str) -> types.Type:
        """A tuple within the tuple is a reference too."""
        kind = self.target[self.target.fields.index(name)]
        return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


_references: dict[tuple[Any, ...], Reference] = {}


@typeof_impl.register(_Argument)
def _type_of(argument: _Argument, context: Any) -> Reference:
    """numba takes milliseconds to find the type of so many arrays, so it is remembered."""
    layout = _layout(argument.state)
    if layout not in _references:
        _references[layout] = Reference(typeof(argument.state))
    return _references[layout]


def _layout(value: Any) -> tuple[Any, ...]:
    """All that a value's type depends on."""
    if isinstance(value, tuple):
        return type(value), *map(_layout, value)
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable
    return type(value), isinstance(value, int) and value >= 2**63


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> types.Type | None:  # type: ignore[override]
        return reference.field(name) if name in reference.target.fields else None


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, value: Any, name: str) -> Any:
    address = cgutils.gep_inbounds(builder, value, 0, reference.target.fields.index(name))
    if isinstance(reference.field(name), Reference):
        return address
    field = builder.load(address)
    field.set_metadata("tbaa", _never_written(builder.module))
    return field


def _never_written(module: Any) -> Any:
    """LLVM's tag for constant memory, as a tuple is.

    Without it, a loop that stores would read its arrays' addresses at every turn, and not be vectorised.
    The tuple is written before the entry point is called, and numba never inlines that call.
    """
    whole = ir.IntType(64)
    kind = module.add_metadata(["tuple", module.add_metadata(["dockprice"]), whole(0)])
    return module.add_metadata([kind, kind, whole(0), whole(1)])


@unbox(Reference)
def _copy_to_stack(reference: Reference, argument: Any, call: Any) -> NativeValue:
    state = call.pyapi.object_getattr_string(argument, "state")
    address = cgutils.alloca_once(call.builder, call.context.get_value_type(reference.target))
    _copy_fields(reference.target, state, address, call)
    call.pyapi.decref(state)
    return NativeValue(address, is_error=call.pyapi.c_api_error())


def _copy_fields(kind: Any, value: Any, address: Any, call: Any) -> None:
    """Each goes straight to its place. Building the tuple as one value would take LLVM several seconds."""
    if isinstance(kind, types.BaseNamedTuple):
        for index, field in enumerate(kind.types):  # type: ignore[attr-defined]
            place = cgutils.gep_inbounds(call.builder, address, 0, index)
            _copy_fields(field, call.pyapi.tuple_getitem(value, index), place, call)
    elif isinstance(kind, types.Array) and not PLAIN:  # An inner part, which compiles sooner than `unbox`.
        call.pyapi.numba_array_adaptor(value, call.builder.bitcast(address, call.pyapi.voidptr))
    else:
        call.builder.store(call.unbox(kind, value).value, address)
