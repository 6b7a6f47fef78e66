"""A Numba type for four numbers that are worked on at once, each in a lane of its own.

`+`, `-`, `*` and `/` work lane by lane, and a plain number counts for every lane. No operation
here lets one lane affect another. LLVM turns each into one instruction on a CPU with AVX, and into
two or four on any other.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

from twolevel.method.solver.interior import LANES
from twolevel.method.solver.interior.compiled import step
from twolevel.method.solver.program import Floats

#: For Python's type checker, which cannot follow Numba's types.
Vector: TypeAlias = Any
intrinsic: Any = extending.intrinsic

_MACHINE = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):
    pass


class _VectorsType(types.Type):
    pass


_VECTOR, _VECTORS = _VectorType("Vector"), _VectorsType("Vectors")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _MACHINE))
register_model(_VectorsType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _MACHINE.as_pointer())
)


def _lane_by_lane(emit: Callable[..., ir.Value]) -> Any:
    """A function of two or three vectors, from the LLVM instructions that `emit` writes."""

    def write(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        def widened(kind: types.Type, value: ir.Value) -> ir.Value:
            if kind == _VECTOR:
                return value
            vector, number = (
                _MACHINE(ir.Undefined),
                context.cast(builder, value, kind, types.double),
            )
            for lane in range(LANES):
                vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
            return vector

        return emit(builder, *map(widened, signature.args, values))

    if emit.__code__.co_argcount == 4:
        return intrinsic(lambda _, a, b, c: (_VECTOR(a, b, c), write))
    return intrinsic(lambda _, a, b: (_VECTOR(a, b), write))


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    """`contract` lets a product and a sum become one instruction."""
    apply = _lane_by_lane(lambda code, a, b: getattr(code, instruction)(a, b, flags=["contract"]))
    for symbol in operators:
        overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if _VECTOR in (a, b) else None)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv, operator.itruediv)

larger = _lane_by_lane(lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b))
smaller = _lane_by_lane(lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))
#: if_positive(test, a, b) has a in the lanes where the test is above zero, and b in the others.
if_positive = _lane_by_lane(
    lambda code, test, a, b: code.select(code.fcmp_ordered(">", test, _MACHINE(0.0)), a, b)
)


def room_for(count: int) -> Floats:
    """Zeros for this many vectors, none of which lies across two of the cache's lines."""
    spare = np.zeros((count + 1) * LANES)
    first = -spare.ctypes.data // spare.itemsize % LANES
    return spare[first : first + count * LANES].reshape(count, LANES)


@step
def magnitude(vector: Vector) -> Vector:
    return larger(vector, 0.0 - vector)


@intrinsic
def vectors(_: Any, array: Any) -> Any:
    """The rows of an array of shape (n, LANES), as vectors that can be read and written.

    This does not keep the array alive, so it is for a function's arguments alone.
    """

    def write(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> ir.Value:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, _MACHINE.as_pointer())

    return (_VECTORS(array), write) if array == types.double[:, ::1] else None


def _address(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    return builder.gep(values[0], [context.cast(builder, values[1], signature.args[1], types.intp)])


@intrinsic
def _load(_: Any, rows: Any, at: Any) -> Any:
    return _VECTOR(rows, at), lambda *call: call[1].load(_address(*call), align=8)


@intrinsic
def _store(_: Any, rows: Any, at: Any, vector: Any) -> Any:
    def write(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return (types.none(rows, at, vector), write) if vector == _VECTOR else None


@overload(operator.getitem, strict=False)
def _get(rows: Any, at: Any) -> Any:
    return (lambda rows, at: _load(rows, at)) if rows == _VECTORS else None


@overload(operator.setitem, strict=False)
def _set(rows: Any, at: Any, vector: Any) -> Any:
    return (lambda rows, at, vector: _store(rows, at, vector)) if rows == _VECTORS else None


@intrinsic
def zeros(_: Any) -> Any:
    return _VECTOR(), lambda *_: _MACHINE(0.0)


@intrinsic
def any_positive(_: Any, vector: Any) -> Any:
    """For a loop's condition, which is all that the lanes share."""

    def write(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> ir.Value:
        bits = builder.bitcast(
            builder.fcmp_ordered(">", values[0], _MACHINE(0.0)), ir.IntType(LANES)
        )
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(vector), write
