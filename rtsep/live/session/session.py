"""One live session: the engine, its audio host, and the threads that serve them."""

from __future__ import annotations

import shlex
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from rtsep.dsp.control.parameters import MAX_OBJECTS
from rtsep.dsp.engine.processor import STEM_CHANNELS, Processor, process
from rtsep.dsp.errors import InputError
from rtsep.dsp.runtime.handle import Handle
from rtsep.dsp.runtime.pointers import kernel_address
from rtsep.dsp.spatial.binaural import binaural_decoder, delay_samples
from rtsep.dsp.spatial.head import Hrirs
from rtsep.dsp.spatial.limiter import CEILING
from rtsep.live.audio import cycle, runaway
from rtsep.live.audio.headphones import decode_at
from rtsep.live.audio.memory import lock_memory
from rtsep.live.audio.meter import FLOOR_DB, levels_db
from rtsep.live.audio.ring import new_ring
from rtsep.live.devices.jack_host import JackHost
from rtsep.live.devices.portaudio_host import PortAudioHost
from rtsep.live.rig.options import LiveOptions
from rtsep.live.rig.plan import Rig
from rtsep.live.session import capsules, loudness, recorder
from rtsep.live.session.player import Player
from rtsep.live.session.sound_check import LiveSoundCheck
from rtsep.live.session.status import SILENT_AFTER_S, Status, loudest_by_name, signal_warnings
from rtsep.live.session.worker import Worker
from rtsep.mixer.mixer import Mixer, Values
from rtsep.mixer.presets import PresetFolder
from rtsep.offline.control.preset import MIX_ADDRESSES
from rtsep.osc.router import Router

_LEARNER_REST_S = 0.005
_PLAYER_REST_S = 0.2
_FADE_OUT_S = 1.0  # at most
_CLOSE_S = 4.0  # for the host to let go; leaving sooner would stall a busy JACK server
_NEW_RATE_SHOWN_S = 30
_PERMISSIONS = {  # without which these systems deliver zeros, and no error
    "darwin": "System Settings > Privacy & Security",
    "win32": "Settings > Privacy & security",
}
_MUTED = (
    "the level ran away, and the {} are muted: break the feedback or lower the gain, "
    "then press Resume on the page or Enter in the terminal, or send /rtsep/resume"
)
_FAILURES = {
    "learner": "the learner has stopped ({}): the sound goes on with its last model",
    "player": "the file stopped playing ({}): check it, and start again",
    "recorder": "the recording has stopped ({}): the take is whole up to there",
    "capsules": "the capsules are no longer checked ({})",
    "loudness": "the loudness is no longer measured ({})",
    "osc": "an OSC message could not be served ({})",
}


