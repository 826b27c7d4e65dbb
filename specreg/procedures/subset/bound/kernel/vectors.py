"""Arithmetic on eight numbers at a time, which LLVM maps onto any processor's registers.

The loops that LLVM vectorizes by itself spend longer on overlap checks and remainders than on a
row of fifty numbers. The right side of an operator may be a number, which then fills every lane.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model

from specreg.procedures.subset.bound.arrays import LANES
from specreg.procedures.subset.bound.kernel.memory import Lowering, address, declare

_LANE = ir.IntType(32)


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, LANES))


def _shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_LANE, LANES)(lanes))


def _spread(context: Any, builder: Any, value: Any, kind: Any, vector: Vector) -> Any:
    if isinstance(kind, Vector):
        return value
    number = context.cast(builder, value, kind, vector.dtype)
    first = builder.insert_element(context.get_value_type(vector)(None), number, _LANE(0))
    return _shuffled(builder, first, [0] * LANES)


def _define(function: Any, write: Callable[..., Any], compares: bool = False) -> None:
    declare(function, Vector, lambda a, b: (Vector(types.boolean) if compares else a)(a, b))

    @lower_builtin(function, Vector, types.Any)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, other = signature.args
        return write(builder, values[0], _spread(context, builder, values[1], other, vector))


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed(">", a, b), a, b)


# For floats.
_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
# For integers.
_define(operator.and_, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, lambda builder, a, b: builder.or_(a, b))
_define(operator.gt, lambda builder, a, b: builder.icmp_signed(">", a, b), compares=True)
_define(operator.eq, lambda builder, a, b: builder.icmp_signed("==", a, b), compares=True)


def _lanes_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = context.get_value_type(Vector(signature.args[0].dtype))
    return builder.bitcast(address(context, builder, signature, values), vector.as_pointer())


@intrinsic
def load(typing: Any, cells: Any, index: Any) -> Lowering:
    """The numbers from cells[index] on."""

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_lanes_at(context, builder, signature, values), align=1)

    return Vector(cells.dtype)(cells, index), write


@intrinsic
def store(typing: Any, cells: Any, index: Any, vector: Any) -> Lowering:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _lanes_at(context, builder, signature, values), align=1)

    return types.none(cells, index, vector), write


@intrinsic
def bits(typing: Any, floats: Any) -> Lowering:
    """The integers with the same bits. Floats that are not negative sort as these do."""
    kind = Vector(types.int64) if isinstance(floats, Vector) else types.int64

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(kind))

    return kind(floats), write


@intrinsic
def where(typing: Any, flags: Any, vector: Any, otherwise: Any) -> Lowering:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*values[:2], _spread(context, builder, values[2], otherwise, vector))

    return vector(flags, vector, otherwise), write


@intrinsic
def count(typing: Any, flags: Any) -> Lowering:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = builder.bitcast(values[0], ir.IntType(LANES))
        return builder.ctpop(builder.zext(packed, ir.IntType(64)))

    return types.int64(flags), write


@intrinsic
def first(typing: Any, floats: Any, lanes: Any) -> Lowering:
    """So many lanes, and zero in the others."""

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        limit = _spread(context, builder, values[1], lanes, Vector(types.int64))
        kept = builder.icmp_signed("<", limit.type(list(range(LANES))), limit)
        return builder.select(kept, values[0], values[0].type(None))

    return floats(floats, lanes), write


def _folding(combine: Callable[..., Any]) -> Callable[..., Any]:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        for step in range(LANES.bit_length() - 1):
            swapped = _shuffled(builder, vector, [lane ^ (1 << step) for lane in range(LANES)])
            vector = combine(builder, vector, swapped)
        return builder.extract_element(vector, _LANE(0))

    return write


@intrinsic
def greatest(typing: Any, integers: Any) -> Lowering:
    return integers.dtype(integers), _folding(_greater)


@intrinsic
def total(typing: Any, floats: Any) -> Lowering:
    return floats.dtype(floats), _folding(lambda builder, a, b: builder.fadd(a, b))
