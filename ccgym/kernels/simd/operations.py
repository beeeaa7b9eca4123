"""Operations on vectors, beyond the operators of `vector_type`.

A narrow vector holds one variable of LANES individuals. A wide one is four narrow ones side by
side, which keeps the processor busy through the long dependency chain of a polynomial.

Loads and stores take (row, column) or a flat index, into a C-ordered array. Neither is checked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ccgym.kernels.jit import inner
from ccgym.kernels.simd.vector_type import Vector, broadcast, first_vector, shuffle

Vec = Any  # a Vector at compile time; Python never holds one

LANES = 8
WIDE_ROWS = 4
WIDE = WIDE_ROWS * LANES

_INT32 = ir.IntType(32)


def _pointer(context: Any, builder: Any, signature: Any, values: Any, vector: Vector) -> Any:
    kind, (array, index, *_) = signature.args[0], values
    model = context.data_model_manager[kind]
    if isinstance(signature.args[1], types.BaseTuple):
        width = builder.extract_value(model.get(builder, array, "shape"), 1)
        row, column = cgutils.unpack_tuple(builder, index)
        index = builder.add(builder.mul(row, width), column)
    item = builder.gep(model.get(builder, array, "data"), [index])
    return builder.bitcast(item, context.get_value_type(vector).as_pointer())


def call_llvm(builder: Any, name: str, *operands: Any) -> Any:
    kind = operands[0].type
    function_type = ir.FunctionType(kind, [kind] * len(operands))
    full_name = f"llvm.{name}.v{kind.count}f64"
    function = cgutils.get_or_insert_function(builder.module, function_type, full_name)
    return builder.call(function, operands)


def _loader(count: int, repeat: int = 1) -> Any:
    @intrinsic
    def load(_: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pointer = _pointer(context, builder, signature, values, Vector(array.dtype, count))
            order = [lane // repeat for lane in range(count * repeat)]
            return shuffle(builder, builder.load(pointer, align=1), order)

        return Vector(array.dtype, count * repeat)(array, index), emit

    return load


def _lanewise(emit: Callable[..., Any], element: Any = types.float64) -> Any:
    @intrinsic
    def apply(_: Any, x: Any) -> Any:
        result = Vector(element, x.lanes)
        return result(x), lambda context, builder, _, values: emit(
            builder, values[0], context.get_value_type(result)
        )

    return apply


def _llvm_function(name: str) -> Any:
    return _lanewise(lambda builder, x, _: call_llvm(builder, name, x))


load = _loader(LANES)
load_wide = _loader(WIDE)
load_constant = _loader(1, repeat=LANES)
load_row_constants = _loader(WIDE_ROWS, repeat=LANES)

absolute = _llvm_function("fabs")
floor = _llvm_function("floor")
rint = _llvm_function("rint")
sqrt = _llvm_function("sqrt")
to_bits = _lanewise(ir.IRBuilder.bitcast, types.uint64)
from_bits = _lanewise(ir.IRBuilder.bitcast)
to_float = _lanewise(ir.IRBuilder.uitofp)
to_uint16 = _lanewise(ir.IRBuilder.fptoui, types.uint16)


@intrinsic
def load_within(_: Any, array: Any, at: Any) -> Any:
    """A wide vector of a one-dimensional array, with zeros beyond its end."""
    result = Vector(types.float64, WIDE)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, signature, values, result)
        left = builder.sub(context.make_array(array)(context, builder, values[0]).nitems, values[1])
        source = cgutils.alloca_once_value(builder, pointer)
        with builder.if_then(builder.icmp_signed("<", left, left.type(WIDE)), likely=False):
            copy = cgutils.alloca_once(builder, pointer.type.pointee, zfill=True)
            cgutils.raw_memcpy(builder, copy, pointer, left, 8)
            builder.store(copy, source)
        return builder.load(builder.load(source), align=1)

    return result(array, at), emit


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, signature, values, vector), align=1)

    return (types.void(array, index, vector), emit) if array.dtype == vector.element else None


@intrinsic
def splat(_: Any, scalar: Any) -> Any:
    """A narrow vector of one value."""
    result = Vector(types.float64, LANES)
    return result(scalar), lambda context, builder, _, values: broadcast(
        context, builder, values[0], scalar, result
    )


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once where the processor can. Nothing else is ever fused."""
    result = first_vector(a, b, c)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        typed = zip(values, signature.args, strict=True)
        operands = [broadcast(context, builder, *each, result) for each in typed]
        return call_llvm(builder, "fmuladd", *operands)

    return result(a, b, c), emit


