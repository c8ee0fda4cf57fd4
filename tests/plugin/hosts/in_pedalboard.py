"""BUNDLE FOLDER ORDER: runs FOLDER/in.npy through pedalboard, into FOLDER/out.npz."""

import sys
from pathlib import Path

import numpy as np
import pedalboard

RATE = 48_000
bundle, folder, order = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
sound = np.load(folder / "in.npy")
rows = np.zeros(((order + 1) ** 2, len(sound)), np.float32)  # it has as many outputs as inputs
rows[:4] = sound.T

plugin = pedalboard.load_plugin(bundle)
plain = plugin(rows, RATE).T
plugin.latency, plugin.object_1_mute, plugin.rotation_yaw_degrees = "Low", True, 90
other = pedalboard.load_plugin(bundle)
other.raw_state = plugin.raw_state
np.savez(folder / "out.npz", plain=plain, restored=other(rows, RATE).T)
