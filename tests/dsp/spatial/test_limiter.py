import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx

from rtsep.dsp.spatial.limiter import limit, new_limiter

RATE = 48_000


def limited(ears, rate=RATE):
    result = np.array(ears, np.float32)
    limit(new_limiter(rate), result)
    return result


@given(arrays(np.float32, (200, 2), elements=st.floats(width=32)))
def test_nothing_passes_minus_1_dbfs(ears):
    assert np.abs(limited(ears, 500)).max() <= 0.8913


def test_ordinary_levels_are_untouched_also_soon_after_a_wild_sample():
    ears = np.float32(np.random.default_rng(0).uniform(-0.89, 0.89, (RATE, 2)))
    ears[1000] = 1e20
    result = limited(ears)
    assert np.array_equal(result[:1000], ears[:1000])
    assert np.array_equal(result[-RATE // 3 :], ears[-RATE // 3 :])


def test_a_loud_bass_note_keeps_its_shape_and_its_direction():
    ears = np.outer(np.sin(2 * np.pi * 41 * np.arange(RATE) / RATE), [4, 1])
    assert limited(ears)[2000:] == approx(ears[2000:] * 0.8913 / 4, abs=1e-3)
