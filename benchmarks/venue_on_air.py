"""Whether loading a venue on air costs dropouts, clicks or allocations, and how long it holds OSC.

Stretches with two loads a second take turns with stretches without, under the same other work.
Usage: PYTHONPATH=tests python benchmarks/venue_on_air.py
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from real_parts.allocations import AllocationCounter
from real_parts.jack_server import RATE, JackServer, probe
from real_parts.live_process import Live
from real_parts.signals import click_db, hum, panned
from scenes import talker

import rtsep

ROUNDS, LOADS_PER_ROUND, APART_S = 10, 6, 0.5


def write_venues(folder):
    """Two of eight sources each, in which object 1 sits at opposite sides."""
    paths = [folder / f"{index}.wav" for index in range(8)]
    for index, path in enumerate(paths):
        soundfile.write(path, panned(talker(index, 9, RATE), 45 * index), RATE, "FLOAT")
    for name, solos in (("0", paths), ("1", paths[4:] + paths[:4])):
        rtsep.teach(solos, folder / f"{name}.venue", format="ambix")


def stretch(live, attached, is_loading, waits_s):
    """Its dropouts, and its largest click."""
    start, before = attached.frames, live.ask("/rtsep/status")[1]
    for count in range(LOADS_PER_ROUND):
        if is_loading:
            sent_s = time.monotonic()
            live.set("/rtsep/venue/load", count % 2)
            waits_s.append(time.monotonic() - sent_s)
        time.sleep(APART_S)
    dropouts = live.ask("/rtsep/status")[1] - before
    return dropouts, click_db(attached.recording()[start:])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, JackServer("venue") as server:
        write_venues(Path(scratch))
        counter, waits_s = AllocationCounter(Path(scratch)), []
        with (
            Live(server, "--preset-folder", scratch, env=counter.environment) as live,
            probe(server, panned(hum(), 0), 9) as attached,
        ):
            live.set("/rtsep/object/1/mute", 1)
            attached.next(1)
            before = counter.on_audio_thread(live.process.pid)
            rounds = np.array(
                [
                    [stretch(live, attached, x, waits_s) for x in (True, False)]
                    for _ in range(ROUNDS)
                ]
            )
            allocations = counter.on_audio_thread(live.process.pid) - before
    for name, (dropouts, clicks) in zip(
        ("loading", "idle"), rounds.transpose(1, 2, 0), strict=True
    ):
        print(f"{name}: {dropouts.sum():.0f} dropouts, largest click {clicks.max():.0f} dB")
    print(f"{len(waits_s)} loads, {allocations} allocations on the audio thread")
    print(f"a load holds OSC for {1000 * np.median(waits_s):.0f} ms (median)")
