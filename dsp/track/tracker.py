"""Who is where, under which number: the tracker's state, and its step.

Numbers count from 0. Directions are unit vectors as tracked: see `model.inputs` for stereo.
The objects are the records `Tracker.tracks`, whose fields `tracks.py` describes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rtsep.dsp.control.parameters import MAX_OBJECTS
from rtsep.dsp.model.inputs import MONO, SPHERE, STEREO
from rtsep.dsp.runtime.arrays import as_record, copy, fill
from rtsep.dsp.runtime.jit import outline, subroutine
from rtsep.dsp.spatial.vectors import Vector, from_angles, vector
from rtsep.dsp.track.births import (
    VOTED_DEG,
    admit,
    correct_seat,
    grow_older,
    hide_failed,
    let_linger,
    lost_walker,
    plain_source,
    split,
)
from rtsep.dsp.track.cloud import gather
from rtsep.dsp.track.clues import Clues, gather_clues, new_clues
from rtsep.dsp.track.crossings import check_crossings, meet
from rtsep.dsp.track.finder import Finder, file_clues, forget_clues, new_finder, wipe_trail
from rtsep.dsp.track.history import (
    NOBODY,
    VoteHistory,
    clear,
    file_votes,
    new_history,
)
from rtsep.dsp.track.probes import Probes, is_due, look_around, new_probes
from rtsep.dsp.track.regulars import (
    has_strayed,
    is_called_back,
    remember_seat,
    returning_player,
    stands_at,
)
from rtsep.dsp.track.repeats import (
    KNOWN_S,
    MIX,
    MOST_LEAK,
    Repeats,
    echo_gain,
    hear_mix,
    new_repeats,
)
from rtsep.dsp.track.seats import advance, follow, walk_on
from rtsep.dsp.track.sightings import (
    Claims,
    new_claims,
    share_votes,
    sight,
)
from rtsep.dsp.track.solo import SOLO, hear_solo
from rtsep.dsp.track.splits import forget_spread, measure_spread
from rtsep.dsp.track.timbres import TIMBRE_SIGHTINGS, learn_timbre
from rtsep.dsp.track.tracks import (
    GHOST_DEG,
    HEARD_S,
    begin,
    is_sounding,
    nearest_spot_deg,
    new_tracks,
)
from rtsep.dsp.track.tuning import TrackerTuning
from rtsep.dsp.track.turning import (
    Turning,
    follow_turn,
    hear_places,
    keep_homes,
    new_turning,
)
from rtsep.dsp.track.votes import Voters, Votes, cast_votes, new_voters, new_votes

GIVEN_COUNT_SHARE = 0.7  # of the usual belief makes an object, if the user gave their number
STEP_S = 0.085  # of the learner, to within a slice
TRAIL_KEPT = 0.8  # of the finder's marks around a walker, in each step
UNNOTICED_S = 0.5  # for which a turn goes on before it is doubted
MONO_OBJECTS = 3
MONO_SPACING_DEG = 50.0


class Tracker(NamedTuple):
    hop_s: float
    input_kind: int
    most: int  # objects
    centres_hz: np.ndarray  # (tiles, LANES)
    tuning: np.ndarray  # (1,)
    tracks: np.ndarray  # (MAX_OBJECTS,)
    timbres: np.ndarray  # (MAX_OBJECTS, bands)
    solo: np.ndarray  # (1,)
    voters: Voters
    votes: Votes
    claims: Claims
    history: VoteHistory
    clues: Clues
    finder: Finder
    probes: Probes
    turning: Turning
    repeats: Repeats


def new_tracker(
    centres_hz: np.ndarray,
    hop_s: float,
    input_kind: int,
    sources: int | str = "auto",
    tuning: TrackerTuning | None = None,
) -> Tracker:
    """`centres_hz` is (tiles, LANES), and `hop_s` the time between the slices that it will get."""
    most = MONO_OBJECTS if input_kind == MONO else MAX_OBJECTS
    tuning = tuning or TrackerTuning()
    if sources != "auto":
        tuning = tuning._replace(birth_belief=tuning.birth_belief * GIVEN_COUNT_SHARE)
    return Tracker(
        hop_s=hop_s,
        input_kind=input_kind,
        most=most if sources == "auto" else int(sources),
        centres_hz=centres_hz,
        tuning=as_record(tuning),
        tracks=new_tracks(),
        timbres=np.zeros((MAX_OBJECTS, centres_hz.size), np.float32),
        solo=np.zeros(1, SOLO),
        voters=new_voters(centres_hz, hop_s, tuning),
        votes=new_votes(centres_hz.size),
        claims=new_claims(centres_hz.size),
        history=new_history(),
        clues=new_clues(centres_hz, hop_s, input_kind == STEREO),
        finder=new_finder(STEP_S),
        probes=new_probes(),
        turning=new_turning(centres_hz, STEP_S),
        repeats=new_repeats(centres_hz),
    )


@subroutine
def forget_places(state: Tracker, last_s: float) -> None:
    """All votes, and the last clues."""
    clear(state.history)
    forget_clues(state.finder, last_s / STEP_S)
    for candidate in state.probes.candidates:
        candidate["looks_left"] = 0
    for own in state.tracks:
        forget_spread(own["spread"])


@subroutine
def _spread_out(tracks: np.ndarray, count: int) -> None:
    """For mono, where nothing can be tracked: stand the objects on an arc, from left to right."""
    for number in range(count):
        if not tracks[number]["exists"]:
            azimuth_deg = ((count - 1) / 2 - number) * min(MONO_SPACING_DEG, 360 / count)
            begin(tracks[number], from_angles(azimuth_deg, 0.0), 1.0)


@outline
def _follow_objects(state: Tracker, count: int, step_s: float) -> None:
    tracks, votes, claims, tuning = state.tracks, state.votes, state.claims, state.tuning[0]
    held, turn = state.solo[0]["on"], state.turning.state[0]
    is_turning = turn["speed_deg"] ** 2 > 1
    for number in range(MAX_OBJECTS):
        tracks[number]["crossing"]["traded_with"] = NOBODY
        if tracks[number]["exists"] and not held:
            advance(tracks[number], step_s, tuning)
    share_votes(claims, tracks, state.timbres, votes, count, tuning)
    for number in range(MAX_OBJECTS):
        own, claimed = tracks[number], claims.evidence[number]
        if not own["exists"]:
            continue
        sight(own, votes, claimed, claims.unclaimed, step_s, tuning)
        if held:
            continue
        crowding = meet(tracks, number)
        if not own["pinned"]:
            seat, sat = vector(own["position"]["seat"]), not own["position"]["walking"]
            correct_seat(own, step_s, tuning)
            follow(own, step_s, tuning)
            if own["position"]["walking"] and own["activity"]["silent_s"] < HEARD_S:
                wipe_trail(state.finder, seat, 0.0 if sat else TRAIL_KEPT)
        rate = (
            own["activity"]["strength"]
            * (1 - crowding)
            / min(own["activity"]["sightings"] + 2, TIMBRE_SIGHTINGS)
        )
        if own["crossing"]["met"] == NOBODY:
            learn_timbre(state.timbres[number], votes.bands, claimed, rate)
        here = vector(own["position"]["direction"])
        measure_spread(own["spread"], votes, claimed, claims.scratch, here)
        in_applause = own["activity"]["clutter"] > own["activity"]["own"] / 2
        if own["position"]["walking"] or crowding > 0.1 or in_applause or is_turning:
            forget_spread(own["spread"])
        remember_seat(own, step_s)
        grow_older(tracks, number, step_s, tuning)
    if not held:
        check_crossings(tracks, state.timbres, votes.bands, claims.evidence, tuning)


@subroutine
def _is_repeat(state: Tracker, at: Vector) -> bool:
    """Whether an object's sound comes from there too: lately, or when it was taught."""
    for number, own in enumerate(state.tracks):
        is_known = is_sounding(own) and own["life"]["age_s"] > KNOWN_S  # few notes repeat by chance
        for row in (MIX if is_known else NOBODY, number if own["taught"] else NOBODY):
            if own["exists"] and row != NOBODY and state.input_kind == SPHERE:
                seat = vector(own["position"]["direction"])
                gain = echo_gain(state.repeats, row, seat, at, MOST_LEAK)
                if gain > state.tuning[0]["repeat_gain"]:
                    return True
    return False


