"""For REAPER: a plug-in that is all sliders, and the pattern file that sends them out."""

from __future__ import annotations

from rtsep.dsp.control.parameters import ADDRESSES
from rtsep.osc.dialects.normalized import PLUGIN_NAME, SLIDERS
from rtsep.osc.dialects.reaper import TRACK


def pattern_file() -> str:
    return f"""\
# Sends the sliders of the "{PLUGIN_NAME}" JSFX to rtsep.
# Put that plug-in first on track 1: the surface looks at nothing else.

DEVICE_TRACK_COUNT 1
DEVICE_SEND_COUNT 0
DEVICE_RECEIVE_COUNT 0
DEVICE_FX_COUNT 1
DEVICE_FX_PARAM_COUNT {len(SLIDERS)}
DEVICE_FX_INST_PARAM_COUNT 0
DEVICE_MARKER_COUNT 0
DEVICE_REGION_COUNT 0

REAPER_TRACK_FOLLOWS REAPER
DEVICE_TRACK_FOLLOWS DEVICE
DEVICE_TRACK_BANK_FOLLOWS DEVICE
DEVICE_FX_FOLLOWS DEVICE

# With fewer wildcards, REAPER would report the master track in place of track 1.
FX_NAME s{TRACK}@/fx/@/name
FX_PARAM_VALUE n{TRACK}@/fx/@/slider/@
"""


def _slider(index: int, address: str) -> str:
    parameter, number = ADDRESSES[address]
    label = (f"Object {number} " if number else "") + parameter.path.replace("/", " ")
    unit = f" ({parameter.unit})" if parameter.unit else ""
    step = "1{off,on}" if parameter.kind == "toggle" else "0.1" if parameter.unit else "0.01"
    scale = f"{parameter.default:g}<{parameter.minimum:g},{parameter.maximum:g},{step}>"
    return f"slider{index}:{scale}{label.capitalize()}{unit}"


def plugin() -> str:
    sliders = "\n".join(_slider(index, address) for index, address in enumerate(SLIDERS, 1))
    return f"""\
desc:{PLUGIN_NAME}
// Leaves the audio alone. Its sliders reach rtsep through rtsep.ReaperOSC.

{sliders}

in_pin:none
out_pin:none

@init
ext_noinit = 1;
"""
