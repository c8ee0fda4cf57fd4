"""Angles in degrees, as controllers send them: of any size."""

from __future__ import annotations

import math


def wrapped(angle: float) -> float:
    """The same turn within ±180. Both ends are kept, so that a fader at its stop stays there."""
    if abs(angle) <= 180 or abs(angle) == math.inf:
        return float(min(max(angle, -180), 180))
    return float((angle + 180) % 360 - 180)


def opposite(azimuth: float) -> float:
    return azimuth - math.copysign(180, azimuth) if azimuth else 180.0


def folded(azimuth: float, elevation: float) -> tuple[float, float]:
    """The same direction with an elevation within ±90: past a pole, it comes down behind."""
    azimuth, elevation = wrapped(azimuth), wrapped(elevation)
    if abs(elevation) <= 90:
        return azimuth, elevation
    return opposite(azimuth), math.copysign(180, elevation) - elevation