@subroutine
def _move(state: Tracker, number: int, place: Vector) -> None:
    wipe_trail(state.finder, vector(state.tracks[number]["position"]["direction"]), 0.0)
    walk_on(state.tracks[number], place)


@subroutine
def _call_back(state: Tracker, number: int) -> None:
    """To its usual seat; and so is any that has strayed onto that."""
    seat = vector(state.tracks[number]["usual"]["seat"])
    for index, track in enumerate(state.tracks):
        if has_strayed(track) and (index == number or stands_at(track, seat)):
            _move(state, index, vector(track["usual"]["seat"]))
            track["position"]["roamed_deg"] = 0.0


@subroutine
def _give_number(state: Tracker, place: Vector, sightings: float) -> None:
    if nearest_spot_deg(state.tracks, place) < GHOST_DEG:
        return
    walker = returning_player(state.tracks, place)
    walker = lost_walker(state.tracks, place) if walker == NOBODY else walker
    if walker != NOBODY:
        _move(state, walker, place)
    elif not _is_repeat(state, place):
        born = admit(state.tracks, state.most, place, sightings)
        if born != NOBODY:
            fill(state.timbres[born], 1 / state.timbres.shape[1])


@outline
def _find_sources(state: Tracker, count: int) -> None:
    tracks, probes, finder, history = state.tracks, state.probes, state.finder, state.history
    for number in range(MAX_OBJECTS):
        if is_called_back(tracks, number, history):
            _call_back(state, number)
        if tracks[number]["exists"] and not tracks[number]["position"]["walking"]:
            born = split(tracks, state.most, number, state.tuning[0])
            if born != NOBODY:
                copy(state.timbres[number], state.timbres[born])
    file_clues(finder, state.clues, count)
    look_around(probes, finder, tracks, state.clues, count)
    for index in range(len(probes.candidates)):
        sightings = recent = 0.0
        if probes.candidates[index]["proof"] > 0:
            place = vector(probes.candidates[index]["place"])
            sightings = gather(history.pooled, history.lasting, place, VOTED_DEG).weight
            recent = gather(history.pooled, history.recent, place, VOTED_DEG).weight
        if is_due(probes, index, finder, tracks, (sightings, recent), state.tuning[0]):
            _give_number(state, vector(probes.candidates[index]["place"]), sightings)
    place, is_plain = plain_source(history, tracks)
    if is_plain:
        _give_number(state, place, gather(history.pooled, history.lasting, place, VOTED_DEG).weight)


