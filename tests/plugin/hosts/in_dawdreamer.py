"""BUNDLE FOLDER ORDER: runs FOLDER/in.npy through DawDreamer, into FOLDER/out.npz."""

import sys
from pathlib import Path

import dawdreamer
import numpy as np

RATE = 48_000
bundle, folder, order = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
sound, channels = np.load(folder / "in.npy"), (order + 1) ** 2
engine = dawdreamer.RenderEngine(RATE, 480)
plugin = engine.make_plugin_processor("rtsep", bundle)
player = engine.make_playback_processor("player", np.ascontiguousarray(sound.T))
engine.load_graph([(player, []), (plugin, ["player"])])


def render():
    engine.render(len(sound) / RATE)
    return engine.get_audio().T[:, :channels]  # it cannot narrow a plug-in that has two buses


out = {"plain": render(), "again": render(), "latency": plugin.get_latency_samples()}
places = {row["name"]: row["index"] for row in plugin.get_parameters_description()}
for name, share in {"Latency": 1 / 3, "Object 1 mute": 1, "Rotation yaw": 0.75}.items():
    plugin.set_parameter(places[name], share)
np.savez(folder / "out.npz", edited=render(), **out)
