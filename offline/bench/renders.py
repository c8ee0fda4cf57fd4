"""Whole renders, from file to file: their time, their use of the cores, and their memory."""

from __future__ import annotations

import tempfile
import time
import tracemalloc
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from rtsep.offline.bench.speed import RATE
from rtsep.offline.rendering.job import Job
from rtsep.offline.rendering.pipeline import run_job


class Cost(NamedTuple):
    processor_s: float
    wall_s: float
    peak_bytes: float


def render_cost(mix: np.ndarray, repeats: int, mode: str) -> Cost:
    """To third order. Counting the memory takes time, so it has a run of its own."""
    with tempfile.TemporaryDirectory(prefix="rtsep-bench-") as folder:
        take, output = Path(folder, "take.wav"), Path(folder, "upmix.wav")
        with soundfile.SoundFile(take, "w", RATE, mix.shape[1], "PCM_24") as file:
            for _ in range(repeats):
                file.write(mix)
        job = Job((take,), output, mode=mode, format="ambix")
        processor, wall = time.process_time(), time.perf_counter()
        run_job(job)
        processor, wall = time.process_time() - processor, time.perf_counter() - wall
        output.unlink()
        tracemalloc.start()
        try:
            run_job(job)
            return Cost(processor, wall, tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
