"""The block-wise NTF: a dictionary of spectra, refitted on each block with the last as its prior.

The tensor is the objects' magnitudes, by slice, object and band, and the cost is Kullback-Leibler.
A component is a spectrum, an activation per slice, and the one object that it counts in.
The prior is a gamma distribution around the last dictionary, worth as much sound as each component
has explained within the memory. What a sound check taught is the part of the prior that never
fades: a show bends those spectra but cannot wear them away, and adds its own beside them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rtsep.dsp.model.activations import (
    LEAST_ACTIVATION,
    Roster,
    band_sum,
    call_roll,
    explain,
    members_of,
    new_roster,
    overlaps,
)
from rtsep.dsp.model.terms import (
    COMPONENTS,
    FIRST_LEARNT,
    QUOTA,
    SHAPES,
    SOURCES,
    TINY,
    UNUSED,
)
from rtsep.dsp.model.tuning import ModelTuning
from rtsep.dsp.runtime.arrays import copy, fill
from rtsep.dsp.runtime.jit import subroutine
from rtsep.dsp.runtime.lanes import LANES, at_least, at_most, lane_array, load, splat, store, total

BLOCK_S = 0.34
BLOCK_SLICES = 16
ROUND_STEPS = 3
ACTIVATION_STEPS = 3
SEED_STEPS = 2  # new components per object and block
SPECTRUM_FLOOR = 1e-3  # of a flat spectrum
LOWEST_SHAPE_HZ = 60.0
SHAPE_OCTAVES = 1.2


class Ntf(NamedTuple):
    pooled: bool  # each object's magnitudes are the whole input's, which all explain together
    block: np.ndarray  # (BLOCK_SLICES, SOURCES, tiles, LANES)
    spectra: np.ndarray  # (COMPONENTS, tiles, LANES): each sums to 1
    owners: np.ndarray  # (COMPONENTS,)
    evidence: np.ndarray  # (COMPONENTS,): the fading sum of each component's activations
    taught: np.ndarray  # (COMPONENTS,): the part of that which never fades
    anchors: np.ndarray  # as `spectra`: what that part says
    activations: np.ndarray  # (BLOCK_SLICES, COMPONENTS)
    fitting: np.ndarray  # scratch from here on: `owners`, of the objects in this block only
    roster: Roster  # of those
    prior: np.ndarray  # as `spectra`
    ratios: np.ndarray  # as `block`: the magnitudes over what the components make of them


def broad_shapes(centres_hz: np.ndarray, widths_hz: np.ndarray) -> np.ndarray:
    """(SHAPES, tiles, LANES): triangles on a scale of octaves, for sound that nothing else fits."""
    along = np.log2(np.maximum(centres_hz / LOWEST_SHAPE_HZ, 1)) / SHAPE_OCTAVES
    apart = np.abs(np.minimum(along, SHAPES - 1) - np.arange(SHAPES)[:, None, None])
    shapes = np.maximum(1 - apart, 1e-5) * np.sqrt(widths_hz)
    return shapes / shapes.sum(axis=(1, 2), keepdims=True)


def new_ntf(shapes: np.ndarray, pooled: bool) -> Ntf:
    tiles = shapes.shape[1]
    state = Ntf(
        pooled=pooled,
        block=lane_array(BLOCK_SLICES, SOURCES, tiles),
        spectra=lane_array(COMPONENTS, tiles),
        owners=np.full(COMPONENTS, UNUSED),
        evidence=np.zeros(COMPONENTS),
        taught=np.zeros(COMPONENTS),
        anchors=lane_array(COMPONENTS, tiles),
        activations=np.zeros((BLOCK_SLICES, COMPONENTS), np.float32),
        fitting=np.full(COMPONENTS, UNUSED),
        roster=new_roster(),
        prior=lane_array(COMPONENTS, tiles),
        ratios=lane_array(BLOCK_SLICES, SOURCES, tiles),
    )
    if not pooled:  # without directions, shapes that all objects have would only blur them
        state.owners[:FIRST_LEARNT] = np.arange(FIRST_LEARNT) // SHAPES
        state.spectra[:FIRST_LEARNT] = np.tile(shapes, (SOURCES, 1, 1))
    return state


def forget_untaught(state: Ntf) -> None:
    """Every source's learnt spectra, but for those of its sound check."""
    state.owners[FIRST_LEARNT:][state.taught[FIRST_LEARNT:] == 0] = UNUSED


@subroutine
def forget_source(state: Ntf, source: int) -> None:
    for k in range(FIRST_LEARNT, COMPONENTS):
        if state.owners[k] == source:
            state.owners[k], state.taught[k] = UNUSED, 0.0
    for t in range(BLOCK_SLICES):
        fill(state.block[t, source], 0)


@subroutine
def normalise(spectrum: np.ndarray) -> None:
    scale, floor = 1 / (band_sum(spectrum) + TINY), SPECTRUM_FLOOR / spectrum.size
    for tile in range(len(spectrum)):
        part = at_least(load(spectrum, tile) * (scale * (1 - SPECTRUM_FLOOR)), 0)
        store(spectrum, tile, part + floor)


@subroutine
def _take_stock(state: Ntf, source: int) -> tuple[int, int, int]:
    """An unused component, the source's least relevant, and how many it has that are untaught."""
    free, weakest, owned = UNUSED, UNUSED, 0
    for k in range(COMPONENTS - 1, FIRST_LEARNT - 1, -1):
        if state.owners[k] == UNUSED:
            free = k
        elif state.owners[k] == source and state.taught[k] == 0:
            owned, evidence = owned + 1, state.evidence[k]
            if evidence > 0 and (weakest == UNUSED or evidence < state.evidence[weakest]):
                weakest = k
    return free, weakest, owned


