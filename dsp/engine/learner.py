"""One step of the learner: read the newest slices, refit, and publish a model."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rtsep.dsp.control.controls import Knobs
from rtsep.dsp.control.parameters import MAX_OBJECTS
from rtsep.dsp.engine.exchange import PUBLISHED, WRITTEN, Exchange, can_publish
from rtsep.dsp.engine.settings import Parts, Settings
from rtsep.dsp.learn.clustering import Clusters, new_clusters, regroup
from rtsep.dsp.learn.covariances import (
    FRAME_S,
    LEAST_SPREAD,
    Covariances,
    add_frame,
    new_covariances,
    note_movement,
    refit_covariances,
    restart_source,
    use_plane_waves,
)
from rtsep.dsp.learn.ntf import BLOCK_S, Ntf, forget_source, new_ntf, refit_ntf
from rtsep.dsp.learn.tracker import (
    Tracker,
    direction_in,
    is_awake,
    is_sounding,
    new_tracker,
    read_knobs,
    reset_tracker,
    track,
)
from rtsep.dsp.runtime.arrays import copy
from rtsep.dsp.runtime.atomics import load_acquire, store_release
from rtsep.dsp.runtime.jit import outline, subroutine
from rtsep.dsp.separate.layouts import MONO, in_input
from rtsep.dsp.separate.model import AMBIENCE, SOURCES, Model
from rtsep.dsp.spatial.vectors import put, vector

STEP_S = 0.085
RING_STEPS = 16  # how far the learner can fall behind before the ring is overwritten
DRY_PURITY = 0.2  # an object with this purity of votes is taken as half in a room
# The diffuse share of an object's prior covariance: per radian² of its votes' scatter in a room,
SPREAD_PER_SCATTER = 4.0
DRY_SPREAD = 0.1  # what is left of that without one,
MOVING_SPREAD = 0.3  # and for a moving source, whose reflections no filter can follow
MOST_SPREAD = 0.4
MOVING_S = 2.0  # an object has to stand this long before its covariance is learnt again

_PROGRESS = np.dtype(
    [("read", np.int64), ("resets", np.float32), ("count", np.int64), ("unsent", np.bool_)],
    align=True,
)


class Learner(NamedTuple):
    hop_s: float
    step: int  # slices
    frame: int  # slices
    layout: int
    tracks: bool
    passes: int
    use_ntf: bool
    use_prior: bool
    progress: np.ndarray
    knobs: Knobs
    exchange: Exchange
    tracker: Tracker
    covariances: Covariances
    ntf: Ntf
    clusters: Clusters
    births: np.ndarray  # (MAX_OBJECTS,): as last seen
    sources: np.ndarray  # (SOURCES,)
    dipoles: np.ndarray  # (MAX_OBJECTS, 3)
    wetness: np.ndarray  # (MAX_OBJECTS,)


def step_slices(settings: Settings) -> int:
    return 4 * max(round(STEP_S / settings.hop_s / 4), 1)


def new_learner(
    settings: Settings,
    centres_hz: np.ndarray,
    knobs: Knobs,
    exchange: Exchange,
    parts: Parts,
) -> Learner:
    step, tiles, layout = step_slices(settings), len(centres_hz), int(settings.input.layout)
    frame = max(round(FRAME_S / settings.hop_s), 1)
    progress = np.zeros(1, _PROGRESS)
    progress["resets"] = -1  # so that the first step starts afresh
    return Learner(
        hop_s=settings.hop_s,
        step=step,
        frame=frame,
        layout=layout,
        tracks=parts.tracking,
        passes=0 if layout == MONO else int(parts.passes),
        use_ntf=parts.ntf,
        use_prior=parts.prior,
        progress=progress,
        knobs=knobs,
        exchange=exchange,
        tracker=new_tracker(centres_hz, settings.hop_s, layout, settings.sources),
        covariances=new_covariances(
            tiles, round(parts.window_s / (frame * settings.hop_s)), layout
        ),
        ntf=new_ntf(step * round(BLOCK_S / STEP_S), tiles, layout == MONO),
        clusters=new_clusters(centres_hz),
        births=np.zeros(MAX_OBJECTS, np.int64),
        sources=np.full(SOURCES, AMBIENCE),
        dipoles=exchange.models[0].dipoles.copy(),
        wetness=np.zeros(MAX_OBJECTS),
    )


@subroutine
def _reset(state: Learner) -> None:
    reset_tracker(state.tracker)
    state.covariances.window.written[0] = 0
    restart_source(state.covariances, state.sources[AMBIENCE], state.dipoles[0])


@subroutine
def _adopt_track(state: Learner, number: int) -> None:
    own = state.tracker.tracks[number]
    covariances, history = state.covariances, state.covariances.window.directions
    x, y, z = direction_in(own, 0.0)
    now = in_input(x, y, z, state.layout)
    put(state.dipoles[number], now)
    state.wetness[number] = 1 / (1 + (own["purity"] / DRY_PURITY) ** 6)
    spread = SPREAD_PER_SCATTER * own["scatter"] * (state.wetness[number] + DRY_SPREAD)
    covariances.spreads[number] = min(max(spread, LEAST_SPREAD), MOST_SPREAD)
    if own["birth"] != state.births[number]:
        state.births[number] = own["birth"]
        restart_source(covariances, number, state.dipoles[number])
        for frame in range(len(history)):
            put(history[frame, number], now)
    covariances.resting[number] = not is_sounding(own)
    note_movement(covariances, number, now, round(MOVING_S / (state.frame * state.hop_s)))
    if covariances.moving[number]:
        covariances.spreads[number] *= MOVING_SPREAD
        x, y, z = direction_in(own, state.step * state.hop_s)
        put(state.dipoles[number], in_input(x, y, z, state.layout))


@subroutine
def _adopt_tracks(state: Learner) -> None:
    """Bring the sources in line with the tracker's objects."""
    count = 0
    for number in range(MAX_OBJECTS):
        own = state.tracker.tracks[number]
        if not is_awake(own) or own["birth"] != state.births[number]:
            forget_source(state.ntf, number)
        if is_awake(own):
            _adopt_track(state, number)
            state.sources[count] = number
            count += 1
    state.sources[count] = AMBIENCE
    state.progress[0]["count"] = count + 1


