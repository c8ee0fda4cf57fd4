import numpy as np
import pytest
from recordings import RATE
from scenes import diffuse_noise, in_room, object_at, panned, stream, talker
from scipy.signal import lfilter

from rtsep.dsp.engine.settings import Settings, Work
from rtsep.dsp.engine.stream import Stream
from rtsep.offline.scenes.demo import demo_scene

PLACES = [(20, 0), (110, 15), (-160, -10), (-70, 5)]


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_the_sources_in_a_room_are_counted_and_found(count):
    engine = stream()
    engine.process(sum(in_room(i, talker(i, 5), *PLACES[i]) for i in range(count)))
    found = np.array(sorted((heard.azimuth, heard.elevation) for heard in engine.objects))
    errors = np.abs(found - sorted(PLACES[:count])).max(axis=0)
    assert errors[0] < 4
    assert errors[1] < 15  # the floor's reflection draws a source down
    assert len(engine.objects) == count


@pytest.mark.parametrize("rate", [16_000, 48_000])
@pytest.mark.parametrize("kind", ["white", "rumble", "bursts"])
def test_diffuse_noise_creates_no_object(kind, rate):
    noise = 0.01 * diffuse_noise(7, 8 * rate)
    noise = lfilter([1], [1, -0.99], noise, axis=0) if kind == "rumble" else noise
    noise *= talker(0, 8, rate)[:, None] != 0 if kind == "bursts" else 1
    engine = stream(rate=rate)
    for block in np.split(noise, 40):
        engine.process(block)
        assert not engine.objects


def test_a_newcomer_is_found_within_a_second():
    engine, first = stream(), in_room(0, talker(0, 5), 20)
    engine.process(first[: 4 * RATE])
    engine.process(first[4 * RATE :] + in_room(1, talker(1, 1), -100))
    assert object_at(engine, -100, 0, 10) == 2


@pytest.mark.parametrize("shift_deg", [0, 18])
def test_numbers_last_through_a_long_pause(shift_deg):
    engine, other = stream(), in_room(1, talker(1, 30), -100)
    engine.process(in_room(0, talker(0, 3), 20))
    engine.process(other[: 27 * RATE])
    engine.process(other[27 * RATE :] + in_room(0, talker(0, 3), 20 + shift_deg))
    assert (object_at(engine, 20 + shift_deg), object_at(engine, -100)) == (1, 2)
    assert len(engine.objects) == 2


def test_numbers_last_through_a_crossing():
    engine, path = stream(), np.linspace(-60, 60, 10 * RATE)
    mix = (
        panned(talker(0, 10), path)
        + panned(talker(3, 10), -path)
        + 0.005 * diffuse_noise(0, len(path))
    )
    engine.process(mix[: 2 * RATE])
    before = object_at(engine, -36), object_at(engine, 36)
    engine.process(mix[2 * RATE :])
    assert (object_at(engine, 60), object_at(engine, -60)) == before


def test_a_pin_gives_a_source_its_number_and_a_count_limits_the_rest():
    mix = sum(panned(talker(i, 4), *PLACES[i]) for i in range(3))
    pinned, limited = stream(), stream(sources=2)
    pinned.controls.set("/rtsep/object/7/pin", *PLACES[1])
    pinned.process(mix)
    limited.process(mix)
    assert object_at(pinned, *PLACES[1]) == 7 and len(pinned.objects) == 3
    assert len(limited.objects) == 2


def test_freeze_holds_the_objects_and_reset_forgets_them():
    engine = stream()
    engine.process(panned(talker(0, 2), 20))
    engine.controls.set("/rtsep/learn/freeze", 1)
    engine.process(panned(talker(1, 2), -100))
    assert object_at(engine, 20) == len(engine.objects) == 1
    engine.controls.set("/rtsep/learn/freeze", 0)
    engine.controls.set("/rtsep/learn/reset")
    engine.process(panned(talker(1, 2), -100))
    assert object_at(engine, -100) == len(engine.objects) == 1


def test_an_object_heard_only_briefly_ends_unless_it_is_edited():
    brief = np.pad(panned(talker(0, 0.4), 20), ((0, 5 * RATE), (0, 0)))
    plain, edited = stream(), stream()
    edited.controls.set("/rtsep/object/1/azimuth", -90)
    for engine in (plain, edited):
        engine.process(brief)
    assert (len(plain.objects), len(edited.objects)) == (0, 1)


def test_an_edit_does_not_change_who_gets_the_number_of_a_brief_sound():
    brief = np.pad(panned(talker(0, 0.4), 20), ((0, 5 * RATE), (0, 0)))
    plain, edited = stream(), stream()
    edited.controls.set("/rtsep/object/1/mute", 1)
    for engine in (plain, edited):
        engine.process(np.vstack([brief, panned(talker(2, 3), -100)]))
        assert object_at(engine, -100) == 1


@pytest.mark.parametrize("seed", range(3))
def test_among_many_brief_sounds_mutes_change_nobodys_number(seed):
    rng, plain, edited, lingered = np.random.default_rng(seed), stream(), stream(), False
    for number in range(1, 9):
        edited.controls.set(f"/rtsep/object/{number}/mute", 1)
    for turn in range(16):
        sound = in_room(turn, talker(turn, rng.uniform(0.1, 0.4)), rng.choice([20, 110, -160, -70]))
        for engine in (plain, edited):
            engine.process(np.pad(sound, ((0, (1 + turn % 3) * RATE // 2), (0, 0))))
        seats = [{(one.number, one.azimuth) for one in each.objects} for each in (plain, edited)]
        assert seats[0] <= seats[1]
        lingered |= len(edited.objects) > len(plain.objects)
    assert lingered


def test_a_walker_who_sets_off_quietly_is_not_taken_for_a_newcomer():
    engine = Stream(Settings(48_000, 1), Work(learning=False, sound=False))
    late_start = (2450, 0), (0, 0)  # with which the flute's object sits down beside its path
    engine.process(np.pad(np.tile(demo_scene().mix, (2, 1)), late_start))
    assert engine.learner.known.tracker.tracks["birth"].sum() == 4
