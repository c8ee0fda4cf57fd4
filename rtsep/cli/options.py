"""Options that several commands share. Each command states its own default."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from rtsep.dsp.control.parameters import MAX_OBJECTS
from rtsep.dsp.errors import InputError

_INPUT, _ENGINE = "Input", "Engine"


def option(flag: str, metavar: str, panel: str, help: str) -> typer.models.OptionInfo:
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel=panel)


Order = Annotated[int, option("--order", "1..7", _ENGINE, "Ambisonic order of the output.")]
Sources = Annotated[
    str, option("--sources", "auto|N", _ENGINE, f"How many objects, up to {MAX_OBJECTS}.")
]
Latency = Annotated[
    str, option("--latency", "NAME", _ENGINE, "minimal, low, normal or high: 5, 21, 43 or 85 ms.")
]
Preset = Annotated[
    Path | None, option("--preset", "FILE", _ENGINE, "Parameter values to start with, in TOML.")
]
Venue = Annotated[
    Path | None, option("--venue", "FILE", _ENGINE, "The sources that a sound check has taught.")
]
Format = Annotated[
    str,
    option("--format", "NAME", _INPUT, "auto, ambix, n3d, fuma, aformat, stereo or mono."),
]
Microphone = Annotated[
    str | None,
    option(
        "--microphone",
        "NAME",
        _INPUT,
        "For A-format: ambeo, tetramic, h3-vr, sps200, nt-sf1, or the capsules' radius in mm.",
    ),
]
Mounting = Annotated[
    str | None, option("--mounting", "NAME", _INPUT, "upright, inverted or endfire.")
]
InputChannels = Annotated[
    str | None,
    option("--input-channels", "LIST", _INPUT, "The channels to use, from 1: 3,4,5,6 or 3-6."),
]
AudioTrack = Annotated[
    int | None,
    option("--audio-track", "N", _INPUT, "Which sound track of a video, if not the Ambisonic one."),
]
Join = Annotated[
    str,
    option(
        "--join",
        "HOW",
        _INPUT,
        "Several files as one take: auto, parts (end to end), channels (side by side) or never.",
    ),
]
Sofa = Annotated[
    Path | None,
    typer.Option("--sofa", metavar="FILE", help="The head for headphones, if not the built-in."),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace outputs that exist.")]


def parse_sources(text: str) -> int | Literal["auto"]:
    """The value of --sources."""
    if text.lower() == "auto":
        return "auto"
    if text not in [str(count) for count in range(1, MAX_OBJECTS + 1)]:
        raise InputError(f"--sources takes auto or a number from 1 to {MAX_OBJECTS}, not {text!r}")
    return int(text)


def parse_channels(text: str | None) -> tuple[int, ...] | None:
    """The value of --input-channels, as numbers that count from 1."""
    if text is None:
        return None
    channels: list[int] = []
    for part in text.split(","):
        ends = [end.strip() for end in part.split("-", 1)]
        valid = all(end.isdecimal() and len(end) <= 4 for end in ends)
        if not valid or not 0 < int(ends[0]) <= int(ends[-1]):
            raise InputError(f"--input-channels takes a list like 3,4,5,6 or 3-6, not {text!r}")
        channels += range(int(ends[0]), int(ends[-1]) + 1)
    if len(set(channels)) < len(channels):
        raise InputError(f"--input-channels {text} names a channel twice: name each once")
    return tuple(channels)