@outline
def _learn(state: Learner, first: int) -> None:
    ring, scene = state.exchange.ring, state.knobs.scene[0]
    slot, frozen = first % len(ring.level), scene["learn_freeze"] != 0
    if scene["learn_reset"] != state.progress[0]["resets"]:
        state.progress[0]["resets"] = scene["learn_reset"]
        _reset(state)
    read_knobs(state.tracker, state.knobs.objects)
    if state.tracks and not frozen:
        last = slot + state.step
        track(state.tracker, ring.instant[slot:last], ring.direct[slot:last])
    _adopt_tracks(state)
    sources = state.sources[: state.progress[0]["count"]]
    use_plane_waves(state.covariances, sources, state.dipoles, state.passes == 0)
    if frozen:
        return

    for start in range(slot, slot + state.step, state.frame):
        end = start + state.frame
        add_frame(
            state.covariances.window,
            ring.instant[start:end],
            ring.level[start:end],
            ring.fitted[start:end],
            state.dipoles,
        )
    for _ in range(state.passes):
        refit_covariances(state.covariances, sources, state.dipoles)

    block = state.ntf.block
    at = first % len(block)
    copy(ring.magnitudes[slot : slot + state.step], block[at : at + state.step])
    if state.use_ntf and at + state.step == len(block):
        if not state.use_prior:
            for source in sources:
                forget_source(state.ntf, source)
        kept = math.exp(-len(block) * state.hop_s / scene["learn_memory"])
        refit_ntf(state.ntf, sources[:-1], kept)
        regroup(state.clusters, state.ntf, sources[:-1], state.dipoles)


@subroutine
def _fill_model(state: Learner, model: Model) -> None:
    model.header[0]["count"] = state.progress[0]["count"]
    copy(state.sources, model.sources)
    copy(state.dipoles, model.dipoles)
    copy(state.dipoles, model.directions)
    copy(state.wetness, model.wetness)
    copy(state.covariances.fitted, model.covariances)
    copy(state.ntf.spectra, model.spectra)
    copy(state.ntf.owners, model.owners)
    for number in range(MAX_OBJECTS):
        own = state.tracker.tracks[number]
        model.exists[number], model.sounding[number] = own["exists"], is_sounding(own)
        if state.layout == MONO:
            put(model.directions[number], vector(own["direction"]))


@outline
def run_learner(state: Learner) -> bool:
    """Take one step, if the audio thread has gone far enough."""
    progress, counters = state.progress[0], state.exchange.counters
    behind = (load_acquire(counters, WRITTEN) - progress["read"]) // state.step
    if behind == 0:
        return False
    if behind > RING_STEPS // 2:  # the ring is about to be overwritten: skip to the newest
        progress["read"] += (behind - 1) * state.step
    _learn(state, progress["read"])
    progress["read"] += state.step
    if can_publish(counters):
        model = state.exchange.models[(counters[PUBLISHED] + 1) % 2]
        _fill_model(state, model)
        model.header[0]["learnt"] = progress["read"]
        model.header[0]["due"] = progress["read"] + state.step // 2
        store_release(counters, PUBLISHED, counters[PUBLISHED] + 1)
    return True
