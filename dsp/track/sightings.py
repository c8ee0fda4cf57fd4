"""Which votes are an object's own, and what they say of it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rtsep.dsp.control.parameters import MAX_OBJECTS
from rtsep.dsp.runtime.arrays import fill
from rtsep.dsp.runtime.jit import subroutine
from rtsep.dsp.runtime.lanes import LANES, load, splat, total
from rtsep.dsp.spatial.vectors import DEGREE, bell, degrees_apart, put, vector
from rtsep.dsp.track.cloud import ANYWHERE_DEG, Gathered, climb, gap_deg, gather
from rtsep.dsp.track.timbres import likeness
from rtsep.dsp.track.tracks import HEARD_S, PAUSE_S, ROOM_SCATTER_DEG
from rtsep.dsp.track.tuning import TrackerTuning
from rtsep.dsp.track.votes import AROUND_DEG, Votes

LEAST_SCATTER_DEG = 0.3
MOST_SCATTER_DEG = 10.0
QUALITY_SIGHTINGS = 5.0  # how many scatter and purity are averaged over
WIDTH_SIGHTINGS = 20.0  # and the width
LATELY_S = 1.0  # over which an object's votes are held against the stray ones around it
USUAL_S = 5.0  # over which its usual share of the evidence is taken
MOST_LEAD = 8.0  # of that share over the rest, so that one stray sighting pauses nobody
LONGEST_WAIT_S = 4.0  # unheard for this long, it is in a pause whatever else sounds
HEARD_POWER = 4  # a sighting worth a sixth halves `silent_s`, so that quiet players do not pause


class Claims(NamedTuple):
    evidence: np.ndarray  # (MAX_OBJECTS, bands): each object's part of each vote's evidence
    unclaimed: np.ndarray  # (bands,)
    scratch: np.ndarray  # (bands,)


def new_claims(bands: int) -> Claims:
    return Claims(np.zeros((MAX_OBJECTS, bands), np.float32), *np.zeros((2, bands), np.float32))


@subroutine
def share_votes(
    claims: Claims,
    tracks: np.ndarray,
    timbres: np.ndarray,
    votes: Votes,
    count: int,
    tuning: TrackerTuning,
) -> None:
    """Divide each vote among the objects, by nearness and, where that leaves doubt, by timbre."""
    fill(claims.evidence, 0.0)
    fill(claims.unclaimed, 0.0)
    for vote in range(count):
        towards, nearness, claimed = vector(votes.pooled[:, vote]), 0.0, 1e-30
        for number in range(MAX_OBJECTS):
            track, motion = tracks[number], tracks[number]["position"]["motion"]
            if track["exists"]:
                variance = (
                    tuning.claim_deg**2 + motion["place_variance"] * track["position"]["walking"]
                )
                apart_deg = min(
                    gap_deg(towards, vector(track["position"]["direction"])),
                    gap_deg(towards, vector(motion["place"])),
                )
                near = bell(apart_deg**2, variance)
                claim = near * likeness(timbres[number], votes.bands[vote])
                exactly_deg = degrees_apart(towards, vector(track["position"]["direction"]))
                claim /= (1 + (exactly_deg / tuning.contest_deg) ** 2) ** 2
                claims.evidence[number, vote] = claim
                nearness, claimed = max(nearness, near), claimed + claim
        share = nearness * (1 + tuning.stray_claim) / (nearness + tuning.stray_claim)
        for number in range(MAX_OBJECTS):
            claims.evidence[number, vote] *= votes.evidence[vote] * share / claimed
        claims.unclaimed[vote] = votes.evidence[vote] * (1 - share)


@subroutine
def _measure(
    track: np.void,
    votes: Votes,
    claimed: np.ndarray,
    seen: Gathered,
    pool: Gathered,
    clutter: Gathered,
    pure_deg: float,
) -> None:
    """Update the running means of how the object's votes lie about it."""
    rate = track["activity"]["strength"] / min(
        track["activity"]["sightings"] + 1, QUALITY_SIGHTINGS
    )
    scatter = min(
        max(seen.variance, (LEAST_SCATTER_DEG * DEGREE) ** 2), (MOST_SCATTER_DEG * DEGREE) ** 2
    )
    track["quality"]["scatter"] *= (scatter / track["quality"]["scatter"]) ** rate
    centre = seen.centre if track["pinned"] else vector(track["position"]["direction"])
    pure = gather(votes.directions, claimed, centre, pure_deg)
    track["quality"]["purity"] += (pure.weight / pool.weight - track["quality"]["purity"]) * rate

    weight = pool.weight + clutter.weight
    squared = 2 * (pool.variance * pool.weight + clutter.variance * clutter.weight) / weight
    rate = (
        min(weight, 1.0)
        * track["activity"]["presence"]
        / min(track["activity"]["sightings"] + 1, WIDTH_SIGHTINGS)
    )
    track["quality"]["width"] = math.sqrt(
        track["quality"]["width"] ** 2 * (1 - rate) + squared * rate
    )


