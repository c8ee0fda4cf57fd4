"""A whole show in `rtsep live`: order 7 at 256 frames, recorded, and worked on without a rest.

    PYTHONPATH=tests python benchmarks/soak.py [MINUTES] [--browser]

`concert/desk.py` has the work. An empty C callback with as many ports runs at the same time on a
second JACK server, so both meet the same machine. Linux only; an hour needs 9 GB in TMPDIR.
"""

from __future__ import annotations

import argparse
import asyncio
import os
import re
import sys
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path
from typing import BinaryIO

import aiohttp
import numpy as np
from concert import stopwatch, take
from concert.desk import Desk, prepare
from concert.stopwatch import Stopwatch
from real_parts.browser import chromium, open_page
from real_parts.jack_server import RATE, JackServer
from real_parts.live_process import Live

CHANNELS = 64
MOST_GROWTH_MB = 2
SAME_DB = -80
NEARER_DB = 10  # than the input, is a replay to what was heard; the live learner runs by the clock


class EmptyClient:
    def __init__(self, server: JackServer, library: Path) -> None:
        import jack

        self.dropouts, self.watch = 0, Stopwatch(RATE)
        self._client = client = jack.Client("empty", servername=server.name, no_start_server=True)
        for index in range(CHANNELS):
            client.outports.register(f"out_{index}")
        self._table = stopwatch.fit(client, str(library), self.watch.path)
        client.set_xrun_callback(self._count)
        client.activate()

    def _count(self, late_us: float) -> None:
        self.dropouts += 1

    def close(self) -> None:
        self._client.close()


def resident_mb(pid: int) -> float:
    """Without the libraries' pages, which the system may drop and so hide a leak."""
    status = Path(f"/proc/{pid}/status").read_text()
    return sum(map(int, re.findall(r"Rss(?:Anon|Shmem):\s*(\d+)", status))) / 1024


