"""The engine with its learner in step, for files: repeatable, and as the live run would sound."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from rtsep.dsp.engine.processor import Processor, learn, process
from rtsep.dsp.errors import InputError
from rtsep.dsp.runtime.jit import is_cached


def is_compiled() -> bool:
    """False if the next engine has to compile first."""
    return is_cached(process) and is_cached(learn)


def as_block(samples: ArrayLike, channels: int) -> np.ndarray:
    """Samples as the kernels take them."""
    block = np.asarray(samples)
    block = block[:, None] if block.ndim == 1 and channels == 1 else block
    if block.ndim != 2 or block.shape[1] != channels or block.dtype.kind not in "fiu":
        raise InputError(
            f"a block is numbers of shape (frames, {channels}), not {block.dtype} {block.shape}"
        )
    with np.errstate(over="ignore"):
        return np.require(block, np.float32, ["C", "A", "W", "E"])


class Stream(Processor):
    @property
    def step(self) -> int:
        """Frames from one step of the learner to the next."""
        return self.learner.step * self.settings.hop

    def load_venue(self, data: bytes) -> None:
        super().load_venue(data)
        self.learn()

    def pieces(self, frames: int) -> list[slice]:
        """The next frames, cut where the learner takes a step."""
        cuts = [0, *range(self.step - self.frames % self.step, frames, self.step), frames]
        return [slice(start, end) for start, end in pairwise(cuts) if end > start]

    def process(self, samples: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Any number of frames, to as many of HOA and of stems."""
        block = as_block(samples, self.settings.input_channels)
        hoa, stems = self._outputs(len(block))
        for piece in self.pieces(len(block)):
            process(self.address, block[piece], hoa[piece], stems[piece])
            self.learn()
        return hoa, stems
