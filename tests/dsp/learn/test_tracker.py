"""The tracker alone, on the covariances that the audio thread would hand it."""

import numpy as np
import pytest
from recordings import RATE, direction
from scenes import in_room, talker
from tracked import applause, degrees, follow, new, seat, solo, unseat


def test_taught_neighbours_keep_their_seats_through_a_pause_and_applause():
    tracker, places = new(), {4: 150, 2: 165}
    for number, azimuth in places.items():
        seat(tracker, number, azimuth + 2)
    show = sum(in_room(n, talker(n, 4), azimuth) for n, azimuth in places.items())
    log = follow(tracker, np.vstack([show, applause(0, 6), np.zeros((9 * RATE, 4)), show]))
    assert (log["exists"] == np.isin(range(8), list(places))).all()
    for number, azimuth in places.items():
        assert degrees(log["direction"][:, number], azimuth + 2).max() < 3
        assert set(log["birth"][:, number]) == {1}
        assert log["presence"][len(log) * 3 // 4, number] < 0.1 < 0.7 < log["presence"][-1, number]


def test_a_seat_takes_over_from_a_found_object_and_leaves_room_for_a_stranger():
    tracker, player = new(), in_room(0, talker(0, 3), 20)
    follow(tracker, player)
    seat(tracker, 5, 22)
    last = follow(tracker, player + in_room(1, talker(1, 3), -60))[-1]
    assert list(np.flatnonzero(last["exists"])) == [0, 5]
    assert degrees(last["direction"][0], -60) < 10
    unseat(tracker, 5)
    assert not tracker.tracks["exists"][5]


@pytest.mark.parametrize("second_gain", [0, 0.5])
def test_a_solo_gives_its_direction_and_tells_of_a_second_source(second_gain):
    tracker = new()
    mix = in_room(0, talker(0, 6), 70, 10) + second_gain * in_room(1, talker(1, 6), 20)
    found, second = solo(tracker, mix)
    assert np.degrees(np.arccos(found @ direction(70, 10))) < 6
    assert second > 0.1 if second_gain else second == 0
    assert not tracker.tracks["exists"].any()
