"""Whole-array steps that numba only offers with its allocating runtime."""

from typing import Any

import numpy as np

from rtsep.dsp.runtime.jit import inline


@inline
def copy(source: np.ndarray, destination: np.ndarray) -> None:
    """Both are contiguous, and of one size."""
    values, out = source.flat, destination.flat
    for i in range(source.size):
        out[i] = values[i]


@inline
def fill(array: np.ndarray, value: float) -> None:
    out = array.flat
    for i in range(array.size):
        out[i] = value


def as_record(constants: Any) -> np.ndarray:
    """A named tuple of floats, with shape (1,). Kernels read its fields by the same names."""
    return np.array([constants], [(name, np.float64) for name in constants._fields])