@subroutine
def free_component(state: Ntf, source: int) -> int:
    """An unused one, or if the source has its quota, its least relevant. UNUSED if neither."""
    free, weakest, owned = _take_stock(state, source)
    return free if owned < QUOTA and free != UNUSED else weakest


@subroutine
def keep_to_quota(state: Ntf, source: int) -> None:
    """Else those that it is given by others would pile up, and leave none for a newcomer."""
    _, weakest, owned = _take_stock(state, source)
    while owned > QUOTA and weakest != UNUSED:
        state.owners[weakest] = UNUSED
        _, weakest, owned = _take_stock(state, source)


@subroutine
def anchor(state: Ntf, k: int, source: int, evidence: float) -> None:
    """Make a spectrum one that was taught to that source."""
    state.owners[k] = source
    state.evidence[k] = state.taught[k] = max(evidence, TINY)
    copy(state.spectra[k], state.anchors[k])


@subroutine
def _fade(state: Ntf, k: int, kept: float) -> None:
    """As the show's evidence fades, a taught spectrum returns to its anchor."""
    restored = state.taught[k] * (1 - kept)
    state.evidence[k] = state.evidence[k] * kept + restored
    for tile in range(state.spectra.shape[1] if restored > 0 else 0):
        now = load(state.spectra, (k, tile))
        back = (load(state.anchors, (k, tile)) - now) * (restored / state.evidence[k])
        store(state.spectra, (k, tile), now + back)


@subroutine
def _find_ratios(state: Ntf, t: int, objects: np.ndarray) -> None:
    ratios = state.ratios[t]
    explain(state.roster, state.spectra, state.activations[t], ratios)
    for tile in range(ratios.shape[1]):
        together = splat(0)
        for source in objects:
            together += load(ratios, (source, tile))
        for source in objects:
            explained = together if state.pooled else load(ratios, (source, tile))
            ratio = load(state.block, (t, source, tile)) / explained
            store(ratios, (source, tile), at_most(ratio, 1e12))


@subroutine
def _fit_activations(state: Ntf, objects: np.ndarray, steps: int) -> None:
    """Leaves the ratios up to date."""
    call_roll(state.roster, state.fitting)
    for t in range(BLOCK_SLICES):
        activations, gains = state.activations[t], state.roster.values
        for step in range(steps + 1):
            _find_ratios(state, t, objects)
            for source in objects[: len(objects) * (step < steps)]:
                members, ratios = members_of(state.roster, source), state.ratios[t, source]
                for first in range(0, len(members), LANES):
                    store(gains, first, overlaps(state.spectra, members, first, ratios))
                for index, k in enumerate(members):
                    activations[k] = max(activations[k] * gains[index], LEAST_ACTIVATION)


@subroutine
def _seed(state: Ntf, source: int) -> None:
    """Start a component from the slice that the others explain worst."""
    worst, most, k = 0, 1e-12, free_component(state, source)
    for t in range(BLOCK_SLICES):
        left = splat(0)
        for tile in range(state.block.shape[2]):
            share = at_least(1 - 1 / load(state.ratios, (t, source, tile)), 0)
            left += load(state.block, (t, source, tile)) * share
        if total(left) > most:
            worst, most = t, total(left)
    if k == UNUSED or most == 1e-12:
        return
    copy(state.block[worst, source], state.spectra[k])
    normalise(state.spectra[k])
    state.owners[k], state.fitting[k], state.evidence[k] = source, source, 0.0
    for t in range(BLOCK_SLICES):
        state.activations[t, k] = 0.3 * band_sum(state.block[t, source])


@subroutine
def _fit_spectra(state: Ntf, weight: float) -> None:
    for k in range(FIRST_LEARNT, COMPONENTS):
        owner = state.fitting[k]
        if owner != UNUSED:
            for tile in range(state.spectra.shape[1]):
                gain = splat(0)
                for t in range(BLOCK_SLICES):
                    gain += load(state.ratios, (t, owner, tile)) * state.activations[t, k]
                prior = load(state.prior, (k, tile)) * (state.evidence[k] * weight + 1e-20)
                store(state.spectra, (k, tile), load(state.spectra, (k, tile)) * gain + prior)
            normalise(state.spectra[k])


@subroutine
def refit_ntf(state: Ntf, objects: np.ndarray, kept: float, tuning: ModelTuning) -> None:
    """Fit the block to some objects. `kept` is the share of their past that still counts."""
    fill(state.fitting, UNUSED)
    for source in objects:
        for k, owner in enumerate(state.owners):
            if owner == source:
                state.fitting[k] = source
                _fade(state, k, kept)
    call_roll(state.roster, state.fitting)
    for source in objects:
        for t in range(BLOCK_SLICES):
            start = band_sum(state.block[t, source]) / QUOTA + LEAST_ACTIVATION
            for k in members_of(state.roster, source):
                state.activations[t, k] = start
    for turn in range(SEED_STEPS + ROUND_STEPS):
        _fit_activations(state, objects, 1 if turn else ACTIVATION_STEPS)
        if turn < SEED_STEPS:
            for source in objects:
                _seed(state, source)
        else:
            if turn == SEED_STEPS:
                copy(state.spectra, state.prior)
            _fit_spectra(state, tuning.prior_weight)
    for k, owner in enumerate(state.fitting):
        for t in range(BLOCK_SLICES if owner != UNUSED else 0):
            state.evidence[k] += state.activations[t, k]
