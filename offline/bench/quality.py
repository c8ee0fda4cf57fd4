"""Separation and the depth of a mute on a synthesised stage, blind and after a sound check."""

from __future__ import annotations

import numpy as np

from rtsep.dsp.control.parameters import MAX_OBJECTS, ROOT
from rtsep.dsp.engine.settings import Settings
from rtsep.dsp.engine.stream import Stream
from rtsep.offline.scenes.demo import Scene
from rtsep.offline.scenes.stage import Stage, stage_scene
from rtsep.offline.scoring.isolation import best_stems, mute_depth_db, sdr_table
from rtsep.offline.soundcheck.teaching import give_lesson


def quality(scene: Scene) -> list[list[str]]:
    """The stage is as long as the benchmark's scene."""
    stage = stage_scene(len(scene.mix) / scene.sample_rate, scene.sample_rate)
    teacher = Stream(Settings(stage.sample_rate, 1))
    for number, player in enumerate(stage.players, 1):
        give_lesson(teacher, number, [player.solo])
    rows = [["On a stage, live mode, in dB", *(player.name for player in stage.players), "mean"]]
    for how, venue in (("blind", None), ("taught", teacher.save_venue())):
        for figure, values in zip(("SDR", "mute"), _measure(stage, venue), strict=True):
            rows.append([f"{figure}, {how}", *(f"{x:z.1f}" for x in (*values, values.mean()))])
    return rows


def _measure(stage: Stage, venue: bytes | None) -> tuple[np.ndarray, np.ndarray]:
    """Each player's SDR and mute. Taught, player N must be object N; blind, the best one counts."""
    dry = np.stack([player.dry for player in stage.players], axis=1)
    table = sdr_table(dry, _run(stage, venue)[1][:, :MAX_OBJECTS], stage.sample_rate)
    chosen = np.arange(len(table)) if venue else best_stems(table)
    depths = [
        mute_depth_db(player.image, stage.mix - _run(stage, venue, index + 1)[0], stage.sample_rate)
        for player, index in zip(stage.players, map(int, chosen), strict=True)
    ]
    return table[np.arange(len(table)), chosen], np.array(depths)


def _run(stage: Stage, venue: bytes | None, muted: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """First order and the stems, in time with the mix."""
    engine = Stream(Settings(stage.sample_rate, 1))
    if venue:
        engine.load_venue(venue)
    if muted:
        engine.controls.set(f"{ROOT}/object/{muted}/mute", 1)
    field, stems = engine.process(np.pad(stage.mix, ((0, engine.latency), (0, 0))))
    return field[engine.latency :], stems[engine.latency :]
