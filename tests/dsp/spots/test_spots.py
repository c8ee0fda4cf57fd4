"""An engine with close microphones beside the main one."""

import numpy as np
import pytest
from microphones import close_up, interview
from pytest import approx
from recordings import RATE, ambix_gains, difference_db
from scenes import aligned, degrees_off, in_room, object_at, panned, stream, talker
from seeds import holds_for_seeds

import rtsep
from rtsep.dsp.engine.settings import Settings
from rtsep.dsp.studio.studio import Studio

(HOST, GUEST), (HOST_IMAGE, GUEST_IMAGE) = interview(8)
MIX = HOST_IMAGE + GUEST_IMAGE
LAVALIER = close_up(GUEST, HOST)
LATER = slice(3 * RATE, None)


def heard(engine, number):
    (found,) = (one for one in engine.objects if one.number == number)
    return found


def faults(engine):
    return " ".join(map(str, engine.spot_faults(ever=True)))


def left_by_mute_db(engine, number, inputs, part=LATER):
    """Of the guest's image."""
    engine.controls.set(f"/rtsep/object/{number}/mute", 1)
    out = aligned(engine, inputs)[0]
    return difference_db((MIX - out)[part], GUEST_IMAGE[part])


@pytest.fixture(scope="module")
def without_a_spot():
    engine = stream()
    engine.process(MIX)
    return left_by_mute_db(stream(), object_at(engine, -60), MIX)


@pytest.mark.parametrize(
    ("lead_s", "gain"), [(0.006, 1), (0.05, -30), (-0.01, 0.01), (0.0007, -1)], ids=str
)
def test_delay_polarity_and_level_are_found_and_the_input_passes(lead_s, gain):
    engine = stream(spots=(5,))
    out, _ = aligned(engine, np.c_[MIX, close_up(GUEST, HOST, lead_s, gain)][: 3 * RATE])
    (link,) = engine.learner.spots.links
    assert link["delay"] / RATE == approx(lead_s, abs=1e-4)
    assert link["gain"] * gain == approx(1.15, rel=0.3)
    assert degrees_off(heard(engine, 5), -60) < 5 and object_at(engine, 40) != 5
    assert len(engine.objects) == 2 and not faults(engine)
    assert difference_db(out, MIX[: len(out)]) < -110


def test_a_spot_deepens_the_mute_of_its_source():
    left_db = np.zeros((4, 2))
    for seed, count in np.ndindex(left_db.shape):
        voices = [talker(2 * seed + n, 6) for n in range(2)]
        images = [in_room(seed + n, voice, 10 * n) for n, voice in enumerate(voices)]
        engine, inputs = stream(spots=(1,) * count), np.c_[sum(images), close_up(*voices)]
        for path, *values in (("1/pin", 0, 0), ("2/pin", 10, 0), ("1/mute", 1)):
            engine.controls.set(f"/rtsep/object/{path}", *values)
        removed = sum(images) - aligned(engine, inputs[:, : 4 + count])[0]
        left_db[seed, count] = difference_db(removed[LATER], images[0][LATER])
    gains_db = left_db[:, 0] - left_db[:, 1]
    assert gains_db.mean() > 1 and gains_db.min() > -0.5


@holds_for_seeds(3, of=4)
def test_it_parts_two_who_sit_side_by_side(seed):
    voices, images = interview(5, seed, (10, 22))
    inputs = np.c_[sum(images), close_up(*voices)]
    _, stems = aligned(stream(spots=(1,)), inputs)
    own, other = np.linalg.lstsq(np.transpose(voices)[LATER], stems[LATER, 0])[0]
    assert own == approx(1, abs=0.3) and abs(other) < 0.1


@holds_for_seeds(3, of=4)
def test_a_singer_keeps_her_object_beside_her_guitars_pickup(seed):
    guitar, voice = talker(3 * seed, 8), talker(3 * seed + 1, 8)
    mix = in_room(seed, guitar, 0, -10) + in_room(seed + 1, voice, 6, 7)
    engine = stream(spots=(2,))
    engine.process(np.c_[mix, close_up(guitar, voice)])
    assert engine.learner.known.tracker.tracks["birth"].tolist() == [1, 1, 0, 0, 0, 0, 0, 0]


