"""The demo's quartet seated in an arc in a livelier hall, and its sound check."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.signal import oaconvolve

from rtsep.dsp.spatial.harmonics import harmonics, unit_vector
from rtsep.offline.scenes.room import reverberation
from rtsep.offline.scenes.tune import TUNE_S, play

REVERBERATION_S = 1.1
DISTANCE_M = 2.2  # where the reverberation is about as loud as the direct sound
SEATS_DEG = {"guitar": 45, "flute": 15, "drums": -15, "bass": -45}
_ELEVATION_DEG = -10
_LEVEL_DB = -33.0
_NOISE_DB = -80.0
_FADE_S = 0.05
# A sound check is not the show: it has other notes, and a player who sits a little aside.
_SOLO_S = 10.0
_SOLO_SEMITONES = -2
_SOLO_ASIDE_DEG = 2


@dataclass(frozen=True, eq=False)
class Player:
    """`image` is all of the player in the mix, reverberation included; it and `solo` are AmbiX."""

    name: str
    dry: np.ndarray
    image: np.ndarray
    solo: np.ndarray


@dataclass(frozen=True, eq=False)
class Stage:
    mix: np.ndarray  # (frames, 4), float32 AmbiX
    sample_rate: int
    players: tuple[Player, ...]


def stage_scene(seconds: float = TUNE_S, sample_rate: int = 48_000) -> Stage:
    """Always the same scene. A solo has a diffuse tail of its own, so none can be memorised."""
    frames, solo_frames = (round(s * sample_rate) for s in (seconds, min(seconds, _SOLO_S)))
    random, players = np.random.default_rng(0), []

    def noise(frames: int) -> np.ndarray:
        return random.standard_normal((frames, 4)) / np.sqrt([1, 3, 3, 3]) * 10 ** (_NOISE_DB / 20)

    for seed, (name, azimuth) in enumerate(SEATS_DEG.items()):
        dry = _levelled(play(name, frames, sample_rate), sample_rate)
        alone = _levelled(play(name, solo_frames, sample_rate, _SOLO_SEMITONES), sample_rate)
        solo = _heard(alone, azimuth + _SOLO_ASIDE_DEG, sample_rate, seed + len(SEATS_DEG))
        image = _heard(dry, azimuth, sample_rate, seed)
        players.append(Player(name, dry, image, (solo + noise(solo_frames)).astype(np.float32)))
    mix = sum(player.image for player in players) + noise(frames)
    return Stage(mix.astype(np.float32), sample_rate, tuple(players))


def _levelled(dry: np.ndarray, sample_rate: int) -> np.ndarray:
    fade = np.minimum(np.arange(len(dry))[::-1] / (_FADE_S * sample_rate), 1)
    return dry * fade * 10 ** (_LEVEL_DB / 20) / dry.std()


def _heard(dry: np.ndarray, azimuth_deg: float, sample_rate: int, seed: int) -> np.ndarray:
    towards = unit_vector(azimuth_deg, _ELEVATION_DEG)
    response = reverberation(DISTANCE_M * towards, sample_rate, 1, seed, REVERBERATION_S)
    response[0] += harmonics(towards, 1)
    return oaconvolve(dry[:, None], response, axes=0)[: len(dry)]
