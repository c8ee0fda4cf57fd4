"""Studio mode: the live engine's model, for a take that is known in advance.

A *survey* only tracks, and its paths are then settled with the whole take in view. A *scout*
rehearses the take along those paths, so that it knows the venue before the first bar. In the last
pass it runs some seconds ahead of the sound, and each slice is separated with responses that were
fitted around it and with spectra that have already heard it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rtsep.dsp.engine.processor import TUNING, process
from rtsep.dsp.engine.scout import Scout
from rtsep.dsp.engine.settings import Settings, Work
from rtsep.dsp.engine.stream import Stream, as_block
from rtsep.dsp.learn.paths import Paths
from rtsep.dsp.separate.model import LATE, UNUSED
from rtsep.dsp.separate.tuning import Tuning

PASSES = 2  # before the last: the survey, and the rehearsals
# Responses are fitted to this much before and after each slice.
PAST_S = 4.0
LOOK_AHEAD_S = 4.0
SPECTRA_AHEAD_S = 0.1  # spectra that know more of what is to come only repeat its errors


class Studio(Stream):
    """Let it `study` the whole take, and then `process` that as for a stream."""

    def __init__(self, settings: Settings, tuning: Tuning = TUNING) -> None:
        settings = replace(settings, studio=True)
        super().__init__(settings, Work(tracking=False, learning=False), tuning=tuning)
        self._surveyor = Stream(
            replace(settings, order=1, latency="normal", studio=False),
            Work(learning=False, sound=False),
            self.controls,
        )
        self._scout = Scout(
            replace(settings, order=1),
            Work(tracking=False, sound=False, window_s=PAST_S + LOOK_AHEAD_S),
            self.controls,
            tuning,
        )
        step_s = self.step / settings.sample_rate
        ahead = round(LOOK_AHEAD_S / step_s)
        self._delayed = np.zeros((ahead * self.step, settings.input_channels), np.float32)
        self._dictionaries: deque[tuple[np.ndarray, np.ndarray]] = deque(
            maxlen=ahead - 1 - round(SPECTRA_AHEAD_S / step_s)
        )
        self._paths = Paths(self._surveyor.step / settings.sample_rate)
        self._scout_start = 0  # its count of frames when it last began the take
        self.latency += len(self._delayed)

    def load_venue(self, data: bytes) -> None:
        """Before the study."""
        super().load_venue(data)
        for stream in (self._surveyor, self._scout):
            stream.load_venue(data)

    def save_venue(self) -> bytes:
        self.settle()
        return self._scout.save_venue()

    def settle(self) -> None:
        self._scout.settle()

    @contextmanager
    def learning_beside(self) -> Iterator[Executor | None]:
        with super().learning_beside() as helper:
            self._scout.share_helper(helper)
            try:
                yield helper
            finally:
                self._scout.share_helper(None)

    def study(
        self,
        read: Callable[[], Iterable[ArrayLike]],
        tell: Callable[[int], None] = lambda frames: None,
    ) -> None:
        """Go through the take PASSES times. `tell` hears how many frames that has been so far."""
        done, channels = 0, self.settings.input_channels
        for stream in (self._surveyor, *[self._scout] * (PASSES - 1)):
            with stream.learning_beside():
                for samples in read():
                    block = as_block(samples, channels)
                    (self._rehearse if stream is self._scout else self._survey)(block)
                    done += len(block)
                    tell(done)
            if stream is self._surveyor:
                self._paths.finish(stream.learner.known.tracker)
            self._rehearse(np.zeros((-self._scout.frames % self.step, channels), np.float32))
            self._scout_start = self._scout.frames

    def process(self, samples: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        block = as_block(samples, self.settings.input_channels)
        hoa, stems = self._outputs(len(block))
        for piece in self.pieces(len(block)):
            delayed = self._delayed[self.frames % len(self._delayed) :][: len(block[piece])]
            process(self.address, delayed, hoa[piece], stems[piece])
            delayed[:] = block[piece]
            if self.frames % self.step == 0:
                newest = self._delayed[(self.frames - self.step) % len(self._delayed) :]
                self._scout.rehearse(newest[: self.step], self._end_step)
        return hoa, stems

    def _survey(self, block: np.ndarray) -> None:
        surveyor = self._surveyor
        for piece in surveyor.pieces(len(block)):
            surveyor.process(block[piece])
            if surveyor.frames % surveyor.step == 0:
                surveyor.settle()
                self._paths.note(surveyor.learner.known.tracker)

    def _rehearse(self, block: np.ndarray) -> None:
        self._scout.rehearse(block, self._place_scout)

    def _place_scout(self) -> None:
        self._place(self._scout, self._scout.frames // self.step * self.step - self._scout_start)

    def _end_step(self) -> None:
        """Publish the next model, before the scout learns from the step that has just come in."""
        self._place_scout()
        # A model is used from half a step after it is made, for one step.
        self._place(self, self.frames + self.step // 2 - len(self._delayed))
        self.learn()
        self._borrow_from_scout()

    def _place(self, stream: Stream, frame: int) -> None:
        """Put a learner's objects where they are in the step that it will next describe."""
        if self.controls.knobs.scene[0]["learn_freeze"] and self.frames > len(self._delayed):
            return
        # A slice is heard half a taper before its end.
        lag = (self.settings.latency_samples - self._surveyor.latency) // 2
        time_s = (frame - lag + self._surveyor.step / 2) / self.settings.sample_rate
        self._paths.place(stream.learner.known.tracker, time_s)

    def _borrow_from_scout(self) -> None:
        """Give the model just published what the scout has learnt, where that applies."""
        known, own, model = self._scout.learner.known, self.learner.known, self.newest_model
        self._dictionaries.append((known.ntf.owners.copy(), known.ntf.spectra.copy()))
        owners, spectra = self._dictionaries[0]
        in_use = np.append(model.objects["awake"], [True, False])  # the ambience, and UNUSED
        model.spectra[:], model.owners[:] = spectra, np.where(in_use[owners], owners, UNUSED)
        model.decays_s[:], model.predictor[:] = (
            known.decay.decays_s,
            self._scout.newest_model.predictor,
        )
        model.held[:] = known.predictor.held
        then = known.window.written[0] - len(known.window.dipoles) // 2
        standing = known.responses.seats["since"] <= max(then, 0)
        standing &= known.records["birth"] == own.records["birth"]
        for number in np.flatnonzero(standing & known.objects["exists"]):
            for term in (number, LATE + number):
                model.covariances[:, term] = known.responses.fitted[:, term]
