"""The engine on JACK ports of its own, however few channels the sound card has."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rtsep.dsp.errors import InputError
from rtsep.dsp.runtime.handle import Handle, reader
from rtsep.dsp.runtime.pointers import c_function, call_c
from rtsep.live.audio.cycle import EXAMPLE, UNROUTED, State, run_cycle
from rtsep.live.devices import Route
from rtsep.live.jack_graph import load_jack, open_client, ports_of


class _Client(NamedTuple):
    state: State
    get_buffer: int  # the address of jack_port_get_buffer
    input_ports: np.ndarray
    output_ports: np.ndarray


_client_at = reader(_Client(EXAMPLE, 0, np.zeros(1, np.intp), np.zeros(1, np.intp)))


def _callback(frames: int, user: int) -> int:
    client = _client_at(user)
    for channel, port in enumerate(client.input_ports):
        client.state.input_at[channel] = call_c(client.get_buffer, (port, frames))
    for channel, port in enumerate(client.output_ports):
        client.state.output_at[channel] = call_c(client.get_buffer, (port, frames))
    run_cycle(client.state, frames, 1, 1)
    return 0


class JackHost:
    """Ports are named as PortAudio names them, so that a saved patchbay fits both hosts."""

    def __init__(self, route: Route, state: State) -> None:
        self._jack = jack = load_jack()
        self._client = client = open_client()
        self._route, self._first_ear = route, state.routes.binaural
        self.name, self.dropouts, self.is_alive = client.name, 0, True
        try:
            for index in range(0 if len(state.playback.samples) else len(state.input_at)):
                client.inports.register(f"in_{index}")
            for index in range(len(state.output_at)):
                client.outports.register(f"out_{index}")
        except jack.JackError as error:
            client.close()
            raise InputError("JACK has no ports left: start it with a larger --port-max") from error

        def address(pointer: Any) -> int:
            return int(jack._ffi.cast("uintptr_t", pointer))

        inputs, outputs = (
            np.array([address(port._ptr) for port in ports], np.intp)
            for ports in (client.inports, client.outports)
        )
        get_buffer = address(jack._lib.jack_port_get_buffer)
        self._handle = Handle(_Client(state, get_buffer, inputs, outputs))
        self._callback = c_function(_callback, "int32(uint32, intp)")
        jack._lib.jack_set_process_callback(
            client._ptr,
            jack._ffi.cast("JackProcessCallback", self._callback.address),
            jack._ffi.cast("void *", self._handle.address),
        )
        client.set_xrun_callback(self._count_dropout)  # these two come on another thread
        client.set_shutdown_callback(self._note_shutdown)

    def start(self) -> None:
        """Of outputs that do not fit the card, only the headphones are connected."""
        client, route = self._client, self._route
        client.activate()
        links: list[tuple[Any, Any]] = []
        if route.source:
            captures = [route.source.captures[pick] for pick in route.picks]
            links += zip(captures, client.inports, strict=True)
        if route.sink and (route.fits or self._first_ear != UNROUTED):
            feeds = client.outports[:] if route.fits else client.outports[self._first_ear :][:2]
            links += zip(feeds, ports_of(client, route.sink.name, is_input=True), strict=False)
        try:
            for link in links:
                client.connect(*link)
        except self._jack.JackError as error:
            raise InputError(
                f"JACK does not connect {route.description}: patch by hand with --jack"
            ) from error

    @property
    def load(self) -> float:
        return self._client.cpu_load() / 100

    @property
    def latency_s(self) -> float:
        """Two periods, the least that a round trip through a JACK sound card takes."""
        return 2 * self._client.blocksize / self._client.samplerate

    def close(self) -> None:
        self._client.deactivate()
        self._client.close()

    def _count_dropout(self, late_us: float) -> None:
        self.dropouts += 1

    def _note_shutdown(self, status: object, reason: str) -> None:
        self.is_alive = False
