"""Tells feedback from loud music, and mutes until the user resumes.

Music that reaches full scale does so in peaks. Feedback stays there with all its power, or, where
nothing in the loop clips, goes far beyond.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rtsep.dsp.runtime.jit import inline
from rtsep.dsp.spatial.limiter import CEILING

WINDOW_S = 0.05
# A channel's RMS, with peaks at the limiter's ceiling. A howl that clips a converter has at least
# the -3 dB of a sine. Ears are spared sooner: a false alarm there stops no concert.
HOWL_DB, HOWL_IN_EARS_DB, HOWL_S = -3.5, -9.0, 1.0
BLAST_DB, BLAST_S = 18.0, 0.1
FADE_S = 0.02
_BLAST_POWER = 10 ** (BLAST_DB / 10)
_HOWL_WINDOWS, _BLAST_WEIGHT = round(HOWL_S / WINDOW_S), round(HOWL_S / BLAST_S)
_COOLING = 4  # the loud windows that a calm one makes up for
_MOST_POWER = 16 * _BLAST_POWER  # of one sample, so that a few wild ones are no blast

# Indices of Guard.counters. The control thread writes RESUMED, the audio thread all the others.
TRIPPED, RESUMED, _HEAT, _FRAMES, _OVERS, _FADED = range(6)


class Guard(NamedTuple):
    energy: np.ndarray  # per channel, in this window
    counters: np.ndarray
    howl_power: float
    window_frames: int
    fade_frames: int


def new_guard(channels: int, sample_rate: float, howl_db: float) -> Guard:
    window_frames, fade_frames = (max(round(s * sample_rate), 1) for s in (WINDOW_S, FADE_S))
    counters = np.zeros(_FADED + 1, np.int64)
    return Guard(np.zeros(channels), counters, 10 ** (howl_db / 10), window_frames, fade_frames)


def is_muting(guard: Guard) -> bool:
    return bool(guard.counters[TRIPPED] != guard.counters[RESUMED])


def resume(guard: Guard) -> None:
    guard.counters[RESUMED] = guard.counters[TRIPPED]


def inherit(guard: Guard, other: Guard) -> None:
    """Begin muted if `other` is. Only before the audio thread runs."""
    if is_muting(other):
        guard.counters[TRIPPED], guard.counters[_FADED] = 1, guard.fade_frames


@inline
def watch(guard: Guard, block: np.ndarray) -> None:
    counters = guard.counters
    for frame in range(len(block)):
        for channel in range(block.shape[1]):
            power = np.float64(block[frame, channel]) ** 2
            guard.energy[channel] += power if power < _MOST_POWER else _MOST_POWER
            counters[_OVERS] += power > CEILING**2
        counters[_FRAMES] += 1
        if counters[_FRAMES] == guard.window_frames:
            _judge_window(guard)


@inline
def _judge_window(guard: Guard) -> None:
    counters, power = guard.counters, 0.0
    for channel in range(len(guard.energy)):
        power = max(power, guard.energy[channel] / guard.window_frames)
        guard.energy[channel] = 0
    if counters[TRIPPED] != counters[RESUMED]:
        counters[_HEAT] = 0
    elif power > guard.howl_power and counters[_OVERS]:
        counters[_HEAT] += _BLAST_WEIGHT if power > _BLAST_POWER else 1
    else:
        counters[_HEAT] = max(counters[_HEAT] - _COOLING, 0)
    if counters[_HEAT] >= _HOWL_WINDOWS:
        counters[TRIPPED] += 1
        counters[_HEAT] = 0
    counters[_FRAMES], counters[_OVERS] = 0, 0


@inline
def mute(guard: Guard, block: np.ndarray) -> None:
    """Fade `block` out while the guard is tripped, and in again after it."""
    counters = guard.counters
    step = 1 if counters[TRIPPED] != counters[RESUMED] else -1
    if step < 0 and not counters[_FADED]:
        return
    for frame in range(len(block)):
        counters[_FADED] = min(max(counters[_FADED] + step, 0), guard.fade_frames)
        share = (guard.fade_frames - counters[_FADED]) / guard.fade_frames
        gain = np.float32(share * share * (3 - 2 * share))
        for channel in range(block.shape[1]):
            block[frame, channel] *= gain
