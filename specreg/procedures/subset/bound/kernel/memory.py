"""Lean access to arrays, which halves both the time to compile the kernel and the time to run it.

numba passes a tuple of arrays as a hundred arguments, and lets any index be negative. `refer` gives
the tuple's address instead. Its arrays then index as in C: by whole numbers that are not negative.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
)

Lowering = tuple[Any, Callable[..., Any]]  # a signature, and the function that writes its code


class Cells(types.Type):  # type: ignore[misc]
    """A C-contiguous array as its address and its shape."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"Cells({dtype}, {ndim})")


class Reference(types.Type):  # type: ignore[misc]
    """The address of a named tuple's fields."""

    def __init__(self, target: Any) -> None:
        self.names = target.fields
        self.kinds = [Cells(f.dtype, f.ndim) if isinstance(f, types.Array) else f for f in target]
        super().__init__(f"Reference({target})")


@register_model(Cells)
class _CellsModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, cells: Cells) -> None:
        data, size = (manager.lookup(kind).get_value_type() for kind in (cells.dtype, types.intp))
        layout = ir.LiteralStructType([data.as_pointer(), *[size] * cells.ndim])
        super().__init__(manager, cells, layout)


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: Reference) -> None:
        fields = [manager.lookup(kind).get_value_type() for kind in reference.kinds]
        super().__init__(manager, reference, ir.LiteralStructType(fields).as_pointer())


@intrinsic
def refer(typing: Any, arrays: Any) -> Lowering | None:
    """A reference to a named tuple of arrays and numbers, valid until the caller returns."""
    if any(isinstance(kind, types.Array) and kind.layout != "C" for kind in arrays):
        return None

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        fields = cgutils.unpack_tuple(builder, values[0])
        for place, kind in enumerate(arrays):
            if isinstance(kind, types.Array):
                array = context.make_array(kind)(context, builder, fields[place])
                shape = cgutils.unpack_tuple(builder, array.shape)
                fields[place] = cgutils.make_anonymous_struct(builder, [array.data, *shape])
        return cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, fields))

    return Reference(arrays)(arrays), write


@infer_getattr
class _Field(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return reference.kinds[reference.names.index(name)]


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, reference: Reference, value: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, value, 0, reference.names.index(name)))


def address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Where cells[index] starts, for a call whose first arguments are the cells and the index."""
    # The kernel writes its own vector code. LLVM 22's, for a conditional store of bytes on AVX-512,
    # overwrites their neighbours. The first attribute keeps it from vectorizing the function, and
    # the second from unrolling it, which takes seconds and gains nothing.
    builder.function.attributes.add("noimplicitfloat")
    builder.function.attributes.add("optsize")
    (cells, index), (value, places) = signature.args[:2], values[:2]
    whole = isinstance(index, types.BaseTuple)
    pairs = zip(cgutils.unpack_tuple(builder, places), index, strict=True) if whole else []
    places = [context.cast(builder, *pair, types.intp) for pair in pairs or [(places, index)]]
    offset = places[0]
    for axis in range(1, cells.ndim):
        offset = builder.mul(offset, builder.extract_value(value, axis + 1))
        if axis < len(places):
            offset = builder.add(offset, places[axis])
    return builder.gep(builder.extract_value(value, 0), [offset], inbounds=True)


def _selected(cells: Cells, index: Any) -> Any:
    left = cells.ndim - (len(index) if isinstance(index, types.BaseTuple) else 1)
    return Cells(cells.dtype, left) if left else cells.dtype


def declare(function: Any, kind: type, rule: Callable[..., Any]) -> None:
    """Type the calls of `function` whose first argument is a `kind`; `rule` gives the signature."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, keywords: Any) -> Any:
            return rule(*arguments) if isinstance(arguments[0], kind) else None

    infer_global(function)(Template)


declare(len, Cells, lambda cells: types.intp(cells))
declare(operator.getitem, Cells, lambda cells, index: _selected(cells, index)(cells, index))
declare(operator.setitem, Cells, lambda cells, index, _: types.none(cells, index, cells.dtype))


@lower_builtin(len, Cells)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


@lower_builtin(operator.getitem, Cells, types.Any)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    start, part = address(context, builder, signature, values), signature.return_type
    if not isinstance(part, Cells):
        return builder.load(start)
    shape = [builder.extract_value(values[0], axis + 1) for axis in range(signature.args[0].ndim)]
    return cgutils.make_anonymous_struct(builder, [start, *shape[-part.ndim :]])


@lower_builtin(operator.setitem, Cells, types.Any, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> None:
    builder.store(values[2], address(context, builder, signature, values))
