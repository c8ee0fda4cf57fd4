"""Input samples to clean first-order AmbiX."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rtsep.dsp.runtime.jit import inline, subroutine
from rtsep.dsp.runtime.samples import SMALLEST_SAMPLE, is_sound
from rtsep.dsp.spatial.frontend import Frontend

GLIDE_S = 0.05  # the time constant with which a gain changes


class Intake(NamedTuple):
    matrix: np.ndarray  # (4, input channels)
    sections: np.ndarray  # (4, sections, 6)
    memory: np.ndarray  # (4, sections, 2)
    wanted_gains: np.ndarray  # (input channels,): any thread may write them
    gains: np.ndarray
    glide: float  # the share of the way that is left after a sample


def new_intake(frontend: Frontend, sample_rate: float) -> Intake:
    matrix, sections = (np.array(a, float, order="C") for a in (frontend.matrix, frontend.sections))
    memory, channels = np.zeros((*sections.shape[:2], 2)), frontend.channels
    glide = math.exp(-1 / (GLIDE_S * sample_rate))
    return Intake(matrix, sections, memory, np.ones(channels), np.ones(channels), glide)


@inline
def _filtered(state: Intake, channel: int, x: float) -> float:
    for section in range(state.sections.shape[1]):
        c, z = state.sections[channel, section], state.memory[channel, section]
        y = c[0] * x + z[0]
        y = y if abs(y) > SMALLEST_SAMPLE**2 else 0.0
        z[0] = c[1] * x - c[4] * y + z[1]
        z[1] = c[2] * x - c[5] * y
        x = y
    return x


@subroutine
def _is_plain(state: Intake) -> bool:
    """Whether the input is AmbiX already, and at its own level."""
    plain = len(state.gains) == 4 and state.sections.shape[1] == 0
    for given in range(4 * plain):
        plain &= state.gains[given] == state.wanted_gains[given] == 1
        for channel in range(4):
            plain &= state.matrix[channel, given] == (channel == given)
    return plain


@subroutine
def take_in(state: Intake, block: np.ndarray, ambix: np.ndarray) -> None:
    """Convert the first channels of `block` into the first frames of `ambix` (…, 4)."""
    if _is_plain(state):
        for n in range(len(block)):
            for channel in range(4):
                ambix[n, channel] = block[n, channel] if is_sound(block[n, channel]) else 0
        return
    matrix, sections, _, wanted_gains, gains, glide = state
    for n in range(len(block)):
        w = y = z = x = 0.0
        for given in range(len(gains)):
            gains[given] = wanted_gains[given] + glide * (gains[given] - wanted_gains[given])
            sample = gains[given] * block[n, given] if is_sound(block[n, given]) else 0.0
            column = matrix[:, given]
            w, y = w + column[0] * sample, y + column[1] * sample
            z, x = z + column[2] * sample, x + column[3] * sample
        if sections.shape[1]:
            w, y = _filtered(state, 0, w), _filtered(state, 1, y)
            z, x = _filtered(state, 2, z), _filtered(state, 3, x)
        ambix[n, 0], ambix[n, 1], ambix[n, 2], ambix[n, 3] = w, y, z, x
