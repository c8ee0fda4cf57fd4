"""Harmonic spectra that every object has before it has learnt any of its own.

A hall turns each partial of a held note another way, so that band by band a note goes to several
objects, and they learn it so. A comb takes a note's partials together, and their errors cancel.
"""

from __future__ import annotations

import numpy as np

from rtsep.dsp.runtime.lanes import lane_array

PITCHES = 48  # a semitone apart
LOWEST_HZ, HIGHEST_HZ = 70.0, 1050.0
PARTIALS = 60
PEAK_HZ = 10.0  # half the width of a steady partial in a slice
DETUNING = 0.012  # of a partial's frequency, which widens it further
REACH = 9.0  # in widths: beyond, a partial is lost in rounding
FLOOR = 0.005  # between the partials
KNEE_HZ = 350.0  # above this and the fundamental, the partials fall by
SLOPE_DB = 9.0  # per octave


def pitch_combs(centres_hz: np.ndarray, widths_hz: np.ndarray) -> np.ndarray:
    """(PITCHES, tiles, LANES): magnitudes that sum to 1."""
    combs = lane_array(PITCHES, len(centres_hz))
    for comb, pitch_hz in zip(combs, np.geomspace(LOWEST_HZ, HIGHEST_HZ, PITCHES), strict=True):
        partials_hz = pitch_hz * np.arange(1, PARTIALS)[:, None, None]
        variances = PEAK_HZ**2 + (DETUNING * partials_hz) ** 2 + (widths_hz / 2) ** 2
        squares, peaks = (centres_hz - partials_hz) ** 2, np.zeros_like(variances)
        near = squares < REACH**2 * variances
        peaks[near] = np.exp(-squares[near] / variances[near]) * PEAK_HZ / np.sqrt(variances[near])
        envelope = (1 + (centres_hz / max(KNEE_HZ, pitch_hz)) ** 2) ** (-SLOPE_DB / 12)
        magnitudes = (np.sqrt(peaks.sum(axis=0)) + FLOOR) * envelope * np.sqrt(widths_hz)
        comb[:] = magnitudes / magnitudes.sum()
    return combs
