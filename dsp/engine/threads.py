"""How many threads one render may use. No result depends on the number."""

from __future__ import annotations

import os

from rtsep.dsp.errors import InputError

THREADS_VARIABLE = "RTSEP_THREADS"

_renders_at_once = 1


def thread_count() -> int:
    """`RTSEP_THREADS` if set, else this render's share of the cores that the process may use."""
    if given := os.environ.get(THREADS_VARIABLE, "").strip():
        if not given.isdecimal() or int(given) < 1:
            raise InputError(f"{THREADS_VARIABLE} cannot be {given!r}: use 1 or more, or unset it")
        return int(given)
    return max(_cores() // _renders_at_once, 1)


def share_cores(renders_at_once: int) -> None:
    """For a process of a batch: that many renders, its own included, run on this computer."""
    global _renders_at_once
    _renders_at_once = renders_at_once


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
