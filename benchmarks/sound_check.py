"""What a sound check is worth when it is short, noisy, at another rate, long ago, or given live.

Each scene is a folder with mix.wav (AmbiX, 48 kHz), check-N.wav for each source alone, and
truth.npz, whose `direct` holds the dry sources and `images` their parts of the mix.
Usage: PYTHONPATH=tests python benchmarks/sound_check.py SCENE... [--only CASE...]
"""

import argparse
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
import soxr
from real_parts.jack_server import RATE, JackServer, probe
from real_parts.live_process import Live
from scenes import diffuse_noise, talker
from scipy.signal import oaconvolve

import rtsep
from rtsep.dsp.engine.settings import Settings
from rtsep.dsp.engine.stream import Stream
from rtsep.offline.scoring.isolation import best_stems, mute_depth_db, sdr_table

CHATTER_DB = -20
SHOW_S = 1800


class Scene:
    def __init__(self, folder):
        truth = np.load(folder / "truth.npz")
        self.dry, self.images = truth["direct"].T, truth["images"]
        self.mix = soundfile.read(folder / "mix.wav", dtype="float32")[0]
        self.solos = [soundfile.read(path)[0] for path in sorted(folder.glob("check-*.wav"))]

    def figures(self, play, is_taught=True):
        """Mean SDR and mute. `play(number)` mutes that object, or none for 0, as `played` does."""
        table = sdr_table(self.dry, play(0)[1][:, :8], RATE)
        chosen = np.arange(len(table)) if is_taught else best_stems(table)
        depths = [
            mute_depth_db(image, self.mix - play(index + 1)[0], RATE)
            for image, index in zip(self.images, chosen, strict=True)
        ]
        return table[np.arange(len(table)), chosen].mean(), np.mean(depths)

    def played(self, engine, muted):
        """First order and the stems, in time with the mix."""
        for number in range(1, 9):
            engine.controls.set(f"/rtsep/object/{number}/mute", number == muted)
        padded = np.pad(self.mix, ((0, engine.latency), (0, 0)))
        return [output[engine.latency :] for output in engine.process(padded)]


def venue_of(solos, rate=RATE):
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        paths = [f"{scratch}/{number}.wav" for number in range(len(solos))]
        for path, solo in zip(paths, solos, strict=True):
            soundfile.write(path, solo, rate, "FLOAT")
        rtsep.teach(paths, f"{scratch}/venue", format="ambix")
        return Path(scratch, "venue").read_bytes()


def new_engine(venue):
    engine = Stream(Settings(RATE, 1))
    if venue:
        engine.load_venue(venue)
    return engine


def from_venue(scene, venue):
    return scene.figures(lambda muted: scene.played(new_engine(venue), muted), bool(venue))


def with_chatter(solo):
    """Four talkers behind the microphone, each with as much reverberation as direct sound."""
    chatter = np.zeros_like(solo)
    for seed, azimuth in enumerate(np.radians([110, 160, -150, -100])):
        response = diffuse_noise(seed, RATE) * np.logspace(0, -3, RATE)[:, None]
        response /= np.linalg.norm(response[:, 0])
        response[0] = 1, np.sin(azimuth), 0, np.cos(azimuth)
        voice = talker(seed, len(solo) / RATE + 1, RATE)
        chatter += oaconvolve(voice[:, None], response, axes=0)[: len(solo)]
    return solo + chatter * 10 ** (CHATTER_DB / 20) * solo[:, 0].std() / chatter[:, 0].std()


def after_a_show(scene):
    """The mix is looped, and one engine plays on through all the scored rounds."""
    engine = new_engine(venue_of(scene.solos))
    while engine.frames < SHOW_S * RATE:
        scene.played(engine, 0)
    return scene.figures(partial(scene.played, engine))


def through_jack(scene):
    """Taught, muted and scored on air. Each round of the mix starts from the saved sound check."""
    pause, pieces, cues = np.zeros((RATE, 4)), [], {}

    def cue(*messages):
        frame = sum(map(len, pieces))
        cues[frame] = lambda: [live.set(f"/rtsep/{path}", value) for path, value in messages]
        return frame

    for number, solo in enumerate(scene.solos, 1):
        pieces.append(pause)
        cue((f"object/{number}/teach", 1))
        pieces.append(solo)
        cue((f"object/{number}/teach", 0))
    pieces.append(pause)
    cue(("venue/save", "hall"))
    starts = []
    for muted in range(len(scene.solos) + 1):
        if muted:
            cue(("venue/load", "hall"), ("object/*/mute", 0), (f"object/{muted}/mute", 1))
        starts.append(sum(map(len, pieces)) + len(pause))
        pieces += [pause, scene.mix, pause]
    signal = np.vstack(pieces)
    with (
        tempfile.TemporaryDirectory() as scratch,
        JackServer("check") as server,
        Live(server, "--order", 1, "--outputs", "hoa,objects", "--preset-folder", scratch) as live,
        probe(server, signal, 12) as attached,
    ):
        attached.cues.update(cues)
        heard = attached.recording(len(signal))[live.latency :]
    return scene.figures(lambda n: np.hsplit(heard[starts[n] :][: len(scene.mix)], [4]))


CASES = {
    "blind": lambda scene: from_venue(scene, None),
    "taught": lambda scene: from_venue(scene, venue_of(scene.solos)),
    "5s": lambda scene: from_venue(scene, venue_of([solo[: 5 * RATE] for solo in scene.solos])),
    "chatter": lambda scene: from_venue(scene, venue_of(list(map(with_chatter, scene.solos)))),
    "44.1kHz": lambda scene: from_venue(
        scene, venue_of([soxr.resample(solo, RATE, 44_100) for solo in scene.solos], 44_100)
    ),
    "jack": through_jack,
    "30min": after_a_show,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="+", type=Path)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    arguments = parser.parse_args()
    for folder in arguments.scenes:
        for case in arguments.only:
            sdr_db, mute_db = CASES[case](Scene(folder))
            print(f"{folder.name} {case}: SDR {sdr_db:.2f} dB, mute {mute_db:.2f} dB", flush=True)
