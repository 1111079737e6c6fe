"""Arrays whose elements are `Lanes`: one number for each of several paths.

In a kernel `array[i]` reads or writes all lanes at once, and `len(array)` works. Indexing an array
of more dimensions gives a view of one fewer. Indices are not checked and must not be negative.
"""

import math
import operator
from functools import cache
from typing import TYPE_CHECKING, Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import NativeValue, intrinsic, lower_builtin, models, register_model, unbox

from dkengine.grid import Array
from dkengine.kernels.lanes import LanesType

CACHE_LINE = 64


class LaneArray:
    """Zeroed, aligned memory. `values` is the NumPy view of it, with the lanes last."""

    def __init__(self, shape: tuple[int, ...], width: int, dtype: type = np.float32) -> None:
        size = math.prod(shape) * width
        spare: Array = np.zeros(size + CACHE_LINE // 4, dtype)
        start = spare.ctypes.data
        skip = -start % CACHE_LINE // spare.itemsize
        self.values = spare[skip : skip + size].reshape(*shape, width)
        self.address = start + skip * spare.itemsize
        self.shape = tuple(map(int, shape))
        self._numba_type_ = _array_type(dtype, width, len(shape))

    if TYPE_CHECKING:  # these work inside kernels only

        def __len__(self) -> int: ...
        def __getitem__(self, index: int | np.integer) -> Any: ...
        def __setitem__(self, index: int, value: Any) -> None: ...


class LaneArrayType(types.Type):
    def __init__(self, lanes: LanesType, ndim: int) -> None:
        self.lanes, self.ndim = lanes, ndim
        super().__init__(f"LaneArray({lanes}, {ndim}d)")

    @property
    def element(self) -> types.Type:
        return self.lanes if self.ndim == 1 else LaneArrayType(self.lanes, self.ndim - 1)


@cache
def _array_type(dtype: type, width: int, ndim: int) -> LaneArrayType:
    return LaneArrayType(LanesType(numba.from_dtype(dtype), width), ndim)


@register_model(LaneArrayType)
class LaneArrayModel(models.StructModel):
    def __init__(self, manager: Any, array: LaneArrayType) -> None:
        members = [
            ("data", types.CPointer(array.lanes)),
            ("shape", types.UniTuple(types.intp, array.ndim)),
        ]
        super().__init__(manager, array, members)


@unbox(LaneArrayType)
def _unbox(array: LaneArrayType, instance: ir.Value, c: Any) -> NativeValue:
    def attribute(name: str, kind: types.Type) -> ir.Value:
        found = c.pyapi.object_getattr_string(instance, name)
        value = c.unbox(kind, found).value
        c.pyapi.decref(found)
        return value

    native = cgutils.create_struct_proxy(array)(c.context, c.builder)
    native.data = c.builder.inttoptr(attribute("address", types.uintp), native.data.type)
    native.shape = attribute("shape", types.UniTuple(types.intp, array.ndim))
    return NativeValue(native._getvalue())


def _declare(function: Any, result: Any) -> None:
    class Template(AbstractTemplate):
        def generic(self, args: tuple[types.Type, ...], _: Any) -> Any:
            if isinstance(args[0], LaneArrayType):
                return signature(result(args[0]), *map(types.unliteral, args))
            return None

    infer_global(function)(Template)


_declare(operator.getitem, lambda array: array.element)
_declare(operator.setitem, lambda array: types.none)
_declare(len, lambda array: types.intp)


def _locate(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> tuple[ir.Value, Any]:
    """The address of `array[index]`, and the shape of what lies there."""
    native = cgutils.create_struct_proxy(sig.args[0])(context, builder, value=args[0])
    offset = context.cast(builder, args[1], sig.args[1], types.intp)
    inner = cgutils.unpack_tuple(builder, native.shape)[1:]
    for extent in inner:
        offset = builder.mul(offset, extent)
    return builder.gep(native.data, [offset], inbounds=True), inner


@lower_builtin(operator.getitem, LaneArrayType, types.Integer)
def _getitem(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
    address, inner = _locate(context, builder, sig, args)
    if not inner:
        return builder.load(address, align=4)
    view = cgutils.create_struct_proxy(sig.return_type)(context, builder)
    view.data, view.shape = address, cgutils.pack_array(builder, inner)
    return view._getvalue()


@lower_builtin(operator.setitem, LaneArrayType, types.Integer, types.Any)
def _setitem(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
    address, _ = _locate(context, builder, sig, args)
    builder.store(context.cast(builder, args[2], sig.args[2], sig.args[0].lanes), address, align=4)
    return context.get_dummy_value()


@lower_builtin(len, LaneArrayType)
def _len(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
    native = cgutils.create_struct_proxy(sig.args[0])(context, builder, value=args[0])
    return builder.extract_value(native.shape, 0)


def _window(_: Any, array: LaneArrayType, start: types.Integer, length: types.Integer) -> Any:
    """A view of `length` elements from `start` on, of an array of one dimension."""

    def generate(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        view = cgutils.create_struct_proxy(array)(context, builder)
        view.data = _locate(context, builder, sig, args)[0]
        view.shape = cgutils.pack_array(builder, [args[2]])
        return view._getvalue()

    return array(array, types.intp, types.intp), generate


def _numbers(_: Any, array: LaneArrayType) -> Any:
    """The same memory as plain numbers: lane l of element i has the index i·width + l."""
    pointer = types.CPointer(array.lanes.dtype)

    def generate(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        native = cgutils.create_struct_proxy(array)(context, builder, value=args[0])
        return builder.bitcast(native.data, context.get_value_type(pointer))

    return pointer(array), generate


def _doubled(_: Any, array: LaneArrayType) -> Any:
    """The same memory with twice the lanes: element i holds the elements 2i and 2i + 1."""
    wide = LaneArrayType(LanesType(array.lanes.dtype, 2 * array.lanes.width), 1)

    def generate(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        native = cgutils.create_struct_proxy(array)(context, builder, value=args[0])
        view = cgutils.create_struct_proxy(wide)(context, builder)
        view.data = builder.bitcast(native.data, view.data.type)
        length = builder.lshr(builder.extract_value(native.shape, 0), cgutils.intp_t(1))
        view.shape = cgutils.pack_array(builder, [length])
        return view._getvalue()

    return wide(array), generate


def _prefetch(_: Any, array: LaneArrayType, index: types.Integer) -> Any:
    """Start to load array[index] into the cache. It is only a hint, so any index is safe."""

    def generate(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        address = builder.bitcast(_locate(context, builder, sig, args)[0], cgutils.voidptr_t)
        options = [cgutils.int32_t(n) for n in (0, 2, 1)]  # to read, into the second level, data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(n.type for n in options)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *options])
        return context.get_dummy_value()

    return types.none(array, types.intp), generate


doubled: Any = intrinsic(_doubled)
prefetch: Any = intrinsic(_prefetch)
window: Any = intrinsic(_window)
numbers: Any = intrinsic(_numbers)
