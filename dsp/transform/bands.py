"""The bands of the sliced constant-Q transform: from one channel's spectrum to its cells, and back.

Eight neighbouring bands of equal width form a *tile*, and share the lanes of one vector. The bins
under eight windows are read as eight runs, and transposed into lanes a square at a time.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from rtsep.dsp.runtime.jit import inline, subroutine
from rtsep.dsp.runtime.lanes import (
    LANES,
    Lanes,
    lane_array,
    lanewise,
    load,
    load_complex,
    loader,
    splat,
    store,
)
from rtsep.dsp.runtime.squares import (
    add_each,
    eight_from,
    load_each,
    store_each,
    transposed,
)
from rtsep.dsp.transform.dft import IMAGINARY, REAL, VALUE, Dfts, dft, input_places, plan_dfts

SINGLE_BINS_BELOW_HZ = 1100.0  # the partials of voices and instruments need every bin
WIDE_BANDS_ABOVE_HZ = 5000.0  # partials merge here, so half as many bands per octave do

_load_square = loader(LANES)


class Bands(NamedTuple):
    """The cells of one-bin bands are the bins themselves. All others go through `work`."""

    edges: np.ndarray  # (bands + 1,): in bins
    first_cell: np.ndarray  # (tiles + 1,)
    singles: int  # tiles of one-bin bands
    runs: np.ndarray  # (squares, LANES): the first of eight bins, for each band of a tile
    windows: np.ndarray  # (squares, LANES, LANES): by bin, then band; 0 beyond a band
    inputs: np.ndarray  # (squares, LANES): where the DFTs take those bins
    outputs: np.ndarray  # (squares, LANES): and where they give them
    places: np.ndarray  # (cells - singles,): where they take each cell
    dfts: Dfts
    work: np.ndarray  # a value for each of those cells, and a spare one for what lies beyond a tile


def _flank(width: Any) -> Any:
    """Bins by which a band's window reaches into each neighbour: a quarter of its width."""
    return (width + 1) // 4


def _is_quick(width: int) -> bool:
    """Whether the cells of such a band number a product of twos, threes and fives."""
    count = width + 2 * _flank(width)
    return 30 ** count.bit_length() % count == 0


def band_edges(bin_count: int, bin_hz: float, bands_per_octave: float) -> np.ndarray:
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


