"""When an object is born, and when it ends.

An object is on trial until the finder has believed in it for some seconds. From then on it keeps
its number through any pause, unless it doubles another, or is the least heard when all are taken.
An interval's chatter takes them all, so a regular player's goes last.
One that fails its trial while it is edited lingers, so that the edit holds, but the tracker does
not see it: so no edit changes who gets which number.
"""

from __future__ import annotations

import numpy as np

from rtsep.dsp.runtime.jit import subroutine
from rtsep.dsp.spatial.vectors import Vector, degrees_apart, mixed, put, unit, vector
from rtsep.dsp.track.cloud import ANYWHERE_DEG, gather
from rtsep.dsp.track.history import NOBODY, SIZE, VoteHistory
from rtsep.dsp.track.motion import WALKING_PACE_DEG
from rtsep.dsp.track.sightings import LONGEST_WAIT_S
from rtsep.dsp.track.splits import forget_spread, holds_two, two_places
from rtsep.dsp.track.tracks import (
    HEARD_S,
    LOST_S,
    PAUSE_S,
    begin,
    is_given,
    is_regular,
    is_roamer,
    nearest_spot_deg,
    nearest_track,
    roominess,
    sit,
)
from rtsep.dsp.track.tuning import TrackerTuning

TRIAL_S = 6.0
DOUBTED_S = 1.5  # for which the finder may doubt an object that is on trial
GLIMPSE_S = 2.5  # of silence for each sighting, after which an object on trial was a cough
PLAIN_SIGHTINGS = 3.0  # lately, from one place, show a source whatever the finder says,
PLAIN_SHARE = 0.7  # if they are so much of all
VOTED_DEG = 7.0  # votes that lie this near a place speak for it
DOUBLE_DEG = 7.0  # two objects that stay this near
DOUBLE_S = 4.0  # for this long are one; a walker passes sooner
SPLIT_DEG = 4.0  # an object that is this far from its probe, towards a newcomer, held both
STEP_ASIDE_DEG = 20.0  # a new source this near an object
RETURN_S = 10.0  # that has been silent for this long is that object, back in another chair
SETTLED_S = 40.0  # an object that has sat for this long
SETTLED_SPLIT = 1.5  # splits only at this many times the usual spread
FURTHEST_DEG = 75.0  # from where a walker was lost, to where it may turn up
RESERVED_SIGHTINGS = 10.0  # it takes this many to claim the number of a player who pauses,
STALE_S = 60.0  # and half as many after this long
SENIORITY = 10.0  # a regular is safe from newcomers while it has so many times another's sightings
FIRST_SIGHTINGS = 2.0  # what the finder's place is worth as a seat


@subroutine
def is_established(track: np.void) -> bool:
    return track["life"]["believed_s"] >= TRIAL_S


@subroutine
def _is_double(tracks: np.ndarray, number: int) -> bool:
    """Whether it, or its probe, stands where an object does that has more to show."""
    track = tracks[number]
    here, probe = vector(track["position"]["direction"]), vector(track["life"]["probe"])
    for rival in tracks:
        has_more = rival["activity"]["sightings"] > track["activity"]["sightings"]
        if rival["exists"] and (has_more or (is_given(rival) and not is_given(track))):
            apart_deg = degrees_apart(here, vector(rival["position"]["direction"]))
            if not (
                is_established(track) or track["life"]["split"] or rival["position"]["walking"]
            ):
                apart_deg = min(apart_deg, degrees_apart(probe, vector(rival["life"]["probe"])))
            if apart_deg < DOUBLE_DEG:
                return True
    return False