@subroutine
def _summed(evidence: np.ndarray) -> float:
    lanes = splat(0)
    for at in range(0, len(evidence), LANES):
        lanes += load(evidence, at)
    return total(lanes)


@subroutine
def _miss(track: np.void, own: float, rest: float, step_s: float, tuning: TrackerTuning) -> None:
    """A talker who had the floor is missed as soon as another speaks; one of a tutti hardly is."""
    if track["activity"]["silent_s"] < HEARD_S:
        kept = 1 - step_s / USUAL_S
        track["activity"]["usual"] = track["activity"]["usual"] * kept + own
        track["activity"]["usual_rest"] = track["activity"]["usual_rest"] * kept + rest
    expected = max(rest, 0.0) * min(
        track["activity"]["usual"] / (track["activity"]["usual_rest"] + 1e-3), MOST_LEAD
    )
    track["activity"]["missed"] += max(expected / tuning.pause_sightings, step_s / LONGEST_WAIT_S)


@subroutine
def sight(
    track: np.void,
    votes: Votes,
    claimed: np.ndarray,
    unclaimed: np.ndarray,
    step_s: float,
    tuning: TrackerTuning,
) -> None:
    """Set the object's `seen` and `strength`, and what follows from them but its place."""
    expected, kept = vector(track["position"]["direction"]), math.exp(-step_s / LATELY_S)
    pool = gather(votes.pooled, claimed, expected, ANYWHERE_DEG)
    track["activity"]["own"] = kept * track["activity"]["own"] + pool.weight
    clutter = gather(votes.pooled, unclaimed, expected, AROUND_DEG)
    track["activity"]["clutter"] = kept * track["activity"]["clutter"] + clutter.weight
    share = track["activity"]["own"] / (
        track["activity"]["own"] + track["activity"]["clutter"]
    )  # low in applause
    strength = min(pool.weight, 1.0) * share**2
    clear = min(pool.weight, 1.0) * max(2 * share - 1, 0.0)
    clear = max(clear, (track["life"]["sounding"] - tuning.sure_sounding) / 2)

    # Without a room the votes gather ever more tightly, and those that mix two sources drop out.
    radius_deg = tuning.reach * min(
        math.sqrt(track["quality"]["scatter"]) / DEGREE, ROOM_SCATTER_DEG
    )
    seen = climb(votes.directions, claimed, pool.centre, radius_deg)
    put(track["activity"]["seen"], seen.centre)
    track["activity"]["strength"] = strength
    track["activity"]["sightings"] += strength
    track["activity"]["silent_s"] = (track["activity"]["silent_s"] + step_s) * (
        1 - clear
    ) ** HEARD_POWER
    track["activity"]["presence"] = math.exp(-track["activity"]["silent_s"] / PAUSE_S)
    _miss(track, pool.weight, _summed(votes.evidence) - pool.weight, step_s, tuning)
    track["activity"]["missed"] *= (1 - clear) ** HEARD_POWER

    _measure(track, votes, claimed, seen, pool, clutter, tuning.pure_deg * tuning.blur)
