"""Writes a take, the raw input and every parameter change, away from the audio thread."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np

from rtsep.dsp.control.controls import Controls, Value
from rtsep.dsp.errors import InputError
from rtsep.live.audio.cycle import CHUNK_FRAMES
from rtsep.live.audio.ring import Ring, backlog, pull
from rtsep.offline.control.automation import HEADER, format_row
from rtsep.offline.files.tags import Tags
from rtsep.offline.files.wave import WaveWriter

AUDIO, AUTOMATION, REPLAY = FILES = "input.wav", "automation.csv", "replay.txt"
BUFFER_S = 30  # how long the disk may stall without loss
INTERVAL_S = 0.1  # how much a killed process loses
SYNC_S = 5  # how much a power cut loses
_MAX_WAITING_CHANGES = 200_000


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file: give --record a folder")
    if any(os.path.lexists(folder / name) for name in FILES):
        raise InputError(f"{folder} already holds a take: give --record a new folder")


def next_part(folder: Path) -> Path:
    """Where a take goes on when it needs new files."""
    parts = (folder / f"part-{number}" for number in count(2))
    return next(part for part in parts if not os.path.lexists(part))


class Recorder:
    """Call `step` from one thread; the audio thread fills `ring`.

    The files are valid after every step. Sound that the disk was too slow for becomes silence of
    the same length, so that the automation stays in time.
    """

    def __init__(
        self,
        folder: Path,
        ring: Ring,
        sample_rate: int,
        tags: Tags,
        controls: Controls,
        now_s: Callable[[], float],
        replay: str,
    ) -> None:
        self.folder = folder
        self.lost_frames = self.lost_changes = 0
        self._ring, self._now_s, self._synced_s = ring, now_s, 0.0
        self._block = np.zeros((sample_rate, ring.samples.shape[1]), np.float32)
        self._changes: deque[tuple[float, str, tuple[Value, ...]]] = deque()
        folder.mkdir(parents=True, exist_ok=True)
        self._audio = WaveWriter(folder / AUDIO, sample_rate, ring.samples.shape[1], tags)
        self._automation = open(folder / AUTOMATION, "xb", buffering=0)  # noqa: SIM115
        with open(folder / REPLAY, "x", encoding="utf-8") as file:
            print(replay, file=file)
        self._append(HEADER)
        controls.listeners.append(self._note)
        for change in controls.snapshot().items():
            self._note(*change)

    @property
    def seconds(self) -> float:
        return self._audio.frames / self._audio.sample_rate

    def step(self) -> bool:
        """Write what has come in. True if more is waiting."""
        changes = [self._changes.popleft() for _ in range(len(self._changes))]
        self._append("".join(format_row(*change) for change in changes))
        block = self._block[: pull(self._ring, self._block)]
        if backlog(self._ring) + len(block) + CHUNK_FRAMES > len(self._ring.samples):
            block[:] = 0  # overwritten, before or during the copy
            self.lost_frames += len(block)
        self._audio.write(block)
        self._audio.refresh()
        if self.seconds > self._synced_s + SYNC_S:
            self._sync()
        return len(block) == len(self._block)

    def drain(self) -> None:
        while self.step():
            pass

    def close(self) -> None:
        with self._automation:
            self._audio.close()
            self._sync()
        for name in () if self._audio.frames else FILES:  # no take: leave the folder free
            (self.folder / name).unlink(missing_ok=True)

    def _note(self, address: str, values: tuple[Value, ...]) -> None:
        if len(self._changes) < _MAX_WAITING_CHANGES:
            self._changes.append((self._now_s(), address, values))
        else:
            self.lost_changes += 1

    def _append(self, rows: str) -> None:
        """All rows or none: half a row would replay as a wrong value."""
        size, rest = self._automation.tell(), memoryview(rows.encode())
        try:
            while rest:
                rest = rest[self._automation.write(rest) :]
        except OSError:
            self._automation.truncate(size)
            raise

    def _sync(self) -> None:
        self._synced_s = self.seconds
        for name in (AUDIO, AUTOMATION):
            # Some file systems cannot, and the folder may have been renamed meanwhile.
            with suppress(OSError), open(self.folder / name, "r+b") as file:
                os.fsync(file.fileno())
