"""Eight float32 values that kernels treat as one: a vector register, spelt out.

LLVM does not vectorise loops over this much algebra by itself, so the engine says it directly.
Arrays keep the eight lanes (bands, or channels) on their last axis. `load` and `store` move them;
+, -, * and / work on them; and `@lanewise` turns plain Python arithmetic into straight-line vector
code. Vectors and matrices are tuples of lanes.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from rtsep.dsp.runtime.jit import FAST_MATH

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_FLAGS = tuple(sorted(FAST_MATH - {"reassoc"}))
_INDEX = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


Lanes = Any  # in annotations: one set of lanes, or a tuple of them
_LANES = LanesType()


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def lane_array(*shape: int) -> np.ndarray:
    """Zeros of shape (*shape, LANES), aligned so that no load straddles two cache lines."""
    size = math.prod(shape) * LANES
    memory = np.full(size + 16, 0, np.float32)  # written, so that the pages exist from the start
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + size].reshape(*shape, LANES)


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)([0] * LANES))


class Traced:
    """Stands for lanes while a `@lanewise` function runs, and emits the instructions."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def lift(self, other: Traced | float) -> Any:
        return other.value if isinstance(other, Traced) else _VECTOR([float(other)] * LANES)

    def _emit(self, name: str, left: Any, right: Any) -> Traced:
        if not all(isinstance(side, Traced | float | int) for side in (left, right)):
            return NotImplemented
        emit = getattr(self.builder, name)
        return Traced(self.builder, emit(self.lift(left), self.lift(right), flags=_FLAGS))

    def __add__(self, other: Any) -> Traced:
        return self._emit("fadd", self, other)

    def __sub__(self, other: Any) -> Traced:
        return self._emit("fsub", self, other)

    def __rsub__(self, other: Any) -> Traced:
        return self._emit("fsub", other, self)

    def __mul__(self, other: Any) -> Traced:
        return self._emit("fmul", self, other)

    def __truediv__(self, other: Any) -> Traced:
        return self._emit("fdiv", self, other)

    def __rtruediv__(self, other: Any) -> Traced:
        return self._emit("fdiv", other, self)

    def __neg__(self) -> Traced:
        return Traced(self.builder, self.builder.fneg(self.value))

    __radd__, __rmul__ = __add__, __mul__


def _call(name: str, x: Traced) -> Traced:
    signature, module = ir.FunctionType(_VECTOR, [_VECTOR]), x.builder.module
    function = cgutils.get_or_insert_function(module, signature, f"llvm.{name}.v{LANES}f32")
    return Traced(x.builder, x.builder.call(function, [x.value]))


def root(x: Any) -> Any:
    """The square root, inside a `@lanewise` function."""
    return _call("sqrt", x) if isinstance(x, Traced) else np.sqrt(x)


def magnitude(x: Any) -> Any:
    """The absolute value, inside a `@lanewise` function."""
    return _call("fabs", x) if isinstance(x, Traced) else np.abs(x)


