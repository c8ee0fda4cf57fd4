"""A real FFT that fills all lanes with one channel, and never allocates.

Every eighth sample goes to one lane, which gives eight short signals. Their even and odd samples
go through one complex DFT, and are told apart by symmetry. A last pass across the lanes joins the
eight spectra. One channel fits the processor's nearest cache, which eight side by side would not.

A spectrum is (2, at least size / 2 + 1): real and imaginary part. Both directions scale as NumPy's.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rtsep.dsp.runtime.jit import inline, subroutine
from rtsep.dsp.runtime.lanes import LANES, Lanes, lane_array, lanewise, load_complex, loader, store
from rtsep.dsp.runtime.squares import (
    backwards,
    eight_from,
    eight_spaced,
    elements,
    load_each,
    spaced,
    store_each,
    transposed,
)
from rtsep.dsp.transform.dft import (
    IMAGINARY,
    REAL,
    VALUE,
    Dfts,
    dft,
    input_places,
    plan_dfts,
    small_dft,
    times,
)

SMALLEST_SIZE = VALUE * LANES  # one square of complex values

_load_turns, _pair_at, _four_spaced = loader(2 * LANES), elements(2), spaced(LANES // 2)


class Fft(NamedTuple):
    """`length` is that of the complex DFT: a sixteenth of the size."""

    length: int
    dfts: Dfts
    places: np.ndarray  # (length + LANES,): of the DFT's inputs, and of some spare values
    splits: np.ndarray  # (length / 2 + 1, 2): the twiddles between even and odd samples
    turns: np.ndarray  # (length / LANES + 1, LANES, 2, LANES): and between the short signals
    work: np.ndarray  # (length + LANES) values. The inverse leaves its signal at the start


def plan_fft(size: int) -> Fft:
    """`size` is a power of two, at least SMALLEST_SIZE."""
    length = size // VALUE
    splits = -1j * np.exp(-1j * np.pi * np.arange(length // 2 + 1) / length)
    bins = np.arange(length + LANES).reshape(-1, 1, LANES)
    roots = np.exp(-2j * np.pi * bins * np.arange(LANES)[:, None] / size)
    turns = lane_array(len(bins), LANES, 2)
    turns[:] = np.stack([roots.real, roots.imag], axis=2)
    return Fft(
        length=length,
        dfts=plan_dfts([length]),
        places=np.append(
            input_places(length), VALUE * np.arange(length, length + LANES, dtype=np.int32)
        ),
        splits=np.stack([splits.real, splits.imag], axis=1).astype(np.float32),
        turns=turns,
        work=lane_array(length + LANES, 2).reshape(-1),
    )


@lanewise
def _split(a: Lanes, b: Lanes, cosine: Lanes, sine: Lanes, scale: Lanes) -> Lanes:
    """Bins k and length - k, from the complex DFT to the real one; back, with the sine negated."""
    re, im = (a[0] + b[0]) * scale, (a[1] - b[1]) * scale
    odd = times((a[0] - b[0], a[1] + b[1]), (cosine * scale, sine * scale))
    return (re + odd[0], im + odd[1]), (re - odd[0], odd[1] - im)


@lanewise
def _join_lanes(re: Lanes, im: Lanes, turns: Lanes) -> Lanes:
    """Eight bins of the short spectra give 64 of the long one. Half of those are mirror images."""
    short = list(zip(transposed(re), transposed(im), strict=True))
    turned = [times(short[j], turns[2 * j : 2 * j + 2]) for j in range(1, LANES)]
    re, im = zip(*small_dft([short[0], *turned]), strict=True)
    return re[:4], im[:4], [backwards(x) for x in re[:3:-1]], [-backwards(x) for x in im[:3:-1]]


@lanewise
def _part_lanes(
    re: Lanes, im: Lanes, mirrored_re: Lanes, mirrored_im: Lanes, turns: Lanes
) -> Lanes:
    """Eight times the inverse of `_join_lanes`, by exchanging real and imaginary parts."""
    re = [*re, *(backwards(x) for x in mirrored_re[::-1])]
    im = [*im, *(-backwards(x) for x in mirrored_im[::-1])]
    long = small_dft(list(zip(im, re, strict=True)))
    turned = [times(long[j], turns[2 * j : 2 * j + 2]) for j in range(1, LANES)]
    im, re = zip(long[0], *turned, strict=True)
    return transposed(re), transposed(im)


@inline
def _long_bins(k: int, length: int) -> tuple:
    """Where the long spectrum has what comes of the short bins from k on, and its mirror image."""
    return _four_spaced(k, 2 * length), _four_spaced(2 * length - k - (LANES - 1), 2 * length)


@subroutine
def forward_fft(fft: Fft, signal: np.ndarray, spectrum: np.ndarray) -> None:
    length, work = fft.length, fft.work
    for n in range(length):
        store(work, fft.places[n], load_complex(signal, VALUE * n))
    dft(fft.dfts, work)
    store(work, VALUE * length, load_complex(work, 0))
    for k in range(length // 2 + 1):
        cosine, sine = _pair_at(fft.splits, k)
        here, there = VALUE * k, VALUE * (length - k)
        low, high = _split(load_complex(work, here), load_complex(work, there), cosine, sine, 0.5)
        store(work, here, low)
        store(work, there, high)
    real, imaginary = spectrum[0], spectrum[1]
    # Only the first lane of the last square means anything: the others are then written over.
    for k in range(length, -1, -LANES):
        places = eight_spaced(VALUE * k, VALUE)
        re, im = load_each(work, places, REAL), load_each(work, places, IMAGINARY)
        parts = _join_lanes(re, im, _load_turns(fft.turns, k // LANES))
        bins, mirrored = _long_bins(k, length)
        store_each(real, bins, 0, parts[0])
        store_each(imaginary, bins, 0, parts[1])
        store_each(real, mirrored, 0, parts[2])
        store_each(imaginary, mirrored, 0, parts[3])


@subroutine
def inverse_fft(fft: Fft, spectrum: np.ndarray) -> None:
    """Into the start of `fft.work`. Imaginary parts that no real signal has are cleared."""
    length, work, real, imaginary = fft.length, fft.work, spectrum[0], spectrum[1]
    imaginary[0] = imaginary[LANES * length] = 0
    for k in range(0, length + 1, LANES):
        bins, mirrored = _long_bins(k, length)
        re, im = _part_lanes(
            load_each(real, bins, 0),
            load_each(imaginary, bins, 0),
            load_each(real, mirrored, 0),
            load_each(imaginary, mirrored, 0),
            _load_turns(fft.turns, k // LANES),
        )
        places = eight_from(fft.places, k)
        store_each(work, places, REAL, re)
        store_each(work, places, IMAGINARY, im)
    scale = 1 / (VALUE * length)
    for k in range(length // 2 + 1):
        cosine, sine = _pair_at(fft.splits, k)
        here, there = fft.places[k], fft.places[length - k]
        low, high = _split(
            load_complex(work, here), load_complex(work, there), cosine, -sine, scale
        )
        store(work, there, low)  # with its input reversed, the DFT is its own inverse
        store(work, here, high)
    dft(fft.dfts, work)
