"""Studio mode's scout: it only learns, along paths that are known, and makes no sound."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from rtsep.dsp.engine.stream import Stream


class Scout(Stream):
    """Each model counts a whole step after it was begun, so that a second core is never idle."""

    @property
    def _hops_beside(self) -> int:
        return self.learner.step

    def share_helper(self, helper: Executor | None) -> None:
        self.settle()
        self._helper = helper

    def rehearse(self, block: np.ndarray, between_steps: Callable[[], None]) -> None:
        """`between_steps` is called a frame before each step ends, while the learner rests."""
        progress = self.learner.progress[0]
        for piece in self.pieces(len(block)):
            if (self.frames + piece.stop - piece.start) % self.step == 0:
                self.process(block[piece][:-1])
                self.settle()
                progress["unsent"], progress["withheld"] = True, False
                self.learn()
                progress["withheld"] = True
                between_steps()
                piece = slice(piece.stop - 1, piece.stop)
            self.process(block[piece])
