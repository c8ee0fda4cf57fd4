"""Keeps the system from paging out what the audio thread would then have to wait for."""

from __future__ import annotations

import ctypes
import sys

_CURRENT, _ON_FAULT = 1, 4  # Linux's MCL_ flags: all that is mapped now, but only once it is used


def lock_memory() -> bool:
    """False where that is not allowed, as under most users' `ulimit -l`."""
    return sys.platform == "linux" and ctypes.CDLL(None).mlockall(_CURRENT | _ON_FAULT) == 0
