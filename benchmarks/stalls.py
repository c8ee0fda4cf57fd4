"""How often this machine counts a stall as processor time: `python benchmarks/stalls.py [HOURS]`.

The soak's empty callback is too short to be hit. This repeats one fixed sum, with no rtsep in it,
for as much processor time as the soak's callbacks take in so many hours.
"""

import sys
import time

import numpy as np

PERIOD_S, CALLBACK_SHARE = 256 / 48_000, 0.06


def main(hours: str = "1") -> None:
    values, sines = np.arange(20_000.0), np.ones(20_000)
    laps, left_s = [], float(hours) * 3600 * CALLBACK_SHARE
    while left_s > 0:
        start = time.thread_time()
        np.sin(values, out=sines)
        lap_s = time.thread_time() - start
        laps.append(lap_s)
        left_s -= lap_s
    loads = np.array(laps) / PERIOD_S
    print(
        f"{len(loads):,} laps of the same work, of a period: median {np.median(loads):.0%}, "
        f"worst {loads.max():.0%}. Over a period: {np.sum(loads > 1)}; "
        f"over half of one: {np.sum(loads > 0.5)}."
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
