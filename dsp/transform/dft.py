"""Complex DFTs of eight sequences at once, in place, for lengths made of twos, threes and fives.

Cooley and Tukey's decimation in time: the input is stored in a shuffled order, each pass joins
short transforms into longer ones, and the output is in its natural order. Values lie in a
flat array, each as a real and an imaginary set of lanes, and places count floats. The exponent is
negative, and nothing is scaled.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from itertools import accumulate, chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from rtsep.dsp.runtime.jit import inline, subroutine
from rtsep.dsp.runtime.lanes import LANES, Lanes, lanewise
from rtsep.dsp.runtime.squares import elements, load_each, spaced, store_each

RADICES = (2, 3, 4, 5)  # in the order of their passes; more values would not fit the registers
REAL, IMAGINARY, VALUE = 0, LANES, 2 * LANES  # floats: to each part of a value, and to the next


class Dfts(NamedTuple):
    """Transforms that lie end to end, as one list of butterflies: short ones cost no more loops."""

    ends: np.ndarray  # (RADICES,): of each radix's butterflies
    butterflies: np.ndarray  # (butterflies, 3): first value, step between values, first twiddle
    twiddles: np.ndarray  # cosine and sine in turn


def _radices(length: int) -> list[int]:
    radices = []
    for radix in reversed(RADICES):
        while length % radix == 0:
            radices.append(radix)
            length //= radix
    if length > 1:
        raise ValueError(f"there is no pass for the factor {length}")
    return radices[::-1]


def input_places(length: int) -> np.ndarray:
    """Where each input of one transform is to be stored."""
    places = np.zeros(1, np.int32)
    for radix in _radices(length):
        places = (places[:, None] + len(places) * np.arange(radix, dtype=np.int32)).ravel()
    return VALUE * places


def plan_dfts(lengths: Sequence[int]) -> Dfts:
    butterflies: dict[int, list[tuple[int, int, int]]] = {radix: [] for radix in RADICES}
    turns: list[float] = []
    for start, end in pairwise(accumulate(lengths, initial=0)):
        span = 1
        for radix in _radices(end - start):
            butterflies[radix] += [
                (VALUE * (at + k), VALUE * span, 2 * (len(turns) + k * (radix - 1)))
                for at in range(start, end, span * radix)
                for k in range(span)
            ]
            turns += [k * j / (span * radix) for k in range(span) for j in range(1, radix)]
            span *= radix
    return Dfts(
        ends=np.cumsum([len(own) for own in butterflies.values()]),
        butterflies=np.array([*chain(*butterflies.values())], np.int32).reshape(-1, 3),
        twiddles=np.exp(-2j * np.pi * np.array(turns)).astype(np.complex64).view(np.float32),
    )


def times(a: Lanes, b: Lanes) -> Lanes:
    """The complex product, inside a `@lanewise` function."""
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def _sum_and_difference(a: Lanes, b: Lanes) -> Lanes:
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


def _turned(value: Lanes, k: int, count: int) -> Lanes:
    if 4 * k % count == 0:
        return (value[1], -value[0]) if k else value
    root = cmath.exp(-2j * math.pi * k / count)
    return times(value, (root.real, root.imag))


def _odd_dft(values: list[Lanes]) -> list[Lanes]:
    """Outputs m and -m share their products."""
    count, out = len(values), list(values)
    pairs = [_sum_and_difference(values[k], values[-k]) for k in range(1, count // 2 + 1)]
    out[0] = tuple(sum((both[part] for both, _ in pairs), values[0][part]) for part in (0, 1))
    for m in range(1, count // 2 + 1):
        even, odd = values[0], (0.0, 0.0)
        for k, (both, apart) in enumerate(pairs, 1):
            root = cmath.exp(-2j * math.pi * k * m / count)
            even = even[0] + both[0] * root.real, even[1] + both[1] * root.real
            odd = apart[1] * -root.imag + odd[0], apart[0] * root.imag + odd[1]
        out[m], out[-m] = _sum_and_difference(even, odd)
    return out


def small_dft(values: list[Lanes]) -> list[Lanes]:
    """Of a few (real, imaginary) pairs in their natural order, inside a `@lanewise` function."""
    count = len(values)
    if count % 2:
        return _odd_dft(values)
    halves = zip(small_dft(values[::2]), small_dft(values[1::2]), strict=True)
    joined = [_sum_and_difference(a, _turned(b, k, count)) for k, (a, b) in enumerate(halves)]
    return [first for first, _ in joined] + [second for _, second in joined]


@lanewise
def _butterfly(re: Lanes, im: Lanes, twiddles: Lanes) -> Lanes:
    turned = [times((re[j], im[j]), twiddles[2 * j - 2 : 2 * j]) for j in range(1, len(re))]
    return list(zip(*small_dft([(re[0], im[0]), *turned]), strict=True))


_three_at = elements(3)


def _passes_of(radix: int) -> Any:
    places_from, twiddles_at = spaced(radix), elements(2 * radix - 2)

    @inline
    def join(plan: Dfts, first: int, end: int, values: np.ndarray) -> None:
        for index in range(first, end):
            at, step, twiddle = _three_at(plan.butterflies, index)
            places = places_from(at, step)
            re, im = load_each(values, places, REAL), load_each(values, places, IMAGINARY)
            re, im = _butterfly(re, im, twiddles_at(plan.twiddles, twiddle))
            store_each(values, places, REAL, re)
            store_each(values, places, IMAGINARY, im)

    return join


_join_twos, _join_threes, _join_fours, _join_fives = map(_passes_of, RADICES)
_ends_at = elements(len(RADICES))


@subroutine
def dft(plan: Dfts, values: np.ndarray) -> None:
    twos, threes, fours, fives = _ends_at(plan.ends, 0)
    _join_twos(plan, 0, twos, values)
    _join_threes(plan, twos, threes, values)
    _join_fours(plan, threes, fours, values)
    _join_fives(plan, fours, fives, values)
