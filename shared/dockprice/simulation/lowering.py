"""Short LLVM code for what a kernel does most: indexing, counted loops and arithmetic.

numba copies an array or a range to the stack each time that it reads a field of one, and leaves it to LLVM to
remove the copies. Writing and removing them is a large part of the time to compile. The code here means the
same as numba's, negative indices included. Whatever it does not know is left to numba.
"""

import operator
from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils, compiler_machinery, ir, lowering, typed_passes

_INDEX = llvm.IntType(64)


class _Lower(lowering.Lower):
    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        """With no reference counts, a variable's old value need not be read."""
        if name in self._singly_assigned_vars:
            super().storevar(value, name, argidx)
        else:
            self.builder.store(value, self.getvar(name))

    def alloca_lltype(self, name: str, lltype: Any, datamodel: Any = None) -> Any:
        with self.builder.goto_entry_block():
            slot = self.builder.alloca(lltype)
            self.builder.store(lltype(None), slot)
        return slot

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        direct = getattr(self, f"_direct_{expr.op}", None)
        value = direct(resty, expr) if direct else None
        return super().lower_expr(resty, expr) if value is None else value

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """numba first looks for special code for constants, which among numbers only a power has."""
        signature = self.fndesc.calltypes[expr]
        if op in (operator.pow, operator.ipow) or not all(
            isinstance(kind, types.Number) for kind in signature.args
        ):
            return super().lower_binop(resty, expr, op)
        operands = tuple(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        value = self.context.get_function(op, signature)(self.builder, operands)
        return self.context.cast(self.builder, value, signature.return_type, resty)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (address := self._address(value, index)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        element = self.typeof(value.name).dtype
        return self.context.cast(
            self.builder, self.context.unpack_value(self.builder, element, address), element, resty
        )

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> None:
        if (address := self._address(target_var, index_var)) is None:
            super().lower_setitem(target_var, index_var, value_var, signature)
        else:
            element = self.typeof(target_var.name).dtype
            self.context.pack_value(self.builder, element, self._cast_var(value_var, element), address)

    def _address(self, array: Any, index: Any) -> Any:
        """Of one element of an aligned array in C order. None for any other kind of indexing."""
        kind, index_kind, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        several = isinstance(index_kind, types.BaseTuple)
        kinds = tuple(index_kind) if several else (index_kind,)
        plain = type(kind) is types.Array and kind.layout == "C" and kind.aligned and len(kinds) == kind.ndim
        if self.context.enable_boundscheck or not (
            plain and all(isinstance(one, types.Integer) for one in kinds)
        ):
            return None
        whole, given = self.loadvar(array.name), self.loadvar(index.name)
        offset = None
        for axis, one in enumerate(kinds):
            at = builder.extract_value(given, axis) if several else given
            at, length = (
                self.context.cast(builder, at, one, types.intp),
                self._field(kind, whole, "shape", axis),
            )
            if one.signed and getattr(one, "literal_value", -1) < 0:
                at = builder.select(builder.icmp_signed("<", at, _INDEX(0)), builder.add(at, length), at)
            offset = at if offset is None else builder.add(builder.mul(offset, length), at)
        return builder.gep(self._field(kind, whole, "data"), [offset])

    def _direct_call(self, resty: Any, expr: Any) -> Any:
        function = getattr(self.typeof(expr.func.name), "typing_key", None)
        kinds = [self.typeof(argument.name) for argument in expr.args]
        if function is len and isinstance(kinds[0], types.Array) and resty == types.intp:
            return self._field(kinds[0], self.loadvar(expr.args[0].name), "shape", 0)
        if self._counts_by_one(resty, expr):
            ends = [self._cast_var(argument, types.int64) for argument in expr.args]
            return self._struct(resty, *[_INDEX(0), *ends][-2:], _INDEX(1))
        return None

    def _direct_getiter(self, resty: Any, expr: Any) -> Any:
        kind = self.typeof(expr.value.name)
        made = self.func_ir._definitions[expr.value.name]
        if len(made) != 1 or not self._counts_by_one(kind, made[0]):
            return None
        start, stop = (self._field(kind, self.loadvar(expr.value.name), end) for end in ("start", "stop"))
        at, left = self.alloca_lltype("at", _INDEX), self.alloca_lltype("left", _INDEX)
        self.builder.store(start, at)
        self.builder.store(self.builder.sub(stop, start), left)
        return self._struct(resty, at, stop, _INDEX(1), left)

    def _direct_iternext(self, resty: Any, expr: Any) -> Any:
        kind, builder = self.typeof(expr.value.name), self.builder
        if kind != types.range_iter64_type:
            return None
        iterator = self.loadvar(expr.value.name)
        at, step, left = (self._field(kind, iterator, name) for name in ("iter", "step", "count"))
        value, count = builder.load(at), builder.load(left)
        more = builder.icmp_signed(">", count, _INDEX(0))
        with builder.if_then(more):
            builder.store(builder.sub(count, _INDEX(1), flags=["nsw"]), left)
            builder.store(builder.add(value, step), at)
        return self._struct(resty, value, more)

    def _direct_pair_first(self, resty: Any, expr: Any) -> Any:
        return self._of_pair(resty, expr, "first")

    def _direct_pair_second(self, resty: Any, expr: Any) -> Any:
        return self._of_pair(resty, expr, "second")

    def _of_pair(self, resty: Any, expr: Any, name: str) -> Any:
        kind = self.typeof(expr.value.name)
        value = self._field(kind, self.loadvar(expr.value.name), name)
        return self.context.cast(self.builder, value, getattr(kind, f"{name}_type"), resty)

    def _counts_by_one(self, kind: Any, made: Any) -> bool:
        """Whether `made` is a call of `range` with no step."""
        called = kind == types.range_state64_type and isinstance(made, ir.Expr) and made.op == "call"
        return called and self.typeof(made.func.name).typing_key is range and len(made.args) in (1, 2)

    def _field(self, kind: Any, value: Any, name: str, *within: int) -> Any:
        position = self.context.data_model_manager[kind].get_field_position(name)
        return self.builder.extract_value(value, [position, *within])

    def _struct(self, kind: Any, *fields: Any) -> Any:
        return cgutils.make_anonymous_struct(self.builder, fields, self.context.get_value_type(kind))


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class DirectLowering(typed_passes.NativeLowering):
    _name = "dockprice_lowering"

    @property
    def lowering_class(self) -> Any:
        return _Lower
