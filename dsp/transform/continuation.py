"""Continues the input past its newest sample, by linear prediction.

A slice would have to end abruptly to keep the latency low, which smears every partial over its
neighbours. It fades out over predicted sound instead. The predictor is Burg's (Burg, "Maximum
entropy spectral analysis"). Its taps lie some samples apart, so that a few reach far back: high
partials fold down among the low ones, and are continued all the same.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rtsep.dsp.runtime.arrays import fill
from rtsep.dsp.runtime.jit import inline, subroutine
from rtsep.dsp.runtime.lanes import Lanes, load, splat, store

TAP_RATE_HZ = 3000.0
TAPS = 96  # 32 ms, which tells partials 30 Hz apart
NOISE_SHARE = 1e-6  # of the power: no prediction is trusted to be better than this
SILENCE = 1e-30
CHANNELS = 4  # the lanes that hold sound

Rows = tuple[int, int, int]


class Continuation(NamedTuple):
    ahead: int  # samples
    spacing: int  # samples between two taps
    taps: np.ndarray  # (TAPS + 1,)
    forward: np.ndarray  # scratch: the errors of prediction, with the channels interleaved
    backward: np.ndarray


def new_continuation(sample_rate: float, past: int, ahead: int) -> Continuation:
    """It goes by `past` samples."""
    spacing = round(sample_rate / TAP_RATE_HZ)
    forward, backward = np.zeros((2, past // spacing * CHANNELS), np.float32)
    return Continuation(ahead, spacing, np.zeros(TAPS + 1, np.float32), forward, backward)


@subroutine
def _reflect(ahead: np.ndarray, behind: np.ndarray, floor: float) -> float:
    """One stage of the lattice. Returns its coefficient."""
    cross, power = np.float32(0), np.float32(0)
    for n in range(len(ahead)):
        cross += ahead[n] * behind[n]
        power += ahead[n] * ahead[n] + behind[n] * behind[n]
    reflection = np.float32(2 * cross / (power + floor))
    for n in range(len(ahead)):
        ahead[n], behind[n] = ahead[n] - behind[n] * reflection, behind[n] - ahead[n] * reflection
    return reflection


@subroutine
def _fit_taps(state: Continuation, samples: np.ndarray, end: int) -> None:
    forward, backward, taps, power = state.forward, state.backward, state.taps, 0.0
    count = len(forward) // CHANNELS
    for n in range(count):
        row = samples[end - 1 - (count - 1 - n) * state.spacing]
        for channel in range(CHANNELS):
            forward[n * CHANNELS + channel] = backward[n * CHANNELS + channel] = row[channel]
            power += row[channel] * row[channel]
    floor = power * NOISE_SHARE
    fill(taps, 0)
    for order in range(1, len(taps) if floor > SILENCE else 0):
        reflection = _reflect(forward[order * CHANNELS :], backward, floor)
        for near in range(1, order // 2 + 1):
            one, other = taps[near], taps[order - near]
            taps[near], taps[order - near] = one - reflection * other, other - reflection * one
        taps[order] = reflection


@inline
def _add_tap(sums: Lanes, samples: np.ndarray, rows: Rows, back: int, weight: float) -> Lanes:
    return (
        sums[0] + load(samples, rows[0] - back) * weight,
        sums[1] + load(samples, rows[1] - back) * weight,
        sums[2] + load(samples, rows[2] - back) * weight,
    )


@subroutine
def continue_input(state: Continuation, samples: np.ndarray, end: int) -> None:
    """Write `ahead` rows of `samples` (frames, LANES), from `end` on."""
    _fit_taps(state, samples, end)
    taps, spacing, last = state.taps, state.spacing, end + state.ahead - 1
    reach = min(spacing, 6)  # rows that do not depend on each other, so that no sum waits
    for first in range(end, last + 1, reach):
        top = min(first + reach - 1, last)
        low = first, min(first + 1, top), min(first + 2, top)
        high = min(first + 3, top), min(first + 4, top), top
        lows = highs = splat(0), splat(0), splat(0)
        for tap in range(1, len(taps)):
            lows = _add_tap(lows, samples, low, tap * spacing, taps[tap])
            highs = _add_tap(highs, samples, high, tap * spacing, taps[tap])
        for index in range(3):
            store(samples, low[index], lows[index])
            store(samples, high[index], highs[index])