def band_windows(edges: np.ndarray, bin_count: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each band's bins and window: flat, with sine flanks over a quarter of the band's width."""
    widths = np.diff(edges)
    flanks = np.pad(_flank(np.minimum(widths[:-1], widths[1:])), 1)
    starts, ends = edges[:-1] - flanks[:-1], np.minimum(edges[1:] + flanks[1:], bin_count)
    counts = np.maximum(ends - starts, 0)
    band, cuts = np.repeat(np.arange(len(widths)), counts), np.cumsum(counts)
    bins = np.arange(len(band)) + (starts + counts - cuts)[band]

    def step(edge: np.ndarray) -> np.ndarray:
        across = (bins + 0.5 - edges[edge]) / np.maximum(2 * flanks[edge], 1) + 0.5
        return np.pi / 2 * np.clip(across, 0, 1)

    windows = np.sin(step(band)) * np.cos(step(band + 1))
    return list(zip(np.split(bins, cuts[:-1]), np.split(windows, cuts[:-1]), strict=True))


def plan_bands(edges: np.ndarray, bin_count: int) -> Bands:
    """The kernels reach past a spectrum's last bin, by less than LANES."""
    widths = np.diff(edges)[::LANES]
    every_count = widths + 2 * _flank(widths)
    singles, counts = int(np.sum(widths == 1)), every_count[widths > 1].tolist()
    bands, spare = band_windows(edges, bin_count)[singles * LANES :], VALUE * sum(counts)
    runs, windows, inputs, outputs = [], [], [], []
    places: list[int] = []
    for tile, count in enumerate(counts):
        start, padding = VALUE * len(places), [spare] * (-count % LANES)
        places += [*start + input_places(count)]
        inputs += [*places[-count:], *padding]
        outputs += [*start + VALUE * np.arange(count), *padding]
        own = bands[tile * LANES : (tile + 1) * LANES]
        first_bins = np.array([bins.min(initial=bin_count) for bins, _ in own])
        runs += [np.minimum(first_bins + k, bin_count) for k in range(0, count, LANES)]
        padded = np.zeros((count + len(padding), LANES))
        for lane, (_, window) in enumerate(own):
            padded[: len(window), lane] = window
        windows += [*padded / np.sqrt(count)]
    aligned = lane_array(len(runs), LANES)
    aligned[:] = np.reshape(windows, aligned.shape)
    return Bands(
        edges=np.minimum(edges, bin_count),
        first_cell=np.cumsum([0, *every_count]),
        singles=singles,
        runs=np.array(runs, np.int32).reshape(-1, LANES),
        windows=aligned,
        inputs=np.array(inputs, np.int32).reshape(-1, LANES),
        outputs=np.array(outputs, np.int32).reshape(-1, LANES),
        places=np.array(places, np.int32),
        dfts=plan_dfts(counts),
        work=lane_array(len(places) + 1, 2).reshape(-1),
    )


@lanewise
def _into_lanes(runs: Lanes, windows: Lanes) -> Lanes:
    return [x * window for x, window in zip(transposed(runs), windows, strict=True)]


@lanewise
def _into_runs(values: Lanes, windows: Lanes) -> Lanes:
    return transposed([x * window for x, window in zip(values, windows, strict=True)])


@subroutine
def to_cells(bands: Bands, spectrum: np.ndarray, cells: np.ndarray, channel: int) -> None:
    work, real, imaginary = bands.work, spectrum[0], spectrum[1]
    for cell in range(bands.singles):
        store(cells, (cell, channel), (load(real, LANES * cell), load(imaginary, LANES * cell)))
    # Exchanging real and imaginary parts, before and after, inverts the DFT.
    for square in range(len(bands.runs)):
        runs, places = eight_from(bands.runs, square), eight_from(bands.inputs, square)
        windows = _load_square(bands.windows, square)
        store_each(work, places, IMAGINARY, _into_lanes(load_each(real, runs, 0), windows))
        store_each(work, places, REAL, _into_lanes(load_each(imaginary, runs, 0), windows))
    dft(bands.dfts, work)
    for index in range(len(bands.places)):
        im, re = load_complex(work, VALUE * index)
        store(cells, (bands.singles + index, channel), (re, im))


@subroutine
def to_spectrum(bands: Bands, cells: np.ndarray, channel: int, spectrum: np.ndarray) -> None:
    """The adjoint of `to_cells`. A spectrum's length is a multiple of LANES."""
    work, real, imaginary, zero = bands.work, spectrum[0], spectrum[1], splat(0)
    for cell in range(len(real) // LANES):
        re, im = load_complex(cells, (cell, channel)) if cell < bands.singles else (zero, zero)
        store(real, LANES * cell, re)
        store(imaginary, LANES * cell, im)
    for index in range(len(bands.places)):
        store(work, bands.places[index], load_complex(cells, (bands.singles + index, channel)))
    store(work, len(work) - VALUE, (zero, zero))
    dft(bands.dfts, work)
    for square in range(len(bands.runs)):
        runs, places = eight_from(bands.runs, square), eight_from(bands.outputs, square)
        windows = _load_square(bands.windows, square)
        add_each(real, runs, 0, _into_runs(load_each(work, places, REAL), windows))
        add_each(imaginary, runs, 0, _into_runs(load_each(work, places, IMAGINARY), windows))


@inline
def _weigh_bins(spectrum: np.ndarray, first: int, gain: Lanes, out: np.ndarray) -> None:
    for part in range(2):
        store(out, (part, first), load(spectrum, (part, first)) * gain)


@subroutine
def weigh_bands(bands: Bands, spectrum: np.ndarray, gains: np.ndarray, out: np.ndarray) -> None:
    """A spectrum with a gain (tiles, LANES) on each band's own bins."""
    for tile in range(bands.singles):
        _weigh_bins(spectrum, LANES * tile, load(gains, tile), out)
    for band in range(LANES * bands.singles, gains.size):  # each mends where the last overshot
        for first in range(bands.edges[band], bands.edges[band + 1], LANES):
            _weigh_bins(spectrum, first, splat(gains.flat[band]), out)
