"""Studio mode's two passes that make no sound: one only tracks, and one only learns."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtsep.dsp.control.controls import Controls
from rtsep.dsp.engine.exchange import PUBLISHED, TAKEN
from rtsep.dsp.engine.settings import Settings, Work
from rtsep.dsp.engine.stream import Stream
from rtsep.dsp.learn.ntf import forget_untaught
from rtsep.dsp.model.terms import UNUSED
from rtsep.dsp.model.tuning import ModelTuning
from rtsep.dsp.studio.links import SpotLinks
from rtsep.dsp.studio.paths import Paths

FIRST_MEMORY_WEIGHT = 1.0  # the first time through, a response learnt among others is a guess


class TrackingPass(Stream):
    """Notes the tracker's every step in `paths`, and the spots' in `links`."""

    def __init__(self, settings: Settings, controls: Controls) -> None:
        settings = replace(settings, order=1, latency="normal", studio=False)
        super().__init__(settings, Work(learning=False, sound=False, prompt=False), controls)
        self.paths = Paths(self.step / settings.sample_rate)
        self.links = SpotLinks(self.step / settings.sample_rate, self.audio.exchange.links.thinning)

    def place(self, stream: Stream, frame: int) -> None:
        """Put a learner's objects where they are in the step that it will next describe."""
        # A slice is heard half a taper before its end.
        lag = (stream.settings.latency_samples - self.latency) // 2
        time_s = (frame - lag + self.step / 2) / self.settings.sample_rate
        self.paths.place(stream.learner.known.tracker, time_s)

    def link(self, stream: Stream, frame: int) -> None:
        """Align a learner's spots for the model that will be in use from that frame on."""
        self.links.place(
            stream.learner.spots, (frame + stream.step / 2) / self.settings.sample_rate
        )

    def _take_step(self) -> None:
        self.learn()
        self.paths.note(self.learner.known.tracker)
        self.links.note(self.learner.spots)


class Dictionary(NamedTuple):
    """The NTF's components that are in use."""

    components: np.ndarray
    owners: np.ndarray
    spectra: np.ndarray


class Findings(NamedTuple):
    """A copy of what the learning pass knows; the fields are a model's."""

    dictionary: Dictionary
    decays_s: np.ndarray
    predictor: np.ndarray
    held: np.ndarray
    covariances: np.ndarray
    rotation: np.ndarray  # by which the predictor is turned; the covariances are not
    births: np.ndarray  # (MAX_OBJECTS,): of those that stood still in the window's middle, or -1


class LearningPass(Stream):
    """Learns along paths that are known. Each model counts a whole step after it was begun, so
    that the learner and the sound's fit can have a core each.
    """

    def __init__(
        self, settings: Settings, tracking: TrackingPass, tuning: ModelTuning, window_s: float
    ) -> None:
        work = Work(tracking=False, sound=False, prompt=False, window_s=window_s)
        super().__init__(replace(settings, order=1), work, tracking.controls, tuning)
        self._tracking = tracking
        self._start = 0  # its count of frames when it last began the take
        self._frozen = False
        self._memory_weight = tuning.memory_weight
        self.learner.tuning["memory_weight"] = min(tuning.memory_weight, FIRST_MEMORY_WEIGHT)

    def rewind(self) -> None:
        """End the step under way. What it hears next is the take's beginning.

        The spectra start again, since they hold what the first responses let through. Only a mono
        take's stay: nothing else tells its objects apart.
        """
        self.process(np.zeros((-self.frames % self.step, self.settings.input_channels), np.float32))
        self._start, ntf = self.frames, self.learner.known.ntf
        self.learner.tuning["memory_weight"] = self._memory_weight
        if not ntf.pooled:
            forget_untaught(ntf)

    def explore(self, block: np.ndarray, frozen: bool) -> Findings:
        """Hear one step. If `frozen`, the objects stay where they are."""
        self._frozen = frozen
        self.process(block)
        return self._findings()

    def _begin_step(self) -> None:
        counters = self.audio.exchange.counters
        counters[TAKEN] = counters[PUBLISHED]
        if not self._frozen:
            self._tracking.place(self, self.frames - self.step - self._start)
        self._tracking.link(self, self.frames + self.step - self._start)
        super()._begin_step()

    def _findings(self) -> Findings:
        known = self.learner.known
        used = np.flatnonzero(known.ntf.owners != UNUSED)
        middle = known.window.written[0] - len(known.window.dipoles) // 2
        standing = (known.responses.seats["since"] <= max(middle, 0)) & known.objects["exists"]
        return Findings(
            Dictionary(used, known.ntf.owners[used], known.ntf.spectra[used]),
            known.decay.decays_s.copy(),
            self.newest_model.predictor.copy(),
            known.predictor.held.copy(),
            known.responses.fitted.copy(),
            self.newest_model.header[0]["rotation"].copy(),
            np.where(standing, known.records["birth"], -1),
        )
