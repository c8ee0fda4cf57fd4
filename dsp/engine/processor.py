"""The engine as a host sees it: a kernel for the audio thread, and a step for the learner's."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtsep.dsp.control.controls import Controls, Knobs, default_knobs
from rtsep.dsp.control.parameters import MAX_OBJECTS, ROOT
from rtsep.dsp.encode.gains import SIGNALS
from rtsep.dsp.engine.audio import Audio, new_audio, run_block
from rtsep.dsp.engine.exchange import PUBLISHED, WRITTEN, new_exchange
from rtsep.dsp.engine.learner import RING_STEPS, Learner, new_learner, run_learner, step_slices
from rtsep.dsp.engine.settings import WHOLE, Settings, Work, plan_transform
from rtsep.dsp.errors import InputError
from rtsep.dsp.model.links import new_links
from rtsep.dsp.model.terms import Model
from rtsep.dsp.model.tuning import ModelTuning
from rtsep.dsp.runtime.handle import Handle, reader
from rtsep.dsp.runtime.jit import kernel
from rtsep.dsp.separate.echoes import count_low_tiles, echo_lags
from rtsep.dsp.soundcheck.lessons import Lesson, describe_lessons, drop_lesson
from rtsep.dsp.soundcheck.misfits import Misfit, describe_fit
from rtsep.dsp.soundcheck.venue import FAULTS, MOST_VENUE_BYTES, check_venue, names_in, with_names
from rtsep.dsp.soundcheck.venue_kernels import read_venue, replaces, write_venue
from rtsep.dsp.spatial.harmonics import angles_deg
from rtsep.dsp.spots.faults import SpotFault, describe_spots
from rtsep.dsp.track.energy_map import MAP_POINTS, EnergyMap

STEM_CHANNELS = SIGNALS
SILENCE_DB = -120.0
TUNING = ModelTuning()


@dataclass(frozen=True)
class HeardObject:
    """A source as the microphone hears it, before any edit. Degrees, and RMS in dBFS."""

    number: int
    azimuth: float
    elevation: float
    level_db: float


def _new_state(
    settings: Settings, knobs: Knobs, work: Work, tuning: ModelTuning
) -> tuple[Audio, Learner]:
    cqt = plan_transform(settings)
    tiles, low_tiles = len(cqt.centres_hz), count_low_tiles(cqt.first_cell)
    slices = RING_STEPS * step_slices(settings)
    links = new_links(
        settings.sample_rate, slices, tiles, settings.input_order, len(settings.spots)
    )
    exchange = new_exchange(slices, tiles, low_tiles, links)
    lags = echo_lags(settings.slice_samples / (settings.hop * settings.stride))
    return (
        new_audio(settings, cqt, knobs, exchange, lags, work, tuning),
        new_learner(settings, cqt, knobs, exchange, lags, work, tuning),
    )


# The state's type is the same for all settings, so the smallest one serves as the example.
_EXAMPLE = _new_state(Settings(8000, 1, 1), default_knobs(), Work(learning=False), TUNING)
audio_at, learner_at = map(reader, _EXAMPLE)


@kernel
def process(address: int, block: np.ndarray, hoa: np.ndarray, stems: np.ndarray) -> None:
    """Run any number of frames through the processor at `address`; callable from a C callback.

    All arrays are C-contiguous float32: `block` (frames, input channels), `hoa` (frames, channels)
    and `stems` (frames, `Processor.stem_channels`). Its first STEM_CHANNELS are the objects and the
    first-order ambience. If the settings ask for them, the feeds follow, and then the images.
    """
    run_block(audio_at(address), block, hoa, stems)


@kernel
def learn(address: int) -> bool:
    return run_learner(learner_at(address))


@kernel
def save_venue(address: int, out: np.ndarray) -> int:
    """Write the venue into MOST_VENUE_BYTES of uint8, and return its length. Not beside `learn`."""
    return write_venue(learner_at(address).known, out)


@kernel
def load_venue(address: int, data: np.ndarray) -> int:
    """Returns the fault of the uint8 `data`, or 0. Not beside `learn`, whose next call airs it."""
    learner = learner_at(address)
    fault = read_venue(learner.known, data)
    if fault:
        return fault
    # A Reset or a Forget that the learner has yet to see was meant for the objects before.
    learner.progress[0]["unsent"] = True
    learner.progress[0]["resets"] = learner.knobs.scene[0]["learn_reset"]
    for number in range(MAX_OBJECTS):
        if replaces(data, number):
            drop_lesson(learner.lessons, learner.known, number)
            learner.lessons.reports[number]["forgets"] = learner.knobs.objects[number]["forget"]
    return fault


class Processor:
    """Owns the engine's memory. Its output is the input's, exactly `latency` samples later."""

    def __init__(
        self,
        settings: Settings,
        work: Work = WHOLE,
        controls: Controls | None = None,
        tuning: ModelTuning = TUNING,
    ) -> None:
        self.settings = settings
        self.latency = settings.latency_samples
        self.controls = controls or Controls(self._heard_at)
        self.audio, self.learner = _new_state(settings, self.controls.knobs, work, tuning)
        self._learning = threading.Lock()
        self._audio_handle, self._learner_handle = Handle(self.audio), Handle(self.learner)
        self.stem_channels = len(self.audio.encoder.stems)
        self.address = self._audio_handle.address
        nothing = np.zeros((0, settings.input_channels), np.float32)
        process(self.address, nothing, *self._outputs(0))
        self.learn()

    def learn(self) -> bool:
        """One step of the learner, without the GIL. False if there was nothing new to learn."""
        with self._learning:
            return learn(self._learner_handle.address)

    def save_venue(self) -> bytes:
        """Every object that exists, taught or not, with its name. From any Python thread."""
        out = np.empty(MOST_VENUE_BYTES, np.uint8)  # most of it stays untouched, and so free
        with self._learning:
            length = save_venue(self._learner_handle.address, out)
        names = [self.controls.get(f"{ROOT}/object/{n + 1}/name")[0] for n in range(MAX_OBJECTS)]
        return with_names(out[:length].tobytes(), list(map(str, names)))

    def load_venue(self, data: bytes) -> None:
        """Replace all objects with a venue's, as taught ones. From any Python thread."""
        check_venue(data)
        with self._learning:
            fault = load_venue(self._learner_handle.address, np.frombuffer(data, np.uint8).copy())
        if fault:
            raise InputError(FAULTS[fault])
        for number, name in enumerate(names_in(data), 1):
            if name:
                self.controls.set(f"{ROOT}/object/{number}/name", name)

    @property
    def lessons(self) -> list[Lesson]:
        return describe_lessons(self.learner.lessons, self.learner.known.tracker.tracks)

    def misfits(self, ever: bool = False) -> list[Misfit]:
        """How the show departs from what was taught: now, or at any time so far."""
        return describe_fit(self.learner.fit, ever)

    def spot_faults(self, ever: bool = False) -> list[SpotFault]:
        """What is wrong with the spots: now, or in a take that is over."""
        return describe_spots(self.learner.spots, ever)

    @property
    def frames(self) -> int:
        return int(self.audio.progress[0]["frames"])

    @property
    def newest_model(self) -> Model:
        exchange = self.audio.exchange
        return exchange.models[exchange.counters[PUBLISHED] % 2]

    @property
    def model_age_s(self) -> float:
        """How long ago the newest sound came in that the model in use has learnt from."""
        slices = self.audio.exchange.counters[WRITTEN] - self.audio.progress[0]["learnt"]
        return float(slices * self.settings.hop_s)

    @property
    def objects(self) -> list[HeardObject]:
        meters = self.audio.meters
        azimuths, elevations = angles_deg(meters.directions)
        levels = [10 * math.log10(max(power, 10 ** (SILENCE_DB / 10))) for power in meters.powers]
        return [
            HeardObject(index + 1, float(azimuths[index]), float(elevations[index]), levels[index])
            for index in range(MAX_OBJECTS)
            if meters.exists[index]
        ]

    @property
    def bed_share_db(self) -> float:
        """The bed's level against that of the ambience, which holds the objects' rooms too."""
        bed, ambience = self.audio.meters.bed
        return max(10 * math.log10(min(bed / ambience, 1)), SILENCE_DB)

    def energy_map(self) -> tuple[np.ndarray, np.ndarray]:
        """Unit vectors (points, 3), and how much direct sound came from each lately, 0 to 1."""
        return MAP_POINTS, self._energy_map.lately()

    @cached_property
    def _energy_map(self) -> EnergyMap:
        return EnergyMap(self.learner.known.tracker)

    def feeds_in(self, stems: np.ndarray) -> np.ndarray:
        """(frames, feeds): the channels of the settings' layouts, one after the other."""
        return stems[:, STEM_CHANNELS : STEM_CHANNELS + self.settings.feeds]

    def images_in(self, stems: np.ndarray) -> np.ndarray:
        """(frames, MAX_OBJECTS, channels): what muting each object would take out of the HOA."""
        images = stems[:, STEM_CHANNELS + self.settings.feeds :]
        return images.reshape(len(stems), MAX_OBJECTS, images.shape[1] // MAX_OBJECTS)

    def _heard_at(self, number: int) -> tuple[float, float]:
        azimuth, elevation = angles_deg(self.audio.meters.directions[number - 1])
        return float(azimuth), float(elevation)

    def _outputs(self, frames: int) -> tuple[np.ndarray, np.ndarray]:
        return (
            np.empty((frames, self.settings.channels), np.float32),
            np.empty((frames, self.stem_channels), np.float32),
        )
