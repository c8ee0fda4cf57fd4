"""What every method checks before it starts, and how it reports progress."""

from __future__ import annotations

import ctypes
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from numbers import Integral
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rtsep.dsp.errors import InputError

MAX_SOURCES = 8
RATES_HZ = (4_000, 384_000)
TINY = 1e-20  # guards divisions; relative, since `normalised` brings every input to one level

Progress = Callable[[float], None]  # called with the finished part of the work, from 0 to 1


def unreported(done: float) -> None:
    """The `Progress` of a caller who does not ask."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """The progress of a step that takes the whole from `start` to `end`."""
    return lambda done: progress(start + (end - start) * done)


def checked_audio(audio: ArrayLike, sample_rate: float) -> np.ndarray:
    """`audio` as (frames, channels), not copied."""
    samples = np.asarray(audio)
    if samples.ndim == 1:
        samples = samples[:, None]
    if samples.ndim != 2 or samples.dtype.kind not in "fi":
        raise InputError("the audio must be real numbers of shape (frames, channels)")
    if samples.size == 0:
        raise InputError("the audio is empty: give a recording with sound in it")
    if not RATES_HZ[0] <= sample_rate <= RATES_HZ[1]:
        raise InputError(
            f"the sample rate is {sample_rate} Hz: resample to {RATES_HZ[0]} to {RATES_HZ[1]} Hz"
        )
    return samples


def normalised(samples: np.ndarray) -> tuple[np.ndarray, float]:
    """The samples as float32 with a peak of 1, and the peak that they had (1 for silence)."""
    peak = max(float(samples.max()), -float(samples.min()))
    if not np.isfinite(peak):
        raise InputError("the audio holds NaN or infinite samples: repair or cut them first")
    return (samples / (peak or 1.0)).astype(np.float32, copy=False), peak or 1.0


def checked_sources(sources: int | str) -> int | None:
    """The number of sources, or None for "auto"."""
    if sources == "auto":
        return None
    count = int(sources) if isinstance(sources, str) and sources.isdecimal() else sources
    if not isinstance(count, Integral) or not 1 <= int(count) <= MAX_SOURCES:
        raise InputError(f"sources cannot be {sources!r}: use auto or 1 to {MAX_SOURCES}")
    return int(count)


def free_memory() -> float:
    """The bytes that this process may still take; infinite where the system does not say."""
    limits = [float("inf")]
    with suppress(OSError, ValueError, AttributeError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(OSError):
        available = re.findall(r"MemAvailable:\s*(\d+) kB", Path("/proc/meminfo").read_text())
        limits += [1024 * int(kilobytes) for kilobytes in available]
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which starts with its own size
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            _, _, free_physical, _, free_to_commit, *_ = status
            limits += [free_physical, free_to_commit]
    return min(limits)


def require_memory(needed_bytes: float) -> None:
    free = free_memory()
    if needed_bytes > free:
        raise InputError(
            f"this job needs about {needed_bytes / 1e9:.1f} GB of memory and {free / 1e9:.1f} GB "
            f"is free: cut the input to {90 * free / needed_bytes:.2g}% of its length, "
            "or lower its sample rate"
        )
