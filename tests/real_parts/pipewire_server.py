"""A private PipeWire with a mock stereo card, which programs reach through its JACK library."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from real_parts import TETHER, require, wait_for
from real_parts.jack_server import RATE, Graph

CARD = "Stereo Card"
_CONFIGURATION = f"""
context.properties = {{
    core.daemon = true  core.name = pipewire-0  support.dbus = false  mem.warn-mlock = false
    default.clock.rate = {RATE}  default.clock.quantum = 1024  default.clock.min-quantum = 1024
}}
context.spa-libs = {{
    audio.convert.* = audioconvert/libspa-audioconvert
    audiotestsrc = audiotestsrc/libspa-audiotestsrc
    support.* = support/libspa-support
}}
context.modules = [
    {{ name = libpipewire-module-protocol-native }}
    {{ name = libpipewire-module-metadata }}
    {{ name = libpipewire-module-spa-node-factory }}
    {{ name = libpipewire-module-client-node }}
    {{ name = libpipewire-module-access }}
    {{ name = libpipewire-module-adapter }}
    {{ name = libpipewire-module-link-factory }}
]
context.objects = [
    {{ factory = spa-node-factory args = {{
        factory.name = support.node.driver  node.name = clock  node.group = pipewire.dummy
        priority.driver = 20000
    }} }}
    {{ factory = adapter args = {{
        factory.name = support.null-audio-sink  node.name = card-out  node.description = "{CARD}"
        media.class = Audio/Sink  audio.position = [ FL FR ]
        adapter.auto-port-config = {{ mode = dsp  monitor = true  position = preserve }}
    }} }}
    {{ factory = adapter args = {{
        factory.name = audiotestsrc  node.name = card-in  node.description = "{CARD}"
        media.class = Audio/Source  audio.position = [ FL FR ]
        node.param.Props = {{ live = false  volume = 0.01 }}
        adapter.auto-port-config = {{ mode = dsp  position = preserve }}
    }} }}
]
"""


class PipeWireServer(Graph):
    """The card's two inputs carry a tone. Its two outputs come back on its monitor ports."""

    def __init__(self):
        require("pipewire", "pw-jack", "pw-metadata", "jack_lsp", "portaudio")
        self._folder = Path(tempfile.mkdtemp())  # short, since it holds a socket
        (self._folder / "card.conf").write_text(_CONFIGURATION)
        libraries = subprocess.check_output(["pw-jack", "printenv", "LD_LIBRARY_PATH"], text=True)
        self.environment = os.environ | {
            "PIPEWIRE_RUNTIME_DIR": str(self._folder),
            "PIPEWIRE_REMOTE": "pipewire-0",
            "LD_LIBRARY_PATH": libraries.strip(),
            "DISABLE_RTKIT": "1",
        }
        self.process = subprocess.Popen(
            [*TETHER, "pipewire", "-c", self._folder / "card.conf"],
            env=self.environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        wait_for(lambda: self.process.poll() is not None or len(self.connections()) == 6, "a card")
        assert self.process.poll() is None, "pipewire did not start"

    def force_rate(self, rate):
        self.run("pw-metadata", "-n", "settings", 0, "clock.force-rate", rate)

    @contextmanager
    def tap(self, port):
        """A function that gives all that `port` has put out. A process has only one libjack."""
        sound = self._folder / "tap"
        with sound.open("wb") as file:
            command = [*TETHER, sys.executable, Path(__file__).with_name("tap.py"), port]
            process = subprocess.Popen(
                command, env=self.environment, stdin=subprocess.PIPE, stdout=file
            )
        with process:
            wait_for(lambda: sound.stat().st_size and self.connections().get("tap:in"), "the tap")
            yield lambda: np.fromfile(sound, np.float32)

    def __exit__(self, *_):
        super().__exit__()
        shutil.rmtree(self._folder)
