"""What the learner fits, on planted truth."""

import numpy as np
import pytest
from packed import complex_noise, from_python, pack, unpack
from recordings import direction

from rtsep.dsp.learn import clustering, covariances, ntf
from rtsep.dsp.learn.cepstrum import cepstral_basis
from rtsep.dsp.learn.clustering import new_clusters
from rtsep.dsp.learn.smoothing import smooth_path
from rtsep.dsp.separate.layouts import SPHERE
from rtsep.dsp.separate.model import AMBIENCE, UNUSED

restart_source, add_frame, refit_covariances = from_python(
    covariances.restart_source, covariances.add_frame, covariances.refit_covariances
)
refit_ntf, regroup = from_python(ntf.refit_ntf, clustering.regroup)
CENTRES_HZ = np.geomspace(50, 12_800, 64).reshape(8, 8)
FIRST = np.array([0])


def test_a_response_bent_away_from_the_plane_wave_is_learnt():
    state, sources = covariances.new_covariances(1, 100, SPHERE), np.array([0, AMBIENCE])
    directions = np.tile([1.0, 0, 0], (8, 1))
    state.spreads[0] = 0.05
    for source in sources:
        restart_source(state, source, directions[0])
    plane = np.array([1, 3**0.5, 0, 0])
    bent = plane + 0.4 * complex_noise(0, 8, 4)
    guess = np.full((1, 1, 9, 8), 0.02, np.float32)
    guess[:, :, 0] = 1
    for frame in range(100):
        x = complex_noise(frame, 8, 1) * bent + 0.05 * complex_noise(1000 + frame, 8, 4)
        instant = pack(np.einsum("bi,bj->bij", x, x.conj()))[None, None]
        add_frame(state.window, instant, np.ones((1, 1, 8), "f4"), guess, directions)
    for _ in range(8):
        refit_covariances(state, sources, directions)
    learnt = np.linalg.eigh(unpack(state.fitted[0, 0]))[1][..., -1]
    bent /= np.linalg.norm(bent, axis=1, keepdims=True)
    assert np.abs(bent @ plane / 2).mean() < 0.96
    assert np.abs(np.sum(learnt.conj() * bent, axis=1)).min() > 0.995


def hump(centre):
    spectrum = np.exp(-(((np.arange(64) - centre) / 3) ** 2)).reshape(8, 8)
    return spectrum / spectrum.sum()


def play(state, centres, blocks, kept):
    for _ in range(blocks):
        for t in range(len(state.block)):
            state.block[t, 0] = hump(centres[t * len(centres) // len(state.block)]) * (1 + t % 3)
        refit_ntf(state, FIRST, kept)


def likeness(state, centre):
    return np.minimum(state.spectra[state.owners == 0], hump(centre)).sum(axis=(1, 2)).max()


def test_planted_spectra_are_recovered():
    state = ntf.new_ntf(24, 8, False)
    play(state, [10, 30, 50], 4, 0.9)
    assert min(likeness(state, centre) for centre in (10, 30, 50)) > 0.9


@pytest.mark.parametrize(("kept", "remembered"), [(0.97, True), (0.1, False)])
def test_the_prior_carries_a_spectrum_through_blocks_without_it(kept, remembered):
    state = ntf.new_ntf(24, 8, False)
    play(state, [10], 4, kept)
    play(state, [50], 20, kept)
    assert (likeness(state, 10) > 0.9) == remembered
    assert likeness(state, 50) > 0.9


def five_components(owners):
    """Two low, two high, and one more low."""
    state = ntf.new_ntf(5, 8, False)
    for k, centre in enumerate([8, 10, 50, 52, 9]):
        state.spectra[k], state.owners[k] = hump(centre), owners[k]
        state.activations[k, k] = state.evidence[k] = state.lately[k] = 1
        state.block[k, owners[k]] = hump(centre)
    return state


@pytest.mark.parametrize(("apart_deg", "low_in", "owner"), [(5, 1, 0), (120, 1, 1), (120, 0, 0)])
def test_components_go_by_direction_and_by_timbre_where_directions_are_close(
    apart_deg, low_in, owner
):
    state = five_components([0, 0, 1, 1, 1])
    state.block[4] = 0
    state.block[4, low_in] = hump(9)
    directions = np.array([direction(0), *[direction(apart_deg)] * 7])
    regroup(new_clusters(CENTRES_HZ), state, np.array([0, 1]), directions)
    assert state.owners[:6].tolist() == [0, 0, 1, 1, owner, UNUSED]


def test_cepstra_ignore_level_and_read_tilt():
    basis = cepstral_basis(CENTRES_HZ, 4)
    np.testing.assert_allclose(basis @ np.ones(64), 0, atol=1e-12)
    np.testing.assert_allclose(basis @ np.cos(np.linspace(0, np.pi, 64)), [0.5, 0, 0, 0], atol=0.03)


def test_a_smoothed_path_stands_still_then_walks_and_ignores_strays():
    rng, time = np.random.default_rng(0), np.arange(300) * 0.085
    truth = np.array([direction(azimuth) for azimuth in 12 * np.maximum(time - 12, 0)])
    seen = truth + np.radians(4) * rng.standard_normal(truth.shape)
    seen[::17] = direction(-60, 40)
    variances = np.where(rng.random(300) < 0.7, np.radians(4) ** 2, np.inf)
    errors = np.degrees(np.linalg.norm(smooth_path(seen, variances, 0.085) - truth, axis=1))
    assert errors[:120].max() < 1.5
    assert errors.mean() < 2
