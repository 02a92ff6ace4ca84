"""Eight numbers that a kernel treats as one, so that it runs on the processor's vector units.

`lanes(array)[k]` is the array's k-th run of eight numbers. Such values add, subtract, multiply and divide, with each
other or with plain numbers. LLVM turns that into the widest instructions that the machine has. Nothing here checks an
index, and none of it can be called outside a kernel.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from benders_nz.problem.arrays import Floats

WIDTH = 8
LANE_NUMBERS = np.arange(float(WIDTH))

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INT32 = ir.IntType(32)


def whole_lanes(count: Any) -> Any:
    """The count, rounded up to a multiple of the width."""
    return -(-count // WIDTH) * WIDTH


def aligned_zeros(count: int) -> Floats:
    """An array of zeros in which no run of eight straddles two cache lines."""
    room = np.zeros(count + WIDTH)
    start = -room.ctypes.data // room.itemsize % WIDTH
    return room[start : start + count]


class _LanesType(types.Type):
    pass


class _LaneArrayType(types.Type):
    pass


_LANES, _LANE_ARRAY = _LanesType("lanes"), _LaneArrayType("lane array")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_LaneArrayType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR.as_pointer()))


def _instruction(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn a function that writes LLVM instructions into one that kernels can call. Arrays reach it as addresses."""

    def wrap(write: Callable[..., Any]) -> Any:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            given = zip(signature.args[0], cgutils.unpack_tuple(builder, arguments[0]), strict=True)
            written = write(builder, *(_plain(context, builder, *each) for each in given))
            return context.get_dummy_value() if written is None else written

        def typed(_: Any, *given: Any) -> Any:
            kind = result(*given) if not isinstance(result, types.Type) else result
            return kind(types.StarArgTuple.from_types(given)), lower

        typed.__name__, typed.__doc__ = write.__name__, write.__doc__
        return intrinsic(typed)

    return wrap


def _plain(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    return context.cast(builder, value, kind, types.int64) if isinstance(kind, types.Integer) else value


def _vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    number = value if value.type == _VECTOR.element else builder.sitofp(value, _VECTOR.element)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, WIDTH)(None))


@_instruction(_LANE_ARRAY)
def lanes(builder: Any, array: Any, start: Any = None) -> Any:
    """The array from `start` on, in runs of eight."""
    return builder.bitcast(array if start is None else builder.gep(array, [start]), _VECTOR.as_pointer())


@_instruction(lambda array, _: types.CPointer(array.dtype))
def numbers(builder: Any, array: Any, start: Any) -> Any:
    """The array from `start` on. Unlike a slice, it costs nothing."""
    return builder.gep(array, [start])


@_instruction(_LANE_ARRAY)
def new_tile(builder: Any, _: Any) -> Any:
    """Room for eight runs, which stay in registers if every loop over them has a fixed length."""
    return builder.bitcast(cgutils.alloca_once(builder, ir.ArrayType(_VECTOR, WIDTH)), _VECTOR.as_pointer())


@_instruction(_LANES)
def filled(builder: Any, number: Any) -> Any:
    return _vector(builder, number)


@_instruction(_LANES)
def if_positive(builder: Any, *operands: Any) -> Any:
    """In each lane: the second where the first is above 0, and else the third."""
    test, then, otherwise = (_vector(builder, each) for each in operands)
    return builder.select(builder.fcmp_ordered(">", test, _VECTOR(None)), then, otherwise)


@_instruction(_LANES)
def larger(builder: Any, *operands: Any) -> Any:
    """The maximum in each lane. Where the first operand is NaN, it gives the second."""
    first, second = (_vector(builder, each) for each in operands)
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


@_instruction(_LANES)
def square_root(builder: Any, vector: Any) -> Any:
    return _call(builder, "sqrt", vector)


def _call(builder: Any, name: str, *operands: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [each.type for each in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), operands)


def _folded(builder: Any, vector: Any, join: Callable[[Any, Any], Any]) -> Any:
    for distance in (4, 2, 1):
        partners = ir.VectorType(_INT32, WIDTH)([lane ^ distance for lane in range(WIDTH)])
        vector = join(vector, builder.shuffle_vector(vector, vector, partners))
    return builder.extract_element(vector, _INT32(0))


@_instruction(types.float64)
def total(builder: Any, vector: Any) -> Any:
    return _folded(builder, vector, builder.fadd)


@_instruction(types.float64)
def largest(builder: Any, vector: Any) -> Any:
    return _folded(builder, vector, lambda a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _addresses(builder: Any, array: Any, places: Any) -> list[Any]:
    each = (builder.load(builder.gep(places, [_INT32(lane)])) for lane in range(WIDTH))
    return [builder.gep(array, [builder.zext(place, ir.IntType(64))]) for place in each]


@_instruction(_LANES)
def gather(builder: Any, array: Any, places: Any) -> Any:
    """array[places[:8]]"""
    vector = _VECTOR(ir.Undefined)
    for lane, address in enumerate(_addresses(builder, array, places)):
        vector = builder.insert_element(vector, builder.load(address), _INT32(lane))
    return vector


@_instruction(types.none)
def scatter(builder: Any, array: Any, places: Any, vector: Any) -> None:
    """array[places[:8]] = vector"""
    for lane, address in enumerate(_addresses(builder, array, places)):
        builder.store(builder.extract_element(vector, _INT32(lane)), address)


@_instruction(_LANES)
def spread(builder: Any, array: Any, bits: Any) -> Any:
    """The array's first numbers, in the lanes whose bits are set. The other lanes hold 0."""
    mask = builder.bitcast(builder.trunc(bits, ir.IntType(WIDTH)), ir.VectorType(ir.IntType(1), WIDTH))
    return _call(builder, "masked.expandload", array, mask, _VECTOR(None))


@_instruction(types.none)
def prefetch(builder: Any, array: Any, run: Any) -> None:
    """Prefetch a run of a lane array. The run need not be within the array."""
    address = builder.bitcast(builder.gep(array, [run]), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
    fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(fetch, [address, _INT32(0), _INT32(3), _INT32(1)])


def _operator(function: Any, write: Callable[..., Any], result: Any, *kinds: Any) -> None:
    def fits(*given: Any) -> Any:
        return result if all(map(isinstance, given, kinds)) else None

    typers = {2: lambda first, second: fits(first, second), 3: lambda first, second, third: fits(first, second, third)}
    type_callable(function)(lambda _: typers[len(kinds)])

    @lower_builtin(function, *kinds)
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return write(
            builder, *(_plain(context, builder, *each) for each in zip(signature.args, arguments, strict=True))
        )


def _arithmetic(name: str, instruction: str) -> None:
    def write(builder: Any, *operands: Any) -> Any:
        return getattr(builder, instruction)(*(_vector(builder, each) for each in operands))

    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
            _operator(function, write, _LANES, *kinds)


def _load(builder: Any, array: Any, run: Any) -> Any:
    return builder.load(builder.gep(array, [run]), align=8)


def _store(builder: Any, array: Any, run: Any, vector: Any) -> None:
    builder.store(vector, builder.gep(array, [run]), align=8)


for _name, _written in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _arithmetic(_name, _written)
_operator(operator.getitem, _load, _LANES, _LaneArrayType, types.Integer)
_operator(operator.setitem, _store, types.none, _LaneArrayType, types.Integer, _LanesType)
_operator(operator.getitem, ir.IRBuilder.extract_element, types.float64, _LanesType, types.Integer)
