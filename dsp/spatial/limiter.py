"""A limiter for a pair of ears: no delay, and no effect at all below its ceiling."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rtsep.dsp.runtime.jit import kernel

CEILING = 10 ** (-1 / 20)  # leaves room for the peaks between samples
HOLD_S = 0.03  # a period of the lowest note, so that a steady sound gets a steady gain
RELEASE_DB_PER_S = 40.0
MOST_RELEASE_DB = 20.0  # a wild sample must not duck the seconds after it
_MOST_HELD = CEILING * 10 ** (MOST_RELEASE_DB / 20)


class Limiter(NamedTuple):
    envelope: np.ndarray  # (1,): the peak that is being brought down to the ceiling
    held_frames: np.ndarray  # (1,): for how much longer it stays
    hold_frames: int
    fall_per_frame: float


def new_limiter(sample_rate: float) -> Limiter:
    return Limiter(
        np.zeros(1),
        np.zeros(1, np.int64),
        round(HOLD_S * sample_rate),
        10 ** (-RELEASE_DB_PER_S / 20 / sample_rate),
    )


@kernel
def limit(limiter: Limiter, ears: np.ndarray) -> None:
    """Both ears get one gain, which keeps the directions. What is not finite becomes silence."""
    envelope, held_frames = limiter.envelope[0], limiter.held_frames[0]
    for frame in range(len(ears)):
        if not (math.isfinite(ears[frame, 0]) and math.isfinite(ears[frame, 1])):
            ears[frame, 0], ears[frame, 1] = 0, 0
        peak = max(abs(ears[frame, 0]), abs(ears[frame, 1]))
        if held_frames:
            held_frames -= 1
        elif envelope > CEILING:
            envelope = min(envelope * limiter.fall_per_frame, _MOST_HELD)
        if peak > CEILING and peak > 0.99 * envelope:  # samples miss a steady tone's crest a little
            envelope, held_frames = max(envelope, peak), limiter.hold_frames
        if envelope > CEILING:
            ears[frame, 0] *= CEILING / envelope
            ears[frame, 1] *= CEILING / envelope
    limiter.envelope[0], limiter.held_frames[0] = envelope, held_frames
