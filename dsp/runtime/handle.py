"""A named tuple of arrays behind one address.

A C callback gets one pointer of user data, and numba needs a tenth of a millisecond to type a large
tuple on each call from Python. So the tuple is written to memory once, as the C structure that
numba makes of it, and kernels read it from there. Its leaves are arrays, int, float and bool.
"""

import ctypes
from contextlib import suppress
from typing import Any

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.extending import intrinsic

_ARRAY_FIELDS = ("meminfo", "parent", "nitems", "itemsize", "data", "shape", "strides")
_SCALARS = {
    types.boolean: ctypes.c_bool,
    types.int64: ctypes.c_int64,
    types.float32: ctypes.c_float,
    types.float64: ctypes.c_double,
}


def _as_c(state: Any) -> Any:
    if isinstance(state, np.ndarray):  # no owner and no parent, so nothing counts references
        words = 0, 0, state.size, state.itemsize, state.ctypes.data, *state.shape, *state.strides
        return (ctypes.c_ssize_t * len(words))(*words)
    if not isinstance(state, tuple):
        return _SCALARS[typeof(state)](state)
    parts = [_as_c(part) for part in state]
    fields = [(f"part_{index}", type(part)) for index, part in enumerate(parts)]
    return type("State", (ctypes.Structure,), {"_fields_": fields})(*parts)


class Handle:
    """Keeps `state` alive, and readable by kernels at `address`."""

    def __init__(self, state: tuple) -> None:
        self.state = state
        self._memory = _as_c(state)
        self.address = ctypes.addressof(self._memory)


def _arrays_are_as_written(context: Any) -> bool:
    with suppress(Exception):
        model = context.data_model_manager[types.float32[::1]]
        return all(model.get_field_position(name) == i for i, name in enumerate(_ARRAY_FIELDS))
    return False


def _read_by_name(context: Any, builder: Any, example: Any, address: Any) -> Any:
    """For a numba that lays out its values otherwise. This takes longer to compile."""

    def after(offset: int) -> Any:
        return builder.add(address, address.type(offset))

    def load(value_type: Any, offset: int = 0) -> Any:
        return builder.load(builder.inttoptr(after(offset), ir.PointerType(value_type)))

    own_type = typeof(example)
    if isinstance(example, tuple):
        layout = type(_as_c(example))
        parts = [
            _read_by_name(context, builder, part, after(getattr(layout, f"part_{index}").offset))
            for index, part in enumerate(example)
        ]
        return context.make_tuple(builder, own_type, parts)
    if not isinstance(example, np.ndarray):
        return load(context.get_value_type(own_type))
    array, word = cgutils.create_struct_proxy(own_type)(context, builder), address.type.width // 8
    for index, name in list(enumerate(_ARRAY_FIELDS))[2:]:
        offset = word * (index + (example.ndim - 1 if name == "strides" else 0))
        setattr(array, name, load(getattr(array, name).type, offset))
    return array._getvalue()


def reader(example: tuple) -> Any:
    """A function for use in kernels, from the address of a handle like `example` to its state."""
    state_type, size = typeof(example), ctypes.sizeof(_as_c(example))

    @intrinsic
    def read(typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            structure = context.get_value_type(state_type)
            if context.get_abi_sizeof(structure) == size and _arrays_are_as_written(context):
                return builder.load(builder.inttoptr(values[0], structure.as_pointer()))
            return _read_by_name(context, builder, example, values[0])

        return state_type(types.intp), generate

    return read
