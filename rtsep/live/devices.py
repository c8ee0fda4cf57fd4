"""Finding sound devices, and deciding how to reach them."""

from __future__ import annotations

import ctypes
import ctypes.util
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

from rtsep.dsp.errors import InputError
from rtsep.live.jack_graph import CLIENT_NAME, is_monitor, open_probe, ports_of

JACK = "JACK"
DEFAULT_BLOCK_SIZE = 256
_USUAL_RATES_HZ = (44_100, 48_000, 88_200, 96_000, 192_000)
_STDERR = 2
# Inputs that repeat what the computer plays, as the systems and the usual drivers name them.
_LOOPBACK = re.compile(
    r"monitor of |\bmonitor$|loop[ _-]?back|stereo ?mix|what u hear|blackhole|soundflower"
    r"|cable output",
    re.IGNORECASE,
)
_CLIENT_NAME_IN_C = ctypes.create_string_buffer(CLIENT_NAME.encode())  # PortAudio keeps no copy

Side = Literal["input", "output"]


@dataclass(frozen=True)
class Device:
    index: int
    name: str
    api: str
    inputs: int
    outputs: int
    sample_rate: int
    default_for: tuple[Side, ...] = ()
    captures: tuple[str, ...] = ()  # on JACK, the port of each input
    monitor_of: str = ""  # on JACK, the device whose output these inputs repeat

    @property
    def is_loopback(self) -> bool:
        return bool(_LOOPBACK.search(self.name))

    def channels(self, side: Side) -> int:
        return self.inputs if side == "input" else self.outputs


@dataclass(frozen=True)
class Route:
    """Where sound comes from and goes to. A JACK client that connects nothing has no devices."""

    sample_rate: int
    source: Device | None = None
    sink: Device | None = None
    picks: tuple[int, ...] = ()  # the source's channel for each input, from 0
    block_size: int = 0  # 0 leaves it to the server
    own_ports: bool = False  # JACK itself, not PortAudio
    fits: bool = False  # the sink has a channel for every output

    @property
    def description(self) -> str:
        devices = [f"{d.name} ({d.api})" for d in (self.source, self.sink) if d]
        return " to ".join(dict.fromkeys(devices)) or JACK


@contextmanager
def quiet_libraries() -> Iterator[None]:
    """Hide the lines that ALSA and PortAudio print whenever a device refuses something."""
    original = os.dup(_STDERR)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), _STDERR)
    try:
        yield
    finally:
        os.dup2(original, _STDERR)
        os.close(original)


def portaudio_library() -> ctypes.CDLL:
    """The system's PortAudio, for the two functions that sounddevice does not declare."""
    return ctypes.CDLL(ctypes.util.find_library("portaudio") or "portaudio")


@cache
def load_portaudio() -> Any:
    """The sounddevice module. Importing it joins JACK, so the client's name must be set first."""
    with suppress(OSError, AttributeError):  # a PortAudio without JACK
        portaudio_library().PaJack_SetClientName(_CLIENT_NAME_IN_C)
    try:
        import sounddevice
    except OSError as error:
        raise InputError(
            "PortAudio is not installed: on Debian, run apt install libportaudio2"
        ) from error
    return sounddevice


def leave_portaudio() -> None:
    """Free the name that PortAudio holds on the JACK server."""
    load_portaudio()._terminate()


def list_devices() -> list[Device]:
    """The defaults are those of JACK if it runs, since it then holds the sound card."""
    sounddevice = load_portaudio()
    apis = sounddevice.query_hostapis()
    names = [JACK if api["name"].startswith(JACK) else api["name"] for api in apis]
    live = [index for index, api in enumerate(apis) if api["devices"]]
    if not live:
        return []
    ranked = sorted(live, key=lambda i: (names[i] != JACK, i != sounddevice.default.hostapi))
    preferred = apis[ranked[0]]
    sides: tuple[Side, ...] = ("input", "output")
    devices = [
        Device(
            index,
            found["name"],
            names[found["hostapi"]],
            found["max_input_channels"],
            found["max_output_channels"],
            round(found["default_samplerate"]),
            tuple(side for side in sides if preferred[f"default_{side}_device"] == index),
        )
        for index, found in enumerate(sounddevice.query_devices())
    ]
    return _with_monitors_apart(devices) if names[ranked[0]] == JACK else devices


