"""How much direct sound comes from each direction, for the page's map."""

from __future__ import annotations

import numpy as np

from rtsep.dsp.spatial.harmonics import sphere_grid
from rtsep.dsp.spatial.vectors import DEGREE
from rtsep.dsp.track.history import SIZE
from rtsep.dsp.track.tracker import Tracker

MAP_POINTS = sphere_grid(1024)  # 6° apart
MAP_VOTES = 512  # the newest, which are those of a few seconds
BLUR_DEG = 7.0


def blurred(cosines: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The votes' weight around each point. `cosines` (points, votes) is overwritten."""
    cosines -= 1
    cosines /= (BLUR_DEG * DEGREE) ** 2
    return np.exp(np.maximum(cosines, -30, out=cosines), out=cosines) @ weights


class EnergyMap:
    """It keeps its scratch: megabytes that come and go with each frame would break up the heap."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._cosines = np.empty((len(MAP_POINTS), MAP_VOTES), np.float32)

    def lately(self) -> np.ndarray:
        """From 0 to 1 at each of MAP_POINTS. From one thread at a time."""
        history = self._tracker.history
        newest = (history.filed[0]["votes"] - 1 - np.arange(MAP_VOTES)) % SIZE
        points = (MAP_POINTS @ self._tracker.turning.rotation).astype(np.float32)
        np.matmul(points, history.directions[:, newest], out=self._cosines)
        energy = blurred(self._cosines, history.recent[newest])
        return energy / max(float(energy.max()), 1.0)
