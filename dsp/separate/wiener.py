"""The multichannel Wiener filter of each band, applied to its cells.

A term's image is v·R·Σ⁻¹·x (Duong, Vincent and Gribonval, "Spatial location priors for Gaussian
model based reverberant audio source separation", eq. 6). An object's signal is a beam on its early
image. What that image holds besides the plane wave is the object's *reflections*.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rtsep.dsp.control.parameters import MAX_OBJECTS
from rtsep.dsp.runtime.algebra import (
    either,
    identity,
    inner,
    load_matrix,
    load_vector,
    plus_scaled,
    scaled,
    squared_norm,
    steered,
    times,
    zero_vector,
)
from rtsep.dsp.runtime.jit import subroutine
from rtsep.dsp.runtime.lanes import lane_array, load, store
from rtsep.dsp.separate.mixture import mixture_inverse
from rtsep.dsp.separate.model import LATE, Model, objects_of, steering
from rtsep.dsp.separate.reverberation import dry_share
from rtsep.dsp.separate.tuning import Tuning

MOST_GAIN = 30.0  # a filter that amplifies more than this is a numerical accident, and is dropped


class Wiener(NamedTuple):
    objects: np.ndarray  # (cells, MAX_OBJECTS, 2, LANES)
    removed: np.ndarray  # (cells, 4, 2, LANES): the reflections and reverberation edited out
    ambience: np.ndarray  # (cells, 4, 2, LANES): all that is left


def new_wiener(cells: int) -> Wiener:
    return Wiener(
        objects=lane_array(cells, MAX_OBJECTS, 2),
        removed=lane_array(cells, 4, 2),
        ambience=lane_array(cells, 4, 2),
    )


@subroutine
def filter_cells(
    state: Wiener,
    cells: np.ndarray,
    dry: np.ndarray,
    first_cell: np.ndarray,
    band_powers: np.ndarray,
    model: Model,
    terms: np.ndarray,
    removal: np.ndarray,
    tuning: Tuning,
) -> None:
    """`dry` stands in for the first cells in the objects' signals.

    `removal` is the share of each term, but for the objects' signals, that goes to `removed`.
    """
    for tile in range(len(band_powers)):
        spatial, powers = model.covariances[tile], band_powers[tile]
        first, end = first_cell[tile], first_cell[tile + 1]
        precision, edited, editing = mixture_inverse(spatial, powers, terms), identity(0), False
        for term in terms:
            if removal[term] != 0:
                power, editing = load(powers, term) * removal[term], True
                edited = plus_scaled(edited, load_matrix(spatial, term), power)
        for cell in range(first, end):
            x, removed = load_vector(cells, cell), zero_vector()
            if editing:
                removed = times(edited, times(precision, x))
                limit = squared_norm(x) * MOST_GAIN**2
                removed = either(limit, squared_norm(removed), removed, zero_vector())
            store(state.removed, cell, removed)
            store(state.ambience, cell, plus_scaled(x, removed, -1))

        own, kept = dry if tile < len(dry) else cells, dry_share(model.decays_s[tile], tuning)
        for source in objects_of(terms):
            towards = steering(model.objects[source]["dipoles"])
            heard = scaled(load_matrix(spatial, source), load(powers, source))
            late = load(powers, LATE + source) * kept
            heard = plus_scaled(heard, load_matrix(spatial, LATE + source), late)
            beam = times(precision, times(heard, steered(towards, (1 / squared_norm(towards), 0))))
            beam = either(MOST_GAIN**2, squared_norm(beam), beam, zero_vector())
            share = removal[source]
            for cell in range(first, end):
                signal = inner(beam, load_vector(own, cell))
                store(state.objects, (cell, source), signal)
                wave, ambience = steered(towards, signal), load_vector(state.ambience, cell)
                store(state.ambience, cell, plus_scaled(ambience, wave, share - 1))
                if share != 0:
                    removed = load_vector(state.removed, cell)
                    store(state.removed, cell, plus_scaled(removed, wave, -share))
