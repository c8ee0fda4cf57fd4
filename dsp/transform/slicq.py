"""The sliced constant-Q transform with a bandwidth floor, and its exact inverse.

After Holighaus, Dörfler, Velasco and Grill, "A framework for invertible, real-time constant-Q
transforms". Each tapered slice goes through one FFT. A band is a window on that spectrum, and its
inverse DFT gives the band's *cells*: coefficients spread in time over the slice. The squared
windows sum to one, so the frame is tight and synthesis is the adjoint. The lowest bands are
one FFT bin wide, and have one cell.

Eight neighbouring bands of equal width form a *tile*, and share the lanes of one vector.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from rtsep.dsp.runtime.jit import inline, subroutine
from rtsep.dsp.runtime.lanes import LANES, lane_array, load, load_complex, splat, store
from rtsep.dsp.transform.fft import Fft, forward_fft, inverse_fft, plan_fft

FALL_SHARE = 0.55  # of the delay: where the analysis taper starts to fall
TAPER_POWER = 1.1  # of a sine
SINGLE_BINS_BELOW_HZ = 1100.0  # the partials of voices and instruments need every bin
WIDE_BANDS_ABOVE_HZ = 5000.0  # partials merge here, so half as many bands per octave do


class SlicedCqt(NamedTuple):
    """Coefficients are (cells, channels, 2, LANES); a tile's cells follow one another.

    `cell_times` are samples from the slice's start, on a circle of the FFT's size: a tile's first
    cell lies at 0, and so also reaches back into the end. A one-bin band's cell is the whole slice.
    """

    hop: int
    analysis_taper: np.ndarray  # (slice,)
    synthesis_taper: np.ndarray  # (delay,): covers the newest samples of the slice
    centres_hz: np.ndarray  # (tiles, LANES)
    widths_hz: np.ndarray  # (tiles, LANES)
    first_cell: np.ndarray  # (tiles + 1,)
    cell_times: np.ndarray  # (cells,): each cell's centre, or NaN in one-bin bands
    bins: np.ndarray  # (cells, LANES): the FFT bins under each band's window
    windows: np.ndarray  # (cells, LANES)
    roots: np.ndarray  # (cells, 2): each tile's roots of unity
    fft: Fft
    signal: np.ndarray  # scratch from here on: (size, LANES)
    spectrum: np.ndarray  # (size / 2 + 1, 2, LANES)
    band: np.ndarray  # (2, most cells of a tile, 2, LANES): before and after its DFT


def _tapers(slice_samples: int, delay: int, hop: int) -> tuple[np.ndarray, np.ndarray]:
    """A slice longer than the delay gets a lopsided taper: finer bins, at no more latency."""

    def rise(length: int) -> np.ndarray:
        return np.sin(np.pi / 2 * (np.arange(length) + 0.5) / length)

    fall = int(delay * FALL_SHARE)
    analysis = np.concatenate([rise(slice_samples - fall) ** TAPER_POWER, rise(fall)[::-1]])
    synthesis = np.concatenate([rise(delay // 2), rise(delay // 2)[::-1]]) ** TAPER_POWER
    overlap = (analysis[-delay:] * synthesis).reshape(-1, hop).sum(axis=0)
    return analysis, synthesis / np.tile(overlap, delay // hop)


def _flank(width: Any) -> Any:
    """Bins by which a band's window reaches into each neighbour: a quarter of its width."""
    return (width + 1) // 4


def _is_quick(width: int) -> bool:
    """Whether the cells of such a band number a product of twos, threes and fives."""
    count = width + 2 * _flank(width)
    return 30 ** count.bit_length() % count == 0


def _band_edges(bin_count: int, bin_hz: float, bands_per_octave: float) -> np.ndarray:
    edges = list(range(LANES * math.ceil(SINGLE_BINS_BELOW_HZ / bin_hz / LANES) + 1))
    widths = np.array([width for width in range(2, bin_count) if _is_quick(width)])
    while edges[-1] < bin_count:
        octaves = (2 if edges[-1] * bin_hz > WIDE_BANDS_ABOVE_HZ else 1) / bands_per_octave
        ideal = edges[-1] * (2 ** (octaves * LANES) - 1) / LANES
        width = widths[np.abs(np.log(widths / ideal)).argmin()]
        left = (bin_count - edges[-1]) / LANES
        width = widths[widths >= left][0] if left < 1.5 * width else width
        edges += [edges[-1] + width * (lane + 1) for lane in range(LANES)]
    return np.array(edges)