@intrinsic
def horner(_: Any, x: Any, coefficients: Any) -> Any:
    """The polynomial with a tuple of coefficients, lowest degree first."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        *lower, total = [
            broadcast(context, builder, coefficient, types.float64, x)
            for coefficient in cgutils.unpack_tuple(builder, values[1])
        ]
        for coefficient in reversed(lower):
            total = call_llvm(builder, "fmuladd", total, values[0], coefficient)
        return total

    return x(x, coefficients), emit


@intrinsic
def where(_: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    result = first_vector(if_true, if_false) or Vector(types.float64, mask.lanes)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        typed = zip(values[1:], signature.args[1:], strict=True)
        return builder.select(values[0], *[broadcast(context, builder, *t, result) for t in typed])

    return result(mask, if_true, if_false), emit


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        packed = ir.IntType(mask.lanes)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], packed), packed(0))

    return types.boolean(mask), emit


@intrinsic
def first_lane(_: Any, vector: Any) -> Any:
    return vector.element(vector), lambda context, builder, _, values: builder.extract_element(
        values[0], ir.IntType(32)(0)
    )


@intrinsic
def lane_sum(_: Any, vector: Any) -> Any:
    """The sum over the lanes, pairwise and so in the same order on every processor."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        total, lanes = values[0], vector.lanes
        while lanes := lanes // 2:
            halves = (shuffle(builder, total, list(range(at, at + lanes))) for at in (0, lanes))
            total = builder.fadd(*halves)
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float64(vector), emit


@inner
def dot(first: Any, second: Any) -> float:
    """Of two arrays whose length is a multiple of LANES."""
    total = splat(0.0)
    for at in range(0, len(first), LANES):
        total = fma(load(first, at), load(second, at), total)
    return lane_sum(total)


@inner
def minimum(a: Vec, b: Vec) -> Vec:
    return where(a < b, a, b)


@inner
def maximum(a: Vec, b: Vec) -> Vec:
    return where(a > b, a, b)


@inner
def round_up(count: int, multiple: int) -> int:
    return (count + multiple - 1) // multiple * multiple


@intrinsic
def gather(_: Any, array: Any, offset: Any, indices: Any, at: Any) -> Any:
    """array.flat[offset + indices[at : at + LANES]], for unsigned indices. Nothing is checked."""
    result = Vector(array.dtype, LANES)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = builder.gep(context.make_array(array)(context, builder, values[0]).data, values[1:2])
        first = builder.gep(
            context.make_array(indices)(context, builder, values[2]).data, values[3:]
        )
        vector = context.get_value_type(result)(ir.Undefined)
        for lane in map(_INT32, range(LANES)):
            index = builder.zext(builder.load(builder.gep(first, [lane])), values[3].type)
            vector = builder.insert_element(vector, builder.load(builder.gep(data, [index])), lane)
        return vector

    return result(array, types.intp, indices, types.intp), emit


@intrinsic
def first_lanes(_: Any, count: Any) -> Any:
    """A mask of the first `count` lanes."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        limit = broadcast(context, builder, values[0], count, Vector(types.int64, LANES))
        return builder.icmp_signed("<", limit.type(list(range(LANES))), limit)

    return Vector(types.boolean, LANES)(count), emit


def _delay(lanes: int) -> Any:
    @intrinsic
    def delay(_: Any, before: Any, vector: Any) -> Any:
        """The entries that lie some lanes earlier in the row, of which `before` holds the first."""
        order = ir.VectorType(_INT32, LANES)([LANES - lanes + lane for lane in range(LANES)])
        return vector(before, vector), lambda context, builder, _, values: builder.shuffle_vector(
            *values, order
        )

    return delay


one_back, two_back, four_back = map(_delay, (1, 2, 4))
