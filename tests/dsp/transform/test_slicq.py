import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from packed import from_python, unpack_cells

from rtsep.dsp.runtime.lanes import lane_array
from rtsep.dsp.transform import slicq
from rtsep.dsp.transform.fft import forward_fft, inverse_fft, plan_fft
from rtsep.dsp.transform.slicq import plan_sliced_cqt

analyse, synthesise = from_python(slicq.analyse, slicq.synthesise)


@pytest.mark.parametrize("size", [4, 8, 16, 512, 4096])
def test_the_fft_matches_numpy_both_ways(size):
    signal = np.random.default_rng(size).standard_normal((size, 8)).astype(np.float32)
    fft, spectrum, back = plan_fft(size), lane_array(size // 2 + 1, 2), lane_array(size)
    forward_fft(fft, signal, spectrum)
    inverse_fft(fft, spectrum, back)
    truth = np.fft.rfft(signal, axis=0)
    np.testing.assert_allclose(spectrum[:, 0] + 1j * spectrum[:, 1], truth, atol=1e-4)
    np.testing.assert_allclose(back, signal, atol=1e-5)


@given(st.integers(8, 300), st.sampled_from([4, 6]), st.floats(1, 4), st.floats(12, 60))
def test_synthesis_undoes_analysis(hop, overlap, stretch, bands_per_octave):
    delay = hop * overlap
    length = int(delay * stretch)
    cqt = plan_sliced_cqt(48_000, length, delay, hop, bands_per_octave)
    signal = np.random.default_rng(hop).standard_normal((length + 12 * hop, 8)).astype(np.float32)
    cells, out = lane_array(cqt.first_cell[-1], 3, 2), lane_array(delay)
    for start in range(0, 12 * hop, hop):
        analyse(cqt, signal[start : start + length], cells)
        synthesise(cqt, cells, np.array([True, False, True]), out)
    truth = signal[start + length - delay :][:hop] * [1, 0, 1, 0, 0, 0, 0, 0]
    np.testing.assert_allclose(out[:hop], truth, atol=3e-5)


@pytest.fixture(scope="module")
def cqt():
    return plan_sliced_cqt(48_000, 4096, 4096, 1024, 32)


def powers_of(cqt, signal):
    samples, cells = lane_array(len(signal)), lane_array(cqt.first_cell[-1], 1, 2)
    samples[:, 0] = signal
    analyse(cqt, samples, cells)
    return np.abs(unpack_cells(cells)[..., 0]) ** 2


@pytest.mark.parametrize("rate", [8000, 44_100, 48_000, 384_000])
@pytest.mark.parametrize("slice_s", [0.085, 0.128])
def test_bands_are_one_bin_wide_at_the_bottom_and_wider_above(rate, slice_s):
    cqt = plan_sliced_cqt(rate, int(rate * slice_s), 64, 16, 32)
    bin_hz = cqt.widths_hz[0, 0]
    single = cqt.centres_hz[:, 0] < 1100
    assert (cqt.widths_hz[single] == bin_hz).all()
    assert (cqt.widths_hz[~single] >= 2 * bin_hz).all()
    assert (np.isnan(cqt.cell_times) == np.repeat(single, np.diff(cqt.first_cell))).all()


@pytest.mark.parametrize(("low", "high", "per_octave"), [(2000, 5000, 32), (6000, 16_000, 16)])
def test_higher_bands_have_a_constant_q(cqt, low, high, per_octave):
    middles = cqt.centres_hz.mean(axis=1)
    within = (middles > low) & (middles < high)
    np.testing.assert_allclose(
        cqt.widths_hz[within, 0] / middles[within], 2 ** (1 / per_octave) - 1, rtol=0.25
    )


@given(st.floats(60, 20_000))
def test_a_tone_lands_in_its_band(cqt, frequency):
    powers = powers_of(cqt, np.sin(2 * np.pi * frequency / 48_000 * np.arange(4096)))
    band = np.add.reduceat(powers, cqt.first_cell[:-1]).argmax()
    assert abs(cqt.centres_hz.flat[band] - frequency) <= 0.6 * cqt.widths_hz.flat[band]


@pytest.mark.parametrize("at", [1000, 2048, 3000])
def test_a_high_band_tells_when_in_the_slice_a_click_came(cqt, at):
    tile = slice(*cqt.first_cell[-3:-1])
    powers, times = powers_of(cqt, np.arange(4096) == at)[tile, 3], cqt.cell_times[tile]
    assert abs(times[powers.argmax()] - at) <= 0.51 * times[1]
