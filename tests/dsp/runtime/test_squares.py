import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from packed import from_python

from rtsep.dsp.runtime import squares

(copy_transposed,) = from_python(squares.copy_transposed)


@given(st.integers(1, 64), st.integers(0, 20), st.integers(0, 40))
def test_any_block_is_transposed_and_nothing_beside_it_is_touched(rows, first, count):
    source = np.arange(rows * 60, dtype=np.float32).reshape(rows, 60)
    out = np.full((count + 2, rows), -1, np.float32)
    copy_transposed(source, first, out[1:-1])
    assert (out[1:-1] == source[:, first : first + count].T).all()
    assert (out[[0, -1]] == -1).all()