@subroutine
def grow_older(tracks: np.ndarray, number: int, step_s: float, tuning: TrackerTuning) -> None:
    """Where the finder has no pile of clues to judge, the object's own sightings vouch for it."""
    track, life, position = tracks[number], tracks[number]["life"], tracks[number]["position"]
    activity = track["activity"]
    if position["walking"] or life["split"]:
        life["belief"] = activity["presence"]
    if activity["own"] > PLAIN_SIGHTINGS + activity["clutter"]:
        life["belief"] = 1.0
    life["age_s"] += step_s
    life["believed_s"] += step_s * (life["belief"] > tuning.lasting_belief)
    pauses = activity["silent_s"] > HEARD_S and activity["sightings"] > PLAIN_SIGHTINGS
    is_doubted = life["belief"] < tuning.death_belief and not pauses
    life["doubted_s"] = (life["doubted_s"] + step_s) * is_doubted
    life["doubled_s"] = (life["doubled_s"] + step_s) * _is_double(tracks, number)
    has_failed = max(life["doubted_s"], life["doubled_s"] * (not position["walking"])) > DOUBTED_S
    has_failed |= activity["silent_s"] > max(activity["sightings"] * GLIMPSE_S, PAUSE_S)
    if not is_given(track):
        life["failed"] = has_failed and not is_established(track)
        track["exists"] = not (life["failed"] or life["doubled_s"] > DOUBLE_S)


@subroutine
def hide_failed(tracks: np.ndarray) -> None:
    """Before the tracker's step."""
    for track in tracks:
        track["life"]["failed"] &= track["exists"] and not is_given(track)
        track["exists"] &= not track["life"]["failed"]


@subroutine
def let_linger(tracks: np.ndarray, step_s: float) -> None:
    """After it: the failed that are edited, as if unheard, until number or place is taken."""
    for number, track in enumerate(tracks):
        if track["life"]["failed"]:
            here, activity = vector(track["position"]["direction"]), track["activity"]
            stays = track["edited"] and nearest_track(tracks, here, number)[1] > DOUBLE_DEG
            track["exists"] = track["life"]["failed"] = stays
            activity["strength"] = activity["own"] = 0.0
            activity["silent_s"] += step_s
            activity["missed"] += step_s / LONGEST_WAIT_S
            sit(track, here, 0.0)


@subroutine
def correct_seat(track: np.void, step_s: float, tuning: TrackerTuning) -> None:
    """In a room the floor and the neighbours draw the sightings aside, but not the finder.

    That hears only the first order, and so knows no better than the votes of a higher one.
    """
    position, life = track["position"], track["life"]
    if (
        not (is_given(track) or position["walking"] or life["split"] or tuning.blur < 1)
        and track["activity"]["silent_s"] < PAUSE_S
    ):
        share = step_s / (tuning.probe_s + life["age_s"] * tuning.probe_age)
        share *= life["belief"] * roominess(track) ** 2
        seat = mixed(vector(position["seat"]), 1 - share, vector(life["probe"]), share)
        put(position["seat"], unit(seat))


@subroutine
def _free_number(tracks: np.ndarray, most: int, sightings: float) -> int:
    """The lowest that is not in use, or that of an object with less to show than a newcomer."""
    chosen, least, fewest = NOBODY, sightings, np.inf
    for track in tracks[:most]:
        if not (is_given(track) or track["spotted"]):
            fewest = min(fewest, track["activity"]["sightings"])
    for number in range(most):
        track, activity = tracks[number], tracks[number]["activity"]
        hold = min(activity["sightings"], RESERVED_SIGHTINGS) / (1 + activity["silent_s"] / STALE_S)
        if activity["silent_s"] < PAUSE_S:
            hold = RESERVED_SIGHTINGS + 2 * activity["sightings"]
        is_new = activity["silent_s"] < PAUSE_S and track["life"]["age_s"] < TRIAL_S
        if is_new or (is_regular(track) and activity["sightings"] > SENIORITY * fewest):
            hold = np.inf
        hold = hold if track["exists"] else -1.0
        if hold < least and not (is_given(track) or track["spotted"]):
            chosen, least = number, hold
    return chosen


