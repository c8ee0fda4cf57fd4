"""A spot's object: the spot says where it is and when it sounds, and the tracker does not see it.

The votes leave out what the spots hear. So the tracker finds the other sources as if those with a
spot were not there, even one right beside them.
"""

from __future__ import annotations

import math

import numpy as np

from rtsep.dsp.runtime.jit import subroutine
from rtsep.dsp.spatial.vectors import DEGREE, Vector, dot, put, vector
from rtsep.dsp.spots.alignment import unlock
from rtsep.dsp.spots.standing import (
    DOUBLE,
    DROPPED,
    NEAR_DEG,
    SILENT,
    UNRELATED,
    Spots,
    is_in_use,
    place_of,
)
from rtsep.dsp.track.cloud import gap_deg, gather
from rtsep.dsp.track.seats import advance, follow
from rtsep.dsp.track.tracker import Tracker
from rtsep.dsp.track.tracks import GHOST_DEG, PAUSE_S, REST_S, begin, is_given, sit

PASSING_DEG_PER_S = 8.0  # unless that walks past it
FIRST_SIGHTINGS = 3.0  # what a lock is worth
MISSED_SIGHTINGS = 3.0  # of its source, while it hears nothing: the spot has dropped out
DEAF_EVIDENCE = 0.05
OWN_EVIDENCE = 0.5  # that the tracker claims in a step for a source that sounds well
LATELY_S = 1.0
PURITY_POWER = 8  # from a peak's coherence to the share of votes that would agree


@subroutine
def hide_objects(state: Spots, tracker: Tracker, hides: bool) -> None:
    """Before the tracker's step. A number waits for its spot, unless numbers are short."""
    for spot, standing in enumerate(state.standings):
        track, own = tracker.tracks[standing["number"]], state.alignment.records[spot]
        is_useless = standing["verdict"] in (SILENT, UNRELATED, DOUBLE)
        track["spotted"] = not (is_useless and tracker.most < len(tracker.tracks))
        track["spotted"] &= not standing["is_spare"]
        is_placed = standing["placed"] == own["lock"] and track["exists"]
        track["hidden"] = hides and is_in_use(standing) and is_placed
        track["exists"] &= not track["hidden"]


@subroutine
def _seat(track: np.void, at: Vector) -> None:
    """What the user or the tracker has put there stays."""
    if track["exists"]:
        if track["pinned"] or gap_deg(at, vector(track["position"]["direction"])) < NEAR_DEG:
            return
        if track["taught"]:
            sit(track, at, FIRST_SIGHTINGS)
            return
    begin(track, at, FIRST_SIGHTINGS)


@subroutine
def _sight(track: np.void, own: np.void, at: Vector, tracker: Tracker, step_s: float) -> None:
    activity, strength, tuning = track["activity"], own["strength"], tracker.tuning[0]
    advance(track, step_s, tuning)
    put(activity["seen"], at)
    activity["strength"], activity["sightings"] = strength, activity["sightings"] + strength
    activity["silent_s"] = min((activity["silent_s"] + step_s) * (1 - strength) ** 4, REST_S / 2)
    activity["missed"] = activity["silent_s"] / PAUSE_S
    activity["presence"] = math.exp(-activity["missed"])
    activity["own"] = activity["own"] * math.exp(-step_s / LATELY_S) + OWN_EVIDENCE * strength
    activity["clutter"], track["life"]["age_s"] = 0.0, track["life"]["age_s"] + step_s
    if not track["taught"]:
        track["quality"]["purity"] = min(max(own["coherence"], 0.0), 1.0) ** PURITY_POWER
    if not track["pinned"]:
        follow(track, step_s, tuning)


@subroutine
def _watch_for_dropout(state: Spots, spot: int, tracker: Tracker, time_s: float) -> None:
    standing, own = state.standings[spot], state.alignment.records[spot]
    seat = vector(tracker.tracks[standing["number"]]["position"]["direction"])
    standing["missed"] *= 1 - own["evidence"]
    if own["evidence"] < DEAF_EVIDENCE:
        unclaimed = gather(tracker.votes.pooled, tracker.claims.unclaimed, seat, GHOST_DEG)
        standing["missed"] += min(unclaimed.weight, 1.0)
    if standing["missed"] > MISSED_SIGHTINGS:
        unlock(state.alignment, spot)
        standing["dropped_s"] = standing["dropped_s"] if standing["dropouts"] else time_s
        standing["verdict"], standing["dropouts"] = DROPPED, standing["dropouts"] + 1
        standing["missed"], state.links[spot]["lock"] = 0.0, 0


@subroutine
def _is_passing(track: np.void) -> bool:
    velocity = vector(track["position"]["velocity"])
    return dot(velocity, velocity) > (PASSING_DEG_PER_S * DEGREE) ** 2


@subroutine
def place_objects(
    state: Spots, tracker: Tracker, moves: bool, time_s: float, step_s: float
) -> None:
    """After the tracker's step, if it `moves` objects in this one."""
    for spot, standing in enumerate(state.standings):
        track, own = tracker.tracks[standing["number"]], state.alignment.records[spot]
        track["exists"] |= track["hidden"]
        if standing["verdict"] == DOUBLE and standing["placed"]:
            track["exists"] &= track["taught"] or track["pinned"]
            standing["placed"] = 0
        if not is_in_use(standing):
            continue
        at, track["spotted"] = place_of(own, tracker), True
        if standing["placed"] != own["lock"] or not track["exists"]:
            _seat(track, at)
            standing["placed"], standing["missed"] = own["lock"], 0.0
        if not moves:
            continue
        _sight(track, own, at, tracker, step_s)
        seat = vector(track["position"]["direction"])
        for other in tracker.tracks:
            is_new = (
                other["life"]["age_s"] <= track["life"]["age_s"] or track["life"]["age_s"] < PAUSE_S
            )
            is_near = gap_deg(seat, vector(other["position"]["direction"])) < GHOST_DEG
            if is_near and is_new and not (is_given(other) or _is_passing(track)):
                other["exists"] = False
        _watch_for_dropout(state, spot, tracker, time_s)
