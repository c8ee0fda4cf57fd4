"""When an object is born, and when it ends.

An object keeps its number through any pause. A number is given anew only if its object was never
more than a glimpse, doubled another, or is the least heard when all are taken.
"""

from __future__ import annotations

import math

import numpy as np

from rtsep.dsp.learn.archive import NOBODY
from rtsep.dsp.learn.peaks import Peak
from rtsep.dsp.learn.tracks import (
    PAUSE_S,
    REST_S,
    begin,
    is_given,
    is_sounding,
    nearest_track,
)
from rtsep.dsp.learn.tuning import Tuning
from rtsep.dsp.runtime.jit import subroutine
from rtsep.dsp.spatial.vectors import vector

DOUBLE_S = 2.0  # two objects that stay in one place for this long are one
STEP_ASIDE_DEG = 20.0  # a new peak this near an object that rests is that object
STALE_S = 30.0  # in this much silence, an object's hold on its number falls to a third


@subroutine
def retire(tracks: np.ndarray, number: int, step_s: float, tuning: Tuning) -> None:
    track = tracks[number]
    other, apart_deg = nearest_track(tracks, vector(track["direction"]), number)
    rival = tracks[other]
    weaker = is_given(rival) or rival["sightings"] > track["sightings"]
    if weaker and apart_deg < 0.6 * tuning.apart_deg:
        track["doubled_s"] += step_s * (0.4 if track["walking"] or rival["walking"] else 1.0)
    else:
        track["doubled_s"] = 0.0
    glimpse = track["sightings"] < tuning.birth_sightings and track["silent_s"] > REST_S / 2
    if not is_given(track) and ((glimpse and not track["edited"]) or track["doubled_s"] > DOUBLE_S):
        track["exists"] = False


@subroutine
def admit(tracks: np.ndarray, most: int, peak: Peak, tuning: Tuning) -> int:
    """Give a peak one of the first `most` numbers, if it deserves one, or else return NOBODY."""
    nearest, apart_deg = nearest_track(tracks, peak.direction, NOBODY)
    if peak.prominence < tuning.birth_sightings or apart_deg < tuning.apart_deg:
        return NOBODY
    chosen, least = NOBODY, peak.prominence
    for number in range(most):
        track = tracks[number]
        hold = min(track["sightings"], 30.0) * math.exp(-track["silent_s"] / STALE_S)
        hold = hold if track["exists"] else -1.0
        if hold < least and not is_given(track) and not is_sounding(track):
            chosen, least = number, hold
    near = tracks[nearest]
    if apart_deg < STEP_ASIDE_DEG and near["silent_s"] > PAUSE_S and not is_given(near):
        chosen = nearest
    if chosen != NOBODY:
        begin(tracks[chosen], peak.direction, peak.sightings / 2)
    return chosen
