"""The sound check of `rtsep demo`: one player of a stage is muted, blind and taught."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from rtsep.dsp.control.parameters import MAX_OBJECTS
from rtsep.offline.rendering.job import Job, Observer
from rtsep.offline.rendering.pipeline import run_job
from rtsep.offline.scenes.files import write_ambix, write_for_headphones
from rtsep.offline.scenes.stage import SEATS_DEG, Stage, stage_scene
from rtsep.offline.scoring.isolation import best_stems, mute_depth_db, sdr_table
from rtsep.offline.soundcheck.job import SoundCheck
from rtsep.offline.soundcheck.teaching import run_sound_check

MUTED = "flute"
_SOLOS = tuple(f"check-{number}.wav" for number in range(1, len(SEATS_DEG) + 1))
FILES = ("stage.wav", *_SOLOS, "hall.venue", "all.wav", "mute-blind.wav", "mute-taught.wav")


class Mutes(NamedTuple):
    """How far the muted player goes down."""

    blind_db: float
    taught_db: float


def show_sound_check(folder: Path, observer: Observer, seconds: float) -> Mutes:
    """Write FILES, among others. Both mutes are in live mode, as an audience would hear them."""
    stage, index = stage_scene(seconds), list(SEATS_DEG).index(MUTED)
    folder.mkdir()
    write_ambix(folder / "stage.wav", stage.mix, stage.sample_rate)
    write_for_headphones(folder / "all.wav", stage.mix, stage.sample_rate)
    for name, player in zip(_SOLOS, stage.players, strict=True):
        write_ambix(folder / name, player.solo, stage.sample_rate)
    solos, venue = tuple(folder / name for name in _SOLOS), folder / "hall.venue"
    run_sound_check(SoundCheck(solos, venue, names=dict(enumerate(SEATS_DEG, 1))), observer)

    def depth_db(name: str, number: int, venue: Path | None) -> float:
        preset, field = folder / f"{name}.toml", folder / f"{name}-field.wav"
        preset.write_text(f"version = 1\n[object.{number}]\nmute = true\n", encoding="utf-8")
        job = Job((folder / "stage.wav",), field, 1, mode="live", preset=preset, venue=venue)
        run_job(job, observer)
        rest = soundfile.read(field, dtype="float32")[0]
        write_for_headphones(folder / f"{name}.wav", rest, stage.sample_rate)
        return mute_depth_db(stage.players[index].image, stage.mix - rest, stage.sample_rate)

    blind_number = _blind_numbers(stage, folder, observer)[index]
    return Mutes(
        depth_db("mute-blind", blind_number, None), depth_db("mute-taught", index + 1, venue)
    )


def _blind_numbers(stage: Stage, folder: Path, observer: Observer) -> list[int]:
    """The object that holds each player best, as someone would find by soloing each."""
    job = Job((folder / "stage.wav",), folder / "field.wav", 1, mode="live", stems=folder)
    stems = np.zeros((len(stage.mix), MAX_OBJECTS))
    for number in run_job(job, observer).objects:
        stems[:, number - 1] = soundfile.read(folder / f"object-{number:02}.wav")[0]
    dry = np.stack([player.dry for player in stage.players], axis=1)
    return [int(index) + 1 for index in best_stems(sdr_table(dry, stems, stage.sample_rate))]
