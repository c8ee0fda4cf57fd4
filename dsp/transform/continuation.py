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
from rtsep.dsp.runtime.jit import subroutine
from rtsep.dsp.runtime.lanes import lane_array, load, splat, store, total

TAP_RATE_HZ = 3000.0
TAPS = 96  # 32 ms, which tells partials 30 Hz apart
NOISE_SHARE = 1e-6  # of the power: no prediction is trusted to be better than this
SILENCE = 1e-30


class Continuation(NamedTuple):
    ahead: int  # samples
    spacing: int  # samples between two taps: at least 3
    taps: np.ndarray  # (TAPS + 1,)
    forward: np.ndarray  # scratch: (past, LANES), the errors of prediction
    backward: np.ndarray


def new_continuation(sample_rate: float, past: int, ahead: int) -> Continuation:
    """It goes by `past` samples."""
    spacing = round(sample_rate / TAP_RATE_HZ)
    forward, backward = lane_array(2, past // spacing)
    return Continuation(ahead, spacing, np.zeros(TAPS + 1, np.float32), forward, backward)


@subroutine
def _fit_taps(state: Continuation, samples: np.ndarray, end: int) -> None:
    forward, backward, taps, power = state.forward, state.backward, state.taps, splat(0)
    count = len(forward)
    for n in range(count):
        sample = load(samples, end - 1 - (count - 1 - n) * state.spacing)
        store(forward, n, sample)
        store(backward, n, sample)
        power += sample * sample
    floor = total(power) * NOISE_SHARE
    fill(taps, 0)
    for order in range(1, len(taps) if floor > SILENCE else 0):
        cross, power = splat(0), splat(0)
        for n in range(order, count):
            ahead, behind = load(forward, n), load(backward, n - order)
            cross += ahead * behind
            power += ahead * ahead + behind * behind
        reflection = np.float32(2 * total(cross) / (total(power) + floor))
        for n in range(order, count):
            ahead, behind = load(forward, n), load(backward, n - order)
            store(forward, n, ahead - behind * reflection)
            store(backward, n - order, behind - ahead * reflection)
        for near in range(1, order // 2 + 1):
            one, other = taps[near], taps[order - near]
            taps[near], taps[order - near] = one - reflection * other, other - reflection * one
        taps[order] = reflection


@subroutine
def continue_input(state: Continuation, samples: np.ndarray, end: int) -> None:
    """Write `ahead` rows of `samples` (frames, LANES), from `end` on."""
    _fit_taps(state, samples, end)
    taps, spacing, last = state.taps, state.spacing, end + state.ahead - 1
    for first in range(end, last + 1, 3):  # three sums, so that none waits for itself
        rows = first, min(first + 1, last), min(first + 2, last)
        one, two, three = splat(0), splat(0), splat(0)
        for tap in range(1, len(taps)):
            back, weight = tap * spacing, taps[tap]
            one += load(samples, rows[0] - back) * weight
            two += load(samples, rows[1] - back) * weight
            three += load(samples, rows[2] - back) * weight
        store(samples, rows[0], one)
        store(samples, rows[1], two)
        store(samples, rows[2], three)
