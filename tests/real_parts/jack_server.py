"""A private JACK server on the dummy driver, and a probe that feeds and records a client."""

import os
import subprocess
from contextlib import contextmanager

import numpy as np

from real_parts import TETHER, require, wait_for

RATE = 48_000


class Graph:
    """A server's `process`, and the `environment` in which JACK's programs find it."""

    def run(self, *command):
        return subprocess.check_output(list(map(str, command)), env=self.environment, text=True)

    def connections(self):
        """Every port, with the ports that it is connected to."""
        listing = subprocess.run(
            ["jack_lsp", "-c"], env=self.environment, capture_output=True, text=True
        )
        ports = {}
        for line in listing.stdout.splitlines():
            if line.startswith(" "):
                ports[next(reversed(ports))].append(line.strip())
            else:
                ports[line] = []
        return ports

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait()


class JackServer(Graph):
    """In synchronous mode a late client holds up the graph, so that no sample is ever lost."""

    def __init__(self, label, inputs=4, outputs=16, period=256, synchronous=True):
        require("jackd", "portaudio")
        # JACK has room for eight server names, and only reclaims one that is used again.
        self.name = f"rtsep-{label}{os.environ.get('RTSEP_JACK_SUFFIX', '')}"
        self.environment = os.environ | {
            "JACK_DEFAULT_SERVER": self.name,
            "JACK_NO_START_SERVER": "1",
            "JACK_NO_AUDIO_RESERVATION": "1",
        }
        mode = "-S -t 5000" if synchronous else ""
        command = f"jackd -n {self.name} -R {mode} -d dummy -r {RATE} -p {period}"
        self.process = subprocess.Popen(
            [*TETHER, *command.split(), "-C", str(inputs), "-P", str(outputs)],
            env=self.environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        wait_for(lambda: self.process.poll() is not None or self.connections(), "jackd")
        assert self.process.poll() is None, f"jackd did not start: is {self.name} running already?"


class Probe:
    """Plays `signal` in a loop into rtsep, and records its first `channels` outputs.

    Frame n of the recording left rtsep in the cycle in which frame n of the loop went in. An action
    in `cues` runs before the cycle that holds its frame, and the graph waits for it.
    """

    def __init__(self, server, signal, channels):
        import jack

        self.cues = {}
        self.frames = 0
        self._signal, self._blocks, self._is_fed = np.float32(signal), [], False
        self._running = False
        self._feeder, self._listener = (
            jack.Client(name, servername=server.name, no_start_server=True)
            for name in ("feeder", "listener")
        )
        self._feeder.set_process_callback(self._feed)
        self._listener.set_process_callback(self._listen)
        feeds = [self._feeder.outports.register(f"o{n}") for n in range(signal.shape[1])]
        taps = [self._listener.inports.register(f"i{n}") for n in range(channels)]
        self._feeder.activate()
        self._listener.activate()
        for index, port in enumerate(feeds):
            self._feeder.connect(port, f"rtsep:in_{index}")
        for index, port in enumerate(taps):
            self._listener.connect(f"rtsep:out_{index}", port)
        patched = self._feeder.frame_time + 2 * self._feeder.blocksize
        wait_for(lambda: self._feeder.last_frame_time > patched, "the new connections")
        self._running = True

    def _feed(self, frames):
        self._is_fed = self._running
        for frame in [frame for frame in self.cues if frame < self.frames + frames]:
            self.cues.pop(frame)()
        block = self._signal.take(range(self.frames, self.frames + frames), axis=0, mode="wrap")
        for port, samples in zip(self._feeder.outports, block.T, strict=True):
            port.get_array()[:] = samples if self._is_fed else 0

    def _listen(self, frames):
        if self._is_fed:
            self._blocks.append(np.stack([port.get_array() for port in self._listener.inports], 1))
            self.frames += frames

    def recording(self, frames=0):
        """All that has come out, once that is at least `frames`."""
        wait_for(lambda: self.frames >= frames, "the recording", 60 + 4 * frames / RATE)
        return np.concatenate(self._blocks[:])

    def next(self, seconds, skip_s=0.0):
        """The coming `seconds` of output, after `skip_s`."""
        start = self.frames + round(skip_s * RATE)
        end = start + round(seconds * RATE)
        return self.recording(end)[start:end]

    def close(self):
        self._feeder.close()
        self._listener.close()


@contextmanager
def probe(server, signal, channels):
    attached = Probe(server, signal, channels)
    try:
        yield attached
    finally:
        attached.close()
