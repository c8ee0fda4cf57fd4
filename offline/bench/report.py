"""The benchmark's sections, each as the rows of a table whose first row is its heading."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rtsep.offline.bench import ablation
from rtsep.offline.bench.memory import engine_bytes
from rtsep.offline.bench.quality import quality
from rtsep.offline.bench.speed import RATE, callback_loads, peer_time, processor_time, run_engine
from rtsep.offline.scenes.demo import Scene

Rows = list[list[str]]
MEMORY_REPEATS = 5


def _speed(scene: Scene) -> Rows:
    peer = peer_time(scene.mix, len(scene.sources))
    times = {
        "live mode": processor_time(lambda: run_engine(scene.mix)),
        "studio mode": processor_time(lambda: run_engine(scene.mix, studio=True)),
        "FastMNMF2": peer,
    }
    audio_s = len(scene.mix) / RATE
    return [["Speed, order 3", "seconds", "of real time", "of FastMNMF2"]] + [
        [name, f"{seconds:.2f}", f"{seconds / audio_s:.1%}", f"1/{peer / seconds:.1f}"]
        for name, seconds in times.items()
    ]


def _callbacks(scene: Scene) -> Rows:
    rows = [["Callback time, of its period", "mean", "99.9%", "worst"]]
    for order, objects, frames, sound in (
        (3, 4, 256, "music"),
        (7, 8, 128, "music"),
        (7, 8, 128, "silence"),
    ):
        # The silence follows music, so that decaying state is part of it.
        mix = np.concatenate([scene.mix, scene.mix * (sound == "music")])
        loads = callback_loads(mix, order, objects, frames)
        loads = loads if sound == "music" else loads[len(loads) // 2 :]
        shares = (f"{x:.1%}" for x in (loads.mean(), np.quantile(loads, 0.999), loads.max()))
        rows.append([f"order {order}, {objects} objects, {frames} frames, {sound}", *shares])
    return rows


def _growth(scene: Scene) -> Rows:
    orders, mix = (1, 3, 5, 7), scene.mix[: 4 * RATE]
    return [["Mean audio load", *(f"{(order + 1) ** 2} channels" for order in orders)]] + [
        [f"objects: {count}", *(f"{callback_loads(mix, n, count, 256).mean():.1%}" for n in orders)]
        for count in (1, 2, 4, 8)
    ]


def _memory(scene: Scene) -> Rows:
    first, last = engine_bytes(scene.mix, MEMORY_REPEATS)
    audio_s = len(scene.mix) / RATE
    return [
        ["Memory", f"after {audio_s:.0f} s", f"after {MEMORY_REPEATS * audio_s:.0f} s"],
        ["live mode, order 3", f"{first / 1e6:.1f} MB", f"{last / 1e6:.1f} MB"],
    ]


def _ablation(scene: Scene) -> Rows:
    mixes = scene.mix, ablation.without_room(scene)
    return [["Mean SDR in dB", "in a room", "dry"]] + [
        [name, *(f"{ablation.mean_sdr(scene, mix, tuning):.2f}" for mix in mixes)]
        for name, tuning in ablation.VARIANTS.items()
    ]


SECTIONS: dict[str, Callable[[Scene], Rows]] = {
    "callbacks": _callbacks,
    "growth": _growth,
    "memory": _memory,
    "quality": quality,
    "speed": _speed,
    "ablation": _ablation,
}
