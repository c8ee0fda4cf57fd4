"""Every way of compiling gives the right result when numba's internals are not as expected."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import ctypes, sys
from typing import NamedTuple
import numba, numpy as np
from numba.core import caching, codegen, cpu
numba.njit(lambda: 0)()  # numba has loaded all of itself before it is changed

{change}

from rtsep.dsp.runtime.handle import Handle, reader
from rtsep.dsp.runtime.jit import inline, is_cached, kernel, subroutine
from rtsep.dsp.runtime.pointers import c_function, call_kernel, kernel_address

class State(NamedTuple):
    is_on: bool
    table: np.ndarray
    scale: tuple

handle = Handle(State(True, np.arange(6.0).reshape(2, 3), (np.float32(0.5), 7)))
state_at = reader(handle.state)

@inline
def scaled(x, scale):
    return x * scale[0] + scale[1]

@subroutine
def corner(state):
    return scaled(state.table[1, state.table.shape[1] - 1], state.scale) * state.is_on

@kernel
def store(address, table):
    table[0, 0] = corner(state_at(address))

def callback(code, address):
    return call_kernel(code, (address, state_at(address).table))

code = kernel_address(store, handle.address, handle.state.table)
is_cached(store)
print(c_function(callback, "int32(intp, intp)").ctypes(code, handle.address))
print(handle.state.table[0, 0])
"""

NAMES_ARE_GONE = """
del caching.UserWideCacheLocator, cpu.CPUTargetOptions.__mro__[1]._nrt
"""
PARTS_BEHAVE_OTHERWISE = """
def fail(*arguments):
    raise AttributeError

caching.FunctionCache.load_overload = caching.FunctionCache.save_overload = fail
codegen.JITCodeLibrary = type("Other", (codegen.JITCodeLibrary,), {"__init__": fail})
from rtsep.dsp.runtime import handle, pointers
handle._arrays_are_as_written = lambda context: False
pointers._direct_address = fail
"""


@pytest.mark.parametrize("change", [NAMES_ARE_GONE, PARTS_BEHAVE_OTHERWISE], ids=["gone", "other"])
def test_kernels_and_callbacks_still_work(change, tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM.format(change=change))
    environment = os.environ | {"RTSEP_CACHE": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment)
    assert printed.split() == [b"1", b"9.5"]
