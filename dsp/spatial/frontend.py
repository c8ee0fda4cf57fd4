"""From the input's convention to AmbiX."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from enum import IntEnum
from numbers import Real

import numpy as np

from rtsep.dsp.errors import InputError
from rtsep.dsp.spatial import aformat
from rtsep.dsp.spatial.harmonics import channel_degrees, harmonics, sphere_grid

MOST_INPUT_ORDER = 3
STEREO_HALF_ANGLE_DEG = 30.0
LOW_CUT_RANGE_HZ = (10, 500)
_LOW_CUT_ORDER = 4  # wind rises by 12 dB an octave towards the bass, so two would only level it
_TBE_GAIN = math.sqrt(3 / (4 * math.pi))  # of its W, -Y, X and Z, against SN3D


class InputKind(IntEnum):
    """What the input can tell about directions."""

    SPHERE = 0
    STEREO = 1
    MONO = 2


@dataclass(frozen=True, eq=False)
class Frontend:
    """A matrix (4, input channels) to AmbiX, then biquads (4, sections, 6) as for sosfilt.

    If the convention has higher orders, `upper` takes its channels 5 to 16 to AmbiX's. `cut` are
    the biquads that those and the spots share with the first order.
    """

    matrix: np.ndarray
    sections: np.ndarray = field(default_factory=lambda: np.zeros((4, 0, 6)))
    kind: InputKind = InputKind.SPHERE
    upper: np.ndarray = field(default_factory=lambda: np.zeros((12, 12)))
    cut: np.ndarray = field(default_factory=lambda: np.zeros((0, 6)))

    @property
    def most_order(self) -> int:
        return MOST_INPUT_ORDER if self.upper.any() else 1

    @property
    def channels(self) -> int:
        return self.matrix.shape[1]

    def with_low_cut(self, hertz: float | None, sample_rate: float) -> Frontend:
        """A Butterworth high-pass in all channels alike, which leaves directions as they are."""
        if hertz is None:
            return self
        low, high = LOW_CUT_RANGE_HZ
        if not (isinstance(hertz, Real) and low <= hertz <= high):
            raise InputError(f"--low-cut takes {low} to {high} Hz, not {hertz!r}")
        from scipy.signal import butter  # slow to import

        cut = butter(_LOW_CUT_ORDER, hertz, "highpass", fs=sample_rate, output="sos")
        sections = np.concatenate([self.sections, [cut] * 4], axis=1)
        return replace(self, sections=sections, cut=np.vstack([self.cut, cut]))


def _stereo() -> Frontend:
    side, front = (f(math.radians(STEREO_HALF_ANGLE_DEG)) for f in (math.sin, math.cos))
    matrix = np.array([[1, 1], [side, -side], [0, 0], [front, front]])
    return Frontend(matrix, kind=InputKind.STEREO)


def _fuma_upper() -> np.ndarray:
    """R, S, T, U, V and K to Q each peak at 1, and run from the order's middle outwards."""
    gains = [1, *[3 / 4] * 4, 1, *[32 / 45] * 2, *[5 / 9] * 2, *[5 / 8] * 2]
    return np.diag(np.sqrt(gains))[[4, 2, 0, 1, 3, 11, 9, 7, 5, 6, 8, 10]]


def _upper_mounting(first_order: np.ndarray) -> np.ndarray:
    points, xyz = sphere_grid(32), [3, 1, 2]
    turned = harmonics(points @ first_order[np.ix_(xyz, xyz)].T, MOST_INPUT_ORDER)
    fitted = np.linalg.lstsq(harmonics(points, MOST_INPUT_ORDER), turned, rcond=None)[0]
    return fitted.T[4:, 4:].round(12) + 0.0


_FROM_N3D = np.diag(1 / np.sqrt(2 * channel_degrees(MOST_INPUT_ORDER) + 1))
_FRONTENDS = {
    "ambix": Frontend(np.eye(4), upper=np.eye(12)),
    "n3d": Frontend(_FROM_N3D[:4, :4], upper=_FROM_N3D[4:, 4:]),
    "fuma": Frontend(np.diag([math.sqrt(2), 1, 1, 1])[[0, 2, 3, 1]], upper=_fuma_upper()),
    "tbe": Frontend(np.diag([1, -1, 1, 1])[[0, 1, 3, 2]] / _TBE_GAIN),  # its first four channels
    "stereo": _stereo(),
    "mono": Frontend(np.array([[1.0], [0], [0], [1]]), kind=InputKind.MONO),
}
FORMATS = (*_FRONTENDS, "aformat")

# From the microphone's own W, Y, Z and X to the room's.
MOUNTINGS = {
    "upright": np.eye(4),
    "inverted": np.diag([1.0, -1, -1, 1]),  # hanging, with its front mark to the front
    "endfire": np.diag([1.0, 1, 1, -1])[[0, 1, 3, 2]],  # its top to the front, its front mark down
}


def frontend(
    format: str, sample_rate: float, microphone: str | None = None, mounting: str | None = None
) -> Frontend:
    """The front end of a named convention.

    `microphone` is for A-format: a name in `aformat.RADII_MM`, or a radius in millimetres.
    """
    if format not in FORMATS:
        raise InputError(f"unknown format {format!r}: use one of {', '.join(FORMATS)}")
    if format == "aformat":
        radius = aformat.radius_m(microphone or "generic")
        upright = Frontend(aformat.MATRIX, aformat.spacing_sections(radius, sample_rate))
    elif microphone:
        raise InputError(f"--microphone is for raw capsules, not {format}: add --format aformat")
    else:
        upright = _FRONTENDS[format]
    if mounting in (None, "upright"):
        return upright
    if mounting not in MOUNTINGS:
        raise InputError(f"unknown mounting {mounting!r}: use one of {', '.join(MOUNTINGS)}")
    if upright.kind != InputKind.SPHERE:
        raise InputError(f"--mounting is for Ambisonic microphones, not {format}: leave it out")
    turn = MOUNTINGS[mounting]
    upper = _upper_mounting(turn) @ upright.upper
    return replace(upright, matrix=turn @ upright.matrix, upper=upper)