class Session:
    """Compiles and warms everything; after `open_host`, `start` lets the sound through."""

    def __init__(self, options: LiveOptions, rig: Rig, hrirs: Hrirs | None = None) -> None:
        self.options, self.rig, self.hrirs = options, rig, hrirs
        self.processor = processor = Processor(rig.settings)
        presets = PresetFolder(options.preset_folder, processor.controls)
        self.sound_check = LiveSoundCheck(processor)
        self.venues = self.sound_check.venues(options.preset_folder)
        self._loudness = None
        if rig.outputs.measured and loudness.can_measure():
            self._loudness = loudness.LiveLoudness(rig.outputs.measured, rig.route.sample_rate)
        self.mixer = Mixer(
            processor.controls,
            presets,
            lambda: processor.objects,
            self._figures,
            lambda: bool(self._muted()),
            self.resume,
            lambda: processor.lessons,
            self.venues,
            loudness=self._loudness,
        )
        self.router: Router | None = None
        self.recorder: recorder.Recorder | None = None
        self.workers: dict[str, Worker] = {}
        self._player = Player(rig.file, rig.route.sample_rate) if rig.file else None
        self.state = self._new_state(hrirs)
        intake = processor.audio.intake
        intake.gains[:] = intake.wanted_gains[:] = 10 ** (np.array(rig.gains_db or 0) / 20)
        self._capsules = capsules.CapsuleCheck(
            self.state.take,
            rig.format,
            rig.route.sample_rate,
            intake.wanted_gains,
            are_fixed=options.capsule_gains is not None,
        )
        self._host_is_open = False
        self._host_lock = threading.Lock()
        self._rate_before = 0

    def take_over_from(self, old: Session) -> None:
        """Begin with the venue and the mix of a session that has ended, and muted if that was."""
        self.sound_check.take_over_from(old.sound_check)
        for address, values in old.mixer.controls.snapshot().items():
            if address in MIX_ADDRESSES:
                self.mixer.controls.set(address, *values)
        self.mixer.take_over_from(old.mixer)
        runaway.inherit(self.state.guard, old.state.guard)
        runaway.inherit(self.state.ear_guard, old.state.ear_guard)
        self._rate_before = old.rig.route.sample_rate

    def open_host(self) -> None:
        route = self.rig.route
        self.host: JackHost | PortAudioHost = (
            JackHost(route, self.state, self._delays())
            if route.own_ports
            else PortAudioHost(route, self.state)
        )
        self._device_latency_s = self.host.latency_s
        self._host_is_open = True

    def start(self) -> None:
        if self.options.record:
            self._record(self.options.record)
        self.sound_check.start(self.recorder)
        lock_memory()
        self.host.start()
        self.workers["learner"] = Worker("learner", self.processor.learn, _LEARNER_REST_S)
        if self.rig.settings.input.channels == 4:
            self.workers["capsules"] = Worker("capsules", self._capsules.step, capsules.REST_S)
        if self._loudness:
            self.workers["loudness"] = Worker("loudness", self._loudness.step, loudness.REST_S)
        if self._player:
            self.workers["player"] = Worker("player", self._player.step, _PLAYER_REST_S)

    @property
    def frames(self) -> int:
        return int(self.state.counters[cycle.FRAMES])

    @property
    def dropouts(self) -> int:
        return int(self.state.counters[cycle.DROPOUTS]) + self.host.dropouts

    @property
    def new_rate(self) -> int:
        """The sample rate to which the device has changed, or 0. The take ends there."""
        return int(self.state.counters[cycle.NEW_RATE])

    @new_rate.setter
    def new_rate(self, sample_rate: int) -> None:
        self.state.counters[cycle.NEW_RATE] = sample_rate

    def resume(self) -> None:
        """Let the sound through again, after a level that ran away."""
        runaway.resume(self.state.guard)
        runaway.resume(self.state.ear_guard)

    def fade_out(self) -> None:
        """Return when the fade has left the sound card, or when it is plain that it will not."""
        self.state.counters[cycle.STOPPING] = 1
        deadline = time.monotonic() + _FADE_OUT_S
        while self.state.counters[cycle.FADE] > 0 and time.monotonic() < deadline:
            time.sleep(cycle.FADE_S / 5)
        time.sleep(min(self._device_latency_s + cycle.FADE_S, _FADE_OUT_S))

    def close_host(self) -> bool:
        """False if it hangs, as it does when its server has died."""
        with self._host_lock:
            self._host_is_open = False
        closer = threading.Thread(target=self.host.close, daemon=True)
        closer.start()
        closer.join(_CLOSE_S)
        return not closer.is_alive()

    def close(self) -> None:
        """Stop the threads, and write the end of the take."""
        for worker in self.workers.values():
            worker.stop()
        if self.recorder:
            worker = self.workers["recorder"]
            worker.wait()  # a slow disk is waited for
            try:
                with ExitStack() as files:
                    files.callback(self.recorder.close)
                    if not worker.failure:
                        self.recorder.drain()
                        self.sound_check.keep_in_take()
            except (OSError, InputError) as error:
                worker.failure = worker.failure or str(getattr(error, "strerror", error))

    def status(self) -> Status:
        state, rate = self.state, self.rig.route.sample_rate
        stems_db = levels_db(state.stem_meter)
        ambience_db = max(stems_db[MAX_OBJECTS:])
        with self._host_lock:
            load = self.host.load if self._host_is_open else 0.0
        is_recording = "recorder" in self.workers and not self.workers["recorder"].failure
        return Status(
            seconds=self.frames / rate,
            load=load,
            dropouts=self.dropouts,
            latency_samples=self.processor.latency,
            latency_ms=1000 * self.processor.latency / rate,
            device_latency_ms=1000 * self._device_latency_s,
            model_age_s=self.processor.model_age_s,
            inputs=loudest_by_name(self.rig.input_names, levels_db(state.input_meter)),
            stems_db=[*stems_db[:MAX_OBJECTS], ambience_db],
            bed_db=max(ambience_db + self.processor.bed_share_db, FLOOR_DB),
            loudness=self._loudness.figures if self._loudness else None,
            output_db=max(levels_db(state.output_meter)),
            recorded_s=self.recorder.seconds if self.recorder and is_recording else None,
            osc=dict(self.router.counts) if self.router else {},
            osc_fault=self.router.last_fault if self.router else "",
            warnings=[
                *self._muted(),
                *self.failures(),
                *self._device_warnings(),
                *signal_warnings(state, self.rig.input_names, rate),
                *self._capsules.warnings,
                *self.sound_check.warnings(),
                *map(str, self.processor.spot_faults()),
            ],
        )

    def failures(self) -> Iterator[str]:
        for name, text in _FAILURES.items():
            if name in self.workers and self.workers[name].failure:
                yield text.format(self.workers[name].failure)
        if self.recorder and (self.recorder.lost_frames or self.recorder.lost_changes):
            yield "the disk was too slow, and the take has a gap: record to a faster disk"

    def _device_warnings(self) -> Iterator[str]:
        rate = self.rig.route.sample_rate
        if self._rate_before and self.frames < _NEW_RATE_SHOWN_S * rate:
            yield f"the sample rate was {self._rate_before} Hz, and is {rate} Hz: check the objects"
        if self.state.limiter.envelope[0] > CEILING:
            yield "the headphones are in their limiter: lower the output gain (/rtsep/gain)"
        is_mute = not (self._player or self.state.input_meter.sounded_at.any())
        if is_mute and self.frames > SILENT_AFTER_S * rate and sys.platform in _PERMISSIONS:
            yield (
                "the input is all zeros: give this terminal the microphone permission, in "
                f"{_PERMISSIONS[sys.platform]} > Microphone, and start again"
            )

    def _delays(self) -> list[int]:
        """Of each output, in frames."""
        outputs, later = self.rig.outputs, delay_samples(self.rig.route.sample_rate)
        first = outputs.routes.binaural
        ears = () if first == cycle.UNROUTED else (first, first + 1)
        return [self.processor.latency + later * (n in ears) for n in range(outputs.channels)]

    def _muted(self) -> list[str]:
        guards = {"outputs": self.state.guard, "headphones": self.state.ear_guard}
        return [_MUTED.format(name) for name, g in guards.items() if runaway.is_muting(g)][:1]

    def _record(self, folder: Path) -> None:
        options, processor, rate = self.options, self.processor, self.rig.route.sample_rate
        replay = ["rtsep", "render", recorder.AUDIO, "-o", "replay.wav", "--mode", "live"]
        replay += ["--automation", recorder.AUTOMATION, "--order", str(options.order)]
        replay += ["--latency", options.latency, "--sources", str(options.sources)]
        if options.capsule_gains:
            replay += [f"--capsule-gains={','.join(map(str, self.rig.gains_db or [0] * 4))}"]
        replay += ["--low-cut", str(options.low_cut)] if options.low_cut else []
        spots, inputs = processor.settings.spots, processor.settings.input_channels
        for channel, number in enumerate(spots, inputs - len(spots) + 1):
            replay += ["--spot", f"{number}={channel}"]
        replay += ["--format", self.rig.format] * (processor.settings.input_order > 1)
        self.recorder = recorder.Recorder(
            folder,
            self.state.take,
            rate,
            self.rig.tags,
            processor.controls,
            lambda: (processor.frames - processor.latency) / rate,
            shlex.join(replay),
        )
        self.workers["recorder"] = Worker("recorder", self.recorder.step, recorder.INTERVAL_S)

    def _figures(self) -> Values:
        status = self.status()
        return round(status.load, 3), status.dropouts, status.latency_samples, status.model_age_s

    def _new_state(self, hrirs: Hrirs | None) -> cycle.State:
        settings, outputs, rate = self.rig.settings, self.rig.outputs, self.rig.route.sample_rate
        inputs, address = settings.input_channels, self.processor.address
        shape = cycle.Shape(
            inputs, settings.channels, STEM_CHANNELS, outputs.channels, settings.feeds
        )
        state = cycle.new_state(shape, rate, self.processor.latency)
        code = kernel_address(process, address, state.block, state.hoa, state.stems)
        state = state._replace(engine=cycle.Stage(code, address), routes=outputs.routes)
        state.feed_routes[:] = outputs.feeds
        if self._loudness and outputs.measured:
            state = state._replace(
                measured=self._loudness.ring, first_measured=outputs.measured.first
            )
        if outputs.routes.binaural != cycle.UNROUTED:
            self._decoder = Handle(binaural_decoder(settings.order, rate, hrirs))
            code = kernel_address(decode_at, self._decoder.address, state.hoa, state.ears)
            state = state._replace(decoder=cycle.Stage(code, self._decoder.address))
        if self._player:
            state = state._replace(playback=self._player.ring)
        seconds = recorder.BUFFER_S if self.options.record else capsules.BUFFER_S
        return state._replace(take=new_ring(seconds * rate, inputs))
