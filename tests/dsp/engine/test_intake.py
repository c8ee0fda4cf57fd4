import numpy as np
import pytest
from recordings import RATE, ambix_gains

import rtsep
from rtsep.dsp.engine.settings import Settings
from rtsep.dsp.engine.stream import Stream


def test_a_gain_glides_to_its_new_value():
    engine = Stream(Settings(RATE, 1))
    engine.audio.intake.wanted_gains[2] = -2
    out = engine.process(np.full((RATE, 4), 0.1))[0][engine.latency :]
    assert out[-1] == pytest.approx([0.1, 0.1, -0.2, 0.1], abs=1e-5)
    assert np.abs(np.diff(out[:, 2])).max() < 0.3 / (0.04 * RATE)


@pytest.mark.parametrize("gain", [1, 0.5])
def test_what_is_no_sound_becomes_silence_at_any_gain(gain):
    engine = Stream(Settings(RATE, 1))
    engine.audio.intake.gains[:] = engine.audio.intake.wanted_gains[:] = gain
    sound = np.random.default_rng(0).uniform(-0.1, 0.1, (RATE // 4, 4))
    broken, places = sound.copy(), ([100, 200, 300, 400], range(4))
    broken[places], sound[places] = [np.nan, np.inf, -np.inf, 1e30], 0
    out = engine.process(broken)[0][engine.latency :]
    np.testing.assert_allclose(out, gain * sound[: len(out)], atol=1e-6)


@pytest.mark.parametrize(("hertz", "gain_db"), [(30, -48.2), (120, -3), (480, 0)])
def test_the_low_cut_is_the_same_in_all_channels(hertz, gain_db):
    tone = 0.1 * np.sin(2 * np.pi * hertz * np.arange(RATE) / RATE)
    out = rtsep.Engine(RATE, 1, low_cut=120).process(np.outer(tone, ambix_gains(40, 20)))
    levels = out[RATE // 2 :].std(axis=0) / tone.std() / ambix_gains(40, 20)
    assert 20 * np.log10(levels) == pytest.approx([gain_db] * 4, abs=0.2)


@pytest.mark.parametrize("hertz", [0, 5000, float("nan"), "low"])
def test_a_low_cut_out_of_range_is_refused(hertz):
    with pytest.raises(ValueError, match="10 to 500 Hz"):
        rtsep.Engine(RATE, low_cut=hertz)
