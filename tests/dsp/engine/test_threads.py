import os

import pytest

from rtsep.dsp.engine import threads
from rtsep.dsp.engine.threads import share_cores, thread_count
from rtsep.dsp.errors import InputError


@pytest.fixture(autouse=True)
def six_cores(monkeypatch):
    monkeypatch.delenv("RTSEP_THREADS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    monkeypatch.setattr(threads, "_renders_at_once", 1)


@pytest.mark.parametrize(("renders", "each"), [(1, 6), (2, 3), (4, 1), (9, 1)])
def test_the_renders_of_a_batch_share_the_cores(renders, each):
    share_cores(renders)
    assert thread_count() == each


def test_the_environment_has_the_last_word(monkeypatch):
    share_cores(6)
    monkeypatch.setenv("RTSEP_THREADS", "3")
    assert thread_count() == 3


@pytest.mark.parametrize("given", ["0", "-1", "two", "1.5"])
def test_a_count_that_is_none_is_refused(monkeypatch, given):
    monkeypatch.setenv("RTSEP_THREADS", given)
    with pytest.raises(InputError, match="RTSEP_THREADS"):
        thread_count()
