"""Where direct sound comes from in a stretch of a take, so that a user can point at a source."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rtsep.dsp.track.energy_map import MAP_POINTS, blurred
from rtsep.offline.files.takes.take import finite

WINDOW_S = 0.02
WINDOWS = 48  # spread over the stretch
TELLING_HZ = (400, 6000)
MOST_VOTES = 400
CLARITY_POWER = 8  # of the share of a bin that is one plane wave

_POINTS = MAP_POINTS.astype(np.float32)


def glow_of(windows: Sequence[np.ndarray], to_ambix: np.ndarray, sample_rate: int) -> np.ndarray:
    """From 0 to 1 at each of MAP_POINTS. The windows are of one length."""
    if not len(windows):
        return np.zeros(len(_POINTS))
    field = np.clip(finite(np.array(windows)[..., : to_ambix.shape[1]]), -1e5, 1e5) @ to_ambix.T
    hertz = np.fft.rfftfreq(field.shape[1], 1 / sample_rate)
    spectra = np.fft.rfft(field * np.hanning(field.shape[1])[:, None], axis=1)
    w, y, z, x = spectra[:, (hertz > TELLING_HZ[0]) & (hertz < TELLING_HZ[1])].reshape(-1, 4).T
    dipoles = np.stack([x, y, z], axis=1)
    flow = (w.conj()[:, None] * dipoles).real
    energy = (abs(w) ** 2 + np.sum(abs(dipoles) ** 2, axis=1)) / 2 + 1e-30
    length = np.linalg.norm(flow, axis=1) + 1e-40
    weights = (length / energy) ** CLARITY_POWER * energy**0.25
    best = np.argsort(weights)[-MOST_VOTES:]
    directions = (flow[best] / length[best, None]).astype(np.float32)
    glow = blurred(_POINTS @ directions.T, weights[best])
    return glow / (glow.max() + 1e-12)
