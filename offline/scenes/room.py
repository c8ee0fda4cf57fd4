"""A small hall around an Ambisonic microphone: mirror images first, then a diffuse tail."""

from __future__ import annotations

import itertools

import numpy as np

from rtsep.dsp.spatial.aformat import SPEED_OF_SOUND_M_S
from rtsep.dsp.spatial.harmonics import channel_degrees, harmonics

SIZE_M = np.array([13.0, 9.5, 5.5])
MICROPHONE_M = np.array([5.9, 4.3, 1.6])
REVERBERATION_S = 0.7  # at 1 kHz

_BOUNCES = 2
_WALL_GAIN = 0.75  # of what a wall mirrors; what it scatters joins the tail
_TAIL_START_S = 0.02
_OCTAVES_HZ = 125 * 2.0 ** np.arange(8)
_RELATIVE_DECAY = np.array([1.2, 1.15, 1.05, 1, 0.95, 0.8, 0.6, 0.35])


def reverberation(
    offset_m: np.ndarray, sample_rate: int, order: int, seed: int, decay_s: float = REVERBERATION_S
) -> np.ndarray:
    """The AmbiX response (frames, channels) to a source at `offset_m` from the microphone.

    It lacks the direct sound, which would have unit gain and arrive at frame 0.
    """
    distance = float(np.linalg.norm(offset_m))
    # Players face the microphone, so it gets twice the direct energy that Sabine's radius assumes.
    critical_distance = 0.057 * np.sqrt(2 * SIZE_M.prod() / decay_s)
    response = _tail(sample_rate, order, seed, decay_s) * distance / critical_distance
    early_energy = 0.0
    reflections = np.zeros_like(response)
    for cells in itertools.product(range(-_BOUNCES, _BOUNCES + 1), repeat=3):
        bounces = sum(map(abs, cells))
        if 0 < bounces <= _BOUNCES:
            source = MICROPHONE_M + offset_m
            mirrored = np.where(np.array(cells) % 2, SIZE_M - source, source)
            path = cells * SIZE_M + mirrored - MICROPHONE_M
            length = float(np.linalg.norm(path))
            gain = _WALL_GAIN**bounces * distance / length / np.sqrt(2)
            frame = round((length - distance) / SPEED_OF_SOUND_M_S * sample_rate)
            reflections[frame] += gain * harmonics(path / length, order)
            early_energy += gain**2
    late_share = max(1 - early_energy / np.sum(response[:, 0] ** 2), 0)
    return reflections + np.sqrt(late_share) * response


def _tail(sample_rate: int, order: int, seed: int, decay_s: float) -> np.ndarray:
    """Diffuse noise that decays by octave, with unit energy in W."""
    frames = round(1.2 * decay_s * sample_rate)
    time = np.arange(frames)[:, None] / sample_rate
    degrees = channel_degrees(order)
    noise = np.random.default_rng(seed).standard_normal((len(degrees), frames)).T
    spectra = np.fft.rfft(noise / np.sqrt(2 * degrees + 1), axis=0)
    octave = np.log2(np.maximum(np.fft.rfftfreq(frames, 1 / sample_rate), 1))
    tail = np.zeros_like(noise)
    for share, decay in zip(np.eye(len(_OCTAVES_HZ)), _RELATIVE_DECAY, strict=True):
        band = np.interp(octave, np.log2(_OCTAVES_HZ), share)[:, None]
        fade = 10 ** (-3 * time / (decay * decay_s))
        tail += np.fft.irfft(spectra * band, frames, axis=0) * fade
    rise = np.clip(time / _TAIL_START_S - 0.5, 0, 1)
    middle = rise * 10 ** (-3 * time / decay_s)
    return tail * rise / np.sqrt(np.sum(middle**2))
