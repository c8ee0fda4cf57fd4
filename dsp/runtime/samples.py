"""Which samples of an input count as sound."""

from __future__ import annotations

from rtsep.dsp.runtime.jit import inline

# A sample beyond +100 dBFS is damage, like NaN, and one below -300 dBFS is silence. Zeroing both
# keeps every power within float32's range, and denormals out.
LARGEST_SAMPLE = 1e5
SMALLEST_SAMPLE = 1e-15


@inline
def is_sound(sample: float) -> bool:
    return SMALLEST_SAMPLE < abs(sample) < LARGEST_SAMPLE
