"""A numba type that holds one number for each of a few scenarios, in the processor's vector registers.

numba's own vectoriser gives up on loops that index through a sparse matrix. Lanes never mix, and each
operation is rounded as on a single number, so a lane's result does not depend on its neighbours.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from vpp_mpisppy.arrays import Floats

WIDTH = 8
_CACHE_LINE = 64
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class Lanes(types.Type):
    """Has + − * /, also with a float; `abs`; and `[lane]` to read one number."""


class LanesArray(types.Type):
    """Has `[index]` to read and write, unchecked."""


_LANES, _ARRAY = Lanes("lanes"), LanesArray("array of lanes")
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(LanesArray)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR.as_pointer()))


def aligned(*shape: int) -> Floats:
    """Zeros with a further axis for the lanes, of which none straddles two cache lines."""
    size = int(np.prod(shape)) * WIDTH
    memory = np.zeros(size + _CACHE_LINE // 8)
    first = -memory.ctypes.data % _CACHE_LINE // 8
    return memory[first : first + size].reshape(*shape, WIDTH)


def _vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _if_above(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), then, otherwise)


def _intrinsic(function: Any) -> Any:
    """Callers pass no typing context, which numba's own annotations ask of them."""
    return intrinsic(function)


@_intrinsic
def lanes_of(_: Any, array: Any) -> Any:
    """A view of a contiguous array whose last axis is the lanes. It does not keep the array alive."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.bitcast(
            context.make_array(array)(context, builder, values[0]).data, _VECTOR.as_pointer()
        )

    return (_ARRAY(array), generate) if array.layout == "C" and array.dtype == types.float64 else None


@_intrinsic
def every(_: Any, number: Any) -> Any:
    return _LANES(types.float64), lambda context, builder, _, values: _vector(builder, values[0])


@_intrinsic
def if_above(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then if left > right else otherwise`, lane by lane."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _if_above(builder, *(_vector(builder, value) for value in values))

    kinds = (kind if kind == _LANES else types.float64 for kind in (left, right, then, otherwise))
    return _LANES(*kinds), generate


def larger(a: Any, b: Any) -> Any:
    """In compiled code, lane by lane. It gives `b` where either is NaN, as does `smaller`."""
    return np.where(a > b, a, b)


def smaller(a: Any, b: Any) -> Any:
    return np.where(a < b, a, b)


def _define(function: Any, result: Any, arguments: tuple[Any, ...], generate: Any) -> None:
    """`generate` takes the builder and the arguments. A float reaches it as that number in every lane."""

    def kind_of(*given: Any) -> Any:
        fits = len(given) == len(arguments) and all(map(isinstance, given, arguments))
        return result if fits else None

    typers: dict[int, Any] = {
        1: lambda a: kind_of(a),
        2: lambda a, b: kind_of(a, b),
        3: lambda a, b, c: kind_of(a, b, c),
    }
    type_callable(function)(lambda _: typers[len(arguments)])

    @lower_builtin(function, *arguments)
    def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def widened(value: Any, kind: Any) -> Any:
            if isinstance(kind, types.Integer):
                return context.cast(builder, value, kind, types.intp)
            return _vector(builder, value) if isinstance(kind, types.Float) else value

        made = generate(builder, *map(widened, values, signature.args))
        return context.get_dummy_value() if result == types.none else made


_BINARY: dict[Any, Any] = {
    operator.add: ir.IRBuilder.fadd,
    operator.iadd: ir.IRBuilder.fadd,
    operator.sub: ir.IRBuilder.fsub,
    operator.isub: ir.IRBuilder.fsub,
    operator.mul: ir.IRBuilder.fmul,
    operator.truediv: ir.IRBuilder.fdiv,
    larger: lambda builder, a, b: _if_above(builder, a, b, a, b),
    smaller: lambda builder, a, b: _if_above(builder, b, a, a, b),
}
for _function, _generate in _BINARY.items():
    for _pair in ((Lanes, Lanes), (Lanes, types.Float), (types.Float, Lanes)):
        _define(_function, _LANES, _pair, _generate)
_define(operator.neg, _LANES, (Lanes,), ir.IRBuilder.fneg)
_define(abs, _LANES, (Lanes,), lambda builder, a: _BINARY[larger](builder, a, builder.fneg(a)))
_define(operator.getitem, types.float64, (Lanes, types.Integer), lambda b, a, i: b.extract_element(a, i))
_define(operator.getitem, _LANES, (LanesArray, types.Integer), lambda b, a, i: b.load(b.gep(a, [i]), align=8))
_define(
    operator.setitem,
    types.none,
    (LanesArray, types.Integer, Lanes),
    lambda b, a, i, value: b.store(value, b.gep(a, [i]), align=8),
)
