"""Whether the archive's votes pile up in one place as only a source makes them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rtsep.dsp.learn.archive import NOBODY, SIZE, Archive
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
def peak_near(archive: Archive, evidence: np.ndarray, start: Vector, tuning: Tuning) -> Peak:
    """`evidence` is the archive's `recent` or `lasting`."""
    pooled, owners, unowned = archive.pooled, archive.owners, archive.scratch
    for at in range(SIZE):
        unowned[at] = evidence[at] * np.float32(owners[at] == NOBODY)
    top = climb(pooled, evidence, start, tuning.peak_deg)
    foot = gather(pooled, evidence, top.centre, 2 * tuning.peak_deg).weight - top.weight
    doubt = tuning.slope_cost * foot
    for weights, cost in ((evidence, tuning.echo_cost), (unowned, tuning.clutter_cost)):
        hill = gather(pooled, weights, top.centre, 2 * tuning.peak_deg).weight
        doubt += cost * (gather(pooled, weights, top.centre, AROUND_DEG).weight - hill)
    return Peak(top.centre, top.weight, top.weight - doubt)
