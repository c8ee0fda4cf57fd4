"""Where the finder looks: in each step at three objects, and at five *candidates*.

A candidate starts where a clue fell and no object stands. Like an object's own probe, it moves to
where the finder has the nearest source. One that is believed in for some looks is due to be born.
So the probe of an object between two sources goes to one, and a candidate takes the other.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rtsep.dsp.control.parameters import MAX_OBJECTS
from rtsep.dsp.runtime.jit import subroutine
from rtsep.dsp.runtime.lanes import LANES
from rtsep.dsp.spatial.vectors import Vector, bell, degrees_apart, put, vector
from rtsep.dsp.track.cloud import gap_deg
from rtsep.dsp.track.clues import Clues
from rtsep.dsp.track.finder import Finder, belief, found_place, look_at, sounding, walking, weigh
from rtsep.dsp.track.history import NOBODY
from rtsep.dsp.track.tracks import GHOST_DEG, LOST_S, is_between, is_roamer, nearest_spot_deg
from rtsep.dsp.track.tuning import TrackerTuning

CANDIDATES = 5
MOST_LOOKS = 4  # at a candidate that gains no proof, before another has its turn
WORTH_A_LOOK = 0.25  # the belief that keeps a candidate
SEED_DEG = 9.0  # nearer to an object or a candidate, a clue seldom starts another
LEASH_DEG = 16.0  # a probe that strays further from its object starts anew
CLEAR_DEG = 25.0  # of a walker and of a pair that was split, which blur what lies around them
GONE_QUIET_S = LOST_S / 3  # a shorter gap lies between two notes or words
OWN_SHARE = 0.55  # of the way to the nearest object: a source that is nearer is a place's own

CANDIDATE = np.dtype(
    [("place", np.float64, 3), ("proof", np.float64), ("looks_left", np.int64)], align=True
)


class Probes(NamedTuple):
    candidates: np.ndarray  # (CANDIDATES,)
    numbers: np.ndarray  # (LANES - CANDIDATES,): the objects that were last looked at, or NOBODY
    turn: np.ndarray  # (1,): the next


def new_probes() -> Probes:
    numbers = np.full(LANES - CANDIDATES, NOBODY)
    return Probes(np.zeros(CANDIDATES, CANDIDATE), numbers, np.zeros(1, np.int64))


@subroutine
def room_deg(tracks: np.ndarray, place: Vector, but: int) -> float:
    """To the nearest object. Height counts in full: the finder knows a floor's reflection."""
    least_deg = 180.0
    for number, track in enumerate(tracks):
        if track["exists"] and number != but:
            position, life = track["position"], track["life"]
            least_deg = min(least_deg, degrees_apart(place, vector(life["probe"])))
            if track["taught"] or track["pinned"] or position["walking"] or life["split"]:
                least_deg = min(least_deg, degrees_apart(place, vector(position["direction"])))
    return least_deg


@subroutine
def _rival_deg(candidates: np.ndarray, place: Vector, but: int) -> float:
    least_deg = 180.0
    for index, other in enumerate(candidates):
        if index != but and other["looks_left"] > 0:
            least_deg = min(least_deg, degrees_apart(place, vector(other["place"])))
    return least_deg


@subroutine
def _seed(candidates: np.ndarray, index: int, tracks: np.ndarray, clues: Clues, count: int) -> None:
    own, most = candidates[index], 0.0
    for clue in range(count):
        place = vector(clues.places[0, :, clue])
        apart_deg = min(room_deg(tracks, place, NOBODY), _rival_deg(candidates, place, index))
        worth = clues.drawn[clue] * (1 - bell(apart_deg**2, SEED_DEG**2)) ** 4
        if worth > most:
            put(own["place"], place)
            most, own["proof"], own["looks_left"] = worth, 0.0, MOST_LOOKS


