"""Single notes of a few synthesised instruments. Pitches are MIDI numbers."""

from __future__ import annotations

import numpy as np

_TOP_HZ = 16_000.0


class Instruments:
    """No two notes are quite alike, but the same calls always give the same sound."""

    def __init__(self, sample_rate: int, seed: int, semitones: int = 0) -> None:
        self.sample_rate, self._semitones = sample_rate, semitones
        self.random = np.random.default_rng(seed)

    def guitar(self, pitch: float, seconds: float) -> np.ndarray:
        string = self._string(pitch, seconds, pluck_at=0.17, decay_s=1.1, partials=28, tilt=0.85)
        return string + 0.06 * self._burst(seconds, 3000, 1.0, decay_s=0.004)

    def bass(self, pitch: float, seconds: float) -> np.ndarray:
        string = self._string(pitch, seconds, pluck_at=0.22, decay_s=0.9, partials=32, tilt=0.95)
        return string + 0.04 * self._burst(seconds, 1100, 1.0, decay_s=0.008)

    def flute(self, pitch: float, seconds: float) -> np.ndarray:
        time, pitch = self._time(seconds), pitch + self._semitones
        vibrato = np.clip(time / 0.3 - 0.5, 0, 1) * np.sin(2 * np.pi * 5.2 * time)
        bend = 0.14 * vibrato - 0.3 * np.exp(-time / 0.03)  # each note is blown up from below
        phase = 2 * np.pi * np.cumsum(_hertz(pitch + bend)) / self.sample_rate
        swell = (1 - np.exp(-time / 0.03)) * (1 + 0.12 * vibrato) * np.exp(-time / 4)
        levels = (1, 0.5, 0.32, 0.13, 0.08, 0.04, 0.02)[: int(self._top_hz / _hertz(pitch))]
        tone = sum(
            level * swell ** (1 + n / 3) * np.sin((n + 1) * phase) for n, level in enumerate(levels)
        )
        breath = self._noise(seconds, 2500, 1.2) * (0.02 * swell + 0.09 * np.exp(-time / 0.03))
        return (tone + breath) * _gate(time, 0.005, 0.06)

    def kick(self) -> np.ndarray:
        time = self._time(0.3)
        phase = 2 * np.pi * np.cumsum(58 + 90 * np.exp(-time / 0.02)) / self.sample_rate
        head = np.sin(phase) * np.exp(-time / 0.07) * _gate(time, 0.001, 0.05)
        return head + 0.12 * self._burst(0.3, 2500, 1.0, decay_s=0.005)

    def rim(self) -> np.ndarray:
        time = self._time(0.25)
        modes = ((430, 0.022, 0.7), (810, 0.016, 0.6), (1690, 0.012, 0.5), (2750, 0.008, 0.3))
        shell = sum(a * np.sin(2 * np.pi * f * time) * np.exp(-time / d) for f, d, a in modes)
        return shell + 0.25 * self._burst(0.25, 3500, 1.2, decay_s=0.035)

    def cymbal(self, decay_s: float) -> np.ndarray:
        return self._burst(6 * decay_s, min(7500, 0.7 * self._top_hz), 0.7, decay_s)

    @property
    def _top_hz(self) -> float:
        return min(_TOP_HZ, 0.45 * self.sample_rate)

    def _time(self, seconds: float) -> np.ndarray:
        return np.arange(round(seconds * self.sample_rate)) / self.sample_rate

    def _string(
        self,
        pitch: float,
        seconds: float,
        pluck_at: float,
        decay_s: float,
        partials: int,
        tilt: float,
    ) -> np.ndarray:
        """A slightly stiff string, whose higher modes die sooner."""
        time = self._time(seconds).astype(np.float32)
        pluck_at *= self.random.uniform(0.9, 1.1)
        sound = np.zeros_like(time)
        for n in range(1, partials + 1):
            frequency = float(n * _hertz(pitch + self._semitones) * np.sqrt(1 + 4e-5 * n * n))
            if frequency < self._top_hz:
                level = np.sin(np.pi * n * pluck_at) / n**tilt
                fade = np.exp(-time * (1 + 0.35 * n + (frequency / 2200) ** 2) / decay_s)
                sound += level * fade * np.sin(2 * np.pi * frequency * time)
        return sound * _gate(time, 0.002, 0.05)

    def _noise(self, seconds: float, centre_hz: float, width_octaves: float) -> np.ndarray:
        """Noise of unit power, in a band."""
        frames = len(self._time(seconds))
        frequency = np.maximum(np.fft.rfftfreq(frames, 1 / self.sample_rate), 1)
        band = np.exp(-((np.log2(frequency / centre_hz) / width_octaves) ** 2))
        noise = np.fft.irfft(np.fft.rfft(self.random.standard_normal(frames)) * band, frames)
        return noise / noise.std()

    def _burst(
        self, seconds: float, centre_hz: float, width_octaves: float, decay_s: float
    ) -> np.ndarray:
        time = self._time(seconds)
        envelope = np.exp(-time / decay_s) * _gate(time, 0.0005, 0.01)
        return self._noise(seconds, centre_hz, width_octaves) * envelope


def _hertz(pitch: np.ndarray | float) -> np.ndarray:
    return 440 * np.exp2((pitch - 69) / 12)


def _gate(time: np.ndarray, attack_s: float, release_s: float) -> np.ndarray:
    return np.clip(np.minimum(time / attack_s, (time[-1] - time) / release_s), 0, 1)
