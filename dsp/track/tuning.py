"""The tracker's fitted constants, which `benchmarks/pool/score.py` tries at other values.

Evidence is counted in *sightings*: one is a step in which many bands agree on a direction.
"""

from typing import NamedTuple


class TrackerTuning(NamedTuple):
    # Votes
    onset_power: float = 5.0  # of the share of a band that is new: echoes come later
    fit_power: float = 16.0  # of the share of a band that is one plane wave
    steady_weight: float = 0.3  # of all that is not new, so that a drone is heard too
    highest_hz: float = 6000.0  # above, a tetrahedral microphone's patterns break down
    pool_deg: float = 7.0  # votes of one step that are this near are one source's
    quorum: float = 1.0  # the weight of votes that is half convincing
    dissent: float = 0.3  # what each vote around a pool adds to its quorum
    pure_deg: float = 1.0  # only a source without a room has many votes this near
    blur: float = 1.0  # their scatter against the first order's; `sharpen` sets it
    # New objects
    birth_belief: float = 0.7  # what the finder believes beyond this adds to a candidate's proof,
    birth_proof: float = 0.6  # of which it takes this much,
    unvoted_proof: float = 1.8  # and so much more where next to no votes have fallen,
    voted_sightings: float = 0.3  # which is less than this
    between_say: float = 4.0  # times that, between two objects,
    between_sightings: float = 0.6  # with fewer recent votes than this
    lasting_belief: float = 0.8  # with more, an object passes its trial,
    death_belief: float = 0.4  # and with less it fails
    fresh_gain: float = 1.5  # a candidate is believed at most so much more than that it has sounded
    sure_sounding: float = 0.6  # beyond this, the finder keeps an object with few votes awake
    nearest_deg: float = 12.0  # nearer to an object, a source is that object's
    apart_deg: float = 15.0  # the same for a pin or a lesson
    split_deg: float = 5.0  # an object whose sources spread this far holds two,
    split_proof: float = 3.5  # if that is this many deviations beyond chance
    probe_s: float = 4.0  # in which a seat moves to the finder's place,
    probe_age: float = 0.5  # and this share of its object's age
    repeat_gain: float = 0.4  # an echo this strong from a place is a loudspeaker there
    # The microphone's turns
    turn_trust: float = 2.0  # the log odds that a sighting gives a yaw, per doubling of the chart
    turn_proof: float = 0.5  # in sightings, doublings and seconds, from the second best place
    knock_proof: float = 2.0  # for a sudden turn, which a change of talkers can look like
    stood_proof: float = 1.3  # for either, once the microphone has long stood,
    seated_share: float = 0.65  # of whose sound so much then has to fit the known seats
    least_fit: float = 1.0  # in doublings: sound that fits a turned chart less speaks against it
    chart_floor: float = 0.3  # of the chart's mean: votes fall anywhere
    # Following
    claim_deg: float = 6.0  # an object's pooled votes lie about this near
    contest_deg: float = 4.0  # between two objects, a vote is the nearer one's to about this
    stray_claim: float = 0.1  # the claim of no object, against 1 for an object right there
    reach: float = 2.0  # a sighting is the peak of the votes within this many of their scatters
    pause_sightings: float = 10.0  # an object that has missed so many is in a pause
    leave_deg: float = 7.0  # heard this far from its seat,
    leave_sightings: float = 2.0  # this often in a row, an object is walking
    walk_say: float = 4.0  # what one of those counts for, if the finder is sure of the walk
    sighting_deg: float = 3.0  # the error of one sighting in a room
    acceleration_deg: float = 6.0  # of a walker, per s per √s
    trade_odds: float = 2.0  # the log odds, by timbre, that settle who is who after a crossing
