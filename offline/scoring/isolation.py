"""How well an object holds its source: in its stem, and in what its mute takes away."""

from __future__ import annotations

import numpy as np
import soxr
from scipy.linalg import solve_toeplitz
from scipy.optimize import linear_sum_assignment
from scipy.signal import correlate

SETTLE_S = 2  # left out at the start, where a blind engine has yet to find the sources
_SCORED_RATE = 16_000
_TAPS = 512
_LEAST_SDR_DB = -10.0  # also what a source without a stem scores


def sdr_table(dry: np.ndarray, stems: np.ndarray, sample_rate: int) -> np.ndarray:
    """BSS Eval's source SDR in dB (sources, stems), of signals that are (frames, count)."""
    sources, found = (
        soxr.resample(x[SETTLE_S * sample_rate :].astype(float), sample_rate, _SCORED_RATE).T
        for x in (dry, stems)
    )
    return np.array([[_sdr_db(source, stem) for stem in found] for source in sources])


def best_stems(table: np.ndarray) -> np.ndarray:
    """Each source's stem, one to one."""
    return linear_sum_assignment(table, maximize=True)[1]


def mute_depth_db(image: np.ndarray, removed: np.ndarray, sample_rate: int) -> float:
    """How far a source goes down, reverberation included. What others lose counts against it."""
    image, removed = (x[SETTLE_S * sample_rate :].astype(float) for x in (image, removed))
    return float(10 * np.log10(np.sum(image**2) / np.sum((image - removed) ** 2)))


def _sdr_db(source: np.ndarray, stem: np.ndarray) -> float:
    if not stem.any():
        return _LEAST_SDR_DB
    lags = slice(len(source) - 1, len(source) - 1 + _TAPS)
    auto, cross = (correlate(signal, source)[lags] for signal in (source, stem))
    auto[0] *= 1 + 1e-9  # a bass has no treble to solve for
    explained = cross @ solve_toeplitz(auto, cross)
    return max(float(10 * np.log10(explained / (stem @ stem - explained))), _LEAST_SDR_DB)
