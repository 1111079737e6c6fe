"""`Lanes`: a float or uint32 for each of several paths, which kernels treat as one number.

It is LLVM's portable vector type. LLVM maps it to whatever the processor has (AVX-512, AVX2, SSE2,
NEON), so kernels are vectorised by construction and name no instruction set. A plain number that
meets `Lanes` is copied to every lane, and float32 lanes that meet float64 lanes are widened.
uint32 lanes wrap around, and shift logically.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

Lanes = Any  # for annotations: the type exists in compiled code only
INDEX = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"{dtype}x{width}")

    def can_convert_from(self, _: Any, other: types.Type) -> Conversion | None:
        return Conversion.safe if isinstance(other, types.Number) else None


@register_model(LanesType)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        vector = ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), lanes.width)
        super().__init__(manager, lanes, vector)


def _pick(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, order: list[int]) -> ir.Value:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(INDEX, len(order)), order))


@lower_cast(types.Number, LanesType)
def _broadcast(context: Any, builder: ir.IRBuilder, source: Any, lanes: Any, value: Any) -> Any:
    empty = ir.Constant(context.get_value_type(lanes), None)
    number = context.cast(builder, value, source, lanes.dtype)
    return _pick(builder, builder.insert_element(empty, number, INDEX(0)), empty, [0] * lanes.width)


@lower_cast(LanesType, LanesType)
def _convert(context: Any, builder: ir.IRBuilder, source: Any, lanes: Any, value: Any) -> Any:
    convert = builder.fpext if lanes.dtype.bitwidth > source.dtype.bitwidth else builder.fptrunc
    return convert(value, context.get_value_type(lanes))


def _widest(*kinds: Any) -> LanesType | None:
    lanes = (kind for kind in kinds if isinstance(kind, LanesType))
    return max(lanes, key=lambda kind: kind.dtype.bitwidth, default=None)


def _define(function: Any, emit: Callable[..., ir.Value]) -> None:
    """Let `function` of two arguments take `Lanes` on either side."""

    @type_callable(function)
    def result_type(_: Any) -> Any:
        return lambda a, b: _widest(a, b)

    @lower_builtin(function, LanesType, LanesType)
    @lower_builtin(function, LanesType, types.Number)
    @lower_builtin(function, types.Number, LanesType)
    def lower(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        pairs = zip(args, sig.args, strict=True)
        return emit(builder, *(context.cast(builder, *pair, sig.return_type) for pair in pairs))


def _instruction(name: str) -> Callable[..., ir.Value]:
    def emit(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
        if isinstance(a.type.element, ir.IntType):
            return getattr(builder, name)(a, b)
        # "contract" allows a fused multiply-add, and no other liberty with rounding.
        return getattr(builder, "f" + name)(a, b, flags=["contract"])

    return emit


for _name, _operators in {
    "add": (operator.add, operator.iadd),
    "sub": (operator.sub, operator.isub),
    "mul": (operator.mul, operator.imul),
    "div": (operator.truediv,),  # of floats only
    "and_": (operator.and_,),
    "or_": (operator.or_,),
    "xor": (operator.xor, operator.ixor),
    "shl": (operator.lshift,),
    "lshr": (operator.rshift,),
}.items():
    for _operator in _operators:
        _define(_operator, _instruction(_name))


def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The greater of the two, lane by lane."""
    raise TypeError("maximum works inside kernels only")


def convert_like(value: Lanes, other: Lanes) -> Lanes:
    """`value`, widened to float64 if `other` holds that."""
    raise TypeError("convert_like works inside kernels only")


_define(convert_like, lambda builder, value, other: value)


def _llvm(name: str, builder: ir.IRBuilder, *values: ir.Value) -> ir.Value:
    """Call one of LLVM's own functions of float vectors. Of a NaN, the result may be anything."""
    vector = values[0].type
    kind = ir.FunctionType(vector, [vector] * len(values))
    name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, values, fastmath=("nnan",))


_define(maximum, partial(_llvm, "maxnum"))


def _unary(dtype: types.Number | None, emit: Callable[..., ir.Value]) -> Any:
    """A function of `Lanes`, from emit(builder, value, result type).

    The result holds `dtype`, or for None the same as the argument.
    """

    def typed(_: Any, lanes: LanesType) -> Any:
        def generate(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
            return emit(builder, args[0], context.get_value_type(sig.return_type))

        return LanesType(dtype or lanes.dtype, lanes.width)(lanes), generate

    return intrinsic(typed)


def _times_i(builder: ir.IRBuilder, value: ir.Value, vector: ir.VectorType) -> ir.Value:
    half = vector.count // 2
    return _pick(builder, builder.fneg(value), value, [*range(half, 3 * half)])


sqrt = _unary(None, lambda builder, value, _: _llvm("sqrt", builder, value))
floor = _unary(None, lambda builder, value, _: _llvm("floor", builder, value))
zeros_like = _unary(None, lambda builder, value, vector: ir.Constant(vector, None))
to_single = _unary(types.float32, ir.IRBuilder.fptrunc)  # from float64
# Conversions of value, reading and writing the 32 bits as a signed integer.
to_float = _unary(types.float32, ir.IRBuilder.sitofp)
to_integer = _unary(types.uint32, ir.IRBuilder.fptosi)
# The same 32 bits, seen as the other type.
as_bits = _unary(types.uint32, ir.IRBuilder.bitcast)
as_float = _unary(types.float32, ir.IRBuilder.bitcast)
# The product by i, with real parts in the first half of the lanes and imaginary in the second.
times_i = _unary(None, _times_i)


def _neighbours(_: Any, table: types.Array, index: LanesType) -> Any:
    """table[index] and table[index + 1], lane by lane, from a contiguous float32 table."""
    lanes = LanesType(types.float32, index.width)

    def generate(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        data = context.make_array(table)(context, builder, args[0]).data
        # Each pair is read as one 64-bit word.
        words = ir.Constant(ir.VectorType(ir.DoubleType(), index.width), None)
        for lane in map(INDEX, range(index.width)):
            place = builder.extract_element(args[1], lane)
            address = builder.gep(data, [builder.zext(place, cgutils.intp_t)])
            word = builder.load(builder.bitcast(address, ir.DoubleType().as_pointer()), align=4)
            words = builder.insert_element(words, word, lane)
        both = builder.bitcast(words, ir.VectorType(ir.FloatType(), 2 * index.width))
        halves = [_pick(builder, both, both, [*range(k, 2 * index.width, 2)]) for k in (0, 1)]
        return context.make_tuple(builder, sig.return_type, halves)

    return types.UniTuple(lanes, 2)(table, index), generate


neighbours: Any = intrinsic(_neighbours)


def _transposed(_: Any, rows: types.UniTuple) -> Any:
    """The transpose of a square tuple of `Lanes`, whose width is a power of two."""
    width = len(rows)

    def generate(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        found = cgutils.unpack_tuple(builder, args[0])
        for bit in (1 << k for k in range(width.bit_length() - 1)):
            # Swaps this bit of the row's number with the same bit of the lane's.
            low = [width + lane - bit if lane & bit else lane for lane in range(width)]
            orders = low, [lane + bit for lane in low]
            found = [
                _pick(builder, found[row & ~bit], found[row | bit], orders[bool(row & bit)])
                for row in range(width)
            ]
        return context.make_tuple(builder, rows, found)

    return rows(rows), generate


transposed: Any = intrinsic(_transposed)
