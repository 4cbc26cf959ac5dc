"""Eight float32 values in one vector register, as a Numba type.

Eight octave bands, or eight edges, fill one vector exactly, so a formula over `Lanes` reads like
its scalar form and needs no batching. LLVM maps the type to whatever the CPU has: one AVX
register, or two of SSE or NEON. Numbers mix freely with `Lanes`. The element-wise functions also
take plain numbers, which is how the benchmark runs the same formulas one band at a time.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, models, register_model, type_callable

from cnossos_kernels.sizes import WIDTH

LANE_NUMBERS = np.arange(WIDTH, dtype=np.float32)
Lanes = Any  # exists in compiled code only
Mask = Any

# Callers leave out the first argument of an intrinsic, which its declared type does not know.
intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic

_FLOAT = ir.FloatType()
_INT = ir.IntType(32)
_TRUE = ir.Constant(ir.IntType(1), 1)
_VECTOR = ir.VectorType(_FLOAT, WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


class _MaskType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Mask")


_lanes, _mask = _LanesType(), _MaskType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


@register_model(_MaskType)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ir.VectorType(ir.IntType(1), WIDTH))


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT, WIDTH), order))


def _operands(context: Any, builder: Any, kinds: Any, values: Any, as_lanes: bool = True) -> Any:
    """The values as vectors, or else as float32 numbers."""
    converted = []
    for kind, value in zip(kinds, values, strict=True):
        if kind != _lanes:
            value = context.cast(builder, value, kind, types.float32)
            if as_lanes:
                first = builder.insert_element(ir.Constant(_VECTOR, None), value, _INT(0))
                value = _shuffle(builder, first, [0] * WIDTH)
        converted.append(value)
    return converted


def _define_operator(functions: list[Any], result: Any, emit: Callable[..., Any]) -> None:
    def typer(a: Any, b: Any) -> Any:
        numeric = all(kind == _lanes or isinstance(kind, types.Number) for kind in (a, b))
        return result if numeric and _lanes in (a, b) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values))

    for function in functions:
        type_callable(function)(lambda context: typer)
        for kinds in [(_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)]:
            lower_builtin(function, *kinds)(lower)


def _define_mask_operator(function: Any, name: str) -> None:
    type_callable(function)(lambda context: lambda a, b: _mask if a == b == _mask else None)
    lower_builtin(function, _mask, _mask)(lambda c, builder, s, ab: getattr(builder, name)(*ab))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


_define_operator([operator.add, operator.iadd], _lanes, _arithmetic("fadd"))
_define_operator([operator.sub, operator.isub], _lanes, _arithmetic("fsub"))
_define_operator([operator.mul, operator.imul], _lanes, _arithmetic("fmul"))
_define_operator([operator.truediv], _lanes, _arithmetic("fdiv"))
_define_operator([operator.lt], _mask, _comparison("<"))
_define_operator([operator.gt], _mask, _comparison(">"))
_define_operator([operator.ge], _mask, _comparison(">="))
_define_mask_operator(operator.and_, "and_")
_define_mask_operator(operator.or_, "or_")


def _elementwise(kinds: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """Signature and code of a function that is a vector one if any argument is."""
    as_lanes = _lanes in kinds

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, kinds, values, as_lanes))

    return (_lanes if as_lanes else types.float32)(*kinds), lower


def _call_llvm(builder: Any, name: str, value: Any) -> Any:
    suffix = f"v{WIDTH}f32" if value.type == _VECTOR else "f32"
    kind = ir.FunctionType(value.type, [value.type])
    function = builder.module.declare_intrinsic(f"llvm.{name}.{suffix}", fnty=kind)
    return builder.call(function, [value])


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _power_of_two(builder: Any, whole: Any) -> Any:
    integers = ir.VectorType(_INT, WIDTH) if whole.type == _VECTOR else _INT
    exponent = builder.add(builder.fptosi(whole, integers), ir.Constant(integers, 127))
    return builder.bitcast(builder.shl(exponent, ir.Constant(integers, 23)), whole.type)


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    return _elementwise((a,), lambda builder, x: _call_llvm(builder, "sqrt", x))


@intrinsic
def floor(typing: Any, a: Any) -> Any:
    return _elementwise((a,), lambda builder, x: _call_llvm(builder, "floor", x))


@intrinsic
def power_of_two(typing: Any, whole: Any) -> Any:
    """2**whole for whole numbers from -126 to 127, written straight into the exponent bits."""
    return _elementwise((whole,), _power_of_two)


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    """The smaller value; b where either is NaN."""
    return _elementwise((a, b), _smaller)


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger value; b where either is NaN."""
    return _elementwise((a, b), _larger)


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        choices = _operands(context, builder, (a, b), values[1:], mask == _mask)
        return builder.select(values[0], *choices)

    return (_lanes if mask == _mask else types.float32)(mask, a, b), lower


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """The number in every lane."""
    return _lanes(number), lambda c, builder, s, values: _operands(c, builder, s.args, values)[0]


@intrinsic
def bits(typing: Any, mask: Any) -> Any:
    """A mask as an integer, lane 0 in the lowest bit."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = builder.bitcast(values[0], ir.IntType(WIDTH)) if mask == _mask else values[0]
        return builder.zext(packed, ir.IntType(64))

    return types.int64(mask), lower


@intrinsic
def lowest_bit(typing: Any, number: Any) -> Any:
    """The position of the lowest set bit."""
    return types.int64(types.int64), lambda c, builder, s, v: builder.cttz(v[0], _TRUE)


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    return types.float32(_lanes, types.int64), lambda c, builder, s, v: builder.extract_element(*v)


def _reduction(combine: Callable[..., Any]) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        for distance in (4, 2, 1):
            partners = _shuffle(builder, vector, [i ^ distance for i in range(WIDTH)])
            vector = combine(builder, vector, partners)
        return builder.extract_element(vector, _INT(0))

    return types.float32(_lanes), lower


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    return _reduction(_arithmetic("fadd"))


@intrinsic
def largest(typing: Any, vector: Any) -> Any:
    return _reduction(_larger)


@intrinsic
def smallest(typing: Any, vector: Any) -> Any:
    return _reduction(_smaller)


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    if kind.dtype != types.float32 or kind.layout != "C":
        raise TypeError(f"lanes need a contiguous float32 array, not {kind}")
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """Eight values of a float32 array, from flat index `start`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _lanes(array, types.int64), lower


@intrinsic
def store(typing: Any, array: Any, start: Any, vector: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.int64, _lanes), lower


@intrinsic
def add_to(typing: Any, array: Any, vector: Any) -> Any:
    """Add to the first eight values of a float32 array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], _INT(0))
        builder.store(builder.fadd(builder.load(address, align=4), values[1]), address, align=4)
        return context.get_dummy_value()

    return types.none(array, _lanes), lower
