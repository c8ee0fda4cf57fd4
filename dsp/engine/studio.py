"""Studio mode: the live engine's model, for a take that is known in advance.

A first pass only tracks, and its paths are then smoothed both ways. In the second, a *scout* runs
some seconds ahead along those paths and learns, so that each slice is separated with covariances
fitted around it and with spectra that have already heard it.
"""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rtsep.dsp.control.parameters import MAX_OBJECTS
from rtsep.dsp.engine.processor import process
from rtsep.dsp.engine.settings import Parts, Settings
from rtsep.dsp.engine.stream import Stream, as_block
from rtsep.dsp.learn.paths import Paths
from rtsep.dsp.separate.model import AMBIENCE, UNUSED

# Covariances are fitted to this much before and after each slice.
PAST_S = 5.0
LOOK_AHEAD_S = 5.0
SPECTRA_AHEAD_S = 0.1  # spectra that know more of what is to come only repeat its errors


class Studio(Stream):
    """Call `survey` with the whole take, block by block, and then `process` as for a stream."""

    def __init__(self, settings: Settings) -> None:
        settings = replace(settings, studio=True)
        super().__init__(settings, Parts(tracking=False, passes=0, ntf=False))
        self._surveyor = Stream(
            replace(settings, order=1, latency="normal", studio=False),
            Parts(sound=False, passes=0, ntf=False),
            self.controls,
        )
        self._scout = Stream(
            replace(settings, order=1),
            Parts(sound=False, tracking=False, window_s=PAST_S + LOOK_AHEAD_S),
            self.controls,
        )
        step_s = self.step / settings.sample_rate
        ahead = round(LOOK_AHEAD_S / step_s)
        self._delayed = np.zeros((ahead * self.step, settings.input_channels), np.float32)
        self._dictionaries: deque[tuple[np.ndarray, np.ndarray]] = deque(
            maxlen=ahead - round(SPECTRA_AHEAD_S / step_s)
        )
        self._paths = Paths(self._surveyor.step / settings.sample_rate)
        self.latency += len(self._delayed)

    def survey(self, samples: ArrayLike) -> None:
        block, surveyor = as_block(samples, self.settings.input_channels), self._surveyor
        for piece in surveyor.pieces(len(block)):
            surveyor.process(block[piece])
            if surveyor.frames % surveyor.step == 0:
                self._paths.note(surveyor.learner.tracker)

    def process(self, samples: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        block = as_block(samples, self.settings.input_channels)
        hoa, stems = self._outputs(len(block))
        for piece in self.pieces(len(block)):
            if self.frames % self.step == 0:
                self._follow_paths()
            self._scout.process(block[piece])
            delayed = self._delayed[self.frames % len(self._delayed) :][: len(block[piece])]
            process(self.address, delayed, hoa[piece], stems[piece])
            delayed[:] = block[piece]
            if self.learn():
                self._borrow_from_scout()
        return hoa, stems

    def _follow_paths(self) -> None:
        """Put both learners' objects where they are in the step that each will next describe."""
        surveyor = self._surveyor
        if self.controls.knobs.scene[0]["learn_freeze"] and self.frames >= len(self._delayed):
            return
        # A slice is heard half a taper before its end; a model is used a step after it is made.
        lag = (self.settings.latency_samples - surveyor.latency) // 2
        for stream, frame in (
            (self._scout, self.frames),
            (self, self.frames + 3 * self.step // 2 - len(self._delayed)),
        ):
            time_s = (frame - lag + surveyor.step / 2) / self.settings.sample_rate
            self._paths.place(stream.learner.tracker, time_s)

    def _borrow_from_scout(self) -> None:
        """Give the model just published the scout's spectra, and covariances where they apply."""
        scout, model = self._scout.learner, self.newest_model
        self._dictionaries.append((scout.ntf.owners.copy(), scout.ntf.spectra.copy()))
        owners, spectra = self._dictionaries[0]
        model.spectra[:] = spectra
        model.owners[:] = np.where(
            np.isin(owners, model.sources[: model.header[0]["count"]]), owners, UNUSED
        )
        same = scout.births == self.learner.births
        standing = [
            *np.flatnonzero(same & ~scout.covariances.elsewhere[:MAX_OBJECTS].any(axis=1)),
            AMBIENCE,
        ]
        model.covariances[:, standing] = scout.covariances.fitted[:, standing]
