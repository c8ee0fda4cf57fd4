"""The last word on each term's power, before the filter.

The fitted powers are the likeliest under a model that is never quite true: responses are half
learnt, two players share a partial, a crowd takes no notice of any spectrum. A network has learnt
from scenes with known truth how to correct them for the least error in stems and mutes. It looks
at each object in turn, and at all of them together. The learner goes on with the powers as fitted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rtsep.dsp.control.parameters import MAX_OBJECTS
from rtsep.dsp.model.mixture import bounded
from rtsep.dsp.model.terms import AMBIENCE, LATE, TERMS, Model, objects_of
from rtsep.dsp.model.tuning import ModelTuning
from rtsep.dsp.networks.layers import LARGEST_EXPONENT, apply_layer, exponential, stored_layers
from rtsep.dsp.runtime.arrays import copy, fill
from rtsep.dsp.runtime.jit import inline, subroutine
from rtsep.dsp.runtime.lanes import LANES, Lanes, at_most, lane_array, load, loader, splat, store
from rtsep.dsp.separate.coherence import Coherence
from rtsep.dsp.separate.cues import BAND_CUES, OBJECT_CUES, Cues, find_cues, new_cues, survey
from rtsep.dsp.separate.echoes import make_up_gain
from rtsep.dsp.separate.onsets import hear_onsets
from rtsep.dsp.separate.powers import Powers
from rtsep.dsp.separate.reverberation import dry_share
from rtsep.dsp.transform.slicq import SlicedCqt

# The verdicts are logarithms: of a gain on a power, of a power that is added, or of a stem's gain.
EARLY_GAIN, EARLY_MORE, LATE_GAIN, LATE_MORE, AMBIENCE_MORE, STEM_EARLY, STEM_LATE = range(7)
NO_CORRECTION = (1.0, 0.0, 1.0, 0.0, 0.0)
MOST_STEM_GAIN = 2.0
NO_FLOOR = -1e30
LOOK_S = 0.021  # for which a band keeps its verdicts,
MOST_LOOK_HOPS = 3  # or less at a short latency, where a new note has less time to show

_load_corrections = loader(STEM_EARLY)


class Layers(NamedTuple):
    band: np.ndarray  # from a band's cues to the first hidden layer,
    first: np.ndarray  # and from an object's
    others: np.ndarray  # from all objects' first to the second,
    second: np.ndarray  # and from the object's own
    last: np.ndarray


class Shares(NamedTuple):
    powers: np.ndarray  # (tiles, TERMS, LANES): as `Powers.fitted`
    stems: np.ndarray  # (tiles, MAX_OBJECTS, 2, LANES): a stem's gains on early and late sound
    corrections: np.ndarray  # (tiles, MAX_OBJECTS, STEM_EARLY, LANES): the other verdicts
    cues: Cues
    layers: Layers
    of_band: np.ndarray  # scratch from here on: (1 or tiles, BAND_CUES, LANES)
    of_objects: np.ndarray  # (1 or tiles, MAX_OBJECTS, OBJECT_CUES, LANES)
    hidden: np.ndarray  # (MAX_OBJECTS + 1, width, LANES): last, their mean
    base: np.ndarray  # (width, LANES)
    deeper: np.ndarray
    verdicts: np.ndarray  # (LANES, LANES)


def new_shares(cqt: SlicedCqt, hop_s: float, even: bool, keeps_cues: bool) -> Shares:
    tiles, layers = len(cqt.centres_hz), Layers(**stored_layers("shares"))
    kept, width = tiles if keeps_cues else 1, LANES * len(layers.first)
    turn = 1 if keeps_cues else min(max(round(LOOK_S / hop_s), 1), MOST_LOOK_HOPS)
    corrections = lane_array(tiles, MAX_OBJECTS, STEM_EARLY)
    corrections[:] = np.reshape(NO_CORRECTION, (-1, 1))
    return Shares(
        powers=lane_array(tiles, TERMS),
        stems=lane_array(tiles, MAX_OBJECTS, 2),
        corrections=corrections,
        cues=new_cues(cqt, hop_s, turn, even),
        layers=layers,
        of_band=lane_array(kept, BAND_CUES),
        of_objects=lane_array(kept, MAX_OBJECTS, OBJECT_CUES),
        hidden=lane_array(MAX_OBJECTS + 1, width),
        base=lane_array(width),
        deeper=lane_array(LANES * len(layers.second)),
        verdicts=lane_array(LANES),
    )


@inline
def _verdict(state: Shares, which: int) -> Lanes:
    return exponential(load(state.verdicts, which))


@subroutine
def _judge(state: Shares, tile: int, objects: np.ndarray, make_up: Lanes) -> None:
    """An object gets the make-up gain as far as the band is its early sound, and not its errors."""
    layers, hidden, base, none = state.layers, state.hidden, state.base, state.base[:0]
    powers, kept = state.powers[tile], tile % len(state.of_band)
    together, mean = load(powers, AMBIENCE), hidden[MAX_OBJECTS]
    for source in objects:
        together += load(powers, source) + load(powers, LATE + source)
    apply_layer(layers.band, state.of_band[kept], none, NO_FLOOR, base)
    fill(mean, 0)
    for source in objects:
        apply_layer(layers.first, state.of_objects[kept, source], base, 0.0, hidden[source])
        share = (load(powers, source) + load(powers, LATE + source)) / together
        for index in range(len(mean)):
            store(mean, index, load(mean, index) + load(hidden, (source, index)) * share)
    apply_layer(layers.others, mean, none, NO_FLOOR, base)
    for source in objects:
        apply_layer(layers.second, hidden[source], base, 0.0, state.deeper)
        apply_layer(layers.last, state.deeper, none, -LARGEST_EXPONENT, state.verdicts)
        for which in range(STEM_EARLY):
            store(state.corrections, (tile, source, which), _verdict(state, which))
        own = (make_up - 1) * load(powers, source) / together + 1
        for part in range(2):
            gain = at_most(_verdict(state, STEM_EARLY + part), MOST_STEM_GAIN)
            store(state.stems, (tile, source, part), gain * own)


@subroutine
def _correct(powers: np.ndarray, corrections: np.ndarray, objects: np.ndarray) -> None:
    ambience = load(powers, AMBIENCE)
    for source in objects:
        gain, more, late_gain, late_more, of_ambience = _load_corrections(corrections, source)
        store(powers, source, bounded(load(powers, source) * gain + more))
        store(powers, LATE + source, bounded(load(powers, LATE + source) * late_gain + late_more))
        ambience += of_ambience
    store(powers, AMBIENCE, bounded(ambience))


@subroutine
def share_out(
    state: Shares,
    powers: Powers,
    coherence: Coherence,
    late: np.ndarray,
    model: Model,
    terms: np.ndarray,
    corrects: bool,
    number: int,
    tuning: ModelTuning,
) -> None:
    """Set `powers` and `stems`. Stereo, mono and panned sound are not corrected."""
    objects, wetness = objects_of(terms), 0.0
    for source in objects:
        wetness += model.objects[source]["wetness"]
    copy(powers.fitted, state.powers)
    if corrects:
        survey(state.cues, powers, terms)
        hear_onsets(state.cues.onsets, coherence, powers.level, model.objects, objects, number)
    in_use = corrects and wetness > len(objects) / 2 and tuning.correction > 0
    for tile in range(len(state.powers)):
        dry = dry_share(model.decays_s[tile], tuning)
        if corrects and (number + tile) % state.cues.turn == 0:
            kept = tile % len(state.of_band)
            of_band, of_objects = state.of_band[kept], state.of_objects[kept]
            find_cues(state.cues, powers, coherence, late, model, terms, tile, of_band, of_objects)
            if in_use:
                cancelled = wetness / len(objects) * (tile < len(model.predictor))
                make_up = make_up_gain(load(model.held, tile), cancelled, tuning)
                _judge(state, tile, objects, (make_up - 1) * (1 - dry) + 1)
        if in_use:
            _correct(state.powers[tile], state.corrections[tile], objects)
            continue
        for source in objects:
            store(state.stems, (tile, source), (splat(1), splat(dry)))
            for which, value in enumerate(NO_CORRECTION):
                store(state.corrections, (tile, source, which), splat(value))
