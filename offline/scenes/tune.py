"""Eight bars of bossa nova in A minor, for guitar, bass, drums and flute."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from rtsep.offline.scenes.instruments import Instruments

BEAT_S = 0.5
BARS = 8
TUNE_S = BARS * 4 * BEAT_S

# Per bar, the bass's two notes and the guitar's chord: Am9 Dm9 G13 Cmaj9 Fmaj7 Bm7♭5 E7♭9 Am6.
_HARMONY = (
    ((45, 40), (55, 60, 64, 71)),
    ((38, 45), (53, 60, 64, 69)),
    ((43, 38), (53, 59, 64, 69)),
    ((36, 43), (52, 59, 62, 67)),
    ((41, 48), (52, 57, 60, 65)),
    ((47, 41), (57, 62, 65, 71)),
    ((40, 47), (56, 62, 65, 71)),
    ((45, 40), (54, 60, 64, 69)),
)
# Per bar, the flute's notes: the beat, the length in beats, and the pitch.
_MELODY = (
    ((2.5, 0.5, 76), (3, 0.5, 79), (3.5, 0.5, 83)),
    ((0, 1.5, 81), (1.5, 0.5, 77), (2, 1, 76), (3, 0.5, 74), (3.5, 0.5, 77)),
    ((0, 2, 76), (2.5, 0.5, 74), (3, 0.5, 77), (3.5, 0.5, 81)),
    ((0, 1.5, 79), (1.5, 0.5, 76), (2, 1, 74), (3, 0.5, 72), (3.5, 0.5, 76)),
    ((0, 1.5, 81), (1.5, 0.5, 84), (2, 1, 83), (3, 1, 81)),
    ((0, 1.5, 77), (1.5, 0.5, 81), (2, 1, 79), (3, 1, 77)),
    ((0, 1, 76), (1, 0.5, 80), (1.5, 1, 77), (2.5, 0.5, 76), (3, 0.5, 74), (3.5, 0.5, 71)),
    ((0, 0.5, 72), (0.5, 2, 69)),
)
# Patterns of two bars: the guitar's beats and lengths, and the clave on the rim.
_COMPING = (((0, 0.9), (1, 0.9), (2.5, 0.9), (3.5, 0.45)), ((0.5, 0.9), (1.5, 1.2), (3, 0.9)))
_CLAVE = ((0, 1.5, 3), (1, 2.5))
_STRUM_BEATS = 0.022  # from one string to the next

Notes = Iterator[tuple[float, np.ndarray]]  # the beat within the bar, and the sound


def _guitar(band: Instruments, bar: int) -> Notes:
    for beat, length in _COMPING[bar % 2]:
        for string, pitch in enumerate(_HARMONY[bar][1]):
            yield beat + string * _STRUM_BEATS, band.guitar(pitch, length * BEAT_S)


def _bass(band: Instruments, bar: int) -> Notes:
    root, fifth = _HARMONY[bar][0]
    for beat, length, pitch in (
        (0, 1.4, root),
        (1.5, 0.4, root),
        (2, 1.4, fifth),
        (3.5, 0.4, fifth),
    ):
        yield beat, band.bass(pitch, length * BEAT_S)


def _drums(band: Instruments, bar: int) -> Notes:
    for beat, force in ((0, 0.6), (1.5, 0.35), (2, 0.6), (3.5, 0.35)):
        yield beat, force * band.kick()
    for beat in _CLAVE[bar % 2]:
        yield beat, band.rim()
    for eighth in range(8):
        is_open = eighth == 7 and bar % 2
        yield eighth / 2, (0.2 if eighth % 2 else 0.3) * band.cymbal(0.09 if is_open else 0.035)


def _flute(band: Instruments, bar: int) -> Notes:
    for beat, length, pitch in _MELODY[bar]:
        yield beat, band.flute(pitch, length * BEAT_S + 0.03)


PARTS: dict[str, Callable[[Instruments, int], Notes]] = {
    "guitar": _guitar,
    "bass": _bass,
    "drums": _drums,
    "flute": _flute,
}


def play(part: str, frames: int, sample_rate: int, semitones: int = 0) -> np.ndarray:
    """One player's dry sound, with a human's small errors. The tune repeats if there is time.

    In another key it is another performance too, also for the drums.
    """
    band = Instruments(
        sample_rate, list(PARTS).index(part) + len(PARTS) * abs(semitones), semitones
    )
    sound = np.zeros(frames)
    for bar in range(int(np.ceil(frames / sample_rate / (4 * BEAT_S)))):
        for beat, note in PARTS[part](band, bar % BARS):
            start_s = (4 * bar + beat) * BEAT_S + band.random.uniform(0.005, 0.018)
            place = sound[round(start_s * sample_rate) :][: len(note)]
            place += band.random.uniform(0.8, 1) * note[: len(place)]
    return sound
