import numpy as np
from pytest import approx

from rtsep.offline.scoring.isolation import best_stems, mute_depth_db, sdr_table

RATE = 16_000
A, B = np.random.default_rng(0).standard_normal((2, 10 * RATE))


def test_a_stem_is_scored_by_what_leaks_into_it_and_not_by_its_delay():
    stems = np.stack([0 * A, B + A / 10, 3 * np.roll(A, 40) + 3 * B / 2], axis=1)
    table = sdr_table(np.stack([A, B], axis=1), stems, RATE)
    assert best_stems(table).tolist() == [2, 1]
    assert [table[0, 2], table[1, 1], table[0, 0]] == approx([6, 20, -10], abs=0.2)


def test_a_mute_is_scored_by_what_it_leaves_and_by_what_it_takes_from_others():
    assert mute_depth_db(A, 0.9 * A, RATE) == approx(20)
    assert mute_depth_db(A, A + B / 2, RATE) == approx(6, abs=0.1)
