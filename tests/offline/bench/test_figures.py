"""The benchmark measures what it says."""

import numpy as np
import pytest

from rtsep.offline.bench.callbacks import edited_engine, octet, taught_venue, time_callbacks
from rtsep.offline.bench.renders import render_cost
from rtsep.offline.bench.speed import RATE
from rtsep.offline.scenes.demo import demo_scene


@pytest.fixture(scope="module")
def scene():
    return demo_scene(4, RATE)


@pytest.mark.parametrize("taught", [False, True])
def test_all_eight_objects_sound_while_the_callbacks_are_timed(scene, taught):
    players = octet(scene)
    engine = edited_engine(3, 8, "normal", taught_venue(players) if taught else None)
    callbacks = time_callbacks(engine, np.sum(players, axis=0), 128)
    assert len(callbacks.loads) == 4 * RATE // 128
    assert callbacks.sounding > 7.5
    assert [lesson.taught for lesson in engine.lessons] == [taught] * 8


def test_a_longer_live_render_needs_no_more_memory(scene):
    short, long = (render_cost(scene.mix[: 2 * RATE], repeats, "live") for repeats in (2, 6))
    assert 1e6 < long.peak_bytes < 1.2 * short.peak_bytes