def _with_monitors_apart(devices: list[Device]) -> list[Device]:
    """PortAudio counts a JACK card's monitor ports as inputs. They become a device of their own."""
    cards: list[Device] = []
    monitors: list[Device] = []
    with open_probe() as client:
        for device in devices:
            if device.api == JACK:
                ports = ports_of(client, device.name, is_output=True)
                own = tuple(port.name for port in ports if not is_monitor(port, device.name))
                if others := tuple(port.name for port in ports if port.name not in own):
                    index, name = len(devices) + len(monitors), f"{device.name} Monitor"
                    monitor = Device(index, name, JACK, len(others), 0, device.sample_rate)
                    monitors.append(replace(monitor, captures=others, monitor_of=device.name))
                sides = tuple(side for side in device.default_for if side == "output")
                device = replace(device, inputs=len(own), captures=own, default_for=sides)
            cards.append(device)
        physical = {port.name for port in client.get_ports(is_physical=True)}
    microphones = [card for card in cards if card.inputs and card.api == JACK]
    microphones.sort(key=lambda card: (card.is_loopback, card.captures[0] not in physical))
    for card in microphones[:1]:
        cards[card.index] = replace(card, default_for=("input", *card.default_for))
    return cards + monitors


def supported_rates(device: Device) -> list[int]:
    """Its own rate, and the usual ones that it takes. JACK has only one."""
    sounddevice = load_portaudio()
    side = "output" if device.outputs else "input"
    rates = {device.sample_rate}
    for rate in () if device.api == JACK else _USUAL_RATES_HZ:
        with suppress(sounddevice.PortAudioError), quiet_libraries():
            getattr(sounddevice, f"check_{side}_settings")(device.index, 1, samplerate=rate)
            rates.add(rate)
    return sorted(rates)


def find_device(devices: list[Device], wanted: str | None, side: Side) -> Device:
    """By number, by its whole name, or by a part that only one name has."""
    if wanted is None:
        found = [device for device in devices if side in device.default_for]
    elif wanted.isdecimal():
        found = [device for device in devices if device.index == int(wanted)]
    else:
        partly = [device for device in devices if wanted.casefold() in device.name.casefold()]
        partly = [device for device in partly if device.channels(side)] or partly
        whole = [d for d in partly if d.name.casefold() == wanted.casefold()]
        found = whole or [d for d in partly if not d.is_loopback] or partly
    if len(found) > 1:
        choices = ", ".join(f"{device.index} ({device.name}, {device.api})" for device in found)
        raise InputError(f"{wanted!r} fits several devices: give one number of {choices}")
    if not found and wanted is None:
        raise InputError(f"there is no audio {side}: connect a sound card, or start JACK")
    if not found:
        raise InputError(f"there is no device {wanted!r}: rtsep devices lists names and numbers")
    return found[0]


def check_loopback(source: Device, wanted: str | None, wanted_output: str | None) -> None:
    """An input that repeats an output is taken only if the user means just that."""
    is_named = wanted and (
        wanted != wanted_output or wanted.isdecimal() or _LOOPBACK.search(wanted)
    )
    if source.is_loopback and not is_named:
        raise InputError(
            f"the only input found is {source.name}, which repeats an output and would feed back: "
            "choose a card with enough inputs, or name this one, with --input-device"
        )


def plan_route(
    source: Device | None,
    sink: Device,
    picks: tuple[int, ...],
    outputs: int,
    sample_rate: int | None = None,
    block_size: int | None = None,
) -> Route:
    """Check that the devices can do the job. With no source, `picks` is empty."""
    on_jack = sink.api == JACK
    if source and source.api != sink.api:
        raise InputError(
            f"the input is on {source.api} and the output on {sink.api}: "
            "choose two devices of one system from rtsep devices"
        )
    if source and max(picks) >= source.inputs:
        raise InputError(
            f"too few inputs: {source.name} has {source.inputs} input(s), but channel "
            f"{max(picks) + 1} is needed: choose another --input-device, --input-channels or "
            "--format, or --play a file" + (", or patch by hand with --jack" if on_jack else "")
        )
    if on_jack:
        check_jack_settings(sink.sample_rate, sample_rate, block_size)
        fits = outputs <= sink.outputs
        return Route(sink.sample_rate, source, sink, picks, own_ports=True, fits=fits)
    if outputs > sink.outputs:
        raise InputError(
            f"{sink.name} has {sink.outputs} output(s), but {outputs} are needed: choose another "
            "--output-device, a lower --order or --outputs binaural, or start JACK"
        )
    rate = sample_rate or (source or sink).sample_rate
    return Route(rate, source, sink, picks, block_size or DEFAULT_BLOCK_SIZE, fits=True)


def check_jack_settings(jack_rate: int, sample_rate: int | None, block_size: int | None) -> None:
    if sample_rate not in (None, jack_rate) or block_size:
        raise InputError(
            f"JACK runs at {jack_rate} Hz with a period of its own: "
            "leave out --sample-rate and --block-size, and set them in JACK"
        )