def _band_windows(edges: np.ndarray, bin_count: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each band's bins and window: flat, with sine flanks over a quarter of the band's width."""
    widths = np.diff(edges)
    flanks = np.pad(_flank(np.minimum(widths[:-1], widths[1:])), 1)

    def step(bins: np.ndarray, edge: int) -> np.ndarray:
        across = (bins + 0.5 - edges[edge]) / max(2 * flanks[edge], 1) + 0.5
        return np.pi / 2 * np.clip(across, 0, 1)

    bands = []
    for band in range(len(widths)):
        bins = np.arange(edges[band] - flanks[band], edges[band + 1] + flanks[band + 1])
        bins = bins[bins < bin_count]
        bands.append((bins, np.sin(step(bins, band)) * np.cos(step(bins, band + 1))))
    return bands


def plan_sliced_cqt(
    sample_rate: float, slice_samples: int, delay: int, hop: int, bands_per_octave: float
) -> SlicedCqt:
    """`delay` is the length of the synthesis taper: a multiple of `hop`, at most the slice."""
    size = 1 << (slice_samples - 1).bit_length()
    bin_count, bin_hz = size // 2 + 1, sample_rate / size
    edges = _band_edges(bin_count, bin_hz, bands_per_octave)
    bands = _band_windows(edges, bin_count)
    widths = np.diff(edges)
    counts = (widths + 2 * _flank(widths))[::LANES]
    first_cell = np.concatenate([[0], np.cumsum(counts)])
    bins, windows = np.zeros((first_cell[-1], LANES), np.int32), lane_array(first_cell[-1])
    for band, (own_bins, window) in enumerate(bands):
        tile, lane = divmod(band, LANES)
        cells = slice(first_cell[tile], first_cell[tile] + len(own_bins))
        bins[cells, lane], windows[cells, lane] = own_bins, window / np.sqrt(counts[tile])
    angles = np.concatenate([2 * np.pi * np.arange(count) / count for count in counts])
    analysis, synthesis = _tapers(slice_samples, delay, hop)
    times = [np.arange(count) * size / count if count > 1 else [np.nan] for count in counts]
    return SlicedCqt(
        hop=hop,
        analysis_taper=analysis.astype(np.float32),
        synthesis_taper=synthesis.astype(np.float32),
        centres_hz=((edges[:-1] + edges[1:] - 1) / 2 * bin_hz).reshape(-1, LANES),
        widths_hz=(widths * bin_hz).reshape(-1, LANES),
        first_cell=first_cell,
        cell_times=np.concatenate(times),
        bins=bins,
        windows=windows,
        roots=np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(np.float32),
        fft=plan_fft(size),
        signal=lane_array(size),
        spectrum=lane_array(bin_count, 2),
        band=lane_array(2, counts.max(), 2),
    )


@inline
def _dft(values: np.ndarray, roots: np.ndarray, sign: float, out: np.ndarray) -> None:
    """Of any short length. Outputs m and -m share their products."""
    count = len(roots)
    for m in range(count // 2 + 1):
        re_cos, im_cos, re_sin, im_sin, turn = splat(0), splat(0), splat(0), splat(0), 0
        for k in range(count):
            cosine, sine = roots[np.uint32(turn), 0], roots[np.uint32(turn), 1]
            re, im = load_complex(values, k)
            re_cos, im_cos = re_cos + re * cosine, im_cos + im * cosine
            re_sin, im_sin = re_sin + re * sine, im_sin + im * sine
            turn += m if turn + m < count else m - count
        store(out, m, (re_cos - im_sin * sign, im_cos + re_sin * sign))
        if m > 0:
            store(out, count - m, (re_cos + im_sin * sign, im_cos - re_sin * sign))


@subroutine
def analyse(cqt: SlicedCqt, samples: np.ndarray, cells: np.ndarray) -> None:
    """Transform one slice (slice, LANES), whose first lanes are the channels of `cells`."""
    signal, spectrum, roots = cqt.signal, cqt.spectrum, cqt.roots
    band, turned = cqt.band[0], cqt.band[1]
    for n in range(len(samples)):
        store(signal, n, load(samples, n) * cqt.analysis_taper[n])
    for n in range(len(samples), len(signal)):
        store(signal, n, splat(0))
    forward_fft(cqt.fft, signal, spectrum)
    for tile in range(len(cqt.first_cell) - 1):
        first = cqt.first_cell[tile]
        count = cqt.first_cell[tile + 1] - first
        for channel in range(cells.shape[1]):
            for k in range(count):
                for lane in range(LANES):
                    at, weight = np.uint32(cqt.bins[first + k, lane]), cqt.windows[first + k, lane]
                    band[k, 0, lane] = spectrum[at, 0, channel] * weight
                    band[k, 1, lane] = spectrum[at, 1, channel] * weight
            _dft(band, roots[first : first + count], 1.0, turned)
            for m in range(count):
                store(cells, (first + m, channel), load_complex(turned, m))


@subroutine
def synthesise(cqt: SlicedCqt, cells: np.ndarray, sounding: np.ndarray, out: np.ndarray) -> None:
    """Advance `out` (delay, LANES) by a hop and add one slice; its first hop is then complete.

    Channels that are not `sounding` count as zero, and cost nothing.
    """
    signal, spectrum, roots = cqt.signal, cqt.spectrum, cqt.roots
    band, turned = cqt.band[0], cqt.band[1]
    delay, any_sounding = len(out), False
    for n in range(delay):
        store(out, n, load(out, n + cqt.hop) if n + cqt.hop < delay else splat(0))
    for channel in range(cells.shape[1]):
        any_sounding |= sounding[channel]
    if not any_sounding:
        return
    for k in range(len(spectrum)):
        store(spectrum, k, (splat(0), splat(0)))
    for tile in range(len(cqt.first_cell) - 1):
        first = cqt.first_cell[tile]
        count = cqt.first_cell[tile + 1] - first
        for channel in range(cells.shape[1]):
            if not sounding[channel]:
                continue
            for m in range(count):
                store(band, m, load_complex(cells, (first + m, channel)))
            _dft(band, roots[first : first + count], -1.0, turned)
            for k in range(count):
                for lane in range(LANES):
                    at, weight = np.uint32(cqt.bins[first + k, lane]), cqt.windows[first + k, lane]
                    spectrum[at, 0, channel] += turned[k, 0, lane] * weight
                    spectrum[at, 1, channel] += turned[k, 1, lane] * weight
    inverse_fft(cqt.fft, spectrum, signal)
    start = len(cqt.analysis_taper) - delay
    for n in range(delay):
        store(out, n, load(out, n) + load(signal, start + n) * cqt.synthesis_taper[n])
