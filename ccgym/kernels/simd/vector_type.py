"""A SIMD vector type for Numba, with Python's operators.

The loops here are 20 to 100 values long, too short for the auto-vectoriser to do well. LLVM maps
an explicit vector onto whatever registers the processor has, with the same result in each lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable


class Vector(types.Type):
    """`lanes` values of type `element`."""

    def __init__(self, element: Any, lanes: int) -> None:
        self.element, self.lanes = element, lanes
        super().__init__(name=f"Vector({element}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def first_vector(*operand_types: Any) -> Any:
    return next((each for each in operand_types if isinstance(each, Vector)), None)


def shuffle(builder: Any, value: Any, order: list[int]) -> Any:
    indices = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(value, value, indices)


def broadcast(context: Any, builder: Any, value: Any, source: Any, vector: Vector) -> Any:
    """Repeat a scalar in every lane; a vector passes through."""
    if isinstance(source, Vector):
        return value
    scalar = context.cast(builder, value, source, vector.element)
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return shuffle(builder, first, [0] * vector.lanes)


def _define(function: Any, emit: Callable[..., Any], *, gives_mask: bool = False) -> None:
    def result_type(left: Any, right: Any) -> Any:
        vector = first_vector(left, right)
        return Vector(types.boolean, vector.lanes) if vector and gives_mask else vector

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = first_vector(*signature.args)
        operands = [
            broadcast(context, builder, value, source, vector)
            for value, source in zip(values, signature.args, strict=True)
        ]
        return emit(builder, isinstance(vector.element, types.Float), *operands)

    type_callable(function)(lambda _: result_type)
    for operand_types in [(Vector, Vector), (Vector, types.Number), (types.Number, Vector)]:
        lower_builtin(function, *operand_types)(lower)


def _arithmetic(on_floats: str, on_integers: str) -> Callable[..., Any]:
    return lambda builder, is_float, *operands: getattr(
        builder, on_floats if is_float else on_integers
    )(*operands)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, is_float, *operands: (
        builder.fcmp_ordered if is_float else builder.icmp_unsigned
    )(symbol, *operands)


# Integer lanes are unsigned throughout.
for _name, _instructions in {
    "add": ("fadd", "add"),
    "sub": ("fsub", "sub"),
    "mul": ("fmul", "mul"),
    "truediv": ("fdiv", ""),
    "and_": ("", "and_"),
    "or_": ("", "or_"),
    "xor": ("", "xor"),
    "lshift": ("", "shl"),
    "rshift": ("", "lshr"),
}.items():
    _define(getattr(operator, _name), _arithmetic(*_instructions))

for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), _comparison(_symbol), gives_mask=True)
