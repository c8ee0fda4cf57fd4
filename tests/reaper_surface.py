"""A model of what REAPER's OSC surface sends about effects, by csurf_osc.cpp in REAPER's SDK.

It knows nothing of rtsep. As there, the current track is the master, number 0, since nothing
selects another; a pattern is used only if it has as many wildcards as there are numbers to fill
in; and a value is not sent twice.
"""

import re
from dataclasses import dataclass

import numpy as np


@dataclass
class Effect:
    name: str
    values: list  # from 0 to 1


def load_jsfx(text):
    """The effect, and each slider's index and range by its label."""
    lines = re.findall(r"^slider(\d+):(\S+)<(\S+?),(\S+?),.*>([\w ]+?)(?: \(.*)?$", text, re.M)
    ranges = {label: (int(n) - 1, float(low), float(high)) for n, _, low, high, label in lines}
    shares = [(float(v) - float(low)) / (float(high) - float(low)) for _, v, low, high, _ in lines]
    bypass_wet_delta = [0.0, 1.0, 0.0]
    return Effect(re.search(r"^desc:(.*)", text, re.M)[1], shares + bypass_wet_delta), ranges


class Surface:
    """`tracks` holds each track's effects, the master's first."""

    def __init__(self, pattern_file, tracks, send):
        rows = [line.split() for line in pattern_file.splitlines() if not line.startswith("#")]
        self._patterns = {row[0]: row[1:] for row in rows if row}
        assert self._patterns.get("DEVICE_TRACK_FOLLOWS", ["DEVICE"]) == ["DEVICE"]
        self._track_count, self._effect_count, self._value_count = (
            int(self._patterns.get(f"DEVICE_{key}_COUNT", [0])[0]) or default
            for key, default in (("TRACK", 8), ("FX", 8), ("FX_PARAM", 16))
        )
        self.tracks, self.send, self._last = tracks, send, {}

    def tracks_changed(self):
        """SetTrackListChange, which also follows opening a project and any change of effects."""
        for track in range(self._track_count + 1):
            effects = self.tracks[track] if track < len(self.tracks) else []
            for slot in range(self._effect_count):
                effect = effects[slot] if slot < len(effects) else Effect("", [])
                places = [(track, slot + 1)] if track else [(), (1,)] if not slot else [(slot + 1,)]
                values = (effect.values + [0.0] * self._value_count)[: self._value_count]
                for place in places:
                    self._report("FX_NAME", "s", place, effect.name)
                    for number, value in enumerate(values, 1):
                        self._report("FX_PARAM_VALUE", "n", (*place, number), value)

    def move(self, track, slot, index, value):
        """CSURF_EXT_SETFXPARAM, which minds the count of tracks but not that of effects."""
        self.tracks[track][slot].values[index] = value
        if index < self._value_count and (track, slot) == (0, 0):
            self._report("FX_PARAM_VALUE", "n", (index + 1,), value)
        if index < self._value_count and 0 < track <= self._track_count:
            self._report("FX_PARAM_VALUE", "n", (track, slot + 1, index + 1), value)

    def _report(self, key, kind, numbers, value):
        value = value if kind == "s" else float(np.float32(value))
        for pattern in self._patterns.get(key, []):
            if pattern[0] == kind and pattern.count("@") == len(numbers):
                address = pattern[1:].replace("@", "{}").format(*numbers)
                if self._last.get(address) != value:
                    self._last[address] = value
                    self.send(address, value)
