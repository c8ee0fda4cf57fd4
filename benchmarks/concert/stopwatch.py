"""Times every cycle of a JACK client from within its callback, and says who made one late."""

from __future__ import annotations

import ctypes
import os
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

PERIOD, CHANNELS, LAPS, TICK_NS = 256, 4, 1 << 14, 500_000
_TIMES = [(name, "i8") for name in ("start_ns", "wall_ns", "cpu_ns", "waits", "faults", "ticks")]
_LEAST_SEEN = 0.8  # of all the processor time, for the ticks to be believed
_TABLE = np.dtype(
    [
        *((name, "i8") for name in ("count", "policy", "callback", "argument", "outputs")),
        ("laps", [*_TIMES, ("played", "f4", (CHANNELS, PERIOD))], LAPS),
    ]
)


def build(folder: Path) -> Path:
    source, library = Path(__file__).with_suffix(".c"), folder / "stopwatch.so"
    subprocess.run(["gcc", "-O2", "-shared", "-fPIC", "-o", library, source], check=True)
    return library


def wrap(table: str, *inner: int) -> np.memmap:
    """The argument for `timed`. `inner` is a callback, its argument and its outputs' addresses."""
    shared = np.memmap(table, _TABLE, "r+")
    shared["laps"]["played"] = 0  # so that no page of it is first touched in the callback
    shared["callback"], shared["argument"], shared["outputs"] = inner or (0, 0, 0)
    return shared


def fit(client: Any, library: str, table: str, *inner: int) -> np.memmap:
    """Before the client is active. Keep the result for as long as the client runs."""
    import jack

    shared = wrap(table, *inner)
    timed = ctypes.cast(ctypes.CDLL(library).timed, ctypes.c_void_p).value
    callback = jack._ffi.cast("JackProcessCallback", timed)
    jack._lib.jack_set_process_callback(
        client._ptr, callback, jack._ffi.cast("void *", shared.ctypes.data)
    )
    return shared


class Tally(NamedTuple):
    """Counts of blocks.

    Linux may charge a thread for interrupts, and for stalls that a virtual machine's host does not
    report. So a charge of over a period is the machine's if the callback met no page fault, and the
    ticks found it at work for under half a period. Without ticks it is the callback's.
    """

    blocks: int
    charged: int  # with processor time of over a period
    own_late: int  # it worked that long, or it waited for something and overran
    held_up: int  # it overran though it neither waited nor had that much to do
    woken_late: int  # by over a period, and not because the one before overran
    waited: int
    faulted: int
    loads: np.ndarray  # processor time per period: the mean, the 99.9th percentile and the worst
    seen: float  # the share of all processor time that the ticks account for


class Stopwatch:
    """Give `path` to `fit`, in any process, and call `collect` at least once a minute."""

    def __init__(self, sample_rate: int) -> None:
        self._file = os.memfd_create("stopwatch")
        os.truncate(self._file, _TABLE.itemsize)
        self.path = f"/proc/{os.getpid()}/fd/{self._file}"
        self._table = np.memmap(self.path, _TABLE, "r")[0]
        self._period_ns = 1e9 * PERIOD / sample_rate
        self._times: list[np.ndarray] = []
        self._collected = 0

    @property
    def frames(self) -> int:
        return int(self._table["count"]) * PERIOD

    @property
    def is_real_time(self) -> bool:
        return self._table["policy"] in (os.SCHED_FIFO, os.SCHED_RR)

    def collect(self) -> np.ndarray:
        """(frames, CHANNELS): what was played since the last call."""
        count = self.frames // PERIOD
        laps = self._table["laps"][np.arange(self._collected, count) % LAPS]
        if self.frames // PERIOD - self._collected >= LAPS:
            raise OverflowError("the stopwatch was not read in time")
        self._collected = count
        self._times.append(np.column_stack([laps[name] for name, _ in _TIMES]))
        return laps["played"].transpose(0, 2, 1).reshape(-1, CHANNELS)

    def suspects(self, most: int) -> list[str]:
        """The longest blocks that waited, met a page fault, or were charged half a period."""
        _, wall, cpu, waits, faults, ticks = np.vstack(self._times).T
        odd = np.flatnonzero((waits > 0) | (faults > 0) | (cpu > self._period_ns / 2))
        return [
            f"at {n * self._period_ns / 1e9:.2f} s: {wall[n] / 1e6:.2f} ms, "
            f"{cpu[n] / 1e6:.2f} ms charged, {ticks[n] * TICK_NS / 1e6:.1f} ms seen at work, "
            f"{waits[n]} waits, {faults[n]} page faults"
            for n in sorted(odd[np.argsort(-wall[odd])[:most]])
        ]

    def tally(self) -> Tally:
        """Of all that was collected."""
        start, wall, cpu, waits, faults, ticks = np.vstack(self._times).T
        overran, charged = wall > self._period_ns, cpu > self._period_ns
        seen = ticks.sum() * TICK_NS / cpu.sum()
        stalled = (seen > _LEAST_SEEN) & (faults == 0) & (ticks * TICK_NS < self._period_ns / 2)
        own = (charged & ~stalled) | (overran & (waits > 0))
        woken_late = (np.diff(start) > 2 * self._period_ns) & ~overran[:-1]
        counts = map(np.count_nonzero, (charged, own, overran & ~own, woken_late, waits, faults))
        loads = np.array([cpu.mean(), np.percentile(cpu, 99.9), cpu.max()]) / self._period_ns
        return Tally(len(start), *counts, loads, seen)
