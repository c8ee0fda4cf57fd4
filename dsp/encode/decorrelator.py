"""Mutually incoherent copies of the ambience, one for each channel above first order.

Each is a chain of Schroeder all-passes, so its spectrum is the ambience's. The first section has no
feedback and is a plain delay, so that the copy has nothing in common with the first order.

The delay lines lie end to end and slide along one memory, so no loop has to wrap around. A line
writes over what the line above it has just read, and so the channels go from the top down.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rtsep.dsp.runtime.jit import subroutine
from rtsep.dsp.runtime.lanes import LANES, Lanes, if_above, lanewise, load, magnitude, store
from rtsep.dsp.runtime.squares import elements, load_each, store_each

# The shortest and longest delay of each section: together below the ear's echo threshold.
SECTION_DELAYS_S = ((0.002, 0.014), (0.0007, 0.002), (0.002, 0.005), (0.004, 0.009))
FEEDBACK = 0.55
NEGLIGIBLE = 1e-18  # smaller values are zeroed before they decay into slow denormals
SLIDE_HOPS = 16  # between two moves of all lines back to the memory's start

_of_sections = elements(len(SECTION_DELAYS_S))


class Decorrelator(NamedTuple):
    hop: int
    span: int  # of all lines together
    memory: np.ndarray
    slid: np.ndarray  # (1,): samples since the lines were at the memory's start
    reads: np.ndarray  # (channels, sections): the places of a line's oldest sample
    writes: np.ndarray  # (channels, sections): and of its next
    feedback: np.ndarray  # (channels, sections)


def new_decorrelator(channels: int, hop: int, sample_rate: float) -> Decorrelator:
    shortest, longest = np.array(SECTION_DELAYS_S).T
    # Irrational steps spread any number of channels evenly, and differently in each section.
    spread = np.outer(np.arange(1, channels + 1), np.sqrt([5.0, 2, 3, 7]) / 2) % 1
    lengths = np.round((shortest + spread * (longest - shortest)) * sample_rate).astype(np.int64)
    lengths = np.maximum(lengths, LANES)  # so that a set of lanes does not feed itself
    signs = 1 - 2 * (np.arange(channels)[:, None] // 4 >> np.arange(-1, 3).clip(0) & 1)
    # A hop that is no multiple of LANES writes a little too far, hence a gap above each line.
    span = int(np.sum(lengths + LANES))
    reads = span - np.cumsum(lengths + LANES).reshape(lengths.shape)
    return Decorrelator(
        hop=hop,
        span=span,
        memory=np.full(span + SLIDE_HOPS * hop + LANES, 0, np.float32),
        slid=np.zeros(1, np.int64),
        reads=reads,
        writes=reads + lengths,
        feedback=(signs * [0, FEEDBACK, FEEDBACK, FEEDBACK]).astype(np.float32),
    )


@lanewise
def _all_passes(x: Lanes, delayed: Lanes, feedbacks: Lanes) -> Lanes:
    """The output, and what enters each line."""
    entering, x = [x], delayed[0]
    for old, feedback in zip(delayed[1:], feedbacks[1:], strict=True):
        inner = x + feedback * old
        x = old - feedback * inner
        entering.append(if_above(magnitude(inner), NEGLIGIBLE, inner, 0))
    return x, entering


@subroutine
def decorrelate(state: Decorrelator, channel: int, signal: np.ndarray, out: np.ndarray) -> None:
    """One hop, in rows padded to whole sets of lanes. Call it for each channel in turn."""
    reads, writes = _of_sections(state.reads, channel), _of_sections(state.writes, channel)
    feedbacks, memory, slid = _of_sections(state.feedback, channel), state.memory, state.slid[0]
    for n in range(0, state.hop, LANES):
        y, entering = _all_passes(load(signal, n), load_each(memory, reads, slid + n), feedbacks)
        store_each(memory, writes, slid + n, entering)
        store(out, n, y)


@subroutine
def end_hop(state: Decorrelator) -> None:
    slid = state.slid[0] + state.hop
    if slid == SLIDE_HOPS * state.hop:
        for n in range(0, state.span, LANES):
            store(state.memory, n, load(state.memory, slid + n))
        slid = 0
    state.slid[0] = slid