def if_above(x: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    """`then` where x > limit, else (also for NaN) `otherwise`; inside a `@lanewise` function."""
    if not isinstance(x, Traced):
        return np.where(x > limit, then, otherwise)
    above = x.builder.fcmp_ordered(">", x.value, x.lift(limit))
    return Traced(x.builder, x.builder.select(above, x.lift(then), x.lift(otherwise)))


def lanewise(function: Callable[..., Any]) -> Any:
    """Make a kernel step of a function of numbers, lanes and tuples of them.

    The function runs once, at compile time, so its loops unroll and it may use any Python. It
    stays available as `.plain`, which takes NumPy arrays in place of lanes.
    """

    def sample(kind: Any) -> Any:
        return [sample(k) for k in kind] if isinstance(kind, types.BaseTuple) else np.float64(1)

    def kind_of(result: Any) -> Any:
        many = isinstance(result, list | tuple)
        return types.Tuple([kind_of(r) for r in result]) if many else _LANES

    def define(typing: Any, *kinds: Any) -> Any:
        with np.errstate(all="ignore"):
            result_kind = kind_of(function(*sample(types.Tuple(kinds))))

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            def wrap(kind: Any, value: Any) -> Any:
                if isinstance(kind, types.BaseTuple):
                    return [wrap(k, builder.extract_value(value, i)) for i, k in enumerate(kind)]
                return Traced(builder, _as_lanes(context, builder, kind, value))

            def unwrap(kind: Any, result: Any) -> Any:
                if kind == _LANES:
                    return Traced(builder, None).lift(result)
                parts = [unwrap(k, r) for k, r in zip(kind, result, strict=True)]
                return context.make_tuple(builder, kind, parts)

            return unwrap(result_kind, function(*wrap(signature.args[0], values[0])))

        return result_kind(types.StarArgTuple(kinds)), generate

    step = intrinsic(define)
    step.plain = function
    return step


def element_pointer(context: Any, builder: Any, kind: Any, value: Any, index: list[Any]) -> Any:
    """Of `array[index]`, by its strides: numba would multiply up its shape each time."""
    array = context.make_array(kind)(context, builder, value)
    strides = cgutils.unpack_tuple(builder, array.strides)
    strides[-1] = strides[-1].type(kind.dtype.bitwidth // 8)
    pointer = builder.bitcast(array.data, ir.IntType(8).as_pointer())
    for place, stride in zip(index, strides, strict=False):
        pointer = builder.gep(pointer, [builder.mul(place, stride)])
    return builder.bitcast(pointer, array.data.type)


def _pointers(context: Any, builder: Any, signature: Any, values: Any, count: int) -> list[Any]:
    array_type, index_type = signature.args[:2]
    if isinstance(index_type, types.BaseTuple):
        given = zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    else:
        given = zip([values[1]], [index_type], strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    first = element_pointer(context, builder, array_type, values[0], index)
    first = builder.bitcast(first, _VECTOR.as_pointer())
    return [builder.gep(first, [_INDEX(i)]) for i in range(count)]


def _holds_lanes(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def loader(count: int) -> Any:
    """A kernel step `(array, index)` that reads `count` sets of lanes from `array[index]` on."""
    kind = _LANES if count == 1 else types.UniTuple(_LANES, count)

    @intrinsic
    def load(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pointers = _pointers(context, builder, signature, values, count)
            loaded = [builder.load(pointer, align=4, typ=_VECTOR) for pointer in pointers]
            return loaded[0] if count == 1 else context.make_tuple(builder, kind, loaded)

        return (kind(array, index), generate) if _holds_lanes(array) else None

    return load


def prefetcher(count: int) -> Any:
    """A kernel step `(array, index)` that has so many sets of lanes brought into the cache."""

    @intrinsic
    def prefetch(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            byte = ir.IntType(8).as_pointer()
            kind = ir.FunctionType(ir.VoidType(), [byte, _INDEX, _INDEX, _INDEX])
            function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
            for pointer in _pointers(context, builder, signature, values, count)[::2]:
                builder.call(function, [builder.bitcast(pointer, byte), *map(_INDEX, (0, 3, 1))])

        return (types.void(array, index), generate) if _holds_lanes(array) else None

    return prefetch


load = loader(1)
load_complex = loader(2)


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write lanes, or a tuple of them, from `array[index]` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [values[2]] if value == _LANES else cgutils.unpack_tuple(builder, values[2])
        pointers = _pointers(context, builder, signature, values, len(parts))
        for part, pointer in zip(parts, pointers, strict=True):
            builder.store(part, pointer, align=4)

    return (types.void(array, index, value), generate) if _holds_lanes(array) else None


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the eight lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [builder.extract_element(values[0], _INDEX(i)) for i in range(LANES)]
        while len(parts) > 1:
            half = len(parts) // 2
            parts = [builder.fadd(parts[i], parts[i + half]) for i in range(half)]
        return parts[0]

    return types.float32(_LANES), generate


splat = lanewise(lambda x: x)
sqrt = lanewise(root)
where_above = lanewise(if_above)
at_least = lanewise(lambda x, floor: if_above(x, floor, x, floor))
at_most = lanewise(lambda x, ceiling: if_above(x, ceiling, ceiling, x))


def _define_operator(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def typing(context: Any) -> Any:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sides = zip(signature.args, values, strict=True)
        left, right = (_as_lanes(context, builder, kind, value) for kind, value in sides)
        return getattr(builder, instruction)(left, right, flags=_FLAGS)

    for kinds in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(operation, *kinds)(generate)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, f"i{_name}"), _instruction)
