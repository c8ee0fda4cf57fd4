"""The input's channels after the first order: its *upper* channels as AmbiX, and the spots."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rtsep.dsp.model.links import Links
from rtsep.dsp.runtime.jit import inline, subroutine
from rtsep.dsp.runtime.lanes import LANES, lane_array
from rtsep.dsp.runtime.samples import SMALLEST_SAMPLE, is_sound
from rtsep.dsp.spatial.frontend import Frontend


class WideIntake(NamedTuple):
    upper: int
    spots: int
    matrix: np.ndarray  # (12, 12)
    sections: np.ndarray  # (sections, 6): the low cut
    memory: np.ndarray  # (channels, sections, 2)
    gathered: np.ndarray  # (groups, hop, LANES): eight upper channels in each, and last the spots


def count_groups(channels: int) -> int:
    return -(-channels // LANES)


def new_wide_intake(frontend: Frontend, upper: int, spots: int, hop: int) -> WideIntake:
    matrix, sections = (np.array(a, float, order="C") for a in (frontend.upper, frontend.cut))
    memory = np.zeros((upper + spots, len(sections), 2))
    gathered = lane_array(count_groups(upper) + count_groups(spots), hop)
    return WideIntake(upper, spots, matrix, sections, memory, gathered)


@inline
def _add(samples: np.ndarray, gain: float, out: np.ndarray) -> None:
    for n in range(len(samples)):
        if is_sound(samples[n]):
            out[n] += samples[n] * np.float32(gain)


@subroutine
def take_in_wide(state: WideIntake, block: np.ndarray, filled: int) -> None:
    """The last channels of `block` go into `gathered`, from that frame on."""
    first = block.shape[1] - state.upper - state.spots
    for channel in range(state.upper + state.spots):
        spot = channel - state.upper
        group, lane = (channel // LANES, channel % LANES) if spot < 0 else (-1, spot)
        out = state.gathered[group, filled : filled + len(block), lane]
        for n in range(len(out)):
            out[n] = 0
        for given in range(state.upper + state.spots):
            is_upper = max(channel, given) < state.upper
            gain = state.matrix[channel, given] if is_upper else 1.0 * (channel == given)
            if gain != 0:
                _add(block[:, first + given], gain, out)
        for section, c in enumerate(state.sections):
            z = state.memory[channel, section]
            for n in range(len(out)):
                y = c[0] * out[n] + z[0]
                y = y if abs(y) > SMALLEST_SAMPLE**2 else 0.0
                z[0] = c[1] * out[n] - c[4] * y + z[1]
                z[1] = c[2] * out[n] - c[5] * y
                out[n] = y


@subroutine
def pass_coarse(links: Links, ambix: np.ndarray, spots: np.ndarray, frames: int) -> None:
    """Give the learner the hop that ends after so many frames, as sums of a few samples."""
    start, length = frames - len(ambix), links.coarse.shape[1]
    for row, ring in enumerate(links.coarse):
        samples = ambix[:, row] if row < 4 else spots[:, row - 4]
        at, summed = start // links.thinning % length, start % links.thinning
        for sample in samples:
            ring[at] = ring[at] + sample if summed else sample
            summed += 1
            if summed == links.thinning:
                at, summed = at + 1 if at + 1 < length else 0, 0
