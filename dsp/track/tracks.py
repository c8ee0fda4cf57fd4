"""What the tracker knows of each object, in parts that each have one module as their writer.

`begin` starts them all. In studio mode no tracker runs, and `studio.paths` fills them in.
"""

from __future__ import annotations

import math

import numpy as np

from rtsep.dsp.control.parameters import MAX_OBJECTS
from rtsep.dsp.runtime.jit import subroutine
from rtsep.dsp.spatial.vectors import DEGREE, Vector, dot, mixed, put, unit, vector
from rtsep.dsp.track.cloud import gap_deg
from rtsep.dsp.track.history import NOBODY
from rtsep.dsp.track.motion import MOTION, start_motion
from rtsep.dsp.track.splits import SPREAD, forget_spread

HEARD_S = 0.5  # an object with less `silent_s` than this is being heard
LOST_S = 0.7  # a walker who is unheard for this long may turn up elsewhere
PAUSE_S = 2.0  # unheard for this long, it is no longer followed
REST_S = 60.0  # after this long it is left out of the separation, unless it is edited
ROOM_SCATTER_DEG = 6.0  # of a source's votes, until they have been measured
ROAMER_DEG = 15.0  # a shorter walk may have been the votes' fault
DETOUR_DEG = 5.0  # by way of a place that lies between two objects
MIXING_DEG = 120.0  # two that are further apart no longer add up to nearly a plane wave
GHOST_DEG = 6.0  # what is found this near to a spot's source is what the spot has left of it
REGULAR_SIGHTINGS = 200.0  # a minute of playing, or so
DRY_SHARE = 0.2  # of the errors of a room are allowed for even without one

POSITION = np.dtype(  # by `seats`; `crossings` may trade two objects'
    [
        ("direction", np.float64, 3),
        ("walking", np.bool_),
        ("roamed_deg", np.float64),  # how far it has walked in all, while it was heard
        ("velocity", np.float64, 3),  # radians per s; zero unless it is walking
        ("seat", np.float64, 3),  # the mean of its sightings since it last walked
        ("home", np.float64, 3),  # where it was when last no turn of the microphone was in doubt
        ("seated", np.float64),  # how many those are
        ("seated_s", np.float64),
        ("astray", np.float64),  # sightings in a row that were away from the seat
        ("motion", MOTION),  # follows every sighting, also while the object is seated
    ],
    align=True,
)
ACTIVITY = np.dtype(  # by `sightings`
    [
        ("seen", np.float64, 3),  # the last step's sighting,
        ("strength", np.float64),  # and what it was worth, from 0 to 1
        ("sightings", np.float64),  # all since its birth
        ("presence", np.float64),  # how sure it is that the source sounds now, from 0 to 1
        ("silent_s", np.float64),  # since it last sounded clearly
        ("missed", np.float64),  # how sorely since then: from 1 on, it is in a pause
        ("own", np.float64),  # the evidence that it claimed lately,
        ("clutter", np.float64),  # and that nobody claimed around it
        ("usual", np.float64),  # the evidence that it claims while it sounds,
        ("usual_rest", np.float64),  # and all the rest at those times
    ],
    align=True,
)
QUALITY = np.dtype(  # by `sightings`, or from a venue
    [
        ("width", np.float64),  # RMS radians of its sound from its direction, with its echoes
        ("scatter", np.float64),  # variance of its votes, in radians² per axis
        ("purity", np.float64),  # the share of its votes that agree to a degree or so
    ],
    align=True,
)
CROSSING = np.dtype(  # by `crossings`
    [
        ("met", np.int64),  # the object that it may have been mistaken for, or NOBODY,
        ("mistaken", np.float64),  # and the log odds of that
        ("traded_with", np.int64),  # the object with which it changed places in the last step
    ],
    align=True,
)
LIFE = np.dtype(  # by `probes` and `births`
    [
        ("probe", np.float64, 3),  # where the finder has its source,
        ("belief", np.float64),  # and how sure that is
        ("sounding", np.float64),  # and that it has just sounded there,
        ("walks", np.float64),  # and that it walks
        ("split", np.bool_),  # it is one of a pair that the finder takes for one source
        ("failed", np.bool_),  # its trial, and is kept only for its edits
        ("age_s", np.float64),
        ("believed_s", np.float64),  # in all
        ("doubted_s", np.float64),  # in a row
        ("doubled_s", np.float64),  # for which it has stood where another does
    ],
    align=True,
)
USUAL = np.dtype(  # by `regulars`
    [
        ("seat", np.float64, 3),  # where it has mostly been heard,
        ("sightings", np.float64),  # and how much more often than elsewhere
        ("back_s", np.float64),  # since its last long silence
        ("unsure_s", np.float64),  # for which it may not be its player that it hears
        ("strayed", np.bool_),  # it is away from that seat, and has been unsure meanwhile
    ],
    align=True,
)
TRACK = np.dtype(
    [
        # By `births`
        ("exists", np.bool_),
        ("birth", np.int64),  # counts the objects that have had this number
        ("life", LIFE),
        # By the user, through `tracker`
        ("pinned", np.bool_),
        ("pin", np.float32, 2),  # azimuth and elevation, as last seen
        ("taught", np.bool_),
        ("spotted", np.bool_),  # by `spots.objects`: the number is kept for a spot's source,
        ("hidden", np.bool_),  # and does not exist during the tracker's step
        ("edited", np.bool_),  # muted, soloed or placed, or its gain is set
        ("position", POSITION),
        ("activity", ACTIVITY),
        ("quality", QUALITY),
        ("crossing", CROSSING),
        ("usual", USUAL),
        ("spread", SPREAD),  # by `splits`
    ],
    align=True,
)


