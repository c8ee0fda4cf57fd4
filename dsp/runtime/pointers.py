"""Raw addresses: kernels that C can call, and samples, C functions and kernels behind a number.

A kernel that is called through its address is not compiled into its caller a second time.
"""

from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.extending import intrinsic

from rtsep.dsp.runtime.jit import c_function as c_function
from rtsep.dsp.runtime.jit import kernel


def kernel_address(kernel: Any, *arguments: object) -> int:
    """The machine code of a kernel that returns nothing, for arguments typed like these."""
    argument_types = tuple(map(typeof, arguments))
    if _can_call_directly():
        return _direct_address(kernel, argument_types)
    return int(_as_c_function(kernel, argument_types).address)


@intrinsic
def call_kernel(typing: Any, address: Any, arguments: Any) -> Any:
    """Call what `kernel_address` gave, with a tuple of the same types. False if it raised."""
    generate = _generate_direct_call if _can_call_directly() else _generate_c_call
    return types.boolean(types.intp, arguments), generate


def _direct_address(kernel: Any, argument_types: tuple) -> int:
    kernel.compile(argument_types)
    result = kernel.overloads[argument_types]
    if result.signature.return_type != types.none:
        raise TypeError(f"{kernel.__name__} must return nothing")
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def _generate_direct_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    argument_types = signature.args[1].types
    function_type = context.call_conv.get_function_type(types.none, argument_types)
    function = builder.inttoptr(values[0], function_type.as_pointer())
    function.ftype = function_type
    unpacked = cgutils.unpack_tuple(builder, values[1])
    status, _ = context.call_conv.call_function(
        builder, function, types.none, argument_types, unpacked
    )
    return status.is_ok


@cache
def _as_c_function(kernel: Any, argument_types: tuple) -> Any:
    """Public API only: it compiles the kernel again, and prints an exception for want of a flag."""
    return c_function(kernel.py_func, types.void(*argument_types), cached=False)


def _generate_c_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    _call(builder, context.get_value_type(types.none), *values)
    return cgutils.true_bit


def _call(builder: Any, result_type: Any, address: Any, arguments: Any) -> Any:
    unpacked = cgutils.unpack_tuple(builder, arguments)
    function_type = ir.FunctionType(result_type, [value.type for value in unpacked])
    return builder.call(builder.inttoptr(address, function_type.as_pointer()), unpacked)


@intrinsic
def _call_directly(typing: Any, address: Any, arguments: Any) -> Any:
    return types.boolean(types.intp, arguments), _generate_direct_call


@kernel
def _mark(flags: np.ndarray) -> None:
    flags[0] = 1


@kernel
def _mark_through(address: int, flags: np.ndarray) -> bool:
    return _call_directly(address, (flags,))


@cache
def _can_call_directly() -> bool:
    """Whether numba's own way of calling, which is not public, is still as this module expects."""
    flags = np.zeros(1)
    with suppress(Exception):
        return bool(_mark_through(_direct_address(_mark, (typeof(flags),)), flags) and flags[0])
    return False


@intrinsic
def call_c(typing: Any, address: Any, arguments: Any) -> Any:
    """Call a C function with a tuple of integers and addresses. Of an int, the low bits count."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, values[0].type, *values)

    return types.intp(types.intp, arguments), generate


@intrinsic
def floats_at(typing: Any, address: Any) -> Any:
    """A float32 pointer, which can be indexed."""
    pointer_type = types.CPointer(types.float32)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(pointer_type))

    return pointer_type(types.intp), generate