@outline
def sharpen(state: Tracker, order: int) -> None:
    """The votes of an input of a higher order agree better, in a room too."""
    state.tuning[0]["blur"] = 1 / min(order, 2)


@outline
def _take_step(
    state: Tracker,
    instant: np.ndarray,
    direct: np.ndarray,
    voting: np.ndarray,
    has_spots: bool,
    step_s: float,
) -> None:
    tuning, history = state.tuning[0], state.history
    clues = gather_clues(state.clues, voting if has_spots else instant, step_s)
    count = cast_votes(
        state.votes, state.voters, voting, direct, state.input_kind == STEREO, tuning
    )
    if state.input_kind == MONO:
        if count > 0:
            _spread_out(state.tracks, state.most)
        return
    if state.input_kind == SPHERE and not state.solo[0]["on"]:
        hear_places(state.turning, state.votes, count, state.clues, clues, step_s)
        has_turned = follow_turn(state.turning, count > 0, state.tracks, step_s, tuning)
        doubted_s = state.turning.state[0]["doubted_s"]
        keep_homes(state.turning, state.tracks, has_turned, step_s, tuning)
        if has_turned:
            forget_places(state, doubted_s + UNNOTICED_S)
            return
    if state.input_kind == SPHERE:
        hear_mix(state.repeats, instant, step_s)
    _follow_objects(state, count, step_s)
    file_votes(history, state.votes, count, step_s)
    if state.solo[0]["on"]:
        hear_solo(state.solo[0], state.repeats, history, state.votes, tuning)
        return
    _find_sources(state, clues)


@outline
def track(
    state: Tracker, instant: np.ndarray, direct: np.ndarray, voting: np.ndarray, has_spots: bool
) -> None:
    """One step, from `instant` (slices, tiles, MATRIX_REALS, LANES) and `direct`.

    The covariances are in the scene's frame: turned back by `Tracker.turning.rotation`. The votes
    come from `voting`, which is `instant` unless there are higher orders or spots. The finder was
    trained on the first order, and takes its clues from `voting` only to be deaf to spots' sources.
    """
    step_s = len(instant) * state.hop_s
    hide_failed(state.tracks)
    _take_step(state, instant, direct, voting, has_spots, step_s)
    let_linger(state.tracks, step_s)
