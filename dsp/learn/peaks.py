"""Whether the archive's votes pile up in one place as only a source makes them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rtsep.dsp.learn.cloud import climb, gather
from rtsep.dsp.learn.tuning import Tuning
from rtsep.dsp.learn.votes import AROUND_DEG
from rtsep.dsp.runtime.jit import subroutine
from rtsep.dsp.spatial.vectors import Vector


class Peak(NamedTuple):
    direction: Vector
    sightings: float
    prominence: float  # the sightings that neither applause nor a neighbour's echoes explain


@subroutine
def peak_near(pooled: np.ndarray, evidence: np.ndarray, start: Vector, tuning: Tuning) -> Peak:
    top = climb(pooled, evidence, start, tuning.peak_deg)
    hill = gather(pooled, evidence, top.centre, 2 * tuning.peak_deg).weight
    around = gather(pooled, evidence, top.centre, AROUND_DEG).weight
    doubt = tuning.slope_cost * (hill - top.weight) + tuning.echo_cost * (around - hill)
    return Peak(top.centre, top.weight, top.weight - doubt)