@subroutine
def plain_source(history: VoteHistory, tracks: np.ndarray) -> tuple[Vector, bool]:
    """The place of the last vote, and whether nearly all sound comes from there and no object."""
    place = vector(history.pooled[:, (history.filed[0]["votes"] - 1) % SIZE])
    if nearest_track(tracks, place, NOBODY)[1] < STEP_ASIDE_DEG:
        return place, False
    near = gather(history.pooled, history.recent, place, VOTED_DEG)
    everywhere = gather(history.pooled, history.recent, place, ANYWHERE_DEG)
    return near.centre, near.weight > max(PLAIN_SIGHTINGS, PLAIN_SHARE * everywhere.weight)


@subroutine
def lost_walker(tracks: np.ndarray, place: Vector) -> int:
    """The nearest roamer that is unheard, and can have come so far since it last was."""
    found, least_deg = NOBODY, FURTHEST_DEG
    for number, track in enumerate(tracks):
        silent_s = track["activity"]["silent_s"]
        apart_deg = degrees_apart(place, vector(track["position"]["direction"]))
        is_lost = is_roamer(track) and LOST_S < silent_s < RETURN_S and not track["pinned"]
        is_lost &= not (is_regular(track) and track["usual"]["unsure_s"] > 0)  # in an interval
        if is_lost and apart_deg < min(STEP_ASIDE_DEG + WALKING_PACE_DEG * silent_s, least_deg):
            found, least_deg = number, apart_deg
    return found


@subroutine
def admit(tracks: np.ndarray, most: int, place: Vector, sightings: float) -> int:
    """Give a source one of the first `most` numbers, or else return NOBODY."""
    nearest, apart_deg = nearest_track(tracks, place, NOBODY)
    chosen, near = _free_number(tracks, most, sightings), tracks[nearest]
    if apart_deg < STEP_ASIDE_DEG and not (is_given(near) or is_regular(near)):
        here, probe = vector(near["position"]["direction"]), vector(near["life"]["probe"])
        held_both = degrees_apart(probe, place) - degrees_apart(here, place) > SPLIT_DEG
        if near["activity"]["silent_s"] > RETURN_S:
            chosen = nearest
        elif held_both and chosen != NOBODY:
            begin(near, probe, FIRST_SIGHTINGS)
    if chosen != NOBODY:
        begin(tracks[chosen], place, FIRST_SIGHTINGS)
    return chosen


@subroutine
def split(tracks: np.ndarray, most: int, number: int, tuning: TrackerTuning) -> int:
    """If the object holds two sources, give one of them a number. Returns that, or NOBODY."""
    track, spread = tracks[number], tracks[number]["spread"]
    # Over a long show, some tune will swing a lone player's votes up and down as a pair would.
    is_settled = track["position"]["seated_s"] > SETTLED_S
    ease = 1.0 if is_settled else tuning.blur**0.5  # sharper votes show a new pair sooner
    least_deg = tuning.split_deg * (SETTLED_SPLIT if is_settled else ease)
    proof = tuning.split_proof * ease
    if track["position"]["astray"] > 0 or not holds_two(spread, least_deg, proof):
        return NOBODY
    stays, leaves = two_places(spread)
    here = vector(track["position"]["direction"])
    is_known = is_given(track) or is_established(track)
    if is_known and degrees_apart(leaves, here) < degrees_apart(stays, here):
        stays, leaves = leaves, stays
    chosen = _free_number(tracks, most, 0.0)
    room_deg = 180.0
    for place in (stays, leaves):
        room_deg = min(room_deg, nearest_track(tracks, place, number)[1])
        room_deg = min(room_deg, nearest_spot_deg(tracks, place))
    if chosen == NOBODY or room_deg < tuning.apart_deg:
        return NOBODY
    forget_spread(spread)
    if not (is_given(track) or is_settled or is_regular(track)):
        begin(track, stays, FIRST_SIGHTINGS)
    elif degrees_apart(leaves, here) < DOUBLE_DEG:
        return NOBODY
    begin(tracks[chosen], leaves, FIRST_SIGHTINGS)
    track["life"]["split"] = tracks[chosen]["life"]["split"] = True
    return chosen
