"""Which object each NTF component belongs to: by direction, and by CQCC where that leaves doubt.

A component's gains, how loud each object is where the component sounds, give it a direction.
Its cepstrum is held against the mean cepstrum of each object's other components. In a mono input
the cepstra are all there is.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rtsep.dsp.control.parameters import MAX_OBJECTS
from rtsep.dsp.learn.cepstrum import cepstral_basis
from rtsep.dsp.learn.ntf import Ntf, keep_to_quota
from rtsep.dsp.runtime.arrays import fill
from rtsep.dsp.runtime.jit import subroutine
from rtsep.dsp.runtime.lanes import LANES, load, splat, total
from rtsep.dsp.separate.model import COMPONENTS, FIRST_LEARNT, TINY, UNUSED
from rtsep.dsp.spatial.vectors import DEGREE, Vector, mixed, squared_distance, unit, vector

COEFFICIENTS = 6
DYNAMIC_RANGE = 0.03  # what lies this far below a spectrum's peak does not colour it
# A component this far from an object, in direction or in timbre, costs 1.
DIRECTION_SCALE_DEG = 10.0
TIMBRE_SCALE = 0.5
LOYALTY = 0.05  # what a move to another object must gain


class Clusters(NamedTuple):
    basis: np.ndarray  # (COEFFICIENTS, bands)
    cepstra: np.ndarray  # (COMPONENTS, COEFFICIENTS)
    sums: np.ndarray  # (MAX_OBJECTS, COEFFICIENTS): of the cepstra, weighted
    weights: np.ndarray  # (MAX_OBJECTS,)


def new_clusters(centres_hz: np.ndarray) -> Clusters:
    return Clusters(
        basis=cepstral_basis(centres_hz, COEFFICIENTS),
        cepstra=np.zeros((COMPONENTS, COEFFICIENTS)),
        sums=np.zeros((MAX_OBJECTS, COEFFICIENTS)),
        weights=np.zeros(MAX_OBJECTS),
    )


@subroutine
def _take_cepstrum(state: Clusters, k: int, spectrum: np.ndarray) -> None:
    peak = 0.0
    for value in spectrum.flat:
        peak = max(peak, value)
    fill(state.cepstra[k], 0)
    for band in range(spectrum.size):
        logarithm = math.log(spectrum[band // LANES, band % LANES] + DYNAMIC_RANGE * peak)
        for i in range(COEFFICIENTS):
            state.cepstra[k, i] += state.basis[i, band] * logarithm


@subroutine
def _count_in(state: Clusters, k: int, number: int, weight: float) -> None:
    state.weights[number] += weight
    for i in range(COEFFICIENTS):
        state.sums[number, i] += weight * state.cepstra[k, i]


@subroutine
def _timbre_distance(state: Clusters, k: int, number: int, least_weight: float) -> float:
    """In units of TIMBRE_SCALE², and 1 for an object that has no other components."""
    if state.weights[number] <= least_weight:
        return 1.0
    squared = 0.0
    for i in range(COEFFICIENTS):
        squared += (state.cepstra[k, i] - state.sums[number, i] / state.weights[number]) ** 2
    return squared / TIMBRE_SCALE**2


@subroutine
def _direction(ntf: Ntf, k: int, objects: np.ndarray, seats: np.ndarray) -> Vector:
    loudest = TINY
    for t in range(len(ntf.block)):
        loudest = max(loudest, ntf.activations[t, k])
    pull = mixed(vector(seats[ntf.owners[k]]["dipoles"]), TINY, (0.0, 0.0, 0.0), 0.0)
    for number in objects:
        gain = splat(0)
        for t in range(len(ntf.block)):
            if ntf.activations[t, k] > loudest / 2:
                for tile in range(ntf.spectra.shape[1]):
                    peaks = load(ntf.spectra, (k, tile))
                    gain += peaks * peaks * load(ntf.block, (t, number, tile))
        pull = mixed(pull, 1.0, vector(seats[number]["dipoles"]), float(total(gain)) ** 2)
    return unit(pull)


@subroutine
def regroup(state: Clusters, ntf: Ntf, objects: np.ndarray, seats: np.ndarray) -> None:
    """After `refit_ntf`, among its objects. What a sound check taught stays where it is."""
    fill(state.sums, 0)
    fill(state.weights, 0)
    for k, owner in enumerate(ntf.fitting):
        if owner != UNUSED and k >= FIRST_LEARNT:
            _take_cepstrum(state, k, ntf.spectra[k])
            _count_in(state, k, owner, ntf.evidence[k])
    for k, owner in enumerate(ntf.fitting):
        if owner == UNUSED or k < FIRST_LEARNT or ntf.taught[k] > 0:
            continue
        if not (ntf.pooled or ntf.lately[k] > 0.1 * ntf.evidence[k]):
            continue  # only a component that this block has borne out has a direction to go by
        towards = _direction(ntf, k, objects, seats)
        _count_in(state, k, owner, -ntf.evidence[k])
        best, least = owner, math.inf
        for number in objects:
            cost = _timbre_distance(state, k, number, 1e-6 * ntf.evidence[k])
            cost += (
                squared_distance(towards, vector(seats[number]["dipoles"]))
                / (DIRECTION_SCALE_DEG * DEGREE) ** 2
            )
            cost -= LOYALTY * (number == owner)
            if cost < least:
                best, least = number, cost
        ntf.owners[k] = best
        _count_in(state, k, best, ntf.evidence[k])
    for number in objects:
        keep_to_quota(ntf, number)