def new_tracks() -> np.ndarray:
    tracks = np.zeros(MAX_OBJECTS, TRACK)
    tracks["position"]["direction"][:, 0] = 1
    tracks["crossing"]["met"] = tracks["crossing"]["traded_with"] = NOBODY
    return tracks


@subroutine
def sit(track: np.void, at: Vector, sightings: float) -> None:
    position = track["position"]
    put(position["direction"], at)
    put(position["seat"], at)
    put(position["velocity"], (0.0, 0.0, 0.0))
    position["walking"], position["seated"], position["astray"] = False, sightings, 0.0
    start_motion(position["motion"], at)


@subroutine
def begin(track: np.void, at: Vector, sightings: float) -> None:
    """Give the number to a new source."""
    life, activity, quality = track["life"], track["activity"], track["quality"]
    usual = track["usual"]
    sit(track, at, sightings)
    put(track["position"]["home"], at)
    track["position"]["roamed_deg"] = 0.0
    track["exists"], track["taught"], track["birth"] = True, False, track["birth"] + 1
    put(life["probe"], at)
    put(usual["seat"], at)
    usual["sightings"], usual["back_s"], usual["unsure_s"] = sightings, np.inf, 0.0
    life["failed"] = usual["strayed"] = False
    life["age_s"] = life["believed_s"] = life["doubted_s"] = life["doubled_s"] = 0.0
    life["belief"], life["sounding"], track["position"]["seated_s"] = 1.0, 0.0, 0.0
    track["crossing"]["met"], life["walks"], life["split"] = NOBODY, 0.0, False
    activity["presence"], activity["usual_rest"] = 1.0, sightings
    activity["silent_s"] = activity["missed"] = activity["usual"] = 0.0
    activity["sightings"] = activity["strength"] = activity["own"] = activity["clutter"] = 0.0
    quality["width"] = quality["purity"] = 0.0
    quality["scatter"] = (ROOM_SCATTER_DEG * DEGREE) ** 2
    forget_spread(track["spread"])


@subroutine
def roominess(track: np.void) -> float:
    """How far its votes scatter as in a room: from DRY_SHARE to 1."""
    scatter = math.sqrt(track["quality"]["scatter"]) / (ROOM_SCATTER_DEG * DEGREE)
    return min(scatter + DRY_SHARE, 1.0)


@subroutine
def is_roamer(track: np.void) -> bool:
    """Who has walked will walk again."""
    return track["exists"] and track["position"]["roamed_deg"] > ROAMER_DEG


@subroutine
def is_regular(track: np.void) -> bool:
    """It has played for so long that it is expected back, after an interval too."""
    return track["exists"] and track["activity"]["sightings"] > REGULAR_SIGHTINGS


@subroutine
def has_known_seat(track: np.void) -> bool:
    return (track["exists"] and track["taught"]) or (is_regular(track) and not is_roamer(track))


@subroutine
def is_sounding(track: np.void) -> bool:
    return track["exists"] and track["activity"]["missed"] < 1


@subroutine
def is_awake(track: np.void) -> bool:
    """Whether it takes part in the separation. A muted source must stay out as it returns."""
    return track["exists"] and (track["edited"] or track["activity"]["silent_s"] < REST_S)


@subroutine
def is_given(track: np.void) -> bool:
    """Whether the user vouches for it, so that the tracker may not end it."""
    return track["exists"] and (track["pinned"] or track["taught"] or track["spotted"])


@subroutine
def direction_in(track: np.void, ahead_s: float) -> Vector:
    return unit(
        mixed(
            vector(track["position"]["direction"]),
            1.0,
            vector(track["position"]["velocity"]),
            ahead_s,
        )
    )


@subroutine
def nearest_track(tracks: np.ndarray, to: Vector, but: int) -> tuple[int, float]:
    """Its number and its `gap_deg`, which is 180 if there is none."""
    nearest, least_deg = 0, 180.0
    for number in range(MAX_OBJECTS):
        apart_deg = gap_deg(to, vector(tracks[number]["position"]["direction"]))
        if tracks[number]["exists"] and number != but and apart_deg < least_deg:
            nearest, least_deg = number, apart_deg
    return nearest, least_deg


@subroutine
def nearest_spot_deg(tracks: np.ndarray, to: Vector) -> float:
    """The `gap_deg` to a source that is hidden, or 180."""
    least_deg = 180.0
    for track in tracks:
        if track["hidden"]:
            least_deg = min(least_deg, gap_deg(to, vector(track["position"]["direction"])))
    return least_deg


@subroutine
def _arc_deg(a: Vector, b: Vector) -> float:
    return math.degrees(math.acos(min(max(dot(a, b), -1.0), 1.0)))


@subroutine
def _is_heard(track: np.void) -> bool:
    return (track["exists"] or track["spotted"]) and track["activity"]["silent_s"] < PAUSE_S


@subroutine
def is_between(tracks: np.ndarray, place: Vector) -> bool:
    """Two objects that sound, where the partials that they share point too."""
    for number, one in enumerate(tracks):
        for other in tracks[:number]:
            if _is_heard(one) and _is_heard(other):
                a, b = vector(one["position"]["direction"]), vector(other["position"]["direction"])
                detour_deg = _arc_deg(a, place) + _arc_deg(place, b) - _arc_deg(a, b)
                if detour_deg < DETOUR_DEG and _arc_deg(a, b) < MIXING_DEG:
                    return True
    return False
