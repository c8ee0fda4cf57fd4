"""Whether each spot is of use, and if not, why. Only those that are reach the audio thread."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rtsep.dsp.model.inputs import as_tracked
from rtsep.dsp.model.links import LINK, Links
from rtsep.dsp.runtime.jit import subroutine
from rtsep.dsp.spatial.rotation import rotated, rows
from rtsep.dsp.spatial.vectors import Vector, degrees_apart, vector
from rtsep.dsp.spots.alignment import Alignment, new_alignment
from rtsep.dsp.spots.comparison import shared
from rtsep.dsp.track.cloud import gap_deg
from rtsep.dsp.track.tracker import Tracker

WAITING, IN_USE, LATE, SILENT, UNRELATED, DROPPED, DOUBLE, MISPLACED = range(8)
PATIENCE_S = 5.0  # before a spot that is silent or unrelated is worth a warning
NEAR_DEG = 15.0  # two spots that are heard this near may have one source,
SAME_SOUND = 0.25  # and do if they share so much
SHARING_PACE = 0.25  # per step
SOONER_S = 0.0005  # of the two, the one that hears it sooner by this much is the nearer
SEAT_DEG = 8.0
AHEAD_STEPS = 2.5  # from the middle of a frame to the middle of its delay's use
MOST_GAIN = 1e6

STANDING = np.dtype(
    [
        ("number", np.int64),  # its object's, from 0
        ("is_spare", np.bool_),  # nobody has said that it is connected
        ("verdict", np.int64),
        ("other", np.int64),  # the object that is to blame for DOUBLE or MISPLACED
        ("judged", np.int64),  # the lock that was last seen,
        ("placed", np.int64),  # and for which its object was seated
        ("missed", np.float64),  # sightings of its source that the spot has not had
        ("used_s", np.float64),
        ("dropouts", np.int64),
        ("dropped_s", np.float64),  # when the first began
    ],
    align=True,
)


class Spots(NamedTuple):
    most_lag: int  # samples that the audio thread can wait
    standings: np.ndarray  # (spots,)
    sharing: np.ndarray  # (spots, spots)
    alignment: Alignment
    links: np.ndarray  # (spots,): for the next model


def new_spots(numbers: tuple[int, ...], spare: int, coarse_hz: float, most_lag: int) -> Spots:
    """`numbers` count from 1."""
    count, standings = len(numbers), np.zeros(len(numbers), STANDING)
    standings["number"] = np.array(numbers, int) - 1
    standings["is_spare"][count - spare :] = True
    alignment, links = new_alignment(count, coarse_hz), np.zeros(count, LINK)
    return Spots(most_lag, standings, np.zeros((count, count)), alignment, links)


@subroutine
def is_in_use(standing: np.void) -> bool:
    return standing["verdict"] in (IN_USE, LATE)


@subroutine
def place_of(record: np.void, tracker: Tracker) -> Vector:
    """Where the tracker would see the spot's source."""
    x, y, z = rotated(rows(tracker.turning.rotation, True), vector(record["direction"]))
    return as_tracked(x, y, z, tracker.input_kind)


@subroutine
def _compare_spots(state: Spots) -> None:
    """Two that lock to one place are taken for doubles until they sound apart."""
    records = state.alignment.records
    for one, own in enumerate(records):
        for other, theirs in enumerate(records[:one]):
            apart_deg = degrees_apart(vector(own["direction"]), vector(theirs["direction"]))
            sharing = state.sharing[one, other]
            if not (own["lock"] and theirs["lock"] and apart_deg < 2 * NEAR_DEG):
                sharing = 0.0
            elif _either_is_new(state, one, other):
                sharing = 1.0 * (apart_deg < NEAR_DEG)
            else:
                now = shared(state.alignment.comparison, one, other)
                now *= own["polarity"] * theirs["polarity"]
                sharing += (now - sharing) * SHARING_PACE * max(own["strength"], theirs["strength"])
            state.sharing[one, other] = state.sharing[other, one] = sharing


@subroutine
def _either_is_new(state: Spots, one: int, other: int) -> bool:
    records, standings = state.alignment.records, state.standings
    is_new = records[one]["lock"] != standings[one]["judged"]
    return is_new or records[other]["lock"] != standings[other]["judged"]


@subroutine
def _nearer_double(state: Spots, spot: int) -> int:
    """The object of another spot that hears the same source better, or -1."""
    records, margin = state.alignment.records, SOONER_S * state.alignment.rate_hz
    was_double = state.standings[spot]["verdict"] == DOUBLE
    for other, theirs in enumerate(records):
        sooner = theirs["delay"] - records[spot]["delay"]
        is_same = state.sharing[spot, other] > SAME_SOUND * (0.5 if was_double else 1.0)
        if is_same and (sooner > margin or (sooner >= -margin and other < spot)):
            return state.standings[other]["number"]
    return -1


@subroutine
def _seat_taken(tracker: Tracker, number: int, at: Vector) -> int:
    """If the object was taught elsewhere, the one that was taught at this place; else -1."""
    own = tracker.tracks[number]
    if own["taught"] and gap_deg(at, vector(own["position"]["direction"])) > NEAR_DEG:
        for other, track in enumerate(tracker.tracks):
            if track["taught"] and gap_deg(at, vector(track["position"]["direction"])) < SEAT_DEG:
                return other
    return -1


@subroutine
def judge_spots(state: Spots, links: Links, tracker: Tracker, step_s: float) -> None:
    """After `align_spots`: set each one's verdict and its link."""
    _compare_spots(state)
    for spot, own in enumerate(state.alignment.records):
        standing, link = state.standings[spot], state.links[spot]
        verdict, delay = standing["verdict"], (own["delay"] + AHEAD_STEPS * own["pace"])
        if own["lock"]:
            double, taken = _nearer_double(state, spot), -1
            if own["lock"] != standing["placed"]:
                taken = _seat_taken(tracker, standing["number"], place_of(own, tracker))
            verdict = LATE if delay * links.thinning < -state.most_lag else IN_USE
            verdict = DOUBLE if double >= 0 else MISPLACED if taken >= 0 else verdict
            standing["other"] = double if double >= 0 else taken
        elif verdict != DROPPED:
            verdict = WAITING
            if own["sounded_s"] > PATIENCE_S:
                verdict = UNRELATED
            elif own["sounded_s"] == 0 and state.alignment.main_s[0] > PATIENCE_S:
                verdict = WAITING if standing["is_spare"] else SILENT
        standing["verdict"], standing["judged"] = verdict, own["lock"]
        own["is_doubted"] = verdict in (DOUBLE, MISPLACED)
        standing["used_s"] += step_s * is_in_use(standing)
        link["lock"], link["delay"] = own["lock"] * is_in_use(standing), delay * links.thinning
        link["gain"] = own["polarity"] * min(math.exp(-own["log_level"] / 2), MOST_GAIN)
