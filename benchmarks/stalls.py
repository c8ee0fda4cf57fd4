"""Whether the soak tells work from stalls on this machine: `python benchmarks/stalls.py [MINUTES]`.

Its stopwatch times one fixed sum, with no rtsep in it, over and over. Now and then a lap is given
work for well over a period. Those laps should count as late by their own work, and no others.
"""

import ctypes
import sys
import tempfile
import time
from pathlib import Path

import numba
import numpy as np
from concert import stopwatch

RATE = 48_000
LAP, LONG_LAP = 1 << 18, 1 << 23  # values to sum


@numba.cfunc("int32(uint32, CPointer(float64))")
def add_up(count: int, values: np.ndarray) -> int:
    total = 0.0
    for index in range(count):
        total += values[index]
    return total < 0


def main(minutes: str = "4") -> None:
    with tempfile.TemporaryDirectory() as folder:
        timed = ctypes.CDLL(str(stopwatch.build(Path(folder)))).timed
    values, watch, planted = np.ones(LONG_LAP), stopwatch.Stopwatch(RATE), 0
    table = stopwatch.wrap(watch.path, add_up.address, values.ctypes.data, 0)
    address, end_s = ctypes.c_void_p(table.ctypes.data), time.monotonic() + 60 * float(minutes)
    while time.monotonic() < end_s:
        for count in [LAP] * (stopwatch.LAPS // 2) + [LONG_LAP]:
            timed(count, address)
        planted += 1
        watch.collect()
    tally = watch.tally()
    print(
        f"{tally.blocks:,} laps, {planted} of them long. {tally.charged} were charged with over a "
        f"period, and {tally.own_late} count as late by their own work. "
        f"The ticks account for {tally.seen:.0%} of the processor time."
    )
    sys.exit(int(tally.own_late != planted))


if __name__ == "__main__":
    main(*sys.argv[1:])