def test_a_walker_is_followed():
    time = np.arange(len(GUEST)) / RATE
    walker = np.interp(time - 0.002 * time / 2, time, GUEST)  # who gets 2.7 m further away
    engine = stream(spots=(3,))
    engine.process(np.c_[HOST_IMAGE + panned(walker, -60 - 10 * time), LAVALIER])
    assert degrees_off(heard(engine, 3), -140) < 10
    assert engine.learner.spots.links[0]["delay"] / RATE == approx(0.014, abs=3e-4)


def test_the_blend_brings_in_the_spot_in_time_at_its_level_and_at_its_place():
    whistle = 0.01 * np.sin(2 * np.pi * 3000 / RATE * np.arange(len(MIX)))  # the spot's alone
    inputs, engine = np.c_[MIX, -4 * (LAVALIER + whistle)], stream(spots=(2,))
    engine.controls.set("/rtsep/object/2/spot", 1)
    out, stems = (signal[LATER] for signal in aligned(engine, inputs))
    assert np.linalg.lstsq(GUEST[LATER, None], stems[:, 1])[0] == approx(1, abs=0.25)
    tone = np.exp(2j * np.pi * 3000 / RATE * np.arange(len(out))) @ (out - MIX[LATER])
    assert (tone / tone[0]).real == approx(ambix_gains(-60), abs=0.15)
    assert abs(tone[0]) / len(out) == approx(0.005, rel=0.5)


@pytest.mark.parametrize(
    ("spot", "warning"),
    [(0 * GUEST, "spot 8 is silent"), (talker(9, 8), "spot 8 has nothing in common")],
    ids=["silent", "wrong"],
)
def test_a_useless_spot_is_named_and_changes_nothing(spot, warning):
    engine = stream(3, spots=(8,))
    out, stems = engine.process(np.c_[MIX, spot])
    assert warning in faults(engine)
    for got, wanted in zip((out, stems), stream(3).process(MIX), strict=True):
        np.testing.assert_array_equal(got, wanted)


def test_when_a_spot_drops_out_the_main_microphone_stands_in(without_a_spot):
    engine, spot = stream(spots=(2,)), LAVALIER * (np.arange(len(MIX)) < 3 * RATE)
    assert left_by_mute_db(engine, 2, np.c_[MIX, spot]) < without_a_spot + 1
    assert "spot 2 dropped out at about" in faults(engine)


def test_a_second_spot_of_one_source_is_left_out():
    engine = stream(spots=(1, 4))
    engine.process(np.c_[MIX, close_up(GUEST, HOST, 0.003, 0.5), LAVALIER])
    assert "spot 1 has the same source as spot 4" in faults(engine)
    assert object_at(engine, -60) == 4 and len(engine.objects) == 2


def test_in_the_studio_a_spot_counts_from_the_first_word():
    inputs, engine = np.c_[MIX, LAVALIER], Studio(Settings(RATE, 1, spots=(2,)))
    engine.study(lambda: [inputs])
    live_db = left_by_mute_db(stream(spots=(2,)), 2, inputs, slice(RATE))
    assert left_by_mute_db(engine, 2, inputs, slice(RATE)) < min(live_db - 3, -9)


def test_neither_block_sizes_nor_damaged_samples_matter():
    inputs = np.c_[MIX, LAVALIER][: 2 * RATE]
    inputs[20_000:20_003, 4] = 0
    whole = rtsep.Engine(RATE, spots=[2]).process(inputs)
    inputs[20_000:20_003, 4] = np.nan, np.inf, 1e30
    engine = rtsep.Engine(RATE, spots=[2])
    pieces = np.split(inputs, np.random.default_rng(0).integers(0, 900, 60).cumsum())
    np.testing.assert_array_equal(np.concatenate([*map(engine.process, pieces)]), whole)


@pytest.mark.parametrize(
    "options", [{"spots": [9]}, {"spots": [1, 1]}, {"spots": [3], "sources": 2}, {"input_order": 4}]
)
def test_what_cannot_be_is_refused(options):
    with pytest.raises(ValueError, match=r"spot|input order"):
        rtsep.Engine(RATE, **options)