@subroutine
def look_around(
    state: Probes, finder: Finder, tracks: np.ndarray, clues: Clues, count: int
) -> None:
    """Take the finder's word on the candidates and on the objects whose turn it is."""
    for index, own in enumerate(state.candidates):
        if own["looks_left"] == 0:
            _seed(state.candidates, index, tracks, clues, count)
        if own["looks_left"] > 0:
            look_at(finder, vector(own["place"]), index)
    first, lane = state.turn[0], 0
    for index in range(len(state.numbers)):
        state.numbers[index] = NOBODY
    for turn in range(first, first + MAX_OBJECTS):
        track = tracks[turn % MAX_OBJECTS]
        if track["exists"] and lane < len(state.numbers):
            probe, here = track["life"]["probe"], vector(track["position"]["direction"])
            is_led = track["position"]["walking"] or track["life"]["split"]
            if is_led or degrees_apart(vector(probe), here) > LEASH_DEG:
                put(probe, here)
            look_at(finder, vector(probe), CANDIDATES + lane)
            state.numbers[lane], state.turn[0], lane = turn % MAX_OBJECTS, turn + 1, lane + 1
    weigh(finder)
    for lane, number in enumerate(state.numbers):
        if number != NOBODY:
            life, here = tracks[number]["life"], vector(tracks[number]["position"]["direction"])
            reach_deg = OWN_SHARE * room_deg(tracks, vector(life["probe"]), number)
            life["belief"] = belief(finder, CANDIDATES + lane, reach_deg)
            life["sounding"] = sounding(finder, CANDIDATES + lane)
            life["walks"] = walking(finder, CANDIDATES + lane)
            place = found_place(finder, CANDIDATES + lane)
            is_found = life["belief"] > WORTH_A_LOOK and nearest_spot_deg(tracks, place) > GHOST_DEG
            put(life["probe"], place if is_found else here)


@subroutine
def _is_clear(tracks: np.ndarray, place: Vector, tuning: TrackerTuning) -> bool:
    """Of walkers, of split pairs, and of two who stand one above the other.

    A roamer that has just gone quiet may have walked on, which is known once it is lost.
    """
    upright = 0
    for track in tracks:
        there, blurs = vector(track["position"]["direction"]), track["position"]["walking"]
        blurs |= is_roamer(track) and track["activity"]["silent_s"] > GONE_QUIET_S
        blurs &= track["activity"]["silent_s"] < LOST_S
        blurs |= track["life"]["split"]
        if track["exists"] and blurs and degrees_apart(place, there) < CLEAR_DEG:
            return False
        upright += track["exists"] and gap_deg(place, there) < tuning.apart_deg
    return upright < 2


@subroutine
def is_due(
    state: Probes,
    index: int,
    finder: Finder,
    tracks: np.ndarray,
    sightings: tuple[float, float],
    tuning: TrackerTuning,
) -> bool:
    """After `look_around`: move a candidate on, and say whether it has earned a number.

    `sightings` are the votes at its place: the lasting ones, and the recent.
    """
    own, place = state.candidates[index], found_place(finder, index)
    if own["looks_left"] == 0:
        return False
    apart_deg = room_deg(tracks, place, NOBODY)
    reach_deg = OWN_SHARE * room_deg(tracks, vector(own["place"]), NOBODY)
    believed = min(belief(finder, index, reach_deg), sounding(finder, index) * tuning.fresh_gain)
    believed *= apart_deg > tuning.nearest_deg
    believed *= _is_clear(tracks, place, tuning)
    put(own["place"], place)
    own["proof"] = max(own["proof"] + believed - tuning.birth_belief, 0.0)
    own["looks_left"] -= own["proof"] == 0
    unvoted = bell(sightings[0] ** 2, tuning.voted_sightings**2)
    if own["proof"] > 0 and is_between(tracks, place):
        unvoted += tuning.between_say * bell(sightings[1] ** 2, tuning.between_sightings**2)
    is_proven = own["proof"] > tuning.birth_proof + tuning.unvoted_proof * unvoted
    is_double = _rival_deg(state.candidates[:index], place, NOBODY) < SEED_DEG / 2
    if is_proven or is_double or believed < WORTH_A_LOOK:
        own["looks_left"] = 0
    return is_proven