def stolen_s() -> float:
    """How long a virtual machine's processors have been held back by its host."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


async def perform(
    live: Live, url: str, watch: Stopwatch, empty: EmptyClient, heard: BinaryIO, minutes: int
) -> tuple[Desk, list[float]]:
    """Also gives the memory in use after each minute."""

    def collect() -> None:
        heard.write(watch.collect().tobytes())
        empty.watch.collect()

    async def keep_collecting() -> None:
        while await asyncio.sleep(1, True):
            collect()

    async with aiohttp.ClientSession() as client, client.ws_connect(f"{url}socket") as page:
        desk, memory, stolen = Desk(live, page, lambda: watch.frames / RATE), [], stolen_s()
        tasks = [asyncio.create_task(task) for task in (desk.listen(), keep_collecting())]
        print("minute  own late  worst  dropouts  empty  model age    memory  machine load  stolen")
        for minute in range(minutes):
            await desk.work(minute)
            memory.append(resident_mb(live.process.pid))
            tally = watch.tally()
            print(
                f"{minute + 1:6} {tally.own_late:9} {tally.loads[2]:6.0%} "
                f"{desk.status['dropouts']:9} {empty.dropouts:6} "
                f"{desk.status['model_age_s']:8.2f} s {memory[-1]:6.1f} MB "
                f"{os.getloadavg()[0]:13.1f} {stolen_s() - stolen:5.1f} s",
                flush=True,
            )
        await asyncio.sleep(1)  # for the last of it to come out
        desk.faults += [f"{task} has ended early" for task in tasks if task.done()]
    return desk, memory


def kept_time(watch: Stopwatch, empty: EmptyClient, dropouts: int) -> bool:
    own, idle = watch.tally(), empty.watch.tally()
    print(f"\n{'':44}{'rtsep':>8}{'empty':>8}")
    for label, counts in {
        "Blocks": (own.blocks, idle.blocks),
        "Charged with over a period of processor time": (own.charged, idle.charged),
        "Late by the callback's own work or waiting": (own.own_late, idle.own_late),
        "Held up within the callback by the machine": (own.held_up, idle.held_up),
        "Woken over a period late by the machine": (own.woken_late, idle.woken_late),
        "Dropouts, as JACK tells them": (dropouts, empty.dropouts),
        "Callbacks that waited for anything": (own.waited, idle.waited),
        "Callbacks with a page fault": (own.faulted, idle.faulted),
    }.items():
        print("{:44}{:8}{:8}".format(label, *counts))
    for label, *loads in zip(("mean", "99.9%", "worst"), own.loads, idle.loads, strict=True):
        print("{:44}{:8.0%}{:8.0%}".format(f"Processor time, of the period: {label}", *loads))
    print(f"The ticks account for {own.seen:.0%} of rtsep's processor time.")
    print("Suspect blocks:", *watch.suspects(20) or ["none"], sep="\n  ")
    if not watch.is_real_time:
        print("JACK has no real-time priority here, so rtsep's other threads count as the machine.")
    return not own.own_late


def served_all(desk: Desk, log: str, minutes: int) -> bool:
    counts = re.findall(r"(\d+) (\w+)", re.search(r"Ran .* OSC: (.*)", log)[1])
    lost = desk.done["OSC messages"] - sum(int(count) for count, _ in counts)
    print("Done:", ", ".join(f"{count:,} {name}" for name, count in desk.done.items()))
    print(f"Lost messages: {lost}. Refusals: {len(desk.faults)}", *desk.faults[:5], sep="\n  ")
    print(*re.findall(r"(?m)^(?:Ran|Warning|rtsep:).*", log)[-10:], sep="\n")
    return not lost and not desk.faults and desk.done["lessons"] == minutes


def stayed_flat(memory: list[float]) -> bool:
    """The history of undo fills up at first, so the first sixth does not count."""
    settled = len(memory) // 6
    growth = memory[-1] - memory[settled]
    print(
        f"Memory: {memory[0]:.1f} MB after a minute, and {max(memory):.1f} MB at most. "
        f"It grew by {growth:.1f} MB after minute {settled + 1}."
    )
    return growth < MOST_GROWTH_MB


def replayed(folder: Path, heard: np.ndarray, minutes: int) -> bool:
    found = take.replay(folder, heard, minutes)
    print(f"The replay took {found.seconds:.0f} s.")
    for label, differences in {
        "the replay, with the scene turned and faded": found.turned_db,
        "the replay, with objects muted and moved": found.remixed_db,
        "the input, at those times": found.unedited_db,
    }.items():
        median, worst = np.median(differences), differences.max()
        print(f"Heard, less {label}: {median:.1f} dB, in the worst minute {worst:.1f} dB")
    is_near = all(found.remixed_db < found.unedited_db - NEARER_DB)
    return is_near and found.turned_db.max() < SAME_DB


def soak(minutes: int, has_browser: bool, folder: Path) -> list[str]:
    """The targets that were missed."""
    show, library, watch = prepare(folder), stopwatch.build(folder), Stopwatch(RATE)
    program = sys.executable, "-m", "concert.timed_live", str(library), watch.path
    flags = "--jack", "--order", 7, "--play", "show.wav", "--venue", "hall.venue"
    flags += "--record", "take", "--preset-folder", ".", "--monitor", 0
    variables = {"PYTHONPATH": str(Path(__file__).resolve().parent)}
    with ExitStack() as stack:
        heard, server, other = (
            stack.enter_context((folder / "heard").open("wb")),
            stack.enter_context(JackServer("soak", outputs=CHANNELS, synchronous=False)),
            stack.enter_context(JackServer("empty", outputs=CHANNELS, synchronous=False)),
        )
        browser = stack.enter_context(chromium()) if has_browser else None
        live = stack.enter_context(Live(server, *flags, program=program, env=variables, cwd=folder))
        with closing(EmptyClient(other, library)) as empty:
            url = live.wait_for_line(r"Monitor: (\S+)")[1]
            if browser:
                open_page(browser, url)
            desk, memory = asyncio.run(perform(live, url, watch, empty, heard, minutes))
        exit_code = live.stop()
        heard.write(watch.collect().tobytes())
    met = {
        "the exit code": exit_code == 0,
        "time": kept_time(watch, empty, int(desk.status["dropouts"])),
        "control": served_all(desk, live.log, minutes),
        "memory": stayed_flat(memory),
    }
    wrong = take.wrong_frames(folder / "take", show, watch.frames)
    print(f"The take has {wrong} wrong or missing frames of {watch.frames:,}.", flush=True)
    played = np.memmap(folder / "heard", np.float32, "r").reshape(-1, stopwatch.CHANNELS)
    met["the take"] = not wrong
    met["the replay"] = replayed(folder / "take", played[live.latency :], minutes)
    return [target for target, is_met in met.items() if not is_met]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("minutes", type=int, nargs="?", default=60)
    parser.add_argument("--browser", action="store_true", help="also show the page in Chromium")
    args = parser.parse_args()
    if args.minutes < 1:
        parser.error("give at least a minute")
    with tempfile.TemporaryDirectory() as scratch:
        missed = soak(args.minutes, args.browser, Path(scratch))
    print(f"Missed: {', '.join(missed)}." if missed else "The targets are met.")
    sys.exit(bool(missed))
